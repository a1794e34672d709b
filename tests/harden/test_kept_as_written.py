"""What a drop-in keeps of its source beside the logic, and how it says what it does not."""

import hashlib
import re

import pytest

from outvote.fpga import synthesize
from outvote.harden import harden
from outvote.netlist import load
from support import icarus
from support.tools import lint
from support.twins import IEEE, assert_alike


def line_with(text, *words):
    return [line for line in text.splitlines() if all(word in line for word in words)]


def test_attributes_in_comments(read):
    hardened = harden(
        read("""
        module t(input clk /* synthesis syn_noclockbuf = 1 */, e, input [5:0] a, input [7:0] d,
                 output reg [7:0] word, output reg seen) /* synthesis syn_hier = "hard" */;
          reg [7:0] words [0:63] /* synthesis syn_ramstyle = "block_ram" */;
          reg plain, early = 1'b0 /* synthesis syn_useioff = 1 syn_preserve */;
          reg late;  // synthesis would merge this one
          // synthesis attribute shreg_extract of late is "no"
          // synthesis attribute fanout of missing is 4
          always @(posedge clk) begin
            if (e) words[a] <= d;
            word <= words[a]; plain <= e; early <= plain; late <= early; seen <= late;
          end
        endmodule""")
    )
    text = hardened.verilog()
    assert line_with(text, 'syn_ramstyle = "block_ram"', "words [0:63]")
    assert line_with(text, "syn_useioff = 1, syn_preserve = 1", "early")
    assert line_with(text, 'shreg_extract = "no"', "late")
    assert line_with(text, "syn_noclockbuf = 1", "clk")
    assert line_with(text, 'syn_hier = "hard"', "module t")
    assert not line_with(text, "syn_useioff", "plain") and "would" not in text
    assert hardened.dropped == ("the attribute fanout in a comment (design.v:8)",)


def test_all_that_is_dropped_is_listed(read):
    hardened = harden(
        read("""module t(input clk, input [3:0] a, output reg [3:0] q);
          (* mark_debug = "true" *) wire [3:0] same = a;
          always @(posedge clk) begin q <= #1 same * (* use_dsp = "yes" *) a; $display(q); end
        endmodule""")
    )
    assert sorted(item.partition(" (")[0] for item in hardened.dropped) == [
        "delays",
        "messages and assertions",
        "the attribute mark_debug of same",
        "the attribute use_dsp of a statement",
    ]
    assert all(any(item in note for note in hardened.notes) for item in hardened.dropped)


CATCHER = f"""{IEEE}entity catcher is
  generic (STAGES : natural := 2 ** 1; PERIOD : time := 5 ns);
  port (level : out std_logic := '0'; clk, pin : in std_logic);
  attribute loc : string;
  attribute loc of pin : signal is "A1";
  attribute loc of clk : signal is "101";
end;
architecture rtl of catcher is
  signal first, second, unused : std_logic := '0';
  constant HIGH : natural := 4;
  attribute ASYNC_REG : string;
  attribute ASYNC_REG of first, second : signal is "true";
  attribute max_fanout : integer;
  attribute max_fanout of second : signal is HIGH + 1;
  attribute max_fanout of HIGH : constant is 3;
begin
  process (clk) begin
    if rising_edge(clk) then first <= pin; second <= first; level <= second; end if;
  end process;
end;"""


def test_the_attributes_and_generics_of_vhdl(ghdl, read):
    hardened = harden(read(CATCHER, "catcher.vhd"))
    text = hardened.verilog()
    assert line_with(text, 'ASYNC_REG = "true"', "first") and "first_voter" not in text
    assert line_with(text, "max_fanout = 5", "second")
    assert line_with(text, 'loc = "A1"', "pin") and line_with(text, 'loc = "101"', "clk")
    assert text.index("parameter STAGES = 2") < text.index("level") < text.index("clk")
    assert [item.partition(" (")[0] for item in hardened.dropped] == [
        "the parameter PERIOD",
        "the attribute max_fanout of HIGH",
    ]


TICKER = """module t #(parameter real MHZ = 12.5, NS = 1000.0 / MHZ, parameter TINY = 1.25e-9)
  (input clk, input e, output reg [7:0] count = 0);
  localparam integer STEP = MHZ * 2 + NS;
  always @(posedge clk) if (e) count <= count + STEP;
endmodule"""


