import pytest

from outvote.sim import Patterns, Random, inject, replay, simulate
from support.circuits import kinds, outputs
from support.tools import ROOT

GATED = """module gated(input clk, run, d, output reg q = 0);
  wire tick = clk & run; always @(posedge tick) q <= d; endmodule"""
CROSSING = """module crossing(input wclk, rclk, d, output reg q = 0); reg sent = 0, meta = 0;
  always @(posedge wclk) sent <= d; always @(posedge rclk) {q, meta} <= {meta, sent}; endmodule"""


def test_both_edges_take_two_patterns_a_cycle(read):
    netlist = read("""module half(input clk, d, output reg late = 0); reg early = 0;
      always @(posedge clk) early <= d; always @(negedge clk) late <= early; endmodule""")
    assert outputs(netlist, "1 0 0 1 0 0") == "0 0 1 1 0 0"
    assert "metastability is not modelled" in netlist.notes[-1]


def test_a_gate_is_an_enable_and_its_faults_change_what_is_clocked(read, tmp_path):
    netlist, patterns = read(GATED), "01 11 00 00 10 00"
    assert (netlist.clock.name, outputs(netlist, patterns)) == ("clk", "0 0 1 1 1 0")
    rows = inject(netlist, Patterns(patterns.split())).fault_list
    first = {(row["site"], row["stuck_at"]): row["first_pattern"] for row in rows}
    assert [first["run", 1], first["run", 0], first["tick", 0], first["tick", 1]] == [1, 2, 2, 2]
    assert replay(netlist, "run=1", tmp_path / "r.vcd", Patterns(patterns.split())) == 1


def test_a_latch_gate_keeps_one_pattern_a_cycle_and_its_upset_makes_an_edge(read):
    netlist = read("""module top(input clk, run, output reg [1:0] n = 0); reg open = 0;
      always @* if (!clk) open = run; wire gated = clk & open;
      always @(posedge gated) n <= n + 1; endmodule""")
    assert (netlist.latches, netlist.flip_flops) == (1, 3)
    assert outputs(netlist, "1 0 1 1 0") == "00 01 01 10 11"
    assert inject(netlist, Patterns(list("000")), faults="upset", sites="open", at=1).failed == 1


@pytest.mark.parametrize(
    ("body", "period"),
    [
        (
            "always @(posedge clk) n[0] <= ~n[0]; always @(negedge n[0]) n[1] <= ~n[1]; always @(negedge n[1]) n[2] <= ~n[2];",
            8,
        ),
        (
            "wire six = n[2] & n[1]; always @(posedge clk, posedge six) if (six) n <= 0; else n <= n + 1;",
            6,
        ),
    ],
)
def test_counters_that_ripple_or_clear_themselves(body, period, read):
    netlist = read(f"module top(input clk, output reg [2:0] n = 0); {body} endmodule")
    assert (simulate(netlist, Random(12)) @ [4, 2, 1]).tolist() == [n % period for n in range(12)]


def test_set_with_reset_stays_on_the_fast_path(read):
    netlist = read("""module top(input clk, r, s, d, output reg q = 0);
      always @(posedge clk, posedge r, posedge s) if (r) q <= 0; else if (s) q <= 1; else q <= d; endmodule""")
    assert not netlist.event_driven
    assert outputs(netlist, "010 000 001 110 000") == "1 1 0 0 0"


def test_latches_alone_need_no_clock(read):
    netlist = read("module top(input open, d, output reg q); always @* if (open) q = d; endmodule")
    assert (netlist.clocks, outputs(netlist, "11 00 10 01")) == ((), "1 1 0 0")


@pytest.mark.parametrize(
    ("clocks", "seen"),
    [
        ({"wclk": 10, "rclk": 10}, "0 0 0 1 1 1 1 1"),
        ({"wclk": "100MHz", "rclk": "0.01us@1"}, "0 0 0 0 1 1 1 1"),
        ({"wclk": 10, "rclk": 30}, "0 0 0 0 0 0 0 1"),
    ],
)
def test_periods_and_phases(clocks, seen, read):
    assert outputs(read(CROSSING), "1 " * 8, clocks=clocks) == seen


def test_clocks_on_the_command_line(outvote):
    fifo = ROOT / "examples/dual_clock_fifo.v"
    found = outvote(
        "inject", fifo, "--faults upset --clock write_clk=10 --clock read_clk=37@3 --json"
    )
    assert (found.json["clocks"], found.json["memory_bits"]) == (["write_clk", "read_clk"], 128)
    assert "periods are taken as" in outvote("inject", fifo, "--summary").err
    for options, words in [
        ("--clock write_clk=10", "no period for read_clk"),
        ("--clock push=10", "no input that clocks anything"),
        ("--clock write_clk=fast --clock read_clk=0", "NAME=PERIOD"),
        ("--clock write_clk=1 --vcd a.vcd", "waveform times the clocks"),
    ]:
        outvote("inject", fifo, options).assert_refused("--clock", words)


def test_a_reset_lasts_for_cycles_of_the_slowest_clock(read):
    netlist = read("""module top(input a_clk, b_clk, rst, output reg p = 1, output reg q = 1);
      always @(posedge a_clk) if (rst) p <= 0; always @(posedge b_clk) if (rst) q <= 0; endmodule""")
    rows = simulate(netlist, Random(9, clocks={"a_clk": 2, "b_clk": "100@7"}))
    assert rows[-1].tolist() == [0, 0]


def test_a_doubtful_clock_is_noted_and_can_be_named(read):
    text = GATED.replace("input clk, run", "input run, beat").replace("clk", "beat")
    assert read(text).clock.name == "run"
    assert kinds(read(text)).count("clocks") == 2
    assert read(text, clocks="beat").clock.name == "beat"


def test_a_clock_in_a_vector_and_a_forwarded_clock(read):
    netlist = read("""module top(input [2:0] pins, output sck); reg on = 0;
      always @(posedge pins[1]) on <= pins[0]; assign sck = on & pins[1]; endmodule""")
    assert [(clock.name, clock.both_edges) for clock in netlist.clocks] == [("pins[1]", True)]
    assert outputs(netlist, "01 01 00 00") == "0 1 0 0"


def test_an_oscillation_is_refused_by_name(read):
    netlist = read(
        "module top(input open, output reg q = 0); always @* if (open) q = ~q; endmodule"
    )
    with pytest.raises(ValueError, match="q oscillates in cycle 1"):
        simulate(netlist, Patterns(["0", "1"]))
    for jobs in (1, 2, 8):
        with pytest.raises(ValueError, match="q oscillates in cycle 1"):
            inject(netlist, Patterns(["0", "1", "0"]), faults="upset", jobs=jobs)
