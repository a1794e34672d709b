import pytest

from outvote.sim import Patterns, Random, inject, replay
from support.circuits import kinds, outputs

RAM = """module ram(input clk, we, input [{top}:0] a, input [{bit}:0] d, output reg [{bit}:0] q);
  reg [{bit}:0] word [0:{last}]; always @(posedge clk) begin if (we) word[a] <= d; q <= word[a]; end endmodule"""


def test_a_depth_that_is_no_power_of_two(read):
    netlist = read(RAM.format(top=2, bit=1, last=4))
    assert (netlist.flip_flops, netlist.memory_bits, netlist.gates) == (12, 10, 0)
    assert "unknown_values" in kinds(netlist)
    assert outputs(netlist, "110011 110110 010000 010100 000100 000000") == "00 00 00 11 00 00"


def test_16_megabits(read, tmp_path):
    netlist = read(RAM.format(top=18, bit=31, last=2**19 - 1))
    assert (netlist.memory_bits, len(netlist.nodes) < 200) == (1 << 24, True)
    stimulus = Patterns([f"0{400_000 + cycle // 3:019b}{0:032b}" for cycle in range(9)])
    campaign = inject(netlist, stimulus, faults="upset", sites=["word[400001][7]", "word[5]"])
    failed = [(row["site"], row["cycle"]) for row in campaign.fault_list if row["detected"]]
    assert (campaign.faults, failed) == (33 * 9, [("word[400001][7]", c) for c in range(6)])
    assert replay(netlist, "word[400001][7]@1", tmp_path / "r.vcd", stimulus, faults="upset") == 4
    assert inject(netlist, Random(50), faults="upset", sample=300).population == 50 * (
        (1 << 24) + 32
    )
    with pytest.raises(ValueError, match="give `sample`"):
        inject(netlist, stimulus)


@pytest.mark.parametrize(
    ("pattern", "count"),
    [("word", 48), ("w*", 48), ("word[1?]", 8), ("word[*][3]", 12), ("word[2][1]", 1)],
)
def test_bits_are_picked_by_name(pattern, count, read):
    netlist = read(RAM.format(top=3, bit=3, last=11))
    assert inject(netlist, faults="upset", at=0, sites=pattern).faults == count


def test_copies_that_write_everywhere_outgrow_their_table(read):
    netlist = read("""module top(input clk, d, output q); reg [9:0] a = 0; reg [63:0] m [0:1023];
      always @(posedge clk) begin a <= a + 1; m[a] <= {64{d}}; end assign q = ^m[a + 10'd300][2:0]; endmodule""")
    together = list(
        inject(netlist, Random(900), faults="upset", sites="a", at=range(50), drop=False).fault_list
    )
    for row in together[::60]:
        (alone,) = inject(
            netlist, Random(900), faults="upset", sites=row["site"], at=row["cycle"], drop=False
        ).fault_list
        assert alone == row
    assert any(row["detected"] for row in together)


@pytest.mark.parametrize(("words", "stored"), [(256, 0), (512, 4096)])
def test_a_small_rom_is_logic_and_a_large_one_a_memory(words, stored, read):
    netlist = read(f"""module top(input clk, input [7:0] a, output reg [7:0] q); reg [7:0] rom [0:{words - 1}];
      integer i; initial for (i = 0; i < {words}; i = i + 1) rom[i] = 3 * i;
      always @(posedge clk) q <= rom[a]; endmodule""")
    assert (netlist.memory_bits, outputs(netlist, "00000101 00000000")[9:]) == (stored, "00001111")
