-- SPDX-License-Identifier: Apache-2.0

-- LOFT's update step: takes a key and a length on every clock, never stalls,
-- and adds the length to the counter that libloft would choose.
--
--   key -> fingerprint -+-> index ---> counters
--                       +-> sampler -> sample FIFO
--                       +-> totals
--
-- For each minor cycle its user pulses "swap", waits for "swapped", reads the
-- closed cycle, pulses "clear" and waits for "cleared".  Packets keep coming
-- throughout.  A user who is late for any of this loses no packet, but finds
-- "closed.dirty" or "closed.saturated" set for each cycle that is wrong.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;

entity loft_update_core is
    generic (
        index_bits_g : positive range 1 to 16 := 14; -- 16,384 counters.
        slot_bits_g  : positive range 1 to 14 := 10  -- 1,024 samples a cycle.
    );
    port (
        clk        : in  std_logic;
        rst        : in  std_logic;
        -- Setup, steady while counting.  2**index_bits counters are in use.
        secret     : in  secret_t;
        index_bits : in  index_bits_t;
        -- Packets
        in_valid   : in  std_logic;
        in_key     : in  key_t;
        in_length  : in  length_t;
        -- Swapping.  The packet that came fingerprint_latency_c clocks before
        -- "swap" is the old cycle's last.
        swap       : in  std_logic;
        swap_seed  : in  seed_t;
        swap_gap   : in  gap_t;
        swapped    : out std_logic;
        closed     : out summary_t;
        -- Clearing the closed bank
        clear      : in  std_logic;
        cleared    : out std_logic;
        -- Reading the closed cycle, with a latency of read_latency_c
        rd_index   : in  unsigned(index_bits_g - 1 downto 0);
        rd_counter : out word_t;
        rd_slot    : in  unsigned(slot_bits_g - 1 downto 0);
        rd_sample  : out sample_t
    );
end entity;

architecture rtl of loft_update_core is

    -- A packet with its fingerprint.
    signal hashed_valid : std_logic;
    signal hashed       : sample_t;

    -- The same packet, index_latency_c clocks later.
    signal indexed_valid  : std_logic;
    signal indexed_length : length_t;
    signal index          : unsigned(index_bits_g - 1 downto 0);
    signal sample_valid   : std_logic;
    signal sample         : sample_t;

    -- Commands keep their place among the packets.
    signal swaps, clears : std_logic_vector(1 to index_latency_c);

begin

    delays : process (clk)
        type lengths_t is array (positive range <>) of length_t;
        variable lengths :
            lengths_t(1 to fingerprint_latency_c + index_latency_c);
    begin
        if rising_edge(clk) then
            lengths        := in_length & lengths(1 to lengths'high - 1);
            hashed.length  <= lengths(fingerprint_latency_c);
            indexed_length <= lengths(lengths'high);

            swaps  <= swap & swaps(1 to swaps'high - 1);
            clears <= clear & clears(1 to clears'high - 1);
            if rst = '1' then
                swaps  <= (others => '0');
                clears <= (others => '0');
            end if;
        end if;
    end process;

    fingerprint : entity work.loft_fingerprint
        port map (
            clk             => clk,
            rst             => rst,
            secret          => secret,
            in_valid        => in_valid,
            in_key          => in_key,
            out_valid       => hashed_valid,
            out_fingerprint => hashed.fingerprint);

    indexer : entity work.loft_index
        generic map (index_bits_g => index_bits_g)
        port map (
            clk            => clk,
            rst            => rst,
            index_bits     => index_bits,
            swap           => swap,
            swap_seed      => swap_seed,
            in_valid       => hashed_valid,
            in_fingerprint => hashed.fingerprint,
            out_valid      => indexed_valid,
            out_index      => index);

    counters : entity work.loft_counters
        generic map (index_bits_g => index_bits_g)
        port map (
            clk              => clk,
            rst              => rst,
            index_bits       => index_bits,
            in_valid         => indexed_valid,
            in_index         => index,
            in_length        => indexed_length,
            swap             => swaps(swaps'high),
            swapped          => swapped,
            closed_saturated => closed.saturated,
            closed_dirty     => closed.dirty,
            clear            => clears(clears'high),
            cleared          => cleared,
            rd_index         => rd_index,
            rd_counter       => rd_counter);

    sampler : entity work.loft_sampler
        port map (
            clk        => clk,
            rst        => rst,
            swap       => swap,
            swap_seed  => swap_seed,
            swap_gap   => swap_gap,
            in_valid   => hashed_valid,
            in_sample  => hashed,
            out_valid  => sample_valid,
            out_sample => sample);

    fifo : entity work.loft_sample_fifo
        generic map (slot_bits_g => slot_bits_g)
        port map (
            clk          => clk,
            rst          => rst,
            in_valid     => sample_valid,
            in_sample    => sample,
            swap         => swaps(swaps'high),
            closed_count => closed.samples,
            closed_lost  => closed.lost_samples,
            rd_slot      => rd_slot,
            rd_sample    => rd_sample);

    totals : entity work.loft_totals
        port map (
            clk            => clk,
            rst            => rst,
            in_valid       => indexed_valid,
            in_length      => indexed_length,
            swap           => swaps(swaps'high),
            closed_packets => closed.packets,
            closed_bytes   => closed.bytes);

end architecture;
