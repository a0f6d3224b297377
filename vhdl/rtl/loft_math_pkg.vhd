-- SPDX-License-Identifier: Apache-2.0

-- The wide arithmetic that every packet passes through.
--
-- These are numeric_std's operators under other names.  A simulator spends
-- most of its time in them, one gate at a time, and the names let long
-- simulations use the body in tb/fast_math.vhd.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package loft_math_pkg is

    -- Returns a + b, as wide as "a".  "b" must be no wider.
    function add(a, b : unsigned) return unsigned;

    -- Returns a * b, in 32 bits.
    function multiply(a, b : unsigned(15 downto 0)) return unsigned;

end package;
