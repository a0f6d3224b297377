-- SPDX-License-Identifier: Apache-2.0

-- The top level, for a NIC shell to instantiate.  It taps one AXI4-Stream of
-- received frames for each port, and has one AXI4-Lite register window.
--
--   stream -> tap -> parser -> update core <- sequencer
--                                   |             |
--   AXI4-Lite <---------------> registers --------+
--
-- Each port has all of these to itself.  Two 100G ports carry 298 million
-- minimum-size frames a second, more than one core takes at 250 MHz, and this
-- way they may also serve different bridges.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.loft_regs_pkg.all;

entity loft_nic is
    generic (
        ports_g      : positive range 1 to 8   := 2;
        index_bits_g : positive range 1 to 16  := 14; -- 16,384 counters.
        slot_bits_g  : positive range 1 to 14  := 10; -- 1,024 samples a cycle.
        addr_bits_g  : positive range 20 to 30 := 20; -- 512 KiB for each port.
        -- Facts about the shell, for the driver to read
        clock_khz_g  : positive                := 250000;
        read_bytes_g : positive range 4 to 16  := 4
    );
    port (
        clk            : in  std_logic;
        rst            : in  std_logic;
        -- The streams, with port 0 in the low bits.  All are inputs.
        tap_tvalid     : in  std_logic_vector(ports_g - 1 downto 0);
        tap_tready     : in  std_logic_vector(ports_g - 1 downto 0);
        tap_tdata      : in  std_logic_vector(512 * ports_g - 1 downto 0);
        tap_tkeep      : in  std_logic_vector(64 * ports_g - 1 downto 0);
        tap_tlast      : in  std_logic_vector(ports_g - 1 downto 0);
        tap_tuser      : in  std_logic_vector(ports_g - 1 downto 0);
        -- AXI4-Lite
        s_axil_awvalid : in  std_logic;
        s_axil_awready : out std_logic;
        s_axil_awaddr  : in  std_logic_vector(addr_bits_g - 1 downto 0);
        s_axil_wvalid  : in  std_logic;
        s_axil_wready  : out std_logic;
        s_axil_wdata   : in  std_logic_vector(31 downto 0);
        s_axil_wstrb   : in  std_logic_vector(3 downto 0);
        s_axil_bvalid  : out std_logic;
        s_axil_bready  : in  std_logic;
        s_axil_bresp   : out std_logic_vector(1 downto 0);
        s_axil_arvalid : in  std_logic;
        s_axil_arready : out std_logic;
        s_axil_araddr  : in  std_logic_vector(addr_bits_g - 1 downto 0);
        s_axil_rvalid  : out std_logic;
        s_axil_rready  : in  std_logic;
        s_axil_rdata   : out std_logic_vector(31 downto 0);
        s_axil_rresp   : out std_logic_vector(1 downto 0)
    );
end entity;

architecture rtl of loft_nic is

    constant offset_bits_c : positive := 19;

    signal wr_en                : std_logic;
    signal wr_addr, rd_addr     : unsigned(addr_bits_g - 1 downto 0);
    signal wr_offset, rd_offset : natural range 0 to port_stride_c - 1;
    signal wr_data, rd_data     : word_t;
    signal port_data            : words_t(0 to ports_g - 1);

    function port_of(addr : unsigned) return natural is
    begin
        return to_integer(addr(addr_bits_g - 1 downto offset_bits_c));
    end function;

