-- SPDX-License-Identifier: Apache-2.0

-- Compares counter numbers with those of libloft, from vectors.c, at every
-- size.  Each new seed comes with the last fingerprint for the old one.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_index_tb is
end entity;

architecture bench of loft_index_tb is

    signal clk, rst, swap      : std_logic := '0';
    signal in_valid, out_valid : std_logic := '0';
    signal index_bits          : index_bits_t;
    signal seed, fingerprint   : dword_t;
    signal index               : unsigned(15 downto 0);

begin

    dut : entity work.loft_index
        generic map (index_bits_g => 16)
        port map (clk, rst, index_bits, swap, seed, in_valid, fingerprint,
                  out_valid, index);

    process
        file vectors : word_file_t open read_mode is "/dev/stdin";

        variable valid : std_logic_vector(1 to index_latency_c) :=
            (others => '0');
        variable want  : integer_vector(valid'range);
        variable value : dword_t;

        variable groups, bits, size : natural;

        procedure step(has_input : std_logic) is
        begin
            valid := has_input & valid(1 to valid'high - 1);
            want  := 0 & want(1 to want'high - 1);
            if has_input = '1' then
                get64(vectors, value);
                read(vectors, want(1));
                fingerprint <= value;
            end if;
            in_valid <= has_input;
            tick(clk);
            swap <= '0';
            seed <= random_bits(64);

            check_equal(out_valid, valid(valid'high), "out_valid");
            if out_valid = '1' then
                check_equal(index, want(want'high), "an index");
            end if;
        end procedure;
    begin
        reset(clk, rst);
        read(vectors, groups);
        for g in 1 to groups loop
            read(vectors, bits);
            get64(vectors, value);
            read(vectors, size);
            index_bits <= to_unsigned(bits, index_bits'length);
            seed       <= value;
            swap       <= '1';
            step('0');
            for i in 1 to size loop
                while chance(20) = '1' loop
                    step('0');
                end loop;
                swap <= to_logic(i = size);
                step('1');
            end loop;
            for i in valid'range loop
                step('0');
            end loop;
        end loop;
        pass(to_string(groups * size) & " indexes agree with libloft");
    end process;

end architecture;
