-- SPDX-License-Identifier: Apache-2.0

-- Checks frames of every length up to five beats, and the longest, with stalls
-- that carry rubbish.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_tap_tb is
end entity;

architecture bench of loft_tap_tb is

    signal clk, rst, tvalid, tready, tlast, tuser : std_logic := '0';

    signal tdata     : std_logic_vector(511 downto 0);
    signal tkeep     : std_logic_vector(63 downto 0);
    signal out_valid : std_logic;
    signal header    : header_t;
    signal length    : length_t;

begin

    dut : entity work.loft_tap
        port map (clk, rst, tvalid, tready, tdata, tkeep, tlast, tuser,
                  out_valid, header, length);

    process
        procedure stall is
        begin
            tvalid <= '0';
            tready <= chance(50);
            if chance(50) = '1' then
                tvalid <= '1';
                tready <= '0';
            end if;
            tdata <= std_logic_vector(random_bits(512));
            tlast <= chance(50);
            tick(clk);
            check_equal(out_valid, '0', "out_valid in a stall");
        end procedure;

        procedure send(size : positive; bad : std_logic) is
            constant beats_c : positive := (size + 63) / 64;
            variable first   : std_logic_vector(1023 downto 0);
        begin
            for beat in 0 to beats_c - 1 loop
                while chance(20) = '1' loop
                    stall;
                end loop;
                tvalid <= '1';
                tready <= '1';
                tdata  <= std_logic_vector(random_bits(512));
                tlast  <= to_logic(beat = beats_c - 1);
                tuser  <= bad when beat = beats_c - 1 else chance(50);
                for lane in tkeep'range loop
                    tkeep(lane) <= to_logic(64 * beat + lane < size);
                end loop;
                tick(clk);

                if beat < 2 then
                    first(512 * beat + 511 downto 512 * beat) := tdata;
                end if;
                check_equal(out_valid,
                            tlast and not bad and to_logic(size <= 65535),
                            "out_valid");
            end loop;

            if out_valid = '1' then
                check_equal(length, size, "a length");
                for i in 0 to minimum(size - 1, header'high) loop
                    check_equal(header(i),
                                unsigned(first(8 * i + 7 downto 8 * i)),
                                "a byte");
                end loop;
            end if;
        end procedure;
    begin
        reset(clk, rst);
        for size in 1 to 320 loop
            send(size, '0');
            send(1 + random(200), chance(50));
        end loop;
        send(65535, '0');
        send(65536, '0');
        send(2 * 65536 + 100, '0');
        send(60, '0');
        pass("each good frame gives its header and its length, once");
    end process;

end architecture;
