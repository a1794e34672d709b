import pytest

from outvote.harden import harden, verify_hardening
from outvote.netlist import load
from support import icarus
from support.tools import ROOT, tool

PULSES = """
module pulses(input fast, slow, toggle, output reg [7:0] count = 0, output reg raw = 0);
  reg level = 0, first = 0, second = 0, before_ = 0;
  always @(posedge slow) level <= level ^ toggle;
  always @(posedge fast) begin
    {before_, second, first} <= {second, first, level};
    count <= count + (second ^ before_);
    raw <= level & count[0];
  end
endmodule
"""


@pytest.fixture
def pulses(read):
    return read(PULSES)


def test_crossings_are_listed(pulses):
    found = {(c.name, c.source, c.destination, c.kind) for c in harden(pulses).crossings}
    assert found == {
        ("first", "slow", "fast", "synchroniser"),
        ("raw", "slow", "fast", "unsynchronised"),
    }
    fifo = harden(load(ROOT / "examples/dual_clock_fifo.v", yosys=tool("yosys")))
    assert sorted(c.kind for c in fifo.crossings) == ["memory", "synchroniser", "synchroniser"]
    assert verify_hardening(fifo).verified


def test_single_synchronisers_are_named_as_unprotected(pulses):
    found = verify_hardening(harden(pulses, crossings="single"))
    assert found.verified
    assert {"first", "second"} <= set(found.unprotected_flip_flops)


def test_a_late_replica_and_an_upset_together_lose_no_pulse(pulses, tmp_path):
    """One replica misses each edge by a cycle, and another is struck as it catches it."""
    bench = """
      module bench;
        reg fast = 0, slow = 0; wire [7:0] count;
        pulses dut(fast, slow, 1'b1, count, );
        always #2 fast = ~fast;
        integer n;
        initial begin
          for (n = 0; n < 30; n = n + 1) begin
            #1 slow = 1;
            #2 dut.replica0.first = ~dut.replica0.first; slow = 0;
            if (n % 3 == 0) dut.replica1.first = ~dut.replica1.first;
            #4 if (n % 3 == 1) dut.replica2.second = ~dut.replica2.second;
            #17;
          end
          $display("%0d", count); $finish;
        end
      endmodule"""
    assert icarus.run_bench(tmp_path, harden(pulses).verilog(), bench)[0] == "30"


def test_no_voter_stands_between_the_stages_of_a_synchroniser(read):
    text = harden(
        read("""module t(input a, b, d, output reg second = 0); reg level = 0, first = 0;
          always @(posedge a) level <= d; always @(posedge b) {second, first} <= {first, level};
          endmodule""")
    ).verilog()
    assert "second_voter" in text
    assert "first_voter" not in text
