-- SPDX-License-Identifier: Apache-2.0

-- Checks cycles that leave eight slots empty, part full and overflowing.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_sample_fifo_tb is
end entity;

architecture bench of loft_sample_fifo_tb is

    signal clk, rst, in_valid, swap : std_logic            := '0';
    signal rd_slot                  : unsigned(2 downto 0) := "000";
    signal in_sample, rd_sample     : sample_t;
    signal count, lost              : word_t;

begin

    dut : entity work.loft_sample_fifo
        generic map (slot_bits_g => 3)
        port map (clk, rst, in_valid, in_sample, swap, count, lost, rd_slot,
                  rd_sample);

    process
        type samples_t is array (0 to 7) of sample_t;

        variable filling, closed : samples_t;
        variable offered, total  : natural := 0;
        variable load            : natural := 0;

        procedure step(clocks : positive) is
        begin
            for i in 1 to clocks loop
                in_valid  <= chance(load);
                in_sample <= (random_bits(64), random_bits(16));
                tick(clk);
                if in_valid = '1' then
                    if offered < 8 then
                        filling(offered) := in_sample;
                    end if;
                    offered := offered + 1;
                end if;
            end loop;
        end procedure;
    begin
        reset(clk, rst);
        for cycle in 1 to 500 loop
            load := 100 / (1 + random(12));
            swap <= '1';
            step(1);
            swap <= '0';
            closed  := filling;
            total   := offered;
            offered := 0;

            step(1);
            check_equal(count, minimum(total, 8), "closed_count");
            check_equal(lost, maximum(total - 8, 0), "closed_lost");
            for i in 0 to minimum(total, 8) - 1 loop
                rd_slot <= to_unsigned(i, 3);
                step(read_latency_c);
                check(rd_sample = closed(i), "a sample differs");
            end loop;
        end loop;
        pass("samples keep their order, and the rest are counted as lost");
    end process;

end architecture;
