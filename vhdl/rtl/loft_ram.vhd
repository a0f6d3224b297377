-- SPDX-License-Identifier: Apache-2.0

-- A RAM with one write port and one read port, in the form that synthesis
-- tools map to block RAM.  Reads have a latency of ram_latency_c.
--
-- Nothing in this design depends on what the RAM holds at first, or on what a
-- read returns when the same clock writes to its address.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity loft_ram is
    generic (
        addr_bits_g : positive := 10;
        data_bits_g : positive := 32
    );
    port (
        clk     : in  std_logic;
        -- Write port
        wr_en   : in  std_logic;
        wr_addr : in  natural range 0 to 2 ** addr_bits_g - 1;
        wr_data : in  unsigned(data_bits_g - 1 downto 0);
        -- Read port
        rd_addr : in  natural range 0 to 2 ** addr_bits_g - 1;
        rd_data : out unsigned(data_bits_g - 1 downto 0)
    );
end entity;

architecture rtl of loft_ram is

    type memory_t is array (0 to 2 ** addr_bits_g - 1)
        of unsigned(data_bits_g - 1 downto 0);

begin

    process (clk)
        variable memory  : memory_t;
        variable fetched : unsigned(data_bits_g - 1 downto 0);
    begin
        if rising_edge(clk) then
            rd_data <= fetched;
            fetched := memory(rd_addr);
            if wr_en = '1' then
                memory(wr_addr) := wr_data;
            end if;
        end if;
    end process;

end architecture;
