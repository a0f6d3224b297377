-- SPDX-License-Identifier: Apache-2.0

-- Watches a 512-bit AXI4-Stream of Ethernet frames without driving it, and
-- gives each frame's first bytes and its length, one clock after its last beat.
--
-- A frame starts in lane 0, has no FCS, and fills every beat but its last.
-- Frames that are marked bad, or are too long for length_t, give nothing.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;

entity loft_tap is
    port (
        clk        : in  std_logic;
        rst        : in  std_logic;
        -- The stream.  "tuser" on a last beat marks a frame as bad.
        tvalid     : in  std_logic;
        tready     : in  std_logic;
        tdata      : in  std_logic_vector(511 downto 0);
        tkeep      : in  std_logic_vector(63 downto 0);
        tlast      : in  std_logic;
        tuser      : in  std_logic;
        -- Frames.  Header bytes past the length are arbitrary.
        out_valid  : out std_logic;
        out_header : out header_t;
        out_length : out length_t
    );
end entity;

architecture rtl of loft_tap is

    constant lanes_c : positive := tkeep'length;

    -- Returns the number of lanes in use, modulo 64.
    function count_lanes(keep : std_logic_vector(63 downto 0))
        return unsigned is
        variable count : unsigned(5 downto 0) := (others => '0');
    begin
        for i in 1 to lanes_c - 1 loop
            if keep(i - 1) = '1' and keep(i) = '0' then
                count := count or to_unsigned(i, count'length);
            end if;
        end loop;
        return count;
    end function;

    -- The frame's beats before this one.  The top bit means too many.
    signal beats : unsigned(10 downto 0);

begin

    process (clk)
        variable whole : unsigned(beats'range);
    begin
        if rising_edge(clk) then
            out_valid <= '0';
            if tvalid = '1' and tready = '1' then
                if beats = 0 then
                    for i in 0 to lanes_c - 1 loop
                        out_header(i) <=
                            unsigned(tdata(8 * i + 7 downto 8 * i));
                    end loop;
                elsif beats = 1 then
                    for i in 0 to header_t'high - lanes_c loop
                        out_header(lanes_c + i) <=
                            unsigned(tdata(8 * i + 7 downto 8 * i));
                    end loop;
                end if;

                if tlast = '1' then
                    whole := beats + 1 when tkeep(lanes_c - 1) = '1' else beats;
                    out_valid  <= not tuser and not whole(10);
                    out_length <= whole(9 downto 0) & count_lanes(tkeep);
                    beats      <= (others => '0');
                elsif beats(10) = '0' then
                    beats <= beats + 1;
                end if;
            end if;

            if rst = '1' then
                beats     <= (others => '0');
                out_valid <= '0';
            end if;
        end if;
    end process;

end architecture;
