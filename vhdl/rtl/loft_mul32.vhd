-- SPDX-License-Identifier: Apache-2.0

-- A 32 x 32-bit unsigned multiplier with a latency of mul_latency_c.
--
-- It is made of 16 x 16-bit products, which fit one DSP block of any vendor:
-- four of them, or three if only the low 32 bits of the result are wanted.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_math_pkg.all;
use work.loft_pkg.all;

entity loft_mul32 is
    generic (
        product_bits_g : positive range 32 to 64 := 64
    );
    port (
        clk         : in  std_logic;
        -- Operands
        in_valid    : in  std_logic;
        in_a        : in  word_t;
        in_b        : in  word_t;
        -- Result, which holds until the next one
        out_product : out unsigned(product_bits_g - 1 downto 0)
    );
end entity;

architecture rtl of loft_mul32 is

    constant middle_bits_c : positive := minimum(33, product_bits_g - 16);

begin

    -- The variables are registers: each stage comes before the one that feeds
    -- it.  They simulate several times faster than signals.
    process (clk)
        variable valid          : std_logic_vector(1 to 2);
        variable ll, lh, hl, hh : word_t;
        variable outer          : dword_t;
        variable middle         : unsigned(32 downto 0);
    begin
        if rising_edge(clk) then
            if valid(2) = '1' then
                out_product <= add(outer(product_bits_g - 1 downto 16),
                                   middle(middle_bits_c - 1 downto 0))
                               & outer(15 downto 0);
            end if;

            if valid(1) = '1' then
                outer  := hh & ll;
                middle := add('0' & lh, hl);
            end if;

            if in_valid = '1' then
                ll := multiply(in_a(15 downto 0), in_b(15 downto 0));
                lh := multiply(in_a(15 downto 0), in_b(31 downto 16));
                hl := multiply(in_a(31 downto 16), in_b(15 downto 0));
                hh := (others => '0');
                if product_bits_g > 32 then
                    hh := multiply(in_a(31 downto 16), in_b(31 downto 16));
                end if;
            end if;
            valid := in_valid & valid(1);
        end if;
    end process;

end architecture;
