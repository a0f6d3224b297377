-- SPDX-License-Identifier: Apache-2.0

-- A master that delays every channel at random, and reads and writes at once.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_axil_tb is
end entity;

architecture bench of loft_axil_tb is

    constant latency_c : positive := 3;

    signal clk, rst                         : std_logic := '0';
    signal awvalid, wvalid, bready          : std_logic := '0';
    signal arvalid, rready                  : std_logic := '0';
    signal awready, wready, bvalid, arready : std_logic;
    signal rvalid, wr_en                    : std_logic;
    signal awaddr, araddr                   : std_logic_vector(19 downto 0);
    signal wdata, rdata                     : std_logic_vector(31 downto 0);
    signal wstrb                            : std_logic_vector(3 downto 0);
    signal bresp, rresp                     : std_logic_vector(1 downto 0);
    signal wr_addr, rd_addr                 : unsigned(19 downto 0);
    signal wr_data                          : word_t;

    -- Each register holds its own address.
    signal answers : words_t(1 to latency_c);

    function word_address(addr : std_logic_vector) return word_t is
    begin
        return resize(unsigned(addr), 32) and x"fffffffc";
    end function;

begin

    dut : entity work.loft_axil
        generic map (read_latency_g => latency_c)
        port map (clk, rst,
                  awvalid, awready, awaddr, wvalid, wready, wdata, wstrb,
                  bvalid, bready, bresp,
                  arvalid, arready, araddr, rvalid, rready, rdata, rresp,
                  wr_en, wr_addr, wr_data, rd_addr, answers(latency_c));

    answers <= resize(rd_addr, 32) & answers(1 to latency_c - 1)
               when rising_edge(clk);

    process
        constant most_c : positive := 5000;

        -- What each channel has handed over, and how much.
        variable aws, ws, ars     : words_t(0 to most_c);
        variable whole            : boolean_vector(0 to most_c);
        variable aw, w, b, ar, r  : natural := 0;
        variable written          : natural := 0;
        variable b_waits, r_waits : std_logic;

        procedure drive_requests is
        begin
            if (awvalid and awready) = '1' then
                aws(aw) := word_address(awaddr);
                aw      := aw + 1;
            end if;
            if (wvalid and wready) = '1' then
                ws(w)    := unsigned(wdata);
                whole(w) := wstrb = "1111";
                w        := w + 1;
            end if;
            if (arvalid and arready) = '1' then
                ars(ar) := word_address(araddr);
                ar      := ar + 1;
            end if;

            -- These take effect just after the coming edge.
            if awvalid = '0' or awready = '1' then
                awvalid <= chance(50) after 3 ns;
                awaddr  <= std_logic_vector(random_bits(20)) after 3 ns;
            end if;
            if wvalid = '0' or wready = '1' then
                wvalid <= chance(50) after 3 ns;
                wdata  <= std_logic_vector(random_bits(32)) after 3 ns;
                wstrb  <= chance(90) & "11" & chance(90) after 3 ns;
            end if;
            if arvalid = '0' or arready = '1' then
                arvalid <= chance(50) after 3 ns;
                araddr  <= std_logic_vector(random_bits(20)) after 3 ns;
            end if;
            bready <= chance(50) after 3 ns;
            rready <= chance(50) after 3 ns;
        end procedure;

        procedure check_responses is
        begin
            if wr_en = '1' then
                while written < w and not whole(written) loop
                    written := written + 1;
                end loop;
                check(written < minimum(aw, w), "a write from nowhere");
                check_equal(resize(wr_addr, 32), aws(written), "wr_addr");
                check_equal(wr_data, ws(written), "wr_data");
                written := written + 1;
            end if;
            if bvalid = '1' then
                check(b < minimum(aw, w) and bresp = "00", "a wrong response");
                check(b < written or not whole(b), "a write was lost");
                b := b + boolean'pos(bready = '1');
            end if;
            if rvalid = '1' then
                check(r < ar and rresp = "00", "a wrong answer");
                check_equal(unsigned(rdata), ars(r), "rdata");
                r := r + boolean'pos(rready = '1');
            end if;
        end procedure;
    begin
        reset(clk, rst);
        for i in 1 to most_c loop
            check_responses;
            b_waits := bvalid and not bready;
            r_waits := rvalid and not rready;
            drive_requests;
            tick(clk);
            check(bvalid >= b_waits and rvalid >= r_waits,
                  "a response was withdrawn");
        end loop;
        check(b > 300 and r > 300 and b >= aw - 1 and r >= ar - 1,
              "the bus has stalled");
        pass(to_string(b) & " writes and " & to_string(r) & " reads");
    end process;

end architecture;
