"""The hardened file in the original's place, in Icarus, Yosys and Verilator."""

import random
import re
import shlex
import subprocess

import pytest

from outvote.harden import harden, verify_hardening
from outvote.netlist import load
from support import icarus
from support.circuits import random_patterns
from support.mixed_designs import BOX, PERIODS, mixed_design, mixed_patterns, schedule
from support.tools import ROOT, lint, tool

FLAG = """
module flag #(parameter CLEAR_ON = 1) (input clk, clear, set, output reg q);
  always @(posedge clk) if (clear == CLEAR_ON) q <= 0; else if (set) q <= 1;
endmodule
"""


def mixed_bench(netlist, patterns):
    names = [clock.name for clock in netlist.clocks]
    assert set(names) <= set(PERIODS)
    clocks, steps = "{" + ", ".join(names) + "}", []
    for pattern, levels in zip(patterns, schedule(netlist, len(patterns)), strict=True):
        before, after = ("".join(map(str, bits)) for bits in levels)
        steps.append(f"#1 {clocks} = 'b{before}; #1 given = 'b{pattern};")
        steps.append(f'#1 $display("%b", {{y, pad}}); {clocks} = \'b{after}; #1;')
    return f"""
        module box(input i, output o); assign #1 o = i; endmodule
        module bench;
          reg {", ".join(f"{name} = 0" for name in names)};
          reg [7:0] given = 0; wire [7:0] y; wire pad;
          assign (weak0, weak1) pad = given[1];
          mixed dut({", ".join(names)}, given[7:4], given[3], given[2], pad, y);
          initial begin {" ".join(steps)} end
        endmodule"""


