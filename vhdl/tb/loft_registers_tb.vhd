-- SPDX-License-Identifier: Apache-2.0

-- Writes every register, then reads every address of the map.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.loft_regs_pkg.all;
use work.bench_pkg.all;

entity loft_registers_tb is
end entity;

architecture bench of loft_registers_tb is

    constant closed_c : summary_t := (
        saturated    => '1',
        dirty        => '0',
        packets      => x"0a0b01020304",
        bytes        => x"0c0d05060708",
        samples      => x"00000011",
        lost_samples => x"00000012");

    signal clk, rst, wr_en, busy : std_logic := '0';
    signal wr_addr, rd_addr      : natural range 0 to port_stride_c - 1;
    signal wr_data, rd_data      : word_t;

    signal secret     : secret_t;
    signal spec       : key_spec_t;
    signal index_bits : index_bits_t;
    signal seed       : seed_t;
    signal gap        : gap_t;
    signal op         : unsigned(command_op_width_c - 1 downto 0);
    signal written    : unsigned(2 downto 0); -- Setup, plan, command.

    function expected(addr : natural) return word_t is
        function within(base, words : natural) return boolean is
        begin
            return addr >= base and addr < base + 4 * words;
        end function;
    begin
        case addr is
            when reg_id_c                  => return x"4c4f4654";
            when reg_version_c             => return to_unsigned(
                                                  version_value_c, 32);
            when reg_ports_c               => return 32d"3";
            when reg_max_counters_c        => return 32d"32";
            when reg_max_samples_c         => return 32d"16";
            when reg_clock_khz_c           => return 32d"250000";
            when reg_read_bytes_c          => return 32d"8";
            when reg_command_c | reg_ack_c => return x"12345671";
            when reg_overrun_c             => return x"00000009";
            when reg_samples_c             => return x"00000011";
            when reg_lost_samples_c        => return x"00000012";
            when reg_packets_c             => return x"01020304";
            when reg_packets_c + 4         => return x"00000a0b";
            when reg_bytes_c               => return x"05060708";
            when reg_bytes_c + 4           => return x"00000c0d";
            when others                    => null;
        end case;

        if within(reg_counters_c, 32) then
            return x"000000cc";
        elsif within(reg_sample_lo_c, 16) then
            return x"000000bb";
        elsif within(reg_sample_hi_c, 16) then
            return x"000000aa";
        elsif within(reg_sample_size_c, 16) then
            return x"000000dd";
        end if;
        return x"00000000";
    end function;

begin

    dut : entity work.loft_registers
        generic map (
            ports_g      => 3,
            index_bits_g => 5,
            slot_bits_g  => 4,
            read_bytes_g => 8)
        port map (
            clk             => clk,
            rst             => rst,
            wr_en           => wr_en,
            wr_addr         => wr_addr,
            wr_data         => wr_data,
            rd_addr         => rd_addr,
            rd_data         => rd_data,
            secret          => secret,
            spec            => spec,
            index_bits      => index_bits,
            setup_written   => written(2),
            seed            => seed,
            gap             => gap,
            plan_written    => written(1),
            op              => op,
            command_written => written(0),
            busy            => busy,
            misuse          => '1',
            closed_partial  => '0',
            closed          => closed_c,
            rd_counter      => x"000000cc",
            rd_sample       => (x"000000aa000000bb", x"00dd"));

    process
        variable words : secret_t;

        procedure put(addr : natural; data : word_t; pulses : unsigned) is
        begin
            wr_en   <= '1';
            wr_addr <= addr;
            wr_data <= data;
            tick(clk);
            check_equal(written, pulses, "the pulses");
            wr_en <= '0';
            tick(clk);
            check_equal(written, 0, "the pulses afterwards");
        end procedure;

        procedure expect(addr : natural; data : word_t) is
        begin
            rd_addr <= addr;
            tick(clk, read_latency_c + 1);
            assert rd_data = data
                report "offset " & to_string(addr) & " holds "
                       & to_hstring(rd_data)
                severity failure;
        end procedure;
    begin
        reset(clk, rst);
        expect(reg_command_c, x"00000000");

        for i in words'range loop
            words(i) := random_bits(32);
            put(reg_secret_c + 4 * i, words(i), "100");
        end loop;
        put(reg_setup_c, x"05064018", "100");
        put(reg_seed_c, x"11111111", "010");
        put(reg_seed_c + 4, x"33333333", "010");
        put(reg_sample_gap_c, x"01000000", "010");
        put(reg_command_c, x"12345671", "001");
        put(reg_ack_c, x"ffffffff", "000");
        put(reg_counters_c + reg_command_c, x"ffffffff", "000");

        check(secret = words, "the secret differs");
        check(spec = (6d"24", 8d"64", '0', '1', '1', '0'), "the spec differs");
        check_equal(index_bits, 5, "index_bits");
        check_equal(seed, x"3333333311111111", "seed");
        check_equal(gap, 2 ** 24, "gap");
        check_equal(op, op_swap_c, "op");

        for word in 0 to port_stride_c / 4 - 1 loop
            expect(4 * word, expected(4 * word));
        end loop;
        busy <= '1';
        expect(reg_ack_c, x"00000000");
        pass("each address gives its register, and none a seed or the secret");
    end process;

end architecture;
