import json
import random

import numpy as np
import pytest

from outvote.hdl import generate, make_block
from outvote.netlist import from_component, load
from outvote.sim import PatternFile, Patterns, Random, inject, simulate
from support import icarus
from support.circuits import as_text, with_resets
from support.tools import ROOT, circuit, tool


def assert_matches_icarus(netlist, verilog, folder, generation="2005"):
    patterns = with_resets(netlist, 1, 400)
    theirs = icarus.responses(
        folder, verilog, netlist.name, netlist, patterns, generation=generation
    )
    icarus.assert_same(as_text(simulate(netlist, Patterns(patterns))), theirs)


@pytest.mark.parametrize("name", ["c432", "c880", "s27", "s5378"])
def test_structural_twins(name):
    netlist, answer = (
        load(circuit(f"{name}.v")),
        json.loads(circuit("answers.json").read_text())[name],
    )
    assert netlist.gates_by_type == load(circuit(f"{name}.bench")).gates_by_type
    summary = inject(netlist, PatternFile(circuit(f"{name}.pat")), drop=False).summary()
    answer.pop("redundant_collapsed", None)
    assert {key: summary[key] for key in answer} == answer


@pytest.mark.parametrize("name", ["epfl_voter.v", "epfl_voter.blif"])
@pytest.mark.slow
def test_epfls_voter_computes_the_majority(name):
    rows = np.random.default_rng(0).permuted(np.tri(1002, 1001, -1, dtype=np.uint8), axis=1)
    outputs = simulate(load(circuit(name), top="top"), Patterns(rows))
    assert np.array_equal(outputs[:, 0], rows.sum(axis=1) > 500)


@pytest.mark.parametrize("native", [False, True])
@pytest.mark.parametrize("name", ["valve_controller", "uart", "fifo"])
def test_behavioural_examples_match_icarus(name, native, tmp_path):
    path = ROOT / "examples" / f"{name}.v"
    netlist = load(path, yosys=tool("yosys") if native else None)
    assert_matches_icarus(netlist, path.read_text(), tmp_path)


def test_gates_and_names_stay_as_written(read, tmp_path):
    verilog = r"""
        module half(a, b, s, c); input a, b; output s, c; xor (s, a, b); and (c, a, b); endmodule
        module top(input [0:2] v, input [5:4] w, input \in.put , output [1:0] y, output z, \o[3] );
          wire wide, copy, again, \a.b , sum, carry, tied;  // buf (not, this);
          nand g(wide, v[0], v[1], v[2], w[5], w[4], \in.put );
          buf #(0) b1(copy, again, wide), b2(z, sum);
          xnor (\a.b , copy, again, v[1]);
          half adder(\a.b , w[4], sum, carry);
          or (tied, carry, 1'b0);
          assign {y, \o[3] } = {tied, 1'b1, v[2]};
        endmodule
    """
    netlist = read(verilog)
    assert netlist.gates_by_type == {
        "AND2": 1,
        "BUF": 3,
        "NAND6": 1,
        "OR2": 1,
        "XNOR3": 1,
        "XOR2": 1,
    }
    names = {node.name for node in netlist.nodes}
    assert names >= {"wide", "copy", "again", "a.b", "adder.s", "adder.c", "tied", "in.put"}
    assert [netlist.nodes[net].name for net in netlist.inputs][:5] == [
        "v[0]",
        "v[1]",
        "v[2]",
        "w[5]",
        "w[4]",
    ]
    assert_matches_icarus(netlist, verilog, tmp_path)


def test_awkward_behaviour(read, tmp_path):
    verilog = """
        module top(input clk, rst, input signed [3:0] a, input [2:0] b, input en,
                   output reg [7:0] total = 8'h5a, output reg [2:0] ones, output [3:0] word, output reg high);
          reg [3:0] rom [0:7];
          integer i;
          function [3:0] swap(input [3:0] x); swap = {x[1:0], x[3:2]}; endfunction
          initial for (i = 0; i < 8; i = i + 1) rom[i] = i * 3;
          assign word = swap(rom[b]) ^ (a >>> 1) ^ {3'b0, a < -2} & ~b;
          always @* begin : count
            integer k;
            ones = 0;
            if (en) for (k = 0; k < 4; k = k + 1) ones = ones + a[k];
          end
          always @(negedge clk) if (en) total <= total * b - a;
          always @(negedge clk or posedge rst) if (rst) high <= 1; else high <= ~high & a[b[1:0]];
          always @(negedge clk) if (rst) $write("");
        endmodule
    """
    netlist = read(verilog)
    assert (netlist.flip_flops, netlist.clock.rising) == (9, False)
    assert_matches_icarus(netlist, verilog, tmp_path)


