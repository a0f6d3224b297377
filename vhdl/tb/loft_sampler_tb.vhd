-- SPDX-License-Identifier: Apache-2.0

-- Checks that each length is picked as often as it should be, to within five
-- standard deviations, and that a pick says nothing about the next one.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_sampler_tb is
end entity;

architecture bench of loft_sampler_tb is

    signal clk, rst, swap      : std_logic := '0';
    signal in_valid, out_valid : std_logic := '0';
    signal seed                : seed_t;
    signal gap                 : gap_t;
    signal packet, sample      : sample_t;

begin

    dut : entity work.loft_sampler
        port map (clk, rst, swap, seed, gap, in_valid, packet, out_valid,
                  sample);

    process
        constant packets_c : positive := 4000;

        procedure check_count(count, trials : natural; p : real) is
            constant mean_c : real := real(trials) * p;
        begin
            check((real(count) - mean_c) ** 2 <= 25.0 * mean_c * (1.0 - p),
                  to_string(count) & " picks, for about "
                  & to_string(integer(mean_c)));
        end procedure;

        -- Returns the sum of the numbers of the packets that were picked.
        procedure try(length, mean_gap, seed_value : natural;
                      sum                          : out natural) is
            constant p_c : real := minimum(1.0, real(length) / real(mean_gap));
            variable picks, pairs : natural   := 0;
            variable previous     : std_logic := '0';
        begin
            sum := 0;
            reset(clk, rst);
            seed <= resize(seed_value * unsigned'(x"9e3779b97f4a7c15"), 64);
            gap  <= to_unsigned(mean_gap, gap'length);
            swap <= '1';
            tick(clk);
            swap <= '0';

            for i in 1 to packets_c + index_latency_c loop
                in_valid <= to_logic(i <= packets_c);
                packet   <= (to_unsigned(i, 64), to_unsigned(length, 16));
                tick(clk);
                if out_valid = '1' then
                    check_equal(sample.fingerprint, i + 1 - index_latency_c,
                                "a sample");
                    check_equal(sample.length, length, "its length");
                    picks := picks + 1;
                    sum   := sum + i;
                    if previous = '1' then
                        pairs := pairs + 1;
                    end if;
                end if;
                previous := out_valid;
            end loop;
            check_count(picks, packets_c, p_c);
            if p_c < 1.0 then
                check_count(pairs, picks, p_c);
            end if;
        end procedure;

        variable first, second : natural;
    begin
        try(60, 1, 1, first);
        try(1500, 1500, 2, first);
        try(1, 2, 3, first);
        try(1, 3, 4, first);
        try(60, 1500, 5, first);
        try(65535, 2 ** 20, 6, first);
        try(65535, 2 ** 24, 7, first);

        try(1000, 3000, 8, first);
        try(1000, 3000, 9, second);
        check(first /= second, "the seed makes no difference");
        pass("packets are picked in proportion to their length");
    end process;

end architecture;
