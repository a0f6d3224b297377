-- SPDX-License-Identifier: Apache-2.0

-- Stands in for the NIC shell around loft_nic, under the orders of sim.c.
--
-- Orders come from standard input and answers go to file descriptor 3, both as
-- native 32-bit words.  Each port has a queue of beats and takes one from it
-- on every clock, so traffic runs during register accesses.  The clock stands
-- still between orders.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_shell is
    generic (
        ports_g : positive := 1
    );
end entity;

architecture bench of loft_shell is

    -- As "enum order" in sim.c.
    type order_t is (do_beat, do_drain, do_write, do_read, do_reset);

    constant addr_bits_c : positive := 22;
    constant depth_c     : positive := 8192;

    subtype ports_t is std_logic_vector(ports_g - 1 downto 0);
    subtype addr_t is std_logic_vector(addr_bits_c - 1 downto 0);

    signal clk, rst                     : std_logic := '0';
    signal tvalid, tready, tlast, tuser : ports_t   := (others => '0');
    signal tdata : std_logic_vector(512 * ports_g - 1 downto 0);
    signal tkeep : std_logic_vector(64 * ports_g - 1 downto 0);

    signal wvalid, arvalid : std_logic := '0';
    signal wready, arready : std_logic;
    signal bvalid, rvalid  : std_logic;
    signal awaddr, araddr  : addr_t;
    signal wdata, rdata    : std_logic_vector(31 downto 0);

begin

    -- The driver's timeout grows as the clock rate falls, so the shell claims
    -- the lowest.
    dut : entity work.loft_nic
        generic map (
            ports_g     => ports_g,
            addr_bits_g => addr_bits_c,
            clock_khz_g => 1)
        port map (
            clk            => clk,
            rst            => rst,
            tap_tvalid     => tvalid,
            tap_tready     => tready,
            tap_tdata      => tdata,
            tap_tkeep      => tkeep,
            tap_tlast      => tlast,
            tap_tuser      => tuser,
            s_axil_awvalid => wvalid,
            s_axil_awready => open,
            s_axil_awaddr  => awaddr,
            s_axil_wvalid  => wvalid,
            s_axil_wready  => wready,
            s_axil_wdata   => wdata,
            s_axil_wstrb   => "1111",
            s_axil_bvalid  => bvalid,
            s_axil_bready  => '1',
            s_axil_bresp   => open,
            s_axil_arvalid => arvalid,
            s_axil_arready => arready,
            s_axil_araddr  => araddr,
            s_axil_rvalid  => rvalid,
            s_axil_rready  => '1',
            s_axil_rdata   => rdata,
            s_axil_rresp   => open);

    process
        file orders  : word_file_t open read_mode is "/dev/stdin";
        file answers : word_file_t open write_mode is "/dev/fd/3";

        type beat_t is record
            flags : word_t; -- From bit 0: tvalid, tready, tlast and tuser.
            lanes : natural;
            data  : words_t(0 to 15);
        end record;
        type queues_t is array (ports_t'range, 0 to depth_c - 1) of beat_t;
        type queues_ptr_t is access queues_t;

        variable queues     : queues_ptr_t := new queues_t;
        variable head, fill : integer_vector(ports_t'range) := (others => 0);

        procedure drive(p : natural; beat : beat_t) is
            variable keep : std_logic_vector(63 downto 0) := (others => '0');
        begin
            keep(beat.lanes - 1 downto 0)    := (others => '1');
            tkeep(64 * p + 63 downto 64 * p) <= keep;
            for i in beat.data'range loop
                tdata(512 * p + 32 * i + 31 downto 512 * p + 32 * i) <=
                    std_logic_vector(beat.data(i));
            end loop;
            tvalid(p) <= beat.flags(0);
            tready(p) <= beat.flags(1);
            tlast(p)  <= beat.flags(2);
            tuser(p)  <= beat.flags(3);
        end procedure;

        procedure step is
        begin
            for p in ports_t'range loop
                if fill(p) = 0 then
                    tvalid(p) <= '0';
                else
                    drive(p, queues(p, head(p)));
                    head(p) := (head(p) + 1) mod depth_c;
                    fill(p) := fill(p) - 1;
                end if;
            end loop;
            tick(clk);
        end procedure;

        procedure await(signal flag : std_logic) is
        begin
            for i in 1 to 100 loop
                exit when flag = '1';
                step;
            end loop;
            check(flag = '1', "AXI4-Lite hangs");
        end procedure;

        procedure take_beat is
            variable p    : natural;
            variable beat : beat_t;
        begin
            read(orders, p);
            get(orders, beat.flags);
            read(orders, beat.lanes);
            get(orders, beat.data);
            if fill(p) = depth_c then
                step;
            end if;
            queues(p, (head(p) + fill(p)) mod depth_c) := beat;
            fill(p)                                    := fill(p) + 1;
        end procedure;

        procedure write_register is
            variable operands : words_t(0 to 1);
        begin
            get(orders, operands);
            awaddr <= std_logic_vector(operands(0)(addr_t'range));
            wdata  <= std_logic_vector(operands(1));
            wvalid <= '1';
            await(wready);
            step;
            wvalid <= '0';
            await(bvalid);
            step;
        end procedure;

        procedure read_registers is
            variable addr, count : natural;
        begin
            read(orders, addr);
            read(orders, count);
            for i in 0 to count - 1 loop
                araddr  <= std_logic_vector(
                               to_unsigned(addr + 4 * i, addr_bits_c));
                arvalid <= '1';
                await(arready);
                step;
                arvalid <= '0';
                await(rvalid);
                assert not is_x(rdata)
                    report "unknown bits at " & to_hstring(araddr)
                    severity failure;
                write(answers, to_integer(signed(rdata)));
                step;
            end loop;
            flush(answers);
        end procedure;

        variable order : natural;
    begin
        reset(clk, rst);
        while not endfile(orders) loop
            read(orders, order);
            case order_t'val(order) is
                when do_beat =>
                    take_beat;
                when do_drain =>
                    while maximum(fill) > 0 loop
                        step;
                    end loop;
                when do_write =>
                    write_register;
                when do_read =>
                    read_registers;
                when do_reset =>
                    rst <= '1';
                    step;
                    rst <= '0';
            end case;
        end loop;
        wait;
    end process;

end architecture;
