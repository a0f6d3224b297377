-- SPDX-License-Identifier: Apache-2.0

-- A body for loft_math_pkg that computes with the simulator's own integers.
-- Operands with unknown bits still go to numeric_std.  loft_math_tb checks
-- that the results are the same.

package body loft_math_pkg is

    type weights_t is array (std_ulogic) of natural;
    type table_t is array (0 to 255) of unsigned(7 downto 0);

    -- A sum of a few bytes stays below this unless a bit is unknown.
    constant unknown_c : natural   := 2 ** 16;
    constant weights_c : weights_t := ('0' => 0, '1' => 1, others => unknown_c);

    function all_bytes return table_t is
        variable table : table_t;
    begin
        for i in table'range loop
            table(i) := to_unsigned(i, 8);
        end loop;
        return table;
    end function;

    constant bytes_c : table_t := all_bytes;

    function add(a, b : unsigned) return unsigned is
        alias x        : unsigned(a'length - 1 downto 0) is a;
        alias y        : unsigned(b'length - 1 downto 0) is b;
        variable sum   : unsigned(a'length + 6 downto 0);
        variable carry : natural := 0;
        variable byte  : natural;
        variable low   : natural := 0;
    begin
        while low < a'length loop
            byte := 0;
            if low + 8 <= b'length then
                for i in low + 7 downto low loop
                    byte := byte + byte + weights_c(x(i)) + weights_c(y(i));
                end loop;
            else
                for i in minimum(low + 7, x'high) downto low loop
                    byte := byte + byte + weights_c(x(i));
                    if i < b'length then
                        byte := byte + weights_c(y(i));
                    end if;
                end loop;
            end if;
            if byte >= unknown_c then
                return a + b;
            end if;

            byte                    := byte + carry;
            carry                   := boolean'pos(byte > 255);
            sum(low + 7 downto low) := bytes_c(byte - 256 * carry);
            low                     := low + 8;
        end loop;
        return sum(x'range);
    end function;

    function multiply(a, b : unsigned(15 downto 0)) return unsigned is
        variable a0, a1, b0, b1 : natural := 0;
        variable low, high      : natural;
        variable product        : unsigned(31 downto 0);
    begin
        for i in 7 downto 0 loop
            a0 := a0 + a0 + weights_c(a(i));
            a1 := a1 + a1 + weights_c(a(i + 8));
            b0 := b0 + b0 + weights_c(b(i));
            b1 := b1 + b1 + weights_c(b(i + 8));
        end loop;
        if a0 + a1 + b0 + b1 >= unknown_c then
            return a * b;
        end if;

        -- The whole product would not fit in an integer.
        low                   := (256 * a1 + a0) * b0;
        high                  := (256 * a1 + a0) * b1 + low / 256;
        product(7 downto 0)   := bytes_c(low rem 256);
        product(15 downto 8)  := bytes_c(high rem 256);
        product(23 downto 16) := bytes_c(high / 256 rem 256);
        product(31 downto 24) := bytes_c(high / 65536);
        return product;
    end function;

end package body;
