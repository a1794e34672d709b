import pytest

from outvote.sim import VcdFile, inject, simulate
from support import icarus
from support.circuits import as_text, kinds
from support.tools import run, tool

ACC = """module acc #(parameter STEP = 0) (input clk, rst, input [0:3] a, output reg [3:0] q = 0);
  always @(posedge clk) q <= rst ? 4'd5 : q + a + STEP; endmodule\n"""
SIGNALS = "reg clk = 0, rst = 0; reg [3:0] a = 1; wire [3:0] q; acc dut(clk, rst, a, q);"
TICK = "task tick; begin #5 clk = 1; #5 clk = 0; end endtask"


def dumped(folder, bench, *flags):
    icarus.run_bench(
        folder,
        ACC,
        f'module bench; initial $dumpfile("run.vcd"); {bench} endmodule',
        generation="2012",
    )
    if flags:
        run(tool("vvp"), "-n", "bench.vvp", *flags, cwd=folder)
    return VcdFile(folder / "run.vcd")


def counts(netlist, waves):
    return [int(row, 2) for row in as_text(simulate(netlist, waves))]


@pytest.mark.parametrize("flags", [(), ("-fst",)])
@pytest.mark.parametrize("depth", [0, 1])
def test_bits_join_by_position_whatever_else_is_dumped(depth, flags, read, tmp_path):
    extras = "real r = 1.5; for (genvar i = 0; i < 2; i++) begin : lane wire w = q[i]; end"
    steps = f"initial begin $dumpvars({depth}, bench); for (int i = 0; i < 4; i++) tick; end"
    waves = dumped(tmp_path, f"{SIGNALS} {TICK} {extras} {steps}", *flags)
    assert counts(read(ACC), waves) == [0, 1, 2, 3]


def test_an_edge_from_x_counts(read, tmp_path):
    steps = "initial begin $dumpvars; rst = 1; tick; rst = 0; tick; tick; end"
    waves = dumped(tmp_path, f"{SIGNALS.replace('clk = 0', 'clk')} {TICK} {steps}")
    assert counts(read(ACC), waves) == [0, 5, 6]


@pytest.mark.parametrize("flags", [(), ("-fst",)])
def test_a_gap_is_never_spliced(flags, read, tmp_path, caplog):
    steps = "$dumpvars; repeat (BEFORE) tick; #1 $dumpoff; rst = 1; tick; rst = 0; #1 $dumpon; repeat (4) tick;"
    netlist, bench = read(ACC), f"{SIGNALS} {TICK} initial begin {steps} end"
    waves = dumped(tmp_path, bench.replace("BEFORE", "3"), *flags)
    assert (counts(netlist, waves), "$dumpoff gap" in caplog.text) == ([0, 1, 2], True)
    assert "waveform" in kinds(inject(netlist, waves))
    with pytest.raises(ValueError, match=r"no edge of clk before its \$dumpoff"):
        simulate(netlist, dumped(tmp_path, bench.replace("BEFORE", "0"), *flags))


def test_other_outputs_than_the_recorded_ones_are_said_first(outvote, read, tmp_path):
    dumped(tmp_path, f"{SIGNALS} {TICK} initial begin $dumpvars; repeat (8) tick; end")
    read(ACC)
    assert outvote("inject design.v --vcd run.vcd --json").json["recorded_outputs_match"] is True
    result = outvote("inject design.v -P STEP=1 --faults upset --vcd run.vcd --json")
    assert result.json["recorded_outputs_match"] is False
    assert "differs from the recorded outputs" in result.json["notes"][0]
    assert "in cycle 1," in next(line for line in result.err.splitlines() if "note" in line)
    assert result.err.count("differs from the recorded") == 1