@pytest.mark.parametrize("given", [{}, {"MHZ": 25.5}])
def test_real_parameters(given, read, tmp_path):
    hardened = harden(read(TICKER, parameters=given))
    outer = "module outer(input c, e, output [7:0] y); t #(.MHZ({}), .TINY(1.25e-9)) u(c, e, y); endmodule"
    same, other = (hardened.verilog() + outer.format(x) for x in (given.get("MHZ", 12.5), 13.0))
    assert (lint(same, tmp_path), hardened.dropped) == ("", ())
    assert "was_hardened_with_MHZ" in lint(other, tmp_path)
    assert_alike(tmp_path, TICKER.replace("12.5", str(given.get("MHZ", 12.5))), hardened)


def boot(loading, depth=256, writes="if (e) words[at] <= d; else"):
    return f"""module boot #(parameter PROGRAM = "program.hex") (input clk, e, input [7:0] at, d, output reg [7:0] q);
      reg [7:0] words [0:{depth - 1}]; integer k;
      initial begin {loading} end
      always @(posedge clk) {writes} q <= words[at];
    endmodule"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "program.hex").write_text("0f\nf0\n33\n")
    return path


FILL = "for (k = 0; k < 256; k = k + 1) words[k] = {};"


@pytest.mark.parametrize(
    "text",
    [
        boot(FILL.format(7) + " $readmemh(PROGRAM, words);"),
        boot(FILL.format("k") + ' if (PROGRAM != "") $readmemh("program.hex", words, 4, 9);'),
        boot(FILL.format(0) + " $readmemh(PROGRAM, words);", writes=""),
        boot("$readmemh(PROGRAM, words);", depth=4).replace("[at]", "[at[1:0]]"),
    ],
    ids=["ram", "range", "rom", "tiny"],
)
def test_new_firmware_takes_effect(text, program, read, tmp_path):
    hardened = harden(read(text))
    assert '$readmemh("program.hex"' in hardened.verilog()
    program.write_text("aa\nbb\ncc\ndd\n")
    assert_alike(tmp_path, text, hardened)


def test_each_instance_keeps_its_own_file(program, read, tmp_path):
    (tmp_path / "other.hex").write_text(program.read_text())
    text = (
        boot(FILL.format(0) + " $readmemh(PROGRAM, words);")
        + """
        module two(input clk, e, input [1:0] at, input [7:0] d, output [7:0] p, q);
          boot first(clk, e & &d, {6'd0, at}, d, p); boot #("other.hex") second(clk, e & &d, {6'd0, at}, d, q);
        endmodule"""
    )
    hardened = harden(read(text))
    (tmp_path / "other.hex").write_text("01\n02\n03\n04\n")
    assert_alike(tmp_path, text, hardened)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (boot("$readmemh(PROGRAM, words); words[1] = 5;"), {}),
        (boot("$readmemh(PROGRAM, words);"), {"memories": "flip-flops"}),
        (
            boot("$readmemh(PROGRAM, words, 0, 1);", depth=2, writes="").replace(
                "[at]", "[at[0]] & words[0]"
            ),
            {},
        ),
    ],
    ids=["overwritten", "flip-flops", "constant bits"],
)
def test_contents_that_are_written_in_are_named(text, options, program, read):
    hardened = harden(read(text), **options)
    digest = hashlib.sha256(program.read_bytes()).hexdigest()
    header = hardened.verilog().partition("\nmodule")[0]
    assert "$readmemh" not in hardened.verilog()
    for place in (header, " ".join(hardened.notes)):
        assert re.search(rf"program\.hex \(SHA-256 {digest}\)", place)


TWO_PORTS = """module t(input clk, we_a, we_b, input [9:0] a, b, input [15:0] in_a, in_b, output reg [15:0] out_a, out_b);
  (* ram_style = "block" *) reg [15:0] words [0:1023];
  always @(posedge clk) begin if (we_a) words[a] <= in_a; out_a <= words[a]; end
  always @(posedge clk) begin if (we_b) words[b] <= in_b; out_b <= words[b]; end
endmodule"""
SHARED_VARIABLE = f"""{IEEE}entity t is
  port (clk, clk_b, we_a, we_b : in std_logic; a, b : in unsigned(9 downto 0);
    in_a, in_b : in unsigned(15 downto 0); out_a, out_b : out unsigned(15 downto 0));
