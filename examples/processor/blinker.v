// The servant computer, with SERV as its processor, on the pins of a board. It blinks an LED.
module blinker #(parameter PROGRAM = "blinky.hex") (input clk, input reset_n, output status);
  // Holds the reset for the first cycles, and while the button is pressed.
  reg [3:0] running = 0;
  always @(posedge clk) running <= {running[2:0], reset_n};

  servant #(.memfile(PROGRAM), .memsize(1024)) computer (
    .wb_clk(clk), .wb_rst(!running[3]), .q(status)
  );
endmodule
