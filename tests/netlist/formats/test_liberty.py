import pytest

from designs import OSU018
from outvote.netlist import load
from outvote.sim import Patterns, inject, simulate
from support import icarus
from support.circuits import as_text, outputs, with_resets
from support.tools import ROOT, missing, run, tool

LIBRARY = """library (tiny) {
  cell (ND2) { pin (A) { direction : input; } pin (B) { direction : input; }
    pin (Y) { direction : output; function : "!(A&B)"; } }
  cell (DFF) { ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; }
    pin (CK) { direction : input; clock : true; } pin (D) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } }
  cell (DFFN) { ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; }
    pin (CK) { direction : input; clock : true; } pin (D) { direction : input; }
    pin (Q) { direction : output; function : "IQ"; } pin (QN) { direction : output; function : "IQN"; } }
}"""


@pytest.fixture
def cells(tmp_path):
    def cells(body, library=None, **options):
        (tmp_path / "tiny.lib").write_text(LIBRARY)
        (tmp_path / "m.v").write_text(
            f"module m(input clk, a, b, output q, y); wire n; {body} endmodule"
        )
        return load(tmp_path / "m.v", library or tmp_path / "tiny.lib", **options)

    return cells


@pytest.fixture
def osu018():
    return OSU018 if OSU018.exists() else missing("qflow-tech-osu018 is not installed")


@pytest.mark.parametrize("native", [False, True])
def test_faults_are_named_by_instance_and_pin(native, cells):
    body = "ND2 g1(.A(a), .B(b), .Y(n)); DFF r1(.CK(clk), .D(n), .Q(q)); DFFN r2(.CK(clk), .D(n), .QN(y));"
    netlist = cells(body, yosys=tool("yosys") if native else None)
    assert (netlist.gates_by_type, netlist.flip_flops, netlist.pins, netlist.depth) == (
        {"ND2": 1},
        2,
        2,
        1,
    )
    assert outputs(netlist, "10 11 00") == "01 10 01"
    rows = {(row["site"], row["stuck_at"]): row for row in inject(netlist).fault_list}
    assert {site for site, _ in rows} == {
        "a",
        "b",
        "g1.A",
        "g1.B",
        "g1.Y",
        "r1.D",
        "r1.Q",
        "r2.D",
        "r2.IQ",
        "r2.QN",
    }
    assert rows["g1.A", 0]["equivalence_class"] == rows["g1.Y", 1]["equivalence_class"]
    assert {row["site"] for row in inject(netlist, faults="upset").fault_list} == {"r1.Q", "r2.IQ"}


def test_a_tri_state_cell(cells, osu018):
    body = "TBUFX1 t(.A(a), .EN(b), .Y(y)); assign q = clk;"
    assert outputs(cells(body, osu018), "001 011 000") == "011 001 000"
    with pytest.raises(ValueError, match="tri-state cell TBUFX1"):
        cells(body, osu018, yosys=tool("yosys"))


@pytest.mark.parametrize("name", ["uart", "valve_controller"])
def test_a_real_library_against_its_own_verilog_models(name, osu018, tmp_path):
    script = (
        f"read_verilog {ROOT}/examples/{name}.v; synth -flatten -top {name}; dfflibmap -liberty {osu018}; "
        f"abc -liberty {osu018}; opt_clean -purge; write_verilog -noattr -noexpr m.v"
    )
    run(tool("yosys"), "-q", "-p", script, cwd=tmp_path)
    netlist = load(tmp_path / "m.v", osu018)
    patterns = with_resets(netlist, 3, 300)
    verilog = (
        (tmp_path / "m.v").read_text()
        + osu018.with_suffix(".v").read_text()
        + "\n`timescale 1s/1s\n"
    )
    theirs = icarus.responses(tmp_path, verilog, name, netlist, patterns)
    icarus.assert_same(as_text(simulate(netlist, Patterns(patterns))), theirs)
