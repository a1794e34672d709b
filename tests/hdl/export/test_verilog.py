import re
import shlex

import pytest
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from outvote.hdl import VOTER_FORMS, Voter, generate, to_verilog
from outvote.netlist import from_component
from support import icarus, naive
from support.amaranth_sim import run_component
from support.circuits import as_text, random_patterns
from support.tools import lint


@pytest.mark.parametrize("bits", [1, 32])
@pytest.mark.parametrize("form", VOTER_FORMS)
def test_lint_is_clean_even_with_all_warnings(form, bits, tmp_path):
    verilog = generate("voter", form=form, bits=bits)
    assert lint(verilog, tmp_path, "-Wall", "-Wno-DECLFILENAME") == ""


def test_the_linter_can_fail(tmp_path):
    assert "WIDTH" in lint(generate("voter", bits=4).replace("[3:0] y", "[2:0] y"), tmp_path)


def test_ports_are_in_order_and_the_header_reproduces_the_file(outvote):
    verilog = generate("voter", name="vote$3", form="detecting", bits=2)
    ports = re.findall(r"(?:input|output) +wire \[1:0\] (\w+)", verilog)
    assert ports == ["x0", "x1", "x2", "y", "e0", "e1", "e2"]
    command = shlex.split(verilog.splitlines()[1].removeprefix("//"))
    assert outvote(*command[1:]).out == verilog
    assert "/" not in verilog.replace("//", "")


@pytest.mark.parametrize("name", ["", "2x", "a b", "module", "logic", "y", "a;\nb", "é", "a\n"])
def test_bad_names(name):
    with pytest.raises(ValueError, match="`name`"):
        generate("voter", name=name)


def test_a_header_stays_a_comment():
    verilog = to_verilog(Voter(), header="a\nmodule evil;\r`define x \\")
    assert all(line.startswith("//") for line in verilog.split("\n\n")[0].splitlines())


class Awkward(wiring.Component):
    """Keywords as names, shared and unnamed nets, slices, conditions and nested modules."""

    a: In(4)
    wire: In(4)
    enable: In(1)
    out: Out(4)
    same: Out(4)
    mixed: Out(6)

    def elaborate(self, platform):
        m = Module()
        m.submodules.outer = outer = Module()
        outer.submodules.reg = voter = Voter(bits=4)
        held, free = Signal(4, init=9), Signal(2, name="always", reset_less=True)
        shared = self.a & self.wire
        with outer.If(self.enable):
            outer.d.sync += held.eq(~(shared | voter.y))
        with m.If(self.a[0]):
            m.d.sync += free.eq(0)
        with m.If(held.any()):
            m.d.sync += free.eq(free ^ self.wire[1:3])
        m.d.comb += [
            voter.x0.eq(Cat(self.a[2:], self.a[:2])),
            voter.x1.eq(Mux(self.enable, held, shared)),
            voter.x2.eq(held ^ 5),
            self.out.eq(voter.y),
            self.same.eq(voter.y),
            self.mixed.eq(Cat(held[1], 1, self.a.xor(), ~held.all(), free)),
        ]
        return m


def test_verilog_and_netlist_of_an_awkward_design_match_amaranth(tmp_path):
    patterns = ["0" + pattern for pattern in random_patterns(2, 9, 200)]
    steps = [{"a": int(p[1:5], 2), "wire": int(p[5:9], 2), "enable": int(p[9])} for p in patterns]
    expected = [
        f"{row['out']:04b}{row['same']:04b}{row['mixed']:06b}"
        for row in run_component(Awkward(), steps, clocked=True)
    ]
    netlist, verilog = from_component(Awkward()), to_verilog(Awkward())
    assert as_text(outputs for outputs, _ in naive.run(netlist, patterns)) == expected
    assert icarus.responses(tmp_path, verilog, "top", netlist, patterns) == expected

    with_resets = random_patterns(3, 10, 200)
    assert icarus.responses(tmp_path, verilog, "top", netlist, with_resets) == as_text(
        outputs for outputs, _ in naive.run(netlist, with_resets)
    )


class Marked(wiring.Component):
    level: In(signed(3))
    late: Out(signed(3))

    def __init__(self, attrs, *, on_alias=False):
        super().__init__()
        self.attrs, self.on_alias = attrs, on_alias

    def elaborate(self, platform):
        m = Module()
        first = Signal(3, attrs={} if self.on_alias else self.attrs)
        probe = Signal(2, attrs=self.attrs if self.on_alias else {})
        m.d.sync += [first.eq(self.level), self.late.eq(first)]
        m.d.comb += probe.eq(first[1:])
        return m


@pytest.mark.parametrize(
    ("attrs", "on_alias", "declaration"),
    [
        ({"IOB": "TRUE", "keep": 1}, False, r'\(\* IOB = "TRUE", keep = 1 \*\) reg +\[2:0\] first'),
        ({"mark_debug": "true"}, True, r'mark_debug = "true" \*\)\s+wire \[1:0\] probe'),
        ({"note": 'a "b"'}, False, r'note = "a \\"b\\"" \*\)'),
    ],
)
def test_signed_ports_and_attributes_stay(attrs, on_alias, declaration, tmp_path):
    verilog = to_verilog(Marked(attrs, on_alias=on_alias))
    assert re.search(declaration, verilog)
    assert {*re.findall(r"signed \[2:0\] (\w+)", verilog)} == {"level", "late"}
    assert lint(verilog, tmp_path) == ""
