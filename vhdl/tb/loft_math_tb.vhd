-- SPDX-License-Identifier: Apache-2.0

-- Checks a body of loft_math_pkg against numeric_std, at every width.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.loft_math_pkg.all;
use work.bench_pkg.all;

entity loft_math_tb is
end entity;

architecture bench of loft_math_tb is

    -- Half of these are mostly ones or mostly zeros, for long carries.
    impure function operand(bits : positive) return unsigned is
    begin
        case random(4) is
            when 0 =>
                return shift_right(random_bits(bits), random(bits + 1));
            when 1 =>
                return not shift_right(random_bits(bits), random(bits + 1));
            when others =>
                return random_bits(bits);
        end case;
    end function;

    procedure check_add(a, b : unsigned) is
    begin
        check_equal(add(a, b), a + b, "a sum");
    end procedure;

    procedure check_multiply(a, b : unsigned) is
    begin
        check_equal(multiply(a, b), a * b, "a product");
    end procedure;

begin

    process
        variable unknown : unsigned(15 downto 0);
    begin
        for a_bits in 1 to 64 loop
            for b_bits in 1 to a_bits loop
                for i in 1 to 10 loop
                    check_add(operand(a_bits), operand(b_bits));
                end loop;
            end loop;
        end loop;
        for i in 1 to 20000 loop
            check_multiply(operand(16), operand(16));
        end loop;

        for i in unknown'range loop
            unknown    := x"0000";
            unknown(i) := 'U';
            check(is_x(add(unknown, "1")) and is_x(add(x"00000", unknown))
                  and is_x(multiply(unknown, x"0001"))
                  and is_x(multiply(x"0001", unknown)),
                  "an unknown bit was lost");
        end loop;
        pass("sums and products equal numeric_std's");
    end process;

end architecture;
