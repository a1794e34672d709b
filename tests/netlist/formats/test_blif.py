import random

import pytest

from outvote.netlist import load
from outvote.netlist.formats import blif
from outvote.sim import Exhaustive, Patterns, simulate
from support.circuits import all_patterns, as_text, random_patterns
from support.tools import run, tool

ROWS = random_patterns(0, 16, 300)


def cover(rows, inputs="a b c"):
    return blif.parse(
        f".model m\n.inputs a b c\n.outputs y\n.names {inputs} y\n{rows}\n.end", source="f"
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_covers(seed):
    rng = random.Random(seed)
    value, letters = rng.choice("01"), rng.choice(["01-", "01", "1-", "0-"])
    cubes = ["".join(rng.choices(letters, k=3)) for _ in range(rng.randint(1, 4))]
    hit = [
        any(all(c in ("-", b) for c, b in zip(cube, row, strict=True)) for cube in cubes)
        for row in all_patterns(3)
    ]
    netlist = cover("\n".join(f"{cube} {value}" for cube in cubes))
    assert as_text(simulate(netlist, Exhaustive())) == [str(int(x == (value == "1"))) for x in hit]


@pytest.mark.parametrize(
    ("rows", "gate"),
    [
        ("111 0", "NAND3"),
        ("0-- 1\n-0- 1\n--0 1", "NAND3"),
        ("000 1", "NOR3"),
        ("100 1\n010 1\n001 1\n111 1", "XOR3"),
        ("100 0\n010 0\n001 0\n111 0", "XNOR3"),
        ("-0- 1", "NOT"),
    ],
)
def test_a_cover_that_is_one_gate(rows, gate):
    assert cover(rows).gates_by_type == {gate: 1}


def test_hierarchy_latches_and_an_untidy_file(tmp_path):
    text = """# é
        .MODEL top
        .inputs clk \\
           d
        .outputs q one
        .subckt stage o=q i=middle c=clk
        .subckt stage i=d o=middle c=clk
        .names one
        1
        .end

        .model stage
        .inputs i c
        .outputs o
        .latch i o re c 1
        .end
    """
    (tmp_path / "d.blif").write_text(text, "utf-16", newline="\r\n")
    netlist = load(tmp_path / "d.blif")
    assert (netlist.clock.name, netlist.notes) == ("clk", ())
    assert as_text(simulate(netlist, Patterns(["0", "1", "0", "0"]))) == ["11", "11", "01", "11"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (".names a y\n1 1", r"f:5: .*truncated"),
        (".names a y\n11 1\n.end", r"f:5: a row here needs 1"),
        (".names a y\n1 1\n0 0\n.end", r"f:4: the rows must all end"),
        (".names n y\n1 1\n.end", r"f:4: net 'n' is undriven"),
        (".names a y\n1 1\n.names b y\n1 1\n.end", r"f:6: net 'y' is driven twice.*f:4"),
        (".names y a\n1 1\n.names b y\n1 1\n.end", r"f:4: .*driven twice"),
        (".latch a y as b 0\n.end", r"f:4: .*asynchronous latch"),
        (".gate nand2 A=a B=b O=y\n.end", r"f:4: 'nand2' is a black box"),
        (".subckt m a=a b=b y=y\n.end", r"contains itself"),
        (".search other.blif\n.end", r"f:4: .search is unknown"),
        (".subckt $add A=a B=b Y=y\n.end", r"f:4: .*\$add.*run synth or techmap"),
        (".subckt SB_LUT4 I0=a I1=b O=y\n.end", r"f:4: .*no .param line.*write_blif -param"),
        (".inputs a\n.end", r"f:4: port 'a' is declared twice"),
    ],
)
def test_bad_files(body, message):
    with pytest.raises(ValueError, match=message):
        blif.parse(f".model m\n.inputs a b\n.outputs y\n{body}", source="f")


@pytest.mark.slow
def test_a_chain_100000_deep():
    gates = "".join(f".names n{i} n{i + 1}\n0 1\n" for i in reversed(range(100_000)))
    assert blif.parse(f".inputs n0\n.outputs n100000\n{gates}.end").depth == 100_000


def test_dont_cares_and_repeated_outputs_change_nothing():
    netlist = blif.parse(
        ".model m\n.inputs a b\n.outputs y y\n.subckt either p=a q=b r=y\n"
        ".exdc\n.inputs a\n.outputs y\n.names a y\n0 1\n.end\n"
        ".model either\n.inputs p q\n.outputs r\n.names p q r\n00 0\n.end"
    )
    assert as_text(simulate(netlist, Exhaustive())) == list("0111")
    assert ("listed again" in netlist.notes[0], ".exdc" in netlist.notes[1]) == (True, True)


def test_the_flip_flops_and_the_x_of_yosys():
    netlist = blif.parse(
        ".model m\n.inputs c clear load d\n.outputs q x\n.names $undef\n.names $undef x\n1 1\n"
        ".subckt $_SDFFE_PP0P_ C=c D=d E=load Q=q R=clear\n.end"
    )
    outputs = as_text(simulate(netlist, Patterns(["011", "000", "111", "001", "000"])))
    assert (netlist.flip_flops, [row[0] for row in outputs]) == (1, list("01100"))
    assert "x values" in netlist.notes[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("d.blif", ".model d\n.inputs a clk\n.outputs y\n.latch a y 0\n.end"),
        ("d.bench", "INPUT(a)\nINPUT(clk)\nOUTPUT(y)\ny = DFF(a)"),
    ],
)
def test_a_clock_that_abc_has_cut_off(name, text, read, outvote):
    assert read(text, name).clock.name != "clk"
    assert "The input clk is unused" in outvote(f"harden {name} -o out.v").err
    netlist = read(text, name, clocks="clk")
    assert (netlist.clock.name, netlist.clock.position, netlist.notes) == ("clk", 1, ())
    assert len(netlist.inputs) == 1


@pytest.mark.parametrize(
    ("script", "flags"),
    [
        ("synth_ice40 -dsp", "-gates -attr -param"),
        ("synth_ecp5", "-param -cname"),
        ("synth_xilinx -flatten -noiopad", "-param -conn"),
    ],
)
@pytest.mark.slow
def test_the_cells_of_an_fpga(script, flags, read, tmp_path):
    source = read(
        """module top(input clk, input [7:0] a, d, output reg [15:0] y = 5);
          reg [7:0] m [0:255], q; integer i;
          initial for (i = 0; i < 256; i = i + 1) m[i] = 3 * i;
          reg started = 0;
          always @(posedge clk) begin
            if (d[0]) m[a] <= d; else q <= m[a];
            started <= started | !d[0];
            if (started) y <= y + q * d;
          end
        endmodule"""
    )
    steps = f"{script} -top top; write_blif {flags} top.blif"
    run(tool("yosys"), "-q", "-p", steps, "design.v", cwd=tmp_path)
    mapped, given = load(tmp_path / "top.blif"), simulate(source, Patterns(ROWS))
    names = [source.nodes[net].name for net in source.inputs]
    places = [names.index(mapped.nodes[net].name) for net in mapped.inputs]
    found = simulate(mapped, Patterns(["".join(row[k] for k in places) for row in ROWS]))
    assert (found[:, [mapped.output_names.index(n) for n in source.output_names]] == given).all()
    assert len(set(as_text(given))) > 100
