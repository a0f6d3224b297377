-- SPDX-License-Identifier: Apache-2.0

-- Compares keys, and the choice of frames, with those of libloft, from
-- vectors.c.  Frames come back to back.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_parser_tb is
end entity;

architecture bench of loft_parser_tb is

    signal clk, rst, in_valid, out_valid : std_logic := '0';
    signal spec                          : key_spec_t;
    signal header                        : header_t;
    signal in_length, out_length         : length_t;
    signal key                           : key_t;

begin

    dut : entity work.loft_parser
        port map (clk, rst, spec, in_valid, header, in_length, out_valid, key,
                  out_length);

    process
        file vectors : word_file_t open read_mode is "/dev/stdin";

        type answer_t is record
            length, counted : natural;
            key             : key_t;
        end record;
        type answers_t is array (1 to parser_latency_c) of answer_t;

        variable want         : answers_t;
        variable fields       : words_t(0 to 5);
        variable groups, size : natural;
        variable keys         : natural := 0;

        procedure step(has_frame : std_logic) is
            variable words : words_t(0 to 18);
        begin
            want(2 to want'high) := want(1 to want'high - 1);
            want(1).counted      := 0;
            if has_frame = '1' then
                get(vectors, words);
                read(vectors, want(1).length);
                read(vectors, want(1).counted);
                get(vectors, want(1).key);
                for i in header'range loop
                    header(i) <=
                        words(i / 4)(8 * (i mod 4) + 7 downto 8 * (i mod 4));
                end loop;
                in_length <= to_unsigned(want(1).length, length_t'length);
            end if;
            in_valid <= has_frame;
            tick(clk);

            check_equal(out_valid, to_logic(want(want'high).counted = 1),
                        "out_valid");
            if out_valid = '1' then
                check_equal(out_length, want(want'high).length, "a length");
                for i in key'range loop
                    check_equal(key(i), want(want'high).key(i), "a key's word");
                end loop;
                keys := keys + 1;
            end if;
        end procedure;
    begin
        reset(clk, rst);
        read(vectors, groups);
        for g in 1 to groups loop
            get(vectors, fields);
            spec <= (fields(0)(5 downto 0), fields(1)(7 downto 0), fields(2)(0),
                     fields(3)(0), fields(4)(0), fields(5)(0));
            read(vectors, size);
            for i in 1 to size loop
                step('1');
            end loop;
            for i in want'range loop
                step('0');
            end loop;
        end loop;
        check(keys > groups * size / 3, "too few frames were counted");
        pass(to_string(groups * size) & " frames and their " & to_string(keys)
             & " keys agree with libloft");
    end process;

end architecture;
