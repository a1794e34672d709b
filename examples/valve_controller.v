// A valve controller: a state machine with an asynchronous reset, a timer, and a synchroniser
// for its pressure switch.
module valve_controller #(
  parameter TIMEOUT = 11
) (
  input  wire clk,
  input  wire rst_n,
  input  wire start,
  input  wire acknowledge,
  input  wire pressure_ok,
  output wire valve_open,
  output wire fault,
  output reg  [3:0] batches
);
  localparam IDLE = 2'd0, FILLING = 2'd1, HOLDING = 2'd2, TRIPPED = 2'd3;

  reg [1:0] state;
  reg [3:0] timer;
  wire pressure;

  synchroniser pressure_sync (.clk(clk), .rst_n(rst_n), .d(pressure_ok), .q(pressure));

  assign valve_open = state == FILLING;
  assign fault = state == TRIPPED;

  always @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      state <= IDLE;
      timer <= TIMEOUT;
      batches <= 0;
    end else
      case (state)
        IDLE:
          if (start) begin
            state <= FILLING;
            timer <= TIMEOUT;
          end
        FILLING: begin
          timer <= timer - 1;
          if (timer == 0) state <= TRIPPED;
          else if (pressure && timer < 4) state <= HOLDING;
        end
        HOLDING:
          if (!pressure) begin
            state <= IDLE;
            batches <= batches + 1;
          end
        TRIPPED:
          if (acknowledge) state <= IDLE;
      endcase
endmodule

module synchroniser (
  input  wire clk,
  input  wire rst_n,
  input  wire d,
  output wire q
);
  reg [1:0] stages;

  assign q = stages[1];

  always @(posedge clk or negedge rst_n)
    if (!rst_n) stages <= 0;
    else stages <= {stages[0], d};
endmodule
