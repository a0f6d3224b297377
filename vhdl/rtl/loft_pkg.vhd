-- SPDX-License-Identifier: Apache-2.0

-- Types and latencies that the entities share.
--
-- Everything runs on the rising edge of one clock.  Resets are synchronous and
-- active high, and touch only control state.  A latency of N means that what
-- one edge takes in is at the output for the Nth edge after it.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package loft_pkg is

    subtype byte_t is unsigned(7 downto 0);
    subtype word_t is unsigned(31 downto 0);
    subtype dword_t is unsigned(63 downto 0);
    type bytes_t is array (natural range <>) of byte_t;
    type words_t is array (natural range <>) of word_t;
    type dwords_t is array (natural range <>) of dword_t;

    -- A word under a bit that is set once the word has overflowed.
    subtype sum_t is unsigned(32 downto 0);

    -- struct loft_key and struct loft_secret, as little-endian words.
    subtype key_t is words_t(0 to 11);
    subtype secret_t is words_t(0 to 13);

    -- struct loft_seed: "lo" in the low half, "hi" in the high half.
    subtype seed_t is dword_t;

    subtype length_t is unsigned(15 downto 0); -- Of a frame, without FCS.
    subtype gap_t is unsigned(24 downto 0);    -- Mean bytes between samples.
    subtype total_t is unsigned(47 downto 0);
    subtype index_bits_t is unsigned(4 downto 0);

    -- Which fields make a flow: struct loft_key_spec, for IP.
    type key_spec_t is record
        ipv4_plen : unsigned(5 downto 0);
        ipv6_plen : unsigned(7 downto 0);
        src       : std_logic;
        dst       : std_logic;
        l4        : std_logic;
        two_vlans : std_logic;
    end record;

    -- A frame up to the TCP data offset behind two VLAN tags and IPv6.
    subtype header_t is bytes_t(0 to 74);

    type sample_t is record
        fingerprint : dword_t;
        length      : length_t;
    end record;

    -- What is known of the closed cycle, apart from counters and samples.
    type summary_t is record
        saturated    : std_logic; -- Overrun: a counter hit its ceiling.
        dirty        : std_logic; -- Overrun: the bank had not been cleared.
        packets      : total_t;
        bytes        : total_t;
        samples      : word_t;
        lost_samples : word_t;
    end record;

    constant mul_latency_c         : positive := 3;
    constant fingerprint_latency_c : positive := 2 * mul_latency_c + 6;
    constant index_latency_c       : positive := mul_latency_c + 2;
    constant ram_latency_c         : positive := 2;
    constant read_latency_c        : positive := ram_latency_c + 2;
    constant parser_latency_c      : positive := 3;

    function lo(value : dword_t) return word_t;
    function hi(value : dword_t) return word_t;
    function to_logic(value : boolean) return std_logic;
    function saturate(value : sum_t) return word_t;

end package;

package body loft_pkg is

    function lo(value : dword_t) return word_t is
    begin
        return value(31 downto 0);
    end function;

    function hi(value : dword_t) return word_t is
        constant half_c : word_t := value(63 downto 32);
    begin
        return half_c;
    end function;

    function to_logic(value : boolean) return std_logic is
    begin
        if value then
            return '1';
        end if;
        return '0';
    end function;

    function saturate(value : sum_t) return word_t is
    begin
        if value(32) = '1' then
            return x"ffffffff";
        end if;
        return value(31 downto 0);
    end function;

end package body;
