-- SPDX-License-Identifier: Apache-2.0

-- Checks eight counters, which collide at every distance, against an array.
-- loft_update_core_tb has saturation, resets and a late host.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_counters_tb is
end entity;

architecture bench of loft_counters_tb is

    signal clk, rst, in_valid, swap, clear : std_logic := '0';
    signal swapped, cleared                : std_logic;
    signal saturated, dirty                : std_logic;
    signal in_index, rd_index              : unsigned(2 downto 0) := "000";
    signal in_length                       : length_t;
    signal counter                         : word_t;

begin

    dut : entity work.loft_counters
        generic map (index_bits_g => 3)
        port map (
            clk              => clk,
            rst              => rst,
            index_bits       => 5d"3",
            in_valid         => in_valid,
            in_index         => in_index,
            in_length        => in_length,
            swap             => swap,
            swapped          => swapped,
            closed_saturated => saturated,
            closed_dirty     => dirty,
            clear            => clear,
            cleared          => cleared,
            rd_index         => rd_index,
            rd_counter       => counter);

    process
        variable counting, closed : integer_vector(0 to 7) := (others => 0);
        variable load, spread     : positive;
        variable clean, was_clean : std_logic := '0';

        procedure step is
        begin
            in_valid  <= chance(load);
            in_index  <= to_unsigned(random(spread), 3);
            in_length <= random_bits(16);
            tick(clk);
            swap  <= '0';
            clear <= '0';
            if in_valid = '1' then
                counting(to_integer(in_index)) :=
                    counting(to_integer(in_index)) + to_integer(in_length);
            end if;
        end procedure;

        procedure await(signal pulse : std_logic) is
        begin
            for i in 1 to 20 loop
                step;
                exit when pulse = '1';
            end loop;
            check_equal(pulse, '1', "the pulse");
        end procedure;
    begin
        reset(clk, rst);
        for cycle in 1 to 500 loop
            load      := 50 + 25 * random(3);
            spread    := 1 + random(8);
            was_clean := clean;
            clean     := chance(90);
            if clean = '1' then
                clear <= '1';
                await(cleared);
            end if;

            swap <= '1';
            step;
            closed   := counting;
            counting := (others => 0);
            await(swapped);
            check_equal(dirty, not was_clean, "closed_dirty");
            check_equal(saturated, '0', "closed_saturated");

            for i in closed'range loop
                rd_index <= to_unsigned(i, 3);
                for clock in 1 to read_latency_c loop
                    step;
                end loop;
                if was_clean = '1' then
                    check_equal(counter, closed(i), "a counter");
                end if;
            end loop;
        end loop;
        pass("every update is counted, and every dirty cycle flagged");
    end process;

end architecture;