def test_redundant_logic_is_not_merged(read):
    netlist = read("""
        module top(input clk, input [3:0] a, b, output [3:0] y);
          reg [3:0] r0, r1, r2;
          always @(posedge clk) begin r0 <= a + b; r1 <= a + b; r2 <= a + b; end
          assign y = r0 & r1 | r1 & r2 | r0 & r2;
        endmodule
    """)
    assert len({node.inputs for node in netlist.nodes if node.kind == "dff"}) == 12
    assert inject(netlist, faults="upset").failed == 0
    assert "12 flip-flops" in netlist.notes[0]


@pytest.mark.parametrize(
    ("block", "options"),
    [
        ("voter", {"form": "detecting", "bits": 3}),
        ("hybrid", {"bits": 2, "spares": 2, "threshold": 3, "triplicate": True}),
    ],
)
def test_our_own_verilog_reads_back_the_same(block, options, read):
    direct, again = from_component(make_block(block, **options)), read(generate(block, **options))
    assert (again.flip_flops, again.gates_by_type) == (direct.flip_flops, direct.gates_by_type)
    assert np.array_equal(simulate(again, Random(300)), simulate(direct, Random(300)))


def test_several_files_includes_defines_and_parameters(tmp_path, outvote):
    folder = tmp_path / "my design; $(x)"
    (folder / "inc dir").mkdir(parents=True)
    (folder / "inc dir/sizes.vh").write_text("// café\r\n`define EXTRA 1\r\n", "utf-16")
    (folder / "table.hex").write_text("3\n1\n")
    (folder / 'top".v').write_text(
        """\ufeff`include "sizes.vh"
        module top #(parameter W = 1, N = 0) (input [W+`EXTRA+`MORE-1:0] a, output y, output [1:0] t);
          reg [1:0] rom [0:1]; initial $readmemh("table.hex", rom);
          assign t = rom[N < 0];
          leaf u(a[0], y);
        endmodule"""
    )
    (folder / "leaf.V").write_bytes(
        b"// \xe9\nmodule leaf(input a, output y); not (y, a); endmodule"
    )
    files = sorted(folder.glob("*.[vV]"))
    result = outvote(
        "inject", *files, "-I", folder / "inc dir", "-D MORE=2 -P W=4 --json --summary"
    )
    assert result.json["inputs"] == 7
    netlist = load(
        *files, include_dirs=[folder / "inc dir"], defines={"MORE": 0}, parameters={"N": -1}
    )
    assert as_text(simulate(netlist, Patterns(["00"]))) == ["101"]


@pytest.mark.parametrize(
    "verilog",
    [
        "module top(input logic clk, a, output logic [1:0] y); always_ff @(posedge clk) y <= {y[0], a}; endmodule",
        """interface link; logic [1:0] bits; endinterface
           module stage(input logic clk, a, link out);
             always_ff @(posedge clk) foreach (out.bits[i]) out.bits[i] <= i inside {0} ? a : out.bits[0];
           endmodule
           module top(input logic clk, a, output logic [1:0] y);
             link l(); stage s(.*, .out(l)); assign y = l.bits;
           endmodule""",
    ],
)
def test_systemverilog(verilog, read):
    assert as_text(simulate(read(verilog, "design.sv"), Patterns(["1", "0", "0"]))) == [
        "00",
        "01",
        "10",
    ]


