-- SPDX-License-Identifier: Apache-2.0

-- Generated from vhdl/regs/registers.txt by "make update-registers".

package loft_regs_pkg is

    constant id_value_c : natural := 16#4c4f4654#;
    constant version_value_c : natural := 16#1#;
    constant port_stride_c : natural := 16#80000#;
    constant max_frame_c : natural := 16#ffff#;
    constant op_swap_c : natural := 16#1#;
    constant op_stop_c : natural := 16#2#;
    constant reg_id_c : natural := 16#00000#;
    constant reg_version_c : natural := 16#00004#;
    constant reg_ports_c : natural := 16#00008#;
    constant reg_max_counters_c : natural := 16#0000c#;
    constant reg_max_samples_c : natural := 16#00010#;
    constant reg_clock_khz_c : natural := 16#00014#;
    constant reg_read_bytes_c : natural := 16#00018#;
    constant reg_command_c : natural := 16#00020#;
    constant command_op_shift_c : natural := 0;
    constant command_op_width_c : natural := 2;
    constant command_tag_shift_c : natural := 2;
    constant command_tag_width_c : natural := 30;
    constant reg_ack_c : natural := 16#00024#;
    constant reg_seed_c : natural := 16#00040#;
    constant seed_words_c : natural := 2;
    constant reg_sample_gap_c : natural := 16#00048#;
    constant reg_secret_c : natural := 16#00080#;
    constant secret_words_c : natural := 14;
    constant reg_setup_c : natural := 16#000b8#;
    constant setup_ipv4_plen_shift_c : natural := 0;
    constant setup_ipv4_plen_width_c : natural := 6;
    constant setup_ipv6_plen_shift_c : natural := 8;
    constant setup_ipv6_plen_width_c : natural := 8;
    constant setup_src_shift_c : natural := 16;
    constant setup_dst_shift_c : natural := 17;
    constant setup_l4_shift_c : natural := 18;
    constant setup_two_vlans_shift_c : natural := 19;
    constant setup_index_bits_shift_c : natural := 24;
    constant setup_index_bits_width_c : natural := 5;
    constant reg_overrun_c : natural := 16#000c0#;
    constant overrun_saturated_shift_c : natural := 0;
    constant overrun_dirty_shift_c : natural := 1;
    constant overrun_partial_shift_c : natural := 2;
    constant overrun_misuse_shift_c : natural := 3;
    constant reg_samples_c : natural := 16#000c4#;
    constant reg_lost_samples_c : natural := 16#000c8#;
    constant reg_packets_c : natural := 16#000cc#;
    constant packets_words_c : natural := 2;
    constant reg_bytes_c : natural := 16#000d4#;
    constant bytes_words_c : natural := 2;
    constant reg_sample_lo_c : natural := 16#10000#;
    constant sample_lo_words_c : natural := 16384;
    constant reg_sample_hi_c : natural := 16#20000#;
    constant sample_hi_words_c : natural := 16384;
    constant reg_sample_size_c : natural := 16#30000#;
    constant sample_size_words_c : natural := 16384;
    constant reg_counters_c : natural := 16#40000#;
    constant counters_words_c : natural := 65536;

end package;
