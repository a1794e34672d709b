import pytest
from vcd.reader import TokenKind, tokenize

from outvote.hdl import VotedRegister, Voter, generate
from outvote.netlist import from_component, load
from outvote.sim import Patterns, VcdFile, replay, simulate
from support import icarus, naive
from support.circuits import as_text, random_netlist, random_patterns
from support.tools import ROOT

BENCH = """
    module bench;
      reg clk = 0, rst = 1, push = 0, pop = 0;
      reg [7:0] data_in = 0;
      wire [7:0] data_out;
      wire empty, full;
      fifo dut(clk, rst, push, pop, data_in, data_out, empty, full);
      always #5 clk = ~clk;
      always @(posedge clk) begin
        $display("%b%b%b", data_out, empty, full);
        {rst, push, pop, data_in} <= $random & 11'h3ff;
      end
      initial begin $dumpfile("run.vcd"); $dumpvars; #2002 $finish; end
    endmodule
"""


def test_a_test_benchs_own_dump(tmp_path):
    design = ROOT / "examples/fifo.v"
    lines = icarus.run_bench(tmp_path, design.read_text(), BENCH)
    theirs = [line for line in lines if not line.strip("01x")]
    netlist = load(design, top="fifo")
    icarus.assert_same(as_text(simulate(netlist, VcdFile(tmp_path / "run.vcd"))), theirs)

    (tmp_path / "dos.vcd").write_text((tmp_path / "run.vcd").read_text(), "utf-16", newline="\r\n")
    icarus.assert_same(
        as_text(simulate(netlist, VcdFile(tmp_path / "dos.vcd", "bench.dut"))), theirs
    )


def test_a_combinational_design_gets_each_change(tmp_path):
    bench = """
        module bench;
          reg [1:0] a, b, c;
          voter first(a, b, c, ), second(a, a, a, );
          initial begin $dumpfile("run.vcd"); $dumpvars; a = 1; #1 b = 3; c = 2; #1 ; #1 a = 0; end
        endmodule
    """
    icarus.run_bench(tmp_path, generate("voter", bits=2), bench)
    netlist = from_component(Voter(bits=2))
    source = VcdFile(tmp_path / "run.vcd", "bench.first").patterns(netlist)
    assert list(source.texts(range(source.count)).values()) == ["010000", "011110", "001110"]
    assert "x or z" in source.notes[0]
    with pytest.raises(ValueError, match="choose one with `vcd_scope`"):
        VcdFile(tmp_path / "run.vcd").patterns(netlist)
    with pytest.raises(ValueError, match="no signal for the input"):
        VcdFile(tmp_path / "run.vcd").patterns(from_component(VotedRegister()))


HEADER = "$scope module t $end\n" + "".join(
    f"$var wire 1 {n} {n} $end\n" for n in ("clk", "i0", "i1")
)
HEADER += "$upscope $end\n$enddefinitions $end\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER[:60], "truncated"),
        (HEADER + "#0\n?what\n", r"v.vcd:8: not valid VCD"),
        (HEADER + "#0\n0clk\n", "no edge of clk"),
    ],
)
def test_bad_dumps(text, message, tmp_path):
    (tmp_path / "v.vcd").write_text(text)
    with pytest.raises(ValueError, match=message):
        VcdFile(tmp_path / "v.vcd").patterns(random_netlist(0, inputs=2, flip_flops=1))


def test_a_reset_pulse_between_edges_is_noted(tmp_path):
    for seed in range(99):
        netlist = random_netlist(seed, inputs=2, flip_flops=1, async_resets=True)
        if any(
            node.kind == "dff" and len(node.inputs) == 2 and node.reset_level
            for node in netlist.nodes
        ):
            break
    (tmp_path / "v.vcd").write_text(HEADER + "#0 0clk 0i0 0i1 #1 1i0 #2 0i0 #3 1clk\n")
    assert "i0 pulses" in VcdFile(tmp_path / "v.vcd").patterns(netlist).notes[0]


def waves(path, cycles):
    """{name: the value in each cycle}."""
    names, found, scopes, time = {}, {}, [], 0
    with open(path, "rb") as file:
        for token in tokenize(file):
            if token.kind is TokenKind.SCOPE:
                scopes.append(token.scope.ident)
            elif token.kind is TokenKind.UPSCOPE:
                scopes.pop()
            elif token.kind is TokenKind.VAR:
                names[token.var.id_code] = ".".join([*scopes, token.var.reference])
            elif token.kind is TokenKind.CHANGE_TIME:
                time = token.time_change
            elif token.kind is TokenKind.CHANGE_SCALAR:
                wave = found.setdefault(names[token.data.id_code], [None] * cycles)
                wave[time // 10 :] = [int(token.data.value)] * (cycles - time // 10)
    return found


@pytest.mark.parametrize(
    ("model", "fault"), [("stuck", "g19=1"), ("upset", "q1@3"), ("transient", "g19@7")]
)
def test_replay_shows_both_runs(model, fault, tmp_path):
    netlist, patterns = random_netlist(4, gates=20, flip_flops=3), random_patterns(0, 5, 30)
    first = replay(netlist, fault, tmp_path / "r.vcd", Patterns(patterns), faults=model)
    place = naive.sites(netlist)[fault[:-2]]
    disturb = naive.stuck((place, 1))
    if model != "stuck":

        def disturb(where, cycle, bit):
            return bit ^ (where == place and cycle == int(fault[-1]))

    good, bad = naive.run(netlist, patterns), naive.run(netlist, patterns, disturb)
    found = waves(tmp_path / "r.vcd", 30)
    for copy, run in (("good", good), ("faulty", bad)):
        for index, name in enumerate(netlist.output_names):
            assert found[f"{copy}.outputs.{name}"] == [outputs[index] for outputs, _ in run]
    assert found[f"good.{fault[:-2]}"] != found[f"faulty.{fault[:-2]}"]
    assert first == min(naive.wrong_cycles(good, bad), default=None)
