-- SPDX-License-Identifier: Apache-2.0

-- Plays the core and the host, through right and wrong orders of commands.

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

use work.loft_pkg.all;
use work.loft_regs_pkg.all;
use work.bench_pkg.all;

entity loft_sequencer_tb is
end entity;

architecture bench of loft_sequencer_tb is

    signal clk, rst, cleared, swapped : std_logic := '0';
    signal command, plan, setup       : std_logic := '0';
    signal busy, partial, misuse      : std_logic;
    signal counting, clear, swap      : std_logic;
    signal op : unsigned(command_op_width_c - 1 downto 0);

begin

    dut : entity work.loft_sequencer
        port map (clk, rst, op, command, plan, setup, busy, partial, misuse,
                  counting, clear, cleared, swap, swapped);

    process
        procedure pulse(signal line : out std_logic) is
        begin
            line <= '1';
            tick(clk);
            line <= '0';
        end procedure;

        procedure give(code : natural) is
        begin
            op <= to_unsigned(code, op'length);
            pulse(command);
            check_equal(busy, '1', "busy after a command");
            tick(clk);
        end procedure;

        -- From the pulse on "clear" to the end of the swap.
        procedure play_core is
        begin
            for i in 1 to 3 loop
                tick(clk);
                check(busy = '1' and clear = '0' and swap = '0',
                      "it does not wait for the clear");
            end loop;
            pulse(cleared);
            check_equal(swap, '1', "swap after the clear");
            tick(clk);
            check(busy = '1' and swap = '0', "it does not wait for the swap");
            pulse(swapped);
        end procedure;

        procedure run_swap is
        begin
            give(op_swap_c);
            check_equal(clear, '1', "clear");
            play_core;
        end procedure;

        -- Takes busy, counting, closed_partial and misuse.
        procedure expect(flags : unsigned(3 downto 0); what : string) is
        begin
            wait for 0 ns;
            wait for 0 ns;
            check_equal(busy & counting & partial & misuse, flags, what);
        end procedure;

        procedure restart is
        begin
            give(op_stop_c);
            run_swap;
            expect("0110", "after a restart");
            run_swap;
            expect("0100", "a cycle after a restart");
        end procedure;
    begin
        reset(clk, rst);
        pulse(setup);
        pulse(plan);
        expect("0010", "after a reset and a setup");
        run_swap;
        expect("0110", "after the first swap");
        pulse(plan);
        run_swap;
        expect("0100", "after a whole cycle");
        give(op_stop_c);
        expect("0000", "after a stop");
        restart;

        pulse(setup);
        run_swap;
        expect("0101", "after a setup while counting");
        restart;

        give(op_stop_c);
        give(op_swap_c);
        pulse(setup);
        play_core;
        expect("0111", "after a setup during the first swap");
        restart;

        give(0);
        expect("0101", "after an unknown command");
        restart;

        give(op_swap_c);
        pulse(plan);
        play_core;
        expect("0101", "after a plan during a swap");
        restart;

        give(op_swap_c);
        give(op_stop_c);
        play_core;
        expect("1101", "with a stop that waits for a swap");
        tick(clk);
        expect("0000", "after that stop");

        give(op_swap_c);
        reset(clk, rst);
        expect("0010", "after a reset during a swap");
        pass("commands run in order, and misuse is flagged");
    end process;

end architecture;
