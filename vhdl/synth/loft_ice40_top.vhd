-- SPDX-License-Identifier: Apache-2.0

-- As much of the update core as an iCE40 can hold, for a routed clock rate:
-- the way from a fingerprint to its counter, with 1,024 counters.
--
-- The inputs come from a shift register, so that every path starts at a
-- flip-flop and none can be optimised away.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;

entity loft_ice40_top is
    port (
        clk     : in  std_logic;
        serial  : in  std_logic;
        flags   : out std_logic_vector(0 to 3);
        counter : out word_t
    );
end entity;

architecture rtl of loft_ice40_top is

    constant index_bits_c : positive := 10;

    signal inputs : unsigned(162 downto 0);
    signal valid  : std_logic;
    signal index  : unsigned(index_bits_c - 1 downto 0);

begin

    inputs <= inputs(inputs'high - 1 downto 0) & serial when rising_edge(clk);

    indexer : entity work.loft_index
        generic map (index_bits_g => index_bits_c)
        port map (
            clk            => clk,
            rst            => inputs(0),
            index_bits     => inputs(5 downto 1),
            swap           => inputs(6),
            swap_seed      => inputs(70 downto 7),
            in_valid       => inputs(71),
            in_fingerprint => inputs(135 downto 72),
            out_valid      => valid,
            out_index      => index);

    counters : entity work.loft_counters
        generic map (index_bits_g => index_bits_c)
        port map (
            clk              => clk,
            rst              => inputs(0),
            index_bits       => inputs(5 downto 1),
            in_valid         => valid,
            in_index         => index,
            in_length        => inputs(151 downto 136),
            swap             => inputs(6),
            swapped          => flags(0),
            closed_saturated => flags(1),
            closed_dirty     => flags(2),
            clear            => inputs(152),
            cleared          => flags(3),
            rd_index         => inputs(162 downto 153),
            rd_counter       => counter);

end architecture;
