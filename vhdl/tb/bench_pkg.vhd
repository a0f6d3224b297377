-- SPDX-License-Identifier: Apache-2.0

-- What the benches share.  Each bench is one process that drives the inputs,
-- calls tick(), and then looks at what that clock edge did.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.math_real.uniform;

use work.loft_pkg.all;

package bench_pkg is

    procedure tick(signal clk : out std_logic; count : natural := 1);
    procedure reset(signal clk, rst : out std_logic);

    -- Each ends the simulation if its check fails.  "X" equals nothing.
    procedure check(condition : boolean; what : string);
    procedure check_equal(got, want : unsigned; what : string);
    procedure check_equal(got : unsigned; want : natural; what : string);
    procedure check_equal(got, want : std_logic; what : string);

    -- Says that the bench has reached its end.
    procedure pass(summary : string);

    -- Random numbers, the same in every run.
    impure function random(below : positive) return natural;
    impure function random_bits(count : positive) return unsigned;
    impure function chance(percent : natural) return std_logic;

    -- Native 32-bit words from a C program.
    type word_file_t is file of integer;
    procedure get(file f : word_file_t; value : out word_t);
    procedure get(file f : word_file_t; values : out words_t);
    procedure get64(file f : word_file_t; value : out dword_t);

end package;

package body bench_pkg is

    procedure tick(signal clk : out std_logic; count : natural := 1) is
    begin
        for i in 1 to count loop
            clk <= '0';
            wait for 2 ns;
            clk <= '1';
            wait for 2 ns;
        end loop;
    end procedure;

    procedure reset(signal clk, rst : out std_logic) is
    begin
        rst <= '1';
        tick(clk);
        rst <= '0';
    end procedure;

    procedure check(condition : boolean; what : string) is
    begin
        assert condition report what severity failure;
    end procedure;

    procedure check_equal(got, want : unsigned; what : string) is
    begin
        assert std_logic_vector(got) = std_logic_vector(want) and not is_x(got)
            report what & " is " & to_hstring(got) & ", not " & to_hstring(want)
            severity failure;
    end procedure;

    procedure check_equal(got : unsigned; want : natural; what : string) is
    begin
        check_equal(got, to_unsigned(want, got'length), what);
    end procedure;

    procedure check_equal(got, want : std_logic; what : string) is
    begin
        check_equal(unsigned'(0 => got), unsigned'(0 => want), what);
    end procedure;

    procedure pass(summary : string) is
    begin
        std.textio.write(std.textio.output, "ok: " & summary & LF);
        wait;
    end procedure;

    type generator_t is protected
        impure function draw return real;
    end protected;

    type generator_t is protected body
        variable seed1, seed2 : positive := 12345;

        impure function draw return real is
            variable value : real;
        begin
            uniform(seed1, seed2, value);
            return value;
        end function;
    end protected body;

    shared variable generator : generator_t;

    impure function random(below : positive) return natural is
    begin
        return integer(ieee.math_real.floor(generator.draw * real(below)));
    end function;

    impure function random_bits(count : positive) return unsigned is
        variable bits : unsigned(count + 15 downto 0);
    begin
        for i in 0 to (count - 1) / 16 loop
            bits(16 * i + 15 downto 16 * i) := to_unsigned(random(2 ** 16), 16);
        end loop;
        return bits(count - 1 downto 0);
    end function;

    impure function chance(percent : natural) return std_logic is
    begin
        return to_logic(random(100) < percent);
    end function;

    -- Converting by table is much faster than to_signed().
    function all_bytes return bytes_t is
        variable table : bytes_t(0 to 255);
    begin
        for i in table'range loop
            table(i) := to_unsigned(i, 8);
        end loop;
        return table;
    end function;

    constant bytes_c : bytes_t(0 to 255) := all_bytes;

    procedure get(file f : word_file_t; value : out word_t) is
        variable rest : integer;
    begin
        read(f, rest);
        for i in 0 to 3 loop
            value(8 * i + 7 downto 8 * i) := bytes_c(rest mod 256);
            rest                          := (rest - rest mod 256) / 256;
        end loop;
    end procedure;

    procedure get(file f : word_file_t; values : out words_t) is
    begin
        for i in values'range loop
            get(f, values(i));
        end loop;
    end procedure;

    procedure get64(file f : word_file_t; value : out dword_t) is
        variable halves : words_t(0 to 1);
    begin
        get(f, halves);
        value := halves(1) & halves(0);
    end procedure;

end package body;