@pytest.mark.parametrize(("recorded", "blamed"), [("0 5 5 6", True), ("5 5 5 7", False)])
def test_a_reset_that_had_no_edge_is_named_as_the_cause(recorded, blamed, read, tmp_path):
    text = (
        "$scope module tb $end\n$var wire 1 c clk $end\n$var wire 1 r rst $end\n"
        "$var wire 4 a a $end\n$var wire 4 q q $end\n$upscope $end\n$enddefinitions $end\n"
    )
    for cycle, q in enumerate(map(int, recorded.split())):
        text += f"#{10 * cycle}\n0c\n{int(cycle < 2)}r\nb1 a\nb{q:b} q\n#{10 * cycle + 5}\n1c\n"
    (tmp_path / "run.vcd").write_text(text)
    netlist = read(
        "module acc (input clk, rst, input [3:0] a, output reg [3:0] q = 0);\n"
        "  always @(posedge clk, posedge rst) if (rst) q <= 5; else q <= q + a; endmodule\n"
    )
    warning = inject(netlist, VcdFile(tmp_path / "run.vcd")).notes[0]
    assert "differs from the recorded outputs in 1 of 4 cycles" in warning
    assert ("rst is active from the start" in warning) is blamed


@pytest.mark.parametrize("trace", ["--trace", "--trace-fst"])
@pytest.mark.slow
def test_verilator(trace, read, tmp_path):
    design = "module inv #(parameter W = 1) (input [W-1:0] a, output [W-1:0] y); assign y = ~a; endmodule\n"
    (tmp_path / "t.v").write_text(
        design + "module tb; reg [0:0] a = 0; wire [0:0] y; inv dut(a, y);\n"
        'initial begin $dumpfile("one"); $dumpvars; #1 a = 1; #1 $finish; end endmodule\n'
    )
    flags = ["--binary", trace, "-Wno-fatal", "-MAKEFLAGS", "OPT_GLOBAL=-O0 OPT_FAST=-O0"]
    run(tool("verilator"), *flags, "--top-module", "tb", "t.v", cwd=tmp_path)
    run(tmp_path / "obj_dir/Vtb", cwd=tmp_path)
    campaign = inject(read(design), VcdFile(tmp_path / "one"))
    assert (campaign.patterns, campaign.recorded_outputs_match) == (2, True)


def questa(order, extra=""):
    bits = "".join(
        f"$var wire 1 {'abcd'[k]} a [{index}] $end\n{extra}" for k, index in enumerate(order)
    )
    return (
        "$version\n QuestaSim\n$end\n$timescale\n 1ns\n$end\n$scope module tb $end\n$scope module dut $end\n"
        f"$var wire 1 ! clk $end\n$var wire 1 r rst $end\n{bits}$upscope $end\n$upscope $end\n$enddefinitions $end\n"
        "#0\n$dumpvars\n0!\nLr\n0a\n0b\nHc\n0d\n$end\n#5\n1!\n#10\n0!\n#15\n1!"
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (questa([3, 2, 1, 0]), 4),
        (questa([0, 1, 2, 3]), 2),
        (questa([1, 2, 3, 0]), 1),
        (questa([4, 5, 6, 7], "$var wire 1 z z $end\n"), 2),
    ],
)
def test_a_bit_of_a_port_is_placed_by_its_index(text, value, read, tmp_path):
    (tmp_path / "q.vcd").write_text(text)
    netlist, waves = read(ACC), VcdFile(tmp_path / "q.vcd")
    assert counts(netlist, waves) == [0, value]
    assert inject(netlist, waves).summary()["recorded_outputs_match"] is None


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (questa([0, 1, 2, 3]).encode() + b"\n#3\n0!\n", "time decreased"),
        (questa([0, 1, 2, 3]).encode() + b"\n?what\n", "not valid VCD"),
        (questa([0, 1, 2]).encode(), "no signal for the input 'a' of 4 bits"),
        (bytes(9) + b"short", "not valid FST"),
        (b"GHDLwave\n\x10", "not valid GHW"),
        (b"", "no waveform"),
    ],
    ids=range(6),
)
def test_a_damaged_file_gets_one_message(content, words, outvote, read, tmp_path):
    read(ACC)
    (tmp_path / "w").write_bytes(content)
    outvote("inject design.v --vcd w --json").assert_refused(words)
