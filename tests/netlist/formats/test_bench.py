import codecs
import random

import pytest

from outvote.netlist import load
from outvote.netlist.formats import bench
from outvote.sim import Exhaustive, Patterns, simulate
from support.circuits import all_patterns, as_text

CLEAN = """# café
INPUT(a)
INPUT(b.1)
OUTPUT(y)
n = NAND(a, b.1)
y = XOR(n, a)
"""


def shape(netlist):
    names = [node.name for node in netlist.nodes]
    nodes = {node.name: (node.kind, [names[n] for n in node.inputs]) for node in netlist.nodes}
    return nodes, [names[net] for net in netlist.inputs], netlist.output_names


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode() + b"\x1a",
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\n", "  \n\n\t").replace("(", " ( ").replace(" = ", "=").encode(),
        CLEAN.lower().strip().encode(),
        b"y = XOR(n, a) # first\nOUTPUT(y)\nINPUT(a)\nn = NAND(a, b.1)\nINPUT(b.1)",
    ],
)
def test_files_as_people_save_them(content, tmp_path):
    path = tmp_path / "Design.BENCH"
    path.write_bytes(content)
    assert shape(load(path)) == (
        {
            "a": ("input", []),
            "b.1": ("input", []),
            "n": ("nand", ["a", "b.1"]),
            "y": ("xor", ["n", "a"]),
        },
        ["a", "b.1"],
        ("y",),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("(n, a)", "(m, a)"), r"f:6: net 'm', read by 'y', is undriven"),
        (CLEAN + "n = NOT(a)", r"f:7: net 'n' is driven twice.*f:5"),
        (CLEAN + "a = NOT(n)", r"f:7: net 'a' is driven twice"),
        (CLEAN + "INPUT(a)", r"f:7: input 'a' is declared twice"),
        (CLEAN + "t = LUT 0x1f (a, n)", r"f:7: LUT 't' needs a table of 4 bits"),
        (CLEAN + "t = LUT 8 (a, n)", r"f:7: LUT 't' needs a table"),
        (CLEAN + "t = LUT 0x8", r"f:7: .*truncated"),
        (CLEAN + "t = DFFRSE(a, n, gnd, gnd, gnd)", r"f:7: DFFRSE 't' must be as ABC writes"),
        (CLEAN + "OUTPUT(z)", r"f:7: output 'z' is undriven"),
        (CLEAN.replace("NAND", "MAJ"), r"f:5: unknown gate 'MAJ'"),
        (CLEAN.replace("NAND", "NOT"), r"f:5: NOT 'n' has 2 inputs"),
        (CLEAN.replace("NAND", "DFF"), r"f:5: DFF 'n' has 2 inputs"),
        (CLEAN.replace("a, b.1", ""), r"f:5: NAND 'n' has no inputs"),
        (CLEAN.replace("a, b.1", "a,,b.1"), r"f:5: the inputs"),
        (CLEAN.replace("a, b.1", "a, y"), r"f:5: combinational loop through y, n"),
        (CLEAN[:-4], r"f:6: .*truncated"),
        (CLEAN[:-8], r"f:6: .*truncated"),
        ("", r"f: the design has no outputs"),
    ],
)
def test_malformed_files(text, message):
    with pytest.raises(ValueError, match=message):
        bench.parse(text, source="f")


def test_a_chain_100000_deep_in_reverse_order():
    gates = [f"n{index + 1} = NOT(n{index})" for index in reversed(range(100_000))]
    assert bench.parse("\n".join(["INPUT(n0)", "OUTPUT(n100000)", *gates])).depth == 100_000


def look_up(table, size):
    names = [f"i{place}" for place in range(size)]
    ports = "".join(f"INPUT({name})\n" for name in names)
    return bench.parse(f"{ports}OUTPUT(y)\ny = LUT {table:#x} ( {', '.join(names)} )")


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_a_table_counts_its_rows_from_the_first_input(size):
    rng, rows = random.Random(size), 1 << size
    for table in range(1 << rows) if size < 3 else [rng.getrandbits(rows) for _ in range(20)]:
        wanted = [str(table >> int(row[::-1], 2) & 1) for row in all_patterns(size)]
        assert as_text(simulate(look_up(table, size), Exhaustive())) == wanted


@pytest.mark.parametrize(
    ("table", "gate"), [(0x80, "AND3"), (0xFE, "OR3"), (0x7F, "NAND3"), (0x5A, "XOR2")]
)
def test_a_table_that_is_one_gate(table, gate):
    assert look_up(table, 3).gates_by_type == {gate: 1}


def test_the_flip_flops_and_constants_of_abc():
    netlist = bench.parse(
        "INPUT(d)\nOUTPUT(rise)\nlast = DFFRSE( d, gnd, gnd, gnd, gnd )\n"
        "rise = LUT 0x20 ( d, last, vdd )"
    )
    assert as_text(simulate(netlist, Patterns(list("01101")))) == list("01001")
    assert "have no initial value" in netlist.notes[0]


def test_an_output_that_is_listed_again_counts_once():
    netlist = bench.parse(CLEAN + "OUTPUT(y)\nOUTPUT(y)", source="f")
    assert netlist.output_names == ("y",)
    assert "y is listed again at f:7, with 1 more" in netlist.notes[0]
