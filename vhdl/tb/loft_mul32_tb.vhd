-- SPDX-License-Identifier: Apache-2.0

-- Checks whole and low products, back to back and with gaps.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_mul32_tb is
end entity;

architecture bench of loft_mul32_tb is

    signal clk, valid : std_logic := '0';
    signal a, b, low  : word_t;
    signal whole      : dword_t;

    impure function operand return word_t is
    begin
        if chance(10) = '1' then
            return x"ffffffff";
        end if;
        return random_bits(32);
    end function;

begin

    dut_whole : entity work.loft_mul32
        port map (clk, valid, a, b, whole);

    dut_low : entity work.loft_mul32
        generic map (product_bits_g => 32)
        port map (clk, valid, a, b, low);

    process
        variable want : dwords_t(1 to mul_latency_c);
    begin
        for i in 1 to 3000 loop
            valid <= chance(80) or to_logic(i = 1);
            a     <= operand;
            b     <= operand;
            tick(clk);

            want(2 to want'high) := want(1 to want'high - 1);
            if valid = '1' then
                want(1) := a * b;
            end if;
            if i >= mul_latency_c then
                check_equal(whole, want(want'high), "a product");
                check_equal(low, lo(want(want'high)), "a low product");
            end if;
        end loop;
        pass("products are exact, and hold");
    end process;

end architecture;
