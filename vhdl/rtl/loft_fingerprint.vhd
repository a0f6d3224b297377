-- SPDX-License-Identifier: Apache-2.0

-- Reduces a key to its 64-bit fingerprint, as loft_hash_key() does, on every
-- clock.  The latency is fingerprint_latency_c.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_math_pkg.all;
use work.loft_pkg.all;

entity loft_fingerprint is
    port (
        clk             : in  std_logic;
        rst             : in  std_logic;
        -- Setup, steady while keys pass
        secret          : in  secret_t;
        -- Keys
        in_valid        : in  std_logic;
        in_key          : in  key_t;
        -- Fingerprints
        out_valid       : out std_logic;
        out_fingerprint : out dword_t
    );
end entity;

architecture rtl of loft_fingerprint is

    -- The key words that each of NH's terms multiplies.
    constant left_c  : integer_vector(0 to 5) := (0, 1, 2, 3, 8, 10);
    constant right_c : integer_vector(0 to 5) := (4, 5, 6, 7, 9, 11);

    -- The stages that hold the terms, their sum, and the last product.
    constant terms_c : positive := 1 + mul_latency_c;
    constant sum_c   : positive := terms_c + 3;
    constant mix_c   : positive := sum_c + 1 + mul_latency_c;

    signal valid        : std_logic_vector(1 to fingerprint_latency_c);
    signal keyed        : key_t;
    signal terms        : dwords_t(0 to 5);
    signal mix_a, mix_b : word_t;
    signal mix          : dword_t;

begin

    nh : for i in terms'range generate
        term : entity work.loft_mul32
            port map (
                clk         => clk,
                in_valid    => valid(1),
                in_a        => keyed(left_c(i)),
                in_b        => keyed(right_c(i)),
                out_product => terms(i));
    end generate;

    finish : entity work.loft_mul32
        port map (
            clk         => clk,
            in_valid    => valid(sum_c + 1),
            in_a        => mix_a,
            in_b        => mix_b,
            out_product => mix);

    -- The variables are registers: each stage comes before the one that feeds
    -- it.
    process (clk)
        variable thirds : dwords_t(0 to 2);
        variable halves : dwords_t(0 to 1);
        variable sum    : dwords_t(sum_c to mix_c);
    begin
        if rising_edge(clk) then
            if valid(mix_c) = '1' then
                out_fingerprint <= sum(mix_c) xor (lo(mix) & hi(mix));
            end if;

            if valid(sum_c) = '1' then
                mix_a <= add(lo(sum(sum_c)), secret(12));
                mix_b <= add(hi(sum(sum_c)), secret(13));
            end if;
            sum(sum_c + 1 to mix_c) := sum(sum_c to mix_c - 1);

            if valid(terms_c + 2) = '1' then
                sum(sum_c) := add(halves(0), halves(1));
            end if;

            if valid(terms_c + 1) = '1' then
                halves := (add(thirds(0), thirds(1)), thirds(2));
            end if;

            if valid(terms_c) = '1' then
                for i in thirds'range loop
                    thirds(i) := add(terms(2 * i), terms(2 * i + 1));
                end loop;
            end if;

            if in_valid = '1' then
                for i in keyed'range loop
                    keyed(i) <= add(in_key(i), secret(i));
                end loop;
            end if;

            valid <= in_valid & valid(1 to valid'high - 1);
            if rst = '1' then
                valid <= (others => '0');
            end if;
        end if;
    end process;

    out_valid <= valid(valid'high);

end architecture;