end;
architecture rtl of t is
  type rows is array (0 to 1023) of unsigned(15 downto 0);
  shared variable words : rows := (others => x"0000");
begin
  process (clk) begin if rising_edge(clk) then
    out_a <= words(to_integer(a)); if we_a = '1' then words(to_integer(a)) := in_a; end if;
  end if; end process;
  process (clk_b) begin if rising_edge(clk_b) then
    out_b <= words(to_integer(b)); if we_b = '1' then words(to_integer(b)) := in_b; end if;
  end if; end process;
end;"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "name"),
    [
        (TWO_PORTS, "t.v"),
        (
            TWO_PORTS.replace("clk, we_a", "clk, clk_b, we_a").replace(
                "clk) begin if (we_b", "clk_b) begin if (we_b"
            ),
            "t.v",
        ),
        (SHARED_VARIABLE, "t.vhd"),
    ],
    ids=["one clock", "two clocks", "vhdl"],
)
def test_a_ram_with_two_ports_stays_block_ram(text, name, usual_ghdl, read, tmp_path):
    verilog = harden(read(text, name)).verilog()
    processes = [part for part in verilog.split("always @") if re.search(r"words\[.*\] <=", part)]
    assert len(processes) == 2 and all(re.search(r"<= words\[", part) for part in processes)
    (tmp_path / "out.v").write_text(verilog)
    mapped = synthesize(tmp_path / "out.v", target="xilinx", folder=tmp_path)
    assert (mapped.cells["RAMB18E1"], mapped.redundancy_intact) == (3, True)


def test_a_small_ram_with_two_ports_behaves_alike(read, tmp_path):
    text = (
        TWO_PORTS.replace("[9:0]", "[2:0]")
        .replace("1023", "7")
        .replace("if (we_b)", "if (we_b && a != b)")
    )
    assert_alike(tmp_path, text, harden(read(text)))


@pytest.mark.parametrize("generation", ["2005", "2012"])
def test_it_starts_although_no_input_ever_changes(generation, read, tmp_path):
    text = """module store(input clk, we, re, input [5:0] at, input [7:0] d, output reg [7:0] q = 0);
      reg [7:0] words [0:63]; integer k; initial for (k = 0; k < 64; k = k + 1) words[k] = 7;
      always @(posedge clk) if (we) words[at] <= d; else if (re) q <= words[at];
    endmodule"""
    bench = """module bench; reg clk = 0, we = 0, re = 1; reg [5:0] at = 0; wire [7:0] q;
      store dut(clk, we, re, at, 8'd0, q);
      initial begin repeat (4) begin #1 clk = 1; #1 clk = 0; end $display("%h", q); end
    endmodule"""
    hardened = harden(read(text)).verilog()
    assert icarus.run_bench(tmp_path, hardened, bench, generation=generation) == ["07"]


def test_an_excluded_processor_stays_single(tmp_path):
    from designs import package

    (tmp_path / "wrap.v").write_text("""
        module wrap(input clk, resetn, ready, input [31:0] rdata, output reg [31:0] y);
          wire [31:0] a;
          picorv32 #(.ENABLE_COUNTERS(0)) cpu(.clk(clk), .resetn(resetn), .mem_ready(ready), .mem_rdata(rdata),
            .mem_addr(a), .irq(32'b0), .pcpi_wr(1'b0), .pcpi_rd(32'b0), .pcpi_wait(1'b0), .pcpi_ready(1'b0));
          always @(posedge clk) y <= a;
        endmodule""")
    hardened = harden(
        load(tmp_path / "wrap.v", package("picorv32") / "picorv32.v", top="wrap"), exclude="cpu"
    )
    assert hardened.reading_check.count("by proof") == 2
    assert hardened.netlist.memory_bits == hardened.original.memory_bits
    assert hardened.netlist.flip_flops - hardened.original.flip_flops < 2 * 32 + 12


def test_what_only_a_simulator_sees_is_named(read):
    hardened = harden(
        read("""module t(input clk, a, b, output reg q); reg both;
          always @(a) both = a & b;
          always @(posedge clk) q <= both;
          // synthesis translate_off
          initial q = 1;
          // synthesis translate_on
        `ifndef SYNTHESIS
          initial $display("here");
        `endif
        endmodule""")
    )
    assert [item.rpartition(":")[2] for item in hardened.dropped] == ["4", "7"]
    assert any("design.v:2" in note and "sensitivity" in note for note in hardened.notes)
