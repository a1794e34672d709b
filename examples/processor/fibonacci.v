// picorv32 with 1 KB of RAM and a program, so that a faulty run fetches what it asks for.
// The program shows the low bits of one Fibonacci number after another.
module fibonacci (input clk, input rst, output reg [7:0] number = 0, output halted);
  wire        asked;
  wire [31:0] address, written;
  wire [3:0]  bytes;
  reg  [31:0] read;
  reg         ready = 0;

  picorv32 #(.ENABLE_COUNTERS(0)) cpu (
    .clk(clk), .resetn(!rst), .trap(halted),
    .mem_valid(asked), .mem_ready(ready), .mem_addr(address),
    .mem_wdata(written), .mem_wstrb(bytes), .mem_rdata(read)
  );

  reg [31:0] ram [0:255];
  initial begin
    ram[0] = 32'h00100093;  //       li  x1, 1
    ram[1] = 32'h00100113;  //       li  x2, 1
    ram[2] = 32'h20102023;  // next: sw  x1, 0x200(x0)
    ram[3] = 32'h002080b3;  //       add x1, x1, x2
    ram[4] = 32'h40102023;  //       sw  x1, 0x400(x0)
    ram[5] = 32'h20002103;  //       lw  x2, 0x200(x0)
    ram[6] = 32'hff1ff06f;  //       j   next
  end

  wire writes = asked && !ready && !rst && bytes != 0;
  always @(posedge clk) begin
    ready <= asked && !ready && !rst;
    read <= ram[address[9:2]];
    if (writes && !address[10]) ram[address[9:2]] <= written;
    if (writes && address[10]) number <= written[7:0];
  end
endmodule