@pytest.mark.parametrize("seed", range(6))
def test_clocks_latches_memories_pads_and_boxes(seed, read, tmp_path):
    design = mixed_design(seed, one_clock=seed % 3 == 2, bare_gates=False)
    # The fall from x at time 0 is an edge in Icarus, which races with initial values.
    text = re.sub(r"negedge (\w+)", r"posedge \1", design.verilog) if seed % 2 else design.verilog
    original = read(text + BOX, top="mixed")
    hardened = harden(original, memories=["scrub", "vote", "flip-flops"][seed // 2 % 3])
    bench = mixed_bench(original, mixed_patterns(seed, 200))
    expected, found = (
        icarus.run_bench(tmp_path, source, bench, generation="2012")
        for source in (text, hardened.verilog())
    )
    icarus.assert_same(found, expected)
    assert (
        lint(
            hardened.verilog() + "module box(input i, output o); assign o = i; endmodule\n",
            tmp_path,
            "--top-module",
            "mixed",
        )
        == ""
    )
    assert verify_hardening(hardened).verified


COLLIDING = [
    *("a", "a[0]", "a_0", "a.b", "a_b", "a_voted", "a_voter", "a_peer1", "a_2", "a$", "A", "a_if"),
    *("replica0", "replica0_a", "replica1.a", "top", "top_voter", "x0", "y", "WIDTH", "wire"),
    *("logic", "dissent", "lane", "net_xor", "a_scrubber", "a_place", "clk_0", "1", "a)", "a;"),
]


@pytest.mark.parametrize("seed", range(8))
def test_names_that_collide(seed, read, tmp_path):
    rng = random.Random(seed)
    names = [f"\\{name} " for name in rng.sample(COLLIDING, 13)]
    inputs, outputs, registers, (memory, instance, inner) = (
        names[:3],
        names[3:6],
        names[6:10],
        names[10:],
    )

    def word(sources=(*inputs, *registers)):
        return "{}^ ({}{} {})".format(
            *rng.sample(sources, 2), rng.choice("&|+"), rng.choice(sources)
        )

    text = f"""
        module \\top_replica (input clk, input [1:0] {inputs[0]}, output reg [1:0] {inner} = 1);
          always @(posedge clk) {inner} <= {inner} + {inputs[0]};
        endmodule
        module top(input clk, input [1:0] {",".join(inputs)}, output [1:0] {",".join(outputs)});
          reg [1:0] {",".join(f"{name} = {rng.randrange(4)}" for name in registers)};
          reg [1:0] {memory} [0:31]; integer i;
          initial for (i = 0; i < 32; i = i + 1) {memory} [i] = i / 3;
          always @(posedge clk) begin
            {" ".join(f"{name} <= {word()};" for name in registers[1:])}
            {registers[0]} <= {memory} [{{{inputs[0]}, {inputs[1]}, {registers[1]}[0]}}];
            if ({inputs[2]}[0]) {memory} [{{{inputs[1]}, {inputs[0]}, {registers[2]}[0]}}] <= {word()};
          end
          top_replica {instance} (clk, {word()}, {outputs[0]});
          assign {outputs[1]} = {word()}, {outputs[2]} = {"^".join(registers)};
        endmodule"""
    original = read(text, top="top")
    hardened = harden(original, scrub_port=["own", "shared"][seed % 2])
    patterns = random_patterns(seed, 6, 150)
    expected, found = (
        icarus.responses(tmp_path, source, "top", original, patterns)
        for source in (text, hardened.verilog())
    )
    assert found == expected
    assert len(set(found)) > 8


def test_an_escaped_port_beside_the_vector_that_it_spells(read, tmp_path):
    text = "module esc(input \\bus[0] , input [1:0] bus, output y); assign y = \\bus[0]  & ~bus[0]; endmodule"
    original, patterns = read(text), ["000", "100", "101", "110"]
    found = icarus.responses(tmp_path, harden(original).verilog(), "esc", original, patterns)
    assert found == ["0", "1", "0", "1"]


def test_a_module_keeps_the_name_that_its_port_has(read):
    text = "module parity(input clk, input [3:0] d, output reg parity); always @(posedge clk) parity <= ^d; endmodule"
    assert "\nmodule parity (" in harden(read(text)).verilog()


@pytest.mark.parametrize("value", [0, 1])
def test_only_the_hardened_value_of_a_parameter_elaborates(value, read, tmp_path):
    text = harden(read(FLAG, parameters={"CLEAR_ON": 0})).verilog()
    user = f"module user(input a, output q); flag #(.CLEAR_ON({value})) u(a, a, a, q); endmodule\n"
    (tmp_path / "both.v").write_text(text + user)
    for command in (
        [tool("iverilog"), "-s", "user", "-o", "out", "both.v"],
        [tool("yosys"), "-q", "-p", "read_verilog both.v; synth -top user"],
        [tool("verilator"), "--lint-only", "--top-module", "user", "both.v"],
    ):
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
        said = "flag_was_hardened_with_CLEAR_ON_0" in result.stdout + result.stderr
        assert (bool(result.returncode), said) == (bool(value), bool(value)), result.stderr


def test_the_header_has_the_command_that_gives_the_file(outvote, tmp_path):
    (tmp_path / "d.v").write_text(FLAG)
    flags = f"-P CLEAR_ON=0 -D A=1 --voters feedback --error-output odd --yosys {tool('yosys')}"
    assert outvote(f"harden d.v {flags} -o first.v").status == 0
    first = (tmp_path / "first.v").read_text()
    words = shlex.split(first.splitlines()[1].removeprefix("//"))
    assert outvote(" ".join([*words[1:], "-o", "second.v"])).status == 0
    assert (tmp_path / "second.v").read_text() == first


def test_names_attributes_and_lines_carry_over(read):
    text = """module stage(input clk, d, output q);
      (* ASYNC_REG = "TRUE" *) reg [1:0] caught;
      always @(posedge clk) caught <= {caught[0], d};
      assign q = caught[1];
    endmodule
    module top(input clk, d, input [7:0] a, b, output reg [7:0] sum);
      (* ram_style = "block" *) reg [7:0] table_of [0:255];
      wire go;
      stage entry(clk, d, go);
      always @(posedge clk) if (go) table_of[a] <= a * b; else sum <= table_of[b];
    endmodule"""
    written = harden(read(text, top="top")).verilog()
    for wanted in (
        r'ASYNC_REG = "TRUE".*\bcaught\b',
        r'ram_style = "block".* table_of \[0:255\];  // design\.v:7',
        r"top_stage entry \(",
        r"\ba \* b\b",
        r"top_voter #\(8\) sum_voter",
    ):
        assert re.search(wanted, written), wanted


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (
            "case (1'b1) // synopsys parallel_case\n a[0]: y <= 1; a[1]: y <= 2; endcase",
            "parallel_case",
        ),
        ("case (y) 0: y <= a[0]; 1: y <= 2; default: y <= 0; endcase", "no initial value"),
    ],
)
def test_where_simulators_may_differ_is_noted(body, words, read):
    text = f"module d(input clk, input [1:0] a, output reg [1:0] y); always @(posedge clk) {body}\nendmodule"
    assert words in " ".join(harden(read(text)).notes)


def test_vhdl():
    tool("ghdl")
    hardened = harden(load(ROOT / "examples/moving_average.vhd", yosys=tool("yosys")))
    assert verify_hardening(hardened).verified
    assert not re.search(r"reg .*n\d+_q", hardened.verilog())
    assert hardened.netlist.flip_flops >= 3 * hardened.original.flip_flops


@pytest.mark.parametrize("copies", [1, 3])
def test_a_black_box_is_single_unless_it_is_copied(copies, read):
    text = "module d(input clk, a, output reg q); reg r; wire o; box b(r, o); always @(posedge clk) {q, r} <= {o, a}; endmodule\n"
    hardened = harden(read(text + BOX, top="d"), copy_box=["box"] * (copies > 1))
    assert sum(name.endswith("b.i") for name in hardened.netlist.output_names) == copies
    found = verify_hardening(hardened)
    assert found.verified
    assert ("b.o" in found.single_points_of_failure) == (copies == 1)
