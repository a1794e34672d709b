"""Memories stay RAM, behave as before, and are healed by their scrubbers."""

import random

import pytest

from outvote.fpga import synthesize
from outvote.harden import harden, verify_hardening
from outvote.sim import Random
from support import icarus

STORE = """
module store (input clk, input we, input [6:0] a, input [7:0] d, output reg [7:0] q);
  reg [7:0] word [0:127];
  always @(posedge clk) if (we) word[a] <= d; else q <= word[a];
endmodule
"""
MAC = """
module mac (input clk, input [15:0] a, b, output reg [31:0] sum);
  reg [31:0] product;
  always @(posedge clk) {product, sum} <= {32'd0 + a * b, sum + product};
endmodule
"""
# Each has the ports of `ram`, whose memory is `m`.
STYLES = {
    "enabled": "if (we) m[wa] <= d; if (re) q <= m[ra];",
    "always read": "if (we) m[wa] <= d; q <= m[ra];",
    "one port": "if (we) m[wa] <= d; else q <= m[wa];",
    "write first": "if (we) m[wa] <= d; q <= we && wa == ra ? d : m[ra];",
    "bytes": "if (we) m[wa][3:0] <= d[3:0]; if (we & re) m[wa][7:4] <= d[7:4]; if (re) q <= m[ra];",
    "reset output": "if (we) m[wa] <= d; if (re) q <= m[ra]; if (d == 0) q <= 0;",
    "two reads": "if (we) m[wa] <= d; q <= m[ra] ^ m[wa];",
    "two writes": "if (we) m[wa] <= d; if (we & re) m[ra] <= ~d; q <= m[ra];",
    "fed back": "if (we) m[wa] <= d + q; if (re) q <= m[ra];",
    "rom": "if (re) q <= m[ra];",
}


def ram(style, depth=16):
    return f"""
    module ram(input clk, we, re, input [3:0] wa, ra, input [7:0] d, output reg [7:0] q = 0);
      reg [7:0] m [0:{depth - 1}]; integer i;
      initial for (i = 0; i < {depth}; i = i + 1) m[i] = 37 * i + 5;
      always @(posedge clk) begin {STYLES[style]} end
    endmodule"""


def bursts(seed, depth):
    """With pauses and repeats, in which a scrubber works."""
    rng, patterns = random.Random(seed), []
    while len(patterns) < 400:
        flags = f"{rng.random() < 0.3:d}{rng.random() < 0.6:d}"
        addresses = "".join(f"{rng.randrange(depth):04b}" for _ in range(2))
        patterns += [f"{flags}{addresses}{rng.getrandbits(8):08b}"] * rng.choice([1, 1, 2, 3, 5])
    return patterns


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("port", ["shared", "own"])
def test_a_scrubber_never_disturbs_the_design(style, port, read, tmp_path):
    depth = 16 if port == "own" else 11
    original, patterns = read(text := ram(style, depth)), bursts(len(style), depth)
    hardened = harden(original, scrub_port=port)
    expected, found = (
        icarus.responses(tmp_path, source, "ram", original, patterns)
        for source in (text, hardened.verilog())
    )
    assert found == expected
    assert verify_hardening(hardened, Random(64)).verified
    assert [m.treatment for m in hardened.memories] == ["scrub"] or style == "rom"


@pytest.mark.parametrize("memories", ["scrub", "vote", "flip-flops"])
@pytest.mark.parametrize("style", ["enabled", "always read"])
def test_upsets_of_one_word_in_two_replicas_a_pass_apart(style, memories, read, tmp_path):
    hardened = harden(read(ram(style)), memories=memories)
    cycles, word = (
        hardened.memories[0].pass_cycles or 32,
        "m_9" if memories == "flip-flops" else "m[9]",
    )
    bench = f"""
      module bench;
        reg clk = 0, re = 0; reg [3:0] ra = 0; wire [7:0] q;
        ram dut(clk, 1'b0, re, 4'd0, ra, 8'd0, q);
        always #1 clk = ~clk;
        initial begin
          #10 dut.replica0.{word} = ~dut.replica0.{word};
          #{2 * cycles + 4} dut.replica2.{word} = ~dut.replica2.{word};
          re = 1; ra = 9; #2 $display("%0d", q); $finish;
        end
      endmodule"""
    found = int(icarus.run_bench(tmp_path, hardened.verilog(), bench)[0])
    assert (found == (37 * 9 + 5) % 256) == (memories != "vote")


def test_a_starved_scrubber_is_reported_and_earns_nothing(read):
    original, rates = read(ram("enabled")), {"upset_rate": "1e-6/h", "frequency": "1MHz"}
    scrubbed, voted = harden(original), harden(original, memories="vote")
    busy, quiet = (Random(256, hold={"we": writing}) for writing in (1, 0))
    starved, healthy = (verify_hardening(scrubbed, given, **rates) for given in (busy, quiet))
    assert starved.scrub_pass_cycles == {"m": None}
    assert 32 <= healthy.scrub_pass_cycles["m"] < 256
    unscrubbed = verify_hardening(voted, busy, **rates).upset_figures.mttf_after
    assert starved.upset_figures.mttf_after == pytest.approx(unscrubbed, rel=0.05)
    assert healthy.upset_figures.mttf_after > 1e6 * unscrubbed


@pytest.mark.parametrize(("exclude", "blocks"), [((), 3), ("word", 1)])
def test_block_ram_stays_block_ram(exclude, blocks, read, tmp_path):
    (tmp_path / "h.v").write_text(harden(read(STORE), exclude=exclude).verilog())
    result = synthesize(tmp_path / "h.v", target="ice40", top="store", folder=tmp_path)
    assert (result.cells["SB_RAM40_4K"], result.redundancy_intact) == (blocks, True)
    assert result.luts < 200


@pytest.mark.slow
def test_multipliers_and_carry_chains_stay(read, tmp_path):
    (tmp_path / "h.v").write_text(harden(read(MAC)).verilog())
    result = synthesize(tmp_path / "h.v", target="ecp5", top="mac", folder=tmp_path)
    assert (result.cells["MULT18X18D"], result.cells["CCU2C"]) == (3, 48)
    assert result.redundancy_intact
