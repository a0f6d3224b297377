-- SPDX-License-Identifier: Apache-2.0

-- The body of loft_math_pkg that is synthesised.

package body loft_math_pkg is

    function add(a, b : unsigned) return unsigned is
    begin
        return a + b;
    end function;

    function multiply(a, b : unsigned(15 downto 0)) return unsigned is
    begin
        return a * b;
    end function;

end package body;
