// An 8N1 UART with a synchronous reset. DIVISOR is the number of clock cycles in a bit.
module uart #(
  parameter DIVISOR = 4
) (
  input  wire clk,
  input  wire rst,
  input  wire [7:0] tx_data,
  input  wire tx_start,
  output wire tx_busy,
  output wire tx,
  input  wire rx,
  output wire [7:0] rx_data,
  output wire rx_valid
);
  uart_transmitter #(.DIVISOR(DIVISOR)) transmitter (clk, rst, tx_data, tx_start, tx_busy, tx);
  uart_receiver #(.DIVISOR(DIVISOR)) receiver (clk, rst, rx, rx_data, rx_valid);
endmodule

module uart_transmitter #(
  parameter DIVISOR = 4
) (
  input  wire clk,
  input  wire rst,
  input  wire [7:0] data,
  input  wire start,
  output wire busy,
  output wire line
);
  reg [8:0] frame = 9'h1ff;
  reg [3:0] bits_left = 0;
  reg [$clog2(DIVISOR)-1:0] phase = 0;

  assign busy = bits_left != 0;
  assign line = frame[0];

  always @(posedge clk)
    if (rst) begin
      frame <= 9'h1ff;
      bits_left <= 0;
      phase <= 0;
    end else if (!busy) begin
      if (start) begin
        frame <= {data, 1'b0};
        bits_left <= 10;
      end
    end else if (phase == DIVISOR - 1) begin
      frame <= {1'b1, frame[8:1]};
      bits_left <= bits_left - 1;
      phase <= 0;
    end else
      phase <= phase + 1;
endmodule

module uart_receiver #(
  parameter DIVISOR = 4
) (
  input  wire clk,
  input  wire rst,
  input  wire line,
  output reg  [7:0] data = 0,
  output reg  valid = 0
);
  reg [3:0] bits_left = 0;
  reg [$clog2(DIVISOR)-1:0] phase = 0;

  always @(posedge clk) begin
    valid <= 0;
    if (rst)
      bits_left <= 0;
    else if (bits_left == 0) begin
      phase <= DIVISOR / 2 - 1;
      if (!line) bits_left <= 10;
    end else if (phase == 0) begin
      phase <= DIVISOR - 1;
      bits_left <= bits_left - 1;
      if (bits_left == 1) valid <= line;
      else data <= {line, data[7:1]};
    end else
      phase <= phase - 1;
  end
endmodule