def test_x_is_zero_and_said_so(read):
    netlist = read("module top(input a, output y);\n assign y = a ? 1'bx : 1'b1; endmodule")
    assert as_text(simulate(netlist, Patterns(["0", "1"]))) == ["1", "0"]
    assert "x values are taken as 0" in netlist.notes[0]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "wire n; assign n = a & y;\n assign y = n | b;",
            r"design.v:\d: combinational loop through .*n",
        ),
        (
            "reg q; always @(posedge a, posedge b) if (b) q <= c; else q <= ~q; assign y = q;",
            r"design.v:2: net 'q' .* asynchronous load.* load it on a clock edge",
        ),
        (
            "reg p, q; always @(posedge a) p <= c;\n always @(posedge a, posedge b) q <= b ? 0 : p;"
            "assign y = q;",
            r"design.v:3: .* clock of 'q' .* if statement",
        ),
        ("reg q; always @(posedge a, negedge a) q <= b; assign y = q;", r"design.v:2: .* one edge"),
        ("assign y = a ? b : 1'bz; assign y = c;", r"driven twice"),
        ("mystery u[1:0] ({a, b}, y);", r"'?mystery.*declare its ports in a \(\* blackbox"),
        ("wire n; assign y = a & n;", r"design.v:2: net 'n' is undriven"),
        ("and (y, a, b);\n or (y, b, c);", r"design.v:\d: net 'y' is driven twice"),
        ("assign y = a; assign y = b;", r"driven twice"),
        ("assign y = a & b; assign y = 0;", r"driven twice"),
        ("\n assign y = a &;", r"design.v:3: syntax error"),
        (
            "assign y = a; endmodule module other(input a, output y); assign y = a;",
            r"`top` module among other, top",
        ),
        (
            "reg [31:0] m [0:2999999]; always @(posedge a) m[b] <= c; assign y = m[c];",
            r"memory .*m.* is past the limit",
        ),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(body, message, read):
    with pytest.raises(ValueError, match=message):
        read(f"module top(input a, b, c, output y);\n {body}\nendmodule\n")


@pytest.mark.parametrize(
    "head",
    [
        "// module spare(input a); top t(a); endmodule `ifdef",
        "`timescale 1ns / 1ps",
        "`ifdef BENCH\nmodule bench; top t(); endmodule\n`endif",
        "`define WRAP module bench; top t(); endmodule",
    ],
)
def test_the_top_is_found_among_the_modules_that_the_preprocessor_leaves(head, read):
    netlist = read(
        f"{head}\nmodule leaf(input a, output y); not (y, a); endmodule\n"
        "module top(input b, output z); leaf u(b, z); endmodule"
    )
    assert list(netlist.output_names) == ["z"]


def test_a_truncated_file(read):
    with pytest.raises(ValueError, match=r"design.v:\d: .*end of file"):
        read("module top(input a, output y);\n not (y, a);\n")


@pytest.mark.parametrize(
    "options",
    [
        {"top": "top; exec -- x"},
        {"top": "top\n!x"},
        {"parameters": {"W": "1; x"}},
        {"parameters": {"W;": 1}},
        {"defines": {"A": "1\nmodule"}},
    ],
)
def test_names_cannot_become_commands(options, read):
    with pytest.raises(ValueError, match=r"`(top|parameter|define)`"):
        read("module top(input a, output y); assign y = a; endmodule", **options)


@pytest.mark.parametrize("seed", range(4))
def test_random_expressions_match_icarus(seed, read, tmp_path):
    rng = random.Random(seed)
    operators = [
        "+",
        "-",
        "*",
        "&",
        "|",
        "^",
        "~^",
        "<<",
        ">>",
        ">>>",
        "==",
        "!=",
        "<",
        ">=",
        "&&",
        "||",
    ]

    def expression(depth):
        if depth == 0:
            return rng.choice(["a", "b", "s", "c", "a[2:1]", "3'd5", "-2'sd1", "1'b0", "{c, b}"])
        left, right = expression(depth - 1), expression(rng.randrange(depth))
        unary = rng.choice(["~", "-", "!", "&", "^", "~|", "$signed"])
        forms = [f"{unary}({left})", f"(c ? {left} : {right})", f"({left} / {{{right}, 1'b1}})"]
        return rng.choice([*forms, *[f"({left} {rng.choice(operators)} {right})"] * 6])

    widths = [rng.randint(1, 7) for _ in range(25)]
    outputs = ", ".join(f"output [{width - 1}:0] y{index}" for index, width in enumerate(widths))
    body = "\n".join(f"assign y{index} = {expression(3)};" for index in range(len(widths)))
    verilog = f"module top(input [3:0] a, input [1:0] b, input signed [2:0] s, input c, {outputs});\n{body}\nendmodule"
    assert_matches_icarus(read(verilog, top="top"), verilog, tmp_path)


@pytest.mark.parametrize("name", ['"program.hex"', "FILE"])
def test_an_empty_memory_file_is_named(name, read, tmp_path, caplog):
    (tmp_path / "program.hex").write_text("\n")
    read(f"""module m #(parameter FILE = "program.hex") (input [1:0] a, output [3:0] y);
      reg [3:0] rom [0:3]; initial $readmemh({name}, rom); assign y = rom[a]; endmodule""")
    assert "program.hex is empty" in caplog.text