begin

    assert 2 ** offset_bits_c = port_stride_c
           and ports_g * port_stride_c <= 2 ** addr_bits_g
        report "addr_bits_g is too small for ports_g" severity failure;
    assert read_bytes_g = 4 or read_bytes_g = 8 or read_bytes_g = 16
        report "read_bytes_g must be 4, 8 or 16" severity failure;

    axil : entity work.loft_axil
        generic map (
            addr_bits_g    => addr_bits_g,
            read_latency_g => read_latency_c + 1)
        port map (
            clk     => clk,
            rst     => rst,
            awvalid => s_axil_awvalid,
            awready => s_axil_awready,
            awaddr  => s_axil_awaddr,
            wvalid  => s_axil_wvalid,
            wready  => s_axil_wready,
            wdata   => s_axil_wdata,
            wstrb   => s_axil_wstrb,
            bvalid  => s_axil_bvalid,
            bready  => s_axil_bready,
            bresp   => s_axil_bresp,
            arvalid => s_axil_arvalid,
            arready => s_axil_arready,
            araddr  => s_axil_araddr,
            rvalid  => s_axil_rvalid,
            rready  => s_axil_rready,
            rdata   => s_axil_rdata,
            rresp   => s_axil_rresp,
            wr_en   => wr_en,
            wr_addr => wr_addr,
            wr_data => wr_data,
            rd_addr => rd_addr,
            rd_data => rd_data);

    wr_offset <= to_integer(wr_addr(offset_bits_c - 1 downto 0));
    rd_offset <= to_integer(rd_addr(offset_bits_c - 1 downto 0));

    answer : process (all)
    begin
        rd_data <= (others => '0');
        for p in port_data'range loop
            if port_of(rd_addr) = p then
                rd_data <= port_data(p);
            end if;
        end loop;
    end process;

    ports : for p in 0 to ports_g - 1 generate
        signal selected : std_logic;

        signal frame_valid, key_valid   : std_logic;
        signal frame_length, key_length : length_t;
        signal header                   : header_t;
        signal key                      : key_t;
        signal counting, counted        : std_logic;

        signal secret     : secret_t;
        signal spec       : key_spec_t;
        signal index_bits : index_bits_t;
        signal seed       : seed_t;
        signal gap        : gap_t;
        signal op         : unsigned(command_op_width_c - 1 downto 0);

        signal setup_written, plan_written, command_written : std_logic;
        signal clear, cleared, swap, swapped                : std_logic;
        signal busy, misuse, closed_partial                 : std_logic;

        signal closed  : summary_t;
        signal counter : word_t;
        signal sample  : sample_t;
    begin
        selected <= wr_en and to_logic(port_of(wr_addr) = p);
        counted  <= frame_valid and counting;

        tap : entity work.loft_tap
            port map (
                clk        => clk,
                rst        => rst,
                tvalid     => tap_tvalid(p),
                tready     => tap_tready(p),
                tdata      => tap_tdata(512 * p + 511 downto 512 * p),
                tkeep      => tap_tkeep(64 * p + 63 downto 64 * p),
                tlast      => tap_tlast(p),
                tuser      => tap_tuser(p),
                out_valid  => frame_valid,
                out_header => header,
                out_length => frame_length);

        parser : entity work.loft_parser
            port map (
                clk        => clk,
                rst        => rst,
                spec       => spec,
                in_valid   => counted,
                in_header  => header,
                in_length  => frame_length,
                out_valid  => key_valid,
                out_key    => key,
                out_length => key_length);

        core : entity work.loft_update_core
            generic map (
                index_bits_g => index_bits_g,
                slot_bits_g  => slot_bits_g)
            port map (
                clk        => clk,
                rst        => rst,
                secret     => secret,
                index_bits => index_bits,
                in_valid   => key_valid,
                in_key     => key,
                in_length  => key_length,
                swap       => swap,
                swap_seed  => seed,
                swap_gap   => gap,
                swapped    => swapped,
                closed     => closed,
                clear      => clear,
                cleared    => cleared,
                rd_index   => rd_addr(index_bits_g + 1 downto 2),
                rd_counter => counter,
                rd_slot    => rd_addr(slot_bits_g + 1 downto 2),
                rd_sample  => sample);

        sequencer : entity work.loft_sequencer
            port map (
                clk             => clk,
                rst             => rst,
                op              => op,
                command_written => command_written,
                plan_written    => plan_written,
                setup_written   => setup_written,
                busy            => busy,
                closed_partial  => closed_partial,
                misuse          => misuse,
                counting        => counting,
                clear           => clear,
                cleared         => cleared,
                swap            => swap,
                swapped         => swapped);

        registers : entity work.loft_registers
            generic map (
                ports_g      => ports_g,
                index_bits_g => index_bits_g,
                slot_bits_g  => slot_bits_g,
                clock_khz_g  => clock_khz_g,
                read_bytes_g => read_bytes_g)
            port map (
                clk             => clk,
                rst             => rst,
                wr_en           => selected,
                wr_addr         => wr_offset,
                wr_data         => wr_data,
                rd_addr         => rd_offset,
                rd_data         => port_data(p),
                secret          => secret,
                spec            => spec,
                index_bits      => index_bits,
                setup_written   => setup_written,
                seed            => seed,
                gap             => gap,
                plan_written    => plan_written,
                op              => op,
                command_written => command_written,
                busy            => busy,
                misuse          => misuse,
                closed_partial  => closed_partial,
                closed          => closed,
                rd_counter      => counter,
                rd_sample       => sample);
    end generate;

end architecture;
