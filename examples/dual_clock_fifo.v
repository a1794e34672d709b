// A queue between two clocks. Each pointer crosses in Gray code, through two flip-flops.
module dual_clock_fifo #(parameter WIDTH = 8, ADDRESS_BITS = 4) (
  input                  write_clk, read_clk, rst,
  input                  push, pop,
  input      [WIDTH-1:0] data_in,
  output reg [WIDTH-1:0] data_out,
  output                 full, empty
);
  localparam TOP = ADDRESS_BITS;

  reg [WIDTH-1:0] words [0:(1 << TOP)-1];
  reg [TOP:0] written, written_gray, taken, taken_gray;
  (* ASYNC_REG = "TRUE" *) reg [TOP:0] written_caught, written_seen, taken_caught, taken_seen;

  wire [TOP:0] next_written = written + (push && !full);
  wire [TOP:0] next_taken = taken + (pop && !empty);
  assign full = written_gray == (taken_seen ^ (3 << TOP - 1));
  assign empty = taken_gray == written_seen;

  always @(posedge write_clk) if (push && !full) words[written[TOP-1:0]] <= data_in;
  always @(posedge read_clk) if (pop && !empty) data_out <= words[taken[TOP-1:0]];

  always @(posedge write_clk or posedge rst)
    if (rst) {written, written_gray, taken_caught, taken_seen} <= 0;
    else begin
      written <= next_written;
      written_gray <= next_written ^ next_written >> 1;
      {taken_seen, taken_caught} <= {taken_caught, taken_gray};
    end

  always @(posedge read_clk or posedge rst)
    if (rst) {taken, taken_gray, written_caught, written_seen} <= 0;
    else begin
      taken <= next_taken;
      taken_gray <= next_taken ^ next_taken >> 1;
      {written_seen, written_caught} <= {written_caught, written_gray};
    end
endmodule
