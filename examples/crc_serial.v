// A serial CRC-16 (CCITT) over frames of 32 bits. `check` sends each frame's sum during the next.
// It has few enough ports to give each replica its own on a small package.
module crc_serial (
  input  wire clk,
  input  wire rst,
  input  wire data,
  output wire check,
  output wire frame_start
);
  reg [15:0] sum = 16'hffff, sent = 0;
  reg [4:0] place = 0;

  wire [15:0] next = {sum[14:0], 1'b0} ^ (sum[15] ^ data ? 16'h1021 : 16'h0);
  assign check = sent[15];
  assign frame_start = place == 0;

  always @(posedge clk) begin
    place <= rst ? 5'd0 : place + 1'b1;
    sum <= rst || &place ? 16'hffff : next;
    sent <= rst ? 16'h0 : &place ? next : sent << 1;
  end
endmodule
