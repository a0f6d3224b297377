-- SPDX-License-Identifier: Apache-2.0

-- Compares fingerprints with those of libloft, from vectors.c.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_fingerprint_tb is
end entity;

architecture bench of loft_fingerprint_tb is

    signal clk, rst, in_valid, out_valid : std_logic := '0';
    signal secret                        : secret_t;
    signal key                           : key_t;
    signal fingerprint                   : dword_t;

begin

    dut : entity work.loft_fingerprint
        port map (clk, rst, secret, in_valid, key, out_valid, fingerprint);

    process
        file vectors : word_file_t open read_mode is "/dev/stdin";

        variable valid        : std_logic_vector(1 to fingerprint_latency_c) :=
            (others => '0');
        variable want         : dwords_t(valid'range);
        variable next_secret  : secret_t;
        variable next_key     : key_t;
        variable groups, size : natural;

        procedure step(has_key : std_logic) is
        begin
            valid                := has_key & valid(1 to valid'high - 1);
            want(2 to want'high) := want(1 to want'high - 1);
            if has_key = '1' then
                get(vectors, next_key);
                get64(vectors, want(1));
                key <= next_key;
            end if;
            in_valid <= has_key;
            tick(clk);

            check_equal(out_valid, valid(valid'high), "out_valid");
            if out_valid = '1' then
                check_equal(fingerprint, want(want'high), "a fingerprint");
            end if;
        end procedure;
    begin
        reset(clk, rst);
        read(vectors, groups);
        for g in 1 to groups loop
            get(vectors, next_secret);
            secret <= next_secret;
            read(vectors, size);
            for i in 1 to size loop
                while chance(20) = '1' loop
                    step('0');
                end loop;
                step('1');
            end loop;
            for i in valid'range loop
                step('0');
            end loop;
        end loop;
        pass(to_string(groups * size) & " fingerprints agree with libloft");
    end process;

end architecture;
