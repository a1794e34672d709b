// A first-in, first-out queue around a memory, with a registered read port.
module fifo #(
  parameter WIDTH = 8,
  parameter ADDRESS_BITS = 3
) (
  input  wire clk,
  input  wire rst,
  input  wire push,
  input  wire pop,
  input  wire [WIDTH-1:0] data_in,
  output reg  [WIDTH-1:0] data_out,
  output wire empty,
  output wire full
);
  reg [WIDTH-1:0] memory [0:(1 << ADDRESS_BITS) - 1];
  // One more bit than an address, to tell full from empty.
  reg [ADDRESS_BITS:0] head, tail;

  assign empty = head == tail;
  assign full = head == {~tail[ADDRESS_BITS], tail[ADDRESS_BITS-1:0]};

  always @(posedge clk)
    if (push && !full) memory[head[ADDRESS_BITS-1:0]] <= data_in;

  always @(posedge clk)
    if (rst) begin
      head <= 0;
      tail <= 0;
      data_out <= 0;
    end else begin
      if (push && !full) head <= head + 1;
      if (pop && !empty) begin
        data_out <= memory[tail[ADDRESS_BITS-1:0]];
        tail <= tail + 1;
      end
    end
endmodule
