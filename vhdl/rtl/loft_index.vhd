-- SPDX-License-Identifier: Apache-2.0

-- Maps a fingerprint to a counter, as loft_hash_index() does, on every clock.
-- The latency is index_latency_c.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_math_pkg.all;
use work.loft_pkg.all;

entity loft_index is
    generic (
        index_bits_g : positive range 1 to 16 := 14
    );
    port (
        clk            : in  std_logic;
        rst            : in  std_logic;
        -- Setup: 2**index_bits counters are in use, at most 2**index_bits_g
        index_bits     : in  index_bits_t;
        -- The seed for fingerprints that come after this clock
        swap           : in  std_logic;
        swap_seed      : in  seed_t;
        -- Fingerprints
        in_valid       : in  std_logic;
        in_fingerprint : in  dword_t;
        -- Counter numbers
        out_valid      : out std_logic;
        out_index      : out unsigned(index_bits_g - 1 downto 0)
    );
end entity;

architecture rtl of loft_index is

    signal valid    : std_logic_vector(1 to index_latency_c);
    signal seed     : seed_t := (others => '0');
    signal products : words_t(0 to 1);
    signal top      : unsigned(index_bits_g - 1 downto 0);
    signal unused   : index_bits_t;

begin

    halves : for i in products'range generate
        half : entity work.loft_mul32
            generic map (product_bits_g => 32)
            port map (
                clk         => clk,
                in_valid    => in_valid,
                in_a        => in_fingerprint(32 * i + 31 downto 32 * i),
                in_b        => seed(32 * i + 31 downto 32 * i),
                out_product => products(i));
    end generate;

    process (clk)
        variable sum : word_t;
    begin
        if rising_edge(clk) then
            if swap = '1' then
                seed <= swap_seed;
            end if;

            if valid(mul_latency_c) = '1' then
                sum    := add(products(0), products(1));
                top    <= sum(31 downto 32 - index_bits_g);
                unused <= index_bits_g - index_bits;
            end if;

            if valid(mul_latency_c + 1) = '1' then
                out_index <= shift_right(top, to_integer(unused));
            end if;

            valid <= in_valid & valid(1 to valid'high - 1);
            if rst = '1' then
                valid <= (others => '0');
            end if;
        end if;
    end process;

    out_valid <= valid(valid'high);

end architecture;
