import codecs

import pytest

from outvote.netlist import load
from outvote.netlist.formats import bench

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
        (CLEAN + "OUTPUT(y)", r"f:7: output 'y' is declared twice"),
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
