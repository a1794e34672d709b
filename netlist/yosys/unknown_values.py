"""Rules for Yosys's `techmap` that give x wherever the language does.

Yosys's own rules put whatever value is cheapest there, and not the same one in every design.
"""

from pathlib import Path

__all__ = [
    "DIVISION_BY_ZERO",
    "IDENTITY_WITH_X",
    "INDEX_OUTSIDE",
    "OVERLAPPING_CASES",
    "write_rules",
]

_RULES = {
    # A tree of multiplexers, from the highest line of the index down.
    "outvote_index_map.v": r"""
module \$shiftx (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter [B_WIDTH-1:0] _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH-1:0] A; input [B_WIDTH-1:0] B; output [Y_WIDTH-1:0] Y;
  localparam [B_WIDTH+31:0] HIGHEST = {~_TECHMAP_CONSTMSK_B_ | _TECHMAP_CONSTVAL_B_};
  localparam NEGATIVE = B_SIGNED && HIGHEST[B_WIDTH-1];
  wire _TECHMAP_FAIL_ = !NEGATIVE && HIGHEST + Y_WIDTH <= A_WIDTH;
  localparam WANTED = $clog2(A_WIDTH + Y_WIDTH), GIVEN = B_WIDTH - (NEGATIVE ? 1 : 0);
  localparam LINES = WANTED < GIVEN ? WANTED : GIVEN, SIZE = (1 << LINES) + Y_WIDTH - 1;
  wire below = NEGATIVE ? B[B_WIDTH-1] : 1'b0;
  wire [B_WIDTH:0] high = ({below, B} ^ {(B_WIDTH + 1){below}}) >> LINES;
  wire [SIZE-1:0] upwards = {{SIZE{1'bx}}, A};
  wire [SIZE-1:0] downwards = {{SIZE{1'bx}}, A, {(1 << LINES){1'bx}}};
  genvar k;
  generate for (k = LINES; k >= 0; k = k - 1) begin : stage
    localparam WIDTH = (1 << k) + Y_WIDTH - 1;
    wire [WIDTH-1:0] word;
    if (k == LINES) assign word = below ? downwards : upwards;
    else assign word =
      B[k] ? stage[k+1].word[(1 << k) +: WIDTH] : stage[k+1].word[WIDTH-1:0];
  end endgenerate
  assign Y = |high ? {Y_WIDTH{1'bx}} : stage[0].word;
endmodule
""",
    "outvote_overlap_map.v": r"""
module \$pmux (A, B, S, Y);
  parameter WIDTH = 1, S_WIDTH = 1;
  input [WIDTH-1:0] A; input [WIDTH*S_WIDTH-1:0] B; input [S_WIDTH-1:0] S; output [WIDTH-1:0] Y;
  wire [WIDTH-1:0] chosen;
  \$pmux #(.WIDTH(WIDTH), .S_WIDTH(S_WIDTH)) choice(.A(A), .B(B), .S(S), .Y(chosen));
  \$mux #(.WIDTH(WIDTH)) overlap(.A(chosen), .B({WIDTH{1'bx}}), .S(|(S & S - 1'b1)), .Y(Y));
endmodule
""",
    "outvote_division_map.v": "".join(
        rf"""
module \${kind} (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  input [A_WIDTH-1:0] A; input [B_WIDTH-1:0] B; output [Y_WIDTH-1:0] Y;
  wire [Y_WIDTH-1:0] result;
  \${kind} #(.A_SIGNED(A_SIGNED), .B_SIGNED(B_SIGNED), .A_WIDTH(A_WIDTH), .B_WIDTH(B_WIDTH),
    .Y_WIDTH(Y_WIDTH)) division(.A(A), .B(B), .Y(result));
  assign Y = |B ? result : {{Y_WIDTH{{1'bx}}}};
endmodule
"""
        for kind in ("div", "mod")
    ),
    # No signal is `===` to an x or a z, where Yosys would compare it with 0.
    "outvote_identity_map.v": "".join(
        rf"""
module \${kind} (A, B, Y);
  parameter A_SIGNED = 0, B_SIGNED = 0, A_WIDTH = 1, B_WIDTH = 1, Y_WIDTH = 1;
  parameter _TECHMAP_CONSTMSK_A_ = 0, _TECHMAP_CONSTVAL_A_ = 0;
  parameter _TECHMAP_CONSTMSK_B_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  input [A_WIDTH-1:0] A; input [B_WIDTH-1:0] B; output [Y_WIDTH-1:0] Y;
  localparam IN_A = ^(_TECHMAP_CONSTVAL_A_ & _TECHMAP_CONSTMSK_A_ & ~_TECHMAP_CONSTMSK_B_) === 1'bx;
  localparam IN_B = ^(_TECHMAP_CONSTVAL_B_ & _TECHMAP_CONSTMSK_B_ & ~_TECHMAP_CONSTMSK_A_) === 1'bx;
  wire _TECHMAP_FAIL_ = !IN_A && !IN_B;
  assign Y = {result};
endmodule
"""
        for kind, result in (("eqx", 0), ("nex", 1))
    ),
}

# The commands that apply them.
INDEX_OUTSIDE = "techmap -map outvote_index_map.v t:$shiftx"
IDENTITY_WITH_X = "techmap -map outvote_identity_map.v t:$eqx t:$nex"
OVERLAPPING_CASES = "techmap -max_iter 1 -map outvote_overlap_map.v t:$pmux a:parallel_case %i"
DIVISION_BY_ZERO = "techmap -max_iter 1 -map outvote_division_map.v t:$div t:$mod"


def write_rules(folder: Path) -> None:
    for name, text in _RULES.items():
        (folder / name).write_text(text, encoding="utf-8")
