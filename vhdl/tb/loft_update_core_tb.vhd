-- SPDX-License-Identifier: Apache-2.0

-- Plays the script of vectors-core.c, from standard input, on a core of the
-- full size.
--
-- In the script a swap shares a clock with the old cycle's last packet, so the
-- bench holds back everything but packets by the fingerprint's latency.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_update_core_tb is
end entity;

architecture bench of loft_update_core_tb is

    type action_t is (do_packet, do_setup, do_swap, do_clear, do_reset,
                      do_flags, do_totals, do_counter, do_sample, do_end);
    type actions_t is array (action_t) of boolean;

    -- One clock of the script, without its packet.
    type step_t is record
        actions          : actions_t;
        secret           : secret_t;
        index_bits       : natural;
        seed             : seed_t;
        gap              : natural;
        dirty, saturated : natural;
        packets, bytes   : dword_t;
        fewest, most     : natural;
        index, slot      : natural;
        counter          : word_t;
        fingerprint      : dword_t;
        length           : natural;
    end record;
    type steps_t is array (natural range <>) of step_t;

    signal clk, rst, in_valid : std_logic := '0';
    signal swap, clear        : std_logic := '0';
    signal swapped, cleared   : std_logic;
    signal secret             : secret_t;
    signal index_bits         : index_bits_t;
    signal in_key             : key_t;
    signal in_length          : length_t;
    signal swap_seed          : seed_t;
    signal swap_gap           : gap_t;
    signal closed             : summary_t;
    signal rd_index           : unsigned(13 downto 0) := (others => '0');
    signal rd_slot            : unsigned(9 downto 0)  := (others => '0');
    signal rd_counter         : word_t;
    signal rd_sample          : sample_t;

begin

    dut : entity work.loft_update_core
        port map (
            clk        => clk,
            rst        => rst,
            secret     => secret,
            index_bits => index_bits,
            in_valid   => in_valid,
            in_key     => in_key,
            in_length  => in_length,
            swap       => swap,
            swap_seed  => swap_seed,
            swap_gap   => swap_gap,
            swapped    => swapped,
            closed     => closed,
            clear      => clear,
            cleared    => cleared,
            rd_index   => rd_index,
            rd_counter => rd_counter,
            rd_slot    => rd_slot,
            rd_sample  => rd_sample);

    process
        file script : word_file_t open read_mode is "/dev/stdin";

        variable steps    : steps_t(0 to 31);
        variable now      : natural := 0;
        variable compared : natural;
        variable counters : natural := 0;

        -- Where the step of so many clocks ago is.
        impure function ago(clocks : natural) return natural is
        begin
            return (now - clocks) mod steps'length;
        end function;

        procedure take(step : inout step_t) is
            variable bits, length : natural;
            variable key          : key_t;
        begin
            read(script, bits);
            for action in action_t loop
                step.actions(action) := bits mod 2 = 1;
                bits                 := bits / 2;
            end loop;

            in_valid <= to_logic(step.actions(do_packet));
            if step.actions(do_packet) then
                get(script, key);
                read(script, length);
                in_key    <= key;
                in_length <= to_unsigned(length, length_t'length);
            end if;
            if step.actions(do_setup) then
                get(script, step.secret);
                read(script, step.index_bits);
            end if;
            if step.actions(do_swap) then
                get64(script, step.seed);
                read(script, step.gap);
            end if;
            if step.actions(do_flags) then
                read(script, step.dirty);
                read(script, step.saturated);
            end if;
            if step.actions(do_totals) then
                get64(script, step.packets);
                get64(script, step.bytes);
                read(script, step.fewest);
                read(script, step.most);
            end if;
            if step.actions(do_counter) then
                read(script, step.index);
                get(script, step.counter);
            end if;
            if step.actions(do_sample) then
                read(script, step.slot);
                get64(script, step.fingerprint);
                read(script, step.length);
            end if;
        end procedure;

        procedure drive(step : step_t) is
        begin
            swap  <= to_logic(step.actions(do_swap));
            clear <= to_logic(step.actions(do_clear));
            rst   <= to_logic(step.actions(do_reset));
            if step.actions(do_setup) then
                secret     <= step.secret;
                index_bits <= to_unsigned(step.index_bits, index_bits'length);
            end if;
            if step.actions(do_swap) then
                swap_seed <= step.seed;
                swap_gap  <= to_unsigned(step.gap, gap_t'length);
            end if;
            if step.actions(do_counter) then
                rd_index <= to_unsigned(step.index, rd_index'length);
            end if;
            if step.actions(do_sample) then
                rd_slot <= to_unsigned(step.slot, rd_slot'length);
            end if;
        end procedure;

        procedure check_summary(step : step_t) is
            variable picked : natural;
        begin
            if step.actions(do_flags) then
                check_equal(closed.dirty, to_logic(step.dirty = 1), "dirty");
                check_equal(closed.saturated, to_logic(step.saturated = 1),
                            "saturated");
            end if;
            if step.actions(do_totals) then
                check_equal(resize(closed.packets, 64), step.packets,
                            "packets");
                check_equal(resize(closed.bytes, 64), step.bytes, "bytes");
                picked := to_integer(closed.samples + closed.lost_samples);
                check(step.fewest <= picked and picked <= step.most,
                      to_string(picked) & " samples are too few or too many");
                check_equal(closed.samples, minimum(picked, 1024), "samples");
            end if;
        end procedure;

        procedure check_reads(step : step_t) is
        begin
            if step.actions(do_counter) then
                check_equal(rd_counter, step.counter, "a counter");
                counters := counters + 1;
            end if;
            if step.actions(do_sample) then
                check_equal(rd_sample.fingerprint, step.fingerprint,
                            "a sample");
                check_equal(rd_sample.length, step.length, "a sample's length");
            end if;
        end procedure;
    begin
        reset(clk, rst);
        loop
            take(steps(ago(0)));
            exit when steps(ago(0)).actions(do_end);
            drive(steps(ago(fingerprint_latency_c)));
            tick(clk);
            check_summary(steps(ago(fingerprint_latency_c)));
            check_reads(steps(ago(fingerprint_latency_c + read_latency_c - 1)));
            now := now + 1;
        end loop;

        read(script, compared);
        check(compared >= 1000000,
              "only " & to_string(compared) & " packets were compared");
        pass(to_string(compared) & " packets in " & to_string(counters)
             & " counters agree with libloft, over " & to_string(now)
             & " clocks");
    end process;

end architecture;
