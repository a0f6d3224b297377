-- SPDX-License-Identifier: Apache-2.0

-- Checks the totals through random swaps and resets, and past 32 bits.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_totals_tb is
end entity;

architecture bench of loft_totals_tb is

    signal clk, rst, in_valid, swap : std_logic := '0';
    signal length                   : length_t;
    signal packets, bytes           : total_t;

begin

    dut : entity work.loft_totals
        port map (clk, rst, in_valid, length, swap, packets, bytes);

    process
        variable counting, closed : integer_vector(0 to 1) := (0, 0);
    begin
        reset(clk, rst);
        for i in 1 to 5000 loop
            in_valid <= chance(70);
            length   <= random_bits(16);
            swap     <= chance(10);
            rst      <= chance(1);
            tick(clk);

            if in_valid = '1' then
                counting := (counting(0) + 1, counting(1) + to_integer(length));
            end if;
            if rst = '1' then
                closed   := (0, 0);
                counting := (0, 0);
            elsif swap = '1' then
                closed   := counting;
                counting := (0, 0);
            end if;
            check_equal(packets, closed(0), "closed_packets");
            check_equal(bytes, closed(1), "closed_bytes");
        end loop;

        in_valid <= '1';
        length   <= x"8000";
        swap     <= '0';
        reset(clk, rst);
        tick(clk, 2 ** 17);
        swap <= '1';
        tick(clk);
        check_equal(bytes, x"000100008000", "a large total");
        pass("totals are exact");
    end process;

end architecture;
