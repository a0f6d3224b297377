-- SPDX-License-Identifier: Apache-2.0

-- Carries out the host's commands on an update core.
--
-- A swap first clears the closed bank, so the host ends a cycle with one write
-- and cannot open a dirty bank.  A stopped port starts counting once that bank
-- is clear.  A command that comes during another waits for it, but that is
-- misuse: it may have changed the seed under the first.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.loft_regs_pkg.all;

entity loft_sequencer is
    port (
        clk             : in  std_logic;
        rst             : in  std_logic;
        -- From the registers.  The pulses come as the new values appear.
        op              : in  unsigned(command_op_width_c - 1 downto 0);
        command_written : in  std_logic;
        plan_written    : in  std_logic;
        setup_written   : in  std_logic;
        -- To the registers
        busy            : out std_logic;
        closed_partial  : out std_logic;
        misuse          : out std_logic;
        -- The core
        counting        : out std_logic;
        clear           : out std_logic;
        cleared         : in  std_logic;
        swap            : out std_logic;
        swapped         : in  std_logic
    );
end entity;

architecture rtl of loft_sequencer is

    signal pending  : std_logic; -- A command has yet to start.
    signal swapping : std_logic;
    signal whole    : std_logic; -- The open cycle has missed no frame.

begin

    busy <= command_written or pending or swapping;

    process (clk)
    begin
        if rising_edge(clk) then
            clear <= '0';
            swap  <= cleared;
            if cleared = '1' then
                counting <= '1';
            end if;

            if swapped = '1' then
                closed_partial <= not whole;
                whole          <= '1';
                swapping       <= '0';
            end if;

            if command_written = '1' then
                pending <= '1';
            elsif pending = '1' and swapping = '0' then
                pending <= '0';
                if op = op_swap_c then
                    clear    <= '1';
                    swapping <= '1';
                elsif op = op_stop_c then
                    counting <= '0';
                    whole    <= '0';
                    misuse   <= '0';
                else
                    misuse <= '1';
                end if;
            end if;

            if ((command_written or plan_written) and (pending or swapping))
                or (setup_written and (pending or swapping or counting)) then
                misuse <= '1';
            end if;

            if rst = '1' then
                pending        <= '0';
                swapping       <= '0';
                whole          <= '0';
                closed_partial <= '1';
                misuse         <= '0';
                counting       <= '0';
                clear          <= '0';
                swap           <= '0';
            end if;
        end if;
    end process;

end architecture;
