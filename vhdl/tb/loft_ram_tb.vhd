-- SPDX-License-Identifier: Apache-2.0

-- Checks random reads and writes against an array.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.bench_pkg.all;

entity loft_ram_tb is
end entity;

architecture bench of loft_ram_tb is

    signal clk, wr_en       : std_logic := '0';
    signal wr_addr, rd_addr : natural range 0 to 15;
    signal wr_data, rd_data : word_t;

begin

    dut : entity work.loft_ram
        generic map (addr_bits_g => 4)
        port map (clk, wr_en, wr_addr, wr_data, rd_addr, rd_data);

    process
        variable model : words_t(0 to 15);
        variable want  : words_t(1 to ram_latency_c);
    begin
        for i in 0 to 2000 loop
            wr_en   <= chance(50) or to_logic(i < 16);
            wr_addr <= i when i < 16 else random(16);
            wr_data <= random_bits(32);
            rd_addr <= random(16);
            tick(clk);

            want := model(rd_addr) & want(1 to want'high - 1);
            if wr_en = '1' then
                model(wr_addr) := wr_data;
            end if;
            if i >= 16 + ram_latency_c then
                check_equal(rd_data, want(want'high), "a word");
            end if;
        end loop;
        pass("reads give what was written");
    end process;

end architecture;
