import pytest

from outvote.harden import harden, verify_hardening
from outvote.sim import Patterns, inject
from support.circuits import kinds, outputs


def test_temporaries_unread_registers_and_constants_are_no_flip_flops(read):
    netlist = read("""module adder(input clk, rst, input [3:0] d, output reg [3:0] total, idle);
      reg [3:0] scratch; reg [15:0] label; wire spare; reg spare_held;
      always @(posedge clk) begin
        scratch = total + d; total <= rst ? 4'd0 : scratch;
        label <= d[0] ? "up" : "no"; spare_held <= spare;
        if (rst) idle <= 4'b0110;
      end endmodule""")
    assert (netlist.flip_flops, kinds(netlist)) == (
        4,
        ["initial_values", "removed_state", "undriven"],
    )
    assert outputs(netlist, "10000 00011 00001") == "00000110 00000110 00110110"


@pytest.mark.parametrize(
    ("body", "count"),
    [
        ("reg p = 0, q = 0; always @(posedge clk) {p, q} <= {2{a}}; assign y = p ^ q;", 2),
        (
            "reg p = 0, q = 0; always @(posedge clk) begin p <= 0; if (p) q <= a; end assign y = q;",
            0,
        ),
        ("reg p = 0; always @(posedge clk) p <= 1; assign y = p;", 1),
        ("reg p; always @(posedge clk) if (a) p <= 1; assign y = p;", 1),
        ("reg p; always @(posedge clk) p <= a; assign y = a | (p & 1'b0);", 0),
        ("(* keep *) reg p; always @(posedge clk) p <= a; assign y = a;", 1),
        (
            "reg p = 0; always @(posedge clk, posedge a) if (a) p <= 1; else p <= 0; assign y = p;",
            1,
        ),
        ("reg [3:0] m [0:7]; always @(posedge clk) m[a] <= a; assign y = a;", 0),
    ],
)
def test_what_is_state(body, count, read):
    netlist = read(f"module top(input clk, a, output y); {body} endmodule")
    assert (netlist.flip_flops, len(netlist.inputs)) == (count, 1)


# `mapped` and `saved` only ever take each other's value, unless the last statement gives another.
ABSENT_UNIT = """module top(input clk, rst, trap, a, output y); wire translated; reg mapped, saved %s;
  assign y = mapped ? translated : a;
  always @(posedge clk) if (rst) mapped <= 0; else if (!trap) mapped <= saved;
  always @(posedge clk%s) %s; endmodule"""


def test_an_undriven_net_that_only_a_fault_shows_is_a_note(read):
    netlist = read(ABSENT_UNIT % ("", "", "if (trap) saved <= mapped"))
    assert (netlist.flip_flops, kinds(netlist)) == (2, ["initial_values", "undriven"])
    assert "'translated'" in netlist.notes[-1]
    assert outputs(netlist, "100 001 011 000") == "0 1 1 0"
    rows = inject(netlist, Patterns(["000", "001"]), faults="upset", sites="mapped").fault_list
    assert [row["outcome"] for row in rows] == ["masked", "failed"]
    assert verify_hardening(harden(netlist)).verified


@pytest.mark.parametrize(
    "parts",
    [
        ("", "", "if (trap) saved <= mapped | a"),
        ("", "", "saved <= ~saved"),
        ("= 1", "", "if (trap) saved <= mapped"),
        ("", ", posedge rst", "if (rst) saved <= 1; else saved <= mapped"),
        ("", "", "saved <= mapped ^ translated"),
    ],
)
def test_an_undriven_net_that_a_sound_run_may_show_is_refused(parts, read):
    with pytest.raises(ValueError, match="'translated' is undriven, and may reach an output"):
        read(ABSENT_UNIT % parts)
