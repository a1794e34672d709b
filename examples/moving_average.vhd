-- The mean of the last 2**ORDER samples, with an alarm while it is above a limit.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity moving_average is
  generic (WIDTH : positive := 8; ORDER : positive := 4; LIMIT : integer := 20);
  port (
    clk, rst, strobe : in  std_logic;
    sample           : in  signed(WIDTH - 1 downto 0);
    mean             : out signed(WIDTH - 1 downto 0);
    valid, alarm     : out std_logic
  );
end;

architecture rtl of moving_average is
  type samples is array (2**ORDER - 1 downto 0) of signed(WIDTH - 1 downto 0);
  type phases is (waiting, adding, showing);
  signal window         : samples := (others => (others => '0'));
  signal place          : unsigned(ORDER - 1 downto 0) := (others => '0');
  signal total          : signed(WIDTH + ORDER - 1 downto 0) := (others => '0');
  signal oldest, newest : signed(WIDTH - 1 downto 0) := (others => '0');
  signal phase          : phases := waiting;
begin
  storing : process (clk) begin
    if rising_edge(clk) then
      oldest <= window(to_integer(place));
      if phase = adding then
        window(to_integer(place)) <= newest;
      end if;
    end if;
  end process;

  summing : process (clk) begin
    if rising_edge(clk) then
      case phase is
        when waiting =>
          newest <= sample;
          if strobe = '1' and rst = '0' then
            phase <= adding;
          end if;
        when adding =>
          total <= total + newest - oldest;
          place <= place + 1;
          phase <= showing;
        when others =>
          phase <= waiting;
      end case;
    end if;
  end process;

  mean <= resize(shift_right(total, ORDER), WIDTH);
  valid <= '1' when phase = showing else '0';
  alarm <= '1' when shift_right(total, ORDER) > LIMIT else '0';
end;
