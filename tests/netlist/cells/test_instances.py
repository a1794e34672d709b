"""Which instances are taken for a vendor's, and modes that neither Yosys nor its models have."""

import json
import random

import pytest

from outvote.netlist import load
from outvote.sim import Patterns, check_equivalence, simulate
from support.circuits import all_patterns, as_text
from support.tools import tool

PORTS = "input clk, input [2:0] a, b, input [71:0] d, input [7:0] w, input en, en2, r0, r1"


@pytest.fixture
def read(tmp_path):
    def read(body, ports="input clk, a, b, input [31:0] d, output [31:0] y", **options):
        (tmp_path / "top.v").write_text(f"module top({ports});\n{body}\nendmodule\n")
        return load(tmp_path / "top.v", yosys=tool("yosys"), **options)

    return read


def numbered(pin, count, source, first=0):
    return ", ".join(f".{pin}{bit}({source}[{first + bit}])" for bit in range(count))


def is_boxed(netlist):
    return any(port.border for port in netlist.ports)


@pytest.mark.parametrize(
    ("instance", "reason"),
    [
        ("DFF u(.D(a), .CLK(clk), .CLRN(b), .Q(y))", "a pin CLRN"),
        ("DFF u(.D(d[1:0]), .CLK(clk), .Q(y))", "2 bits on pin D, not 1"),
        ("DFF #(.WIDTH(1)) u(.D(a), .CLK(clk), .Q(y))", "a parameter WIDTH"),
        ("INV u(y, a)", "pins connected by position"),
        ("INV u(.I(a), .Z(y))", "a pin"),
        ("CARRY4 u(.S(d[1:0]), .O(y))", "2 bits on pin S, not 4"),
    ],
)
def test_a_cell_that_does_not_fit_is_a_black_box(instance, reason, read):
    netlist = read(f"{instance};", "input clk, a, b, input [3:0] d, output y")
    assert is_boxed(netlist)
    assert any(f"u has {reason}" in note for note in netlist.notes)


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        ('ALU #(.ALU_MODE(9)) u(.I0(a), .SUM(y[0]))', "ALU has ALU_MODE = 9"),
        ('LUT4 #(.INIT("A*B")) u(.A(a), .Z(y[0]))', "LUT4 has INIT = 'A\\*B'"),
        ('TRELLIS_FF #(.SRMODE("CE_OVER_LSR")) u(.Q(y[0]))', "TRELLIS_FF has SRMODE"),
        ('SB_RAM40_4K #(.INIT_FILE("a.hex")) u(.RDATA(y[0]))', "SB_RAM40_4K has INIT_FILE"),
        ('RAMB36E1 #(.EN_ECC_READ("TRUE")) u(.DOADO(y))', "RAMB36E1 has EN_ECC_READ"),
        ('DSP48E1 #(.AUTORESET_PATDET("RESET_MATCH")) u(.P(y))', "DSP48E1 has AUTORESET_PATDET"),
        ("GSR u(.GSRI(a))", "GSR has a global reset"),
        ("DSP48E1 u(.CLK(clk), .MULTSIGNOUT(y[0]))", "DSP48E1 with pin MULTSIGNOUT in use"),
        ("MULT18X18D u(.A0(a), .B0(b), .SOURCEA(d[0]), .P0(y[0]))", "MULT18X18D with pin SOURCEA not tied to 0"),
        ("MULT9X9 #(.AREG(1)) u(.CLK(clk), .A(d[8:0]), .B(d[8:0]), .DOUT(y[0]))", "MULT9X9 with pin CE left open"),
    ],
)  # fmt: skip
def test_what_is_not_modelled_is_refused_by_name(instance, words, read):
    with pytest.raises(ValueError, match=f"top.v:2: .*instance 'u' of {words}.*`black_box`"):
        read(f"{instance};", "input clk, a, b, input [31:0] d, output [0:0] y")


def test_the_advice_of_a_refusal_works(read):
    body = "ALU #(.ALU_MODE(9)) u(.I0(a), .SUM(y));"
    assert is_boxed(read(body, "input a, output y", black_boxes="ALU"))


def test_an_asynchronous_load_is_refused(read):
    body = 'TRELLIS_FF #(.LSRMODE("PRLD"), .SRMODE("ASYNC")) u(.CLK(clk), .LSR(a), .M(b), .Q(y));'
    with pytest.raises(ValueError, match="asynchronous load"):
        read(body, "input clk, a, b, output y")


@pytest.mark.parametrize(
    "contents", [0x1000, "0001000000000000", "1xxxxxxxxxxxx", "0x1000 ", "0b1000000000000"]
)
def test_a_parameter_may_be_a_number_bits_or_text(contents, tmp_path):
    pins = {name: [bit] for bit, name in enumerate("ABCDZ", 2)}
    ports = {
        n: {"direction": "output" if n == "Z" else "input", "bits": b} for n, b in pins.items()
    }
    cell = {"type": "LUT4", "parameters": {"INIT": contents}, "connections": pins}
    (tmp_path / "t.json").write_text(
        json.dumps({"modules": {"t": {"ports": ports, "cells": {"u": cell}}}})
    )
    found = simulate(load(tmp_path / "t.json"), Patterns([f"{row:04b}" for row in range(16)]))
    assert found[:, 0].tolist() == [row == 0b0011 for row in range(16)]


def test_stored_bits_have_names_and_only_the_initial_values_given(read):
    netlist = read(
        """FDSE #(.INIT(1'bx)) set(.C(clk), .D(a), .S(b), .Q(y[0]));
        FDRE unread(.C(clk), .D(1'b0));
        RAM16SDP1 #(.INIT_0(16'b1x)) u(.CLK(clk), .WRE(a), .DI(b), .WAD(d[3:0]), .RAD(d[7:4]), .DO(y[1]));
        SB_RAM40_4K #(.INIT_0(256'b1x)) v(.RCLK(clk), .WCLK(clk), .RE(1), .WE(a), .RADDR(d[10:0]),
            .WADDR(d[21:11]), .WDATA(d[15:0]), .RDATA(y[2]));""",
        "input clk, a, b, input [31:0] d, output [2:0] y",
    )
    stored = {node.name: node.init for node in netlist.nodes if node.kind == "dff"}
    expected = {
        "y[0]": None,
        "unread.Q": 0,
        "u.mem[0][0]": None,
        "u.mem[1][0]": 1,
        "v.RDATA[0]": None,
    }
    assert stored.items() >= expected.items()
    assert [(m.name, m.bits, m.initial[:3]) for m in netlist.memories] == [("v.mem", 4096, b"x10")]


def two_registers(width, first, second):
    return f"""reg [{width - 1}:0] m [0:7], p, q; assign y = q; integer i;
        initial begin for (i = 0; i < 8; i = i + 1) m[i] = 0; end {first} {second}"""


ZEROS = "initial begin p = 0; q = 0; end"
LATTICE_OUTPUT = "always @(posedge clk) if (r) q <= 0; else if (en2) q <= p;"
BYTES = "for (i = 0; i < COUNT; i = i + 1) if (w[i]) m[a][9 * i +: 9] <= d[9 * i +: 9];"
SIGNED_PRODUCT = """reg [18:0] f = 0, g = 0; reg [35:0] p = 0, q = 0; assign y = q;
    always @(posedge clk, posedge r) if (r) {f, g, p, q} <= 0; else if (en) begin
        f <= {w[0] & d[17], d[17:0]}; g <= {w[1] & d[35], d[35:18]}; p <= $signed(f) * $signed(g); q <= p; end"""

# By name: (the width of y, an instance, what it should do).
FORMS = {
    "open enables are high": (
        3,
        "SB_DFFE u(.C(clk), .D(d[0]), .Q(y[0])); FDRE v(.C(clk), .D(d[1]), .Q(y[1])); DFFE x(.CLK(clk), .CE(1), .D(d[2]), .Q(y[2]));",
        "reg [2:0] q = 0; always @(posedge clk) q <= d; assign y = q;",
    ),
    "DP16KD": (
        9,
        f"""wire [2:0] select = {{2'b10, w[7]}};
        DP16KD #(.DATA_WIDTH_A(9), .REGMODE_A("OUTREG"), .WRITEMODE_A("WRITETHROUGH"), .CSDECODE_A("0b101"), .CEAMUX("INV"))
        u(.CLKA(clk), .CEA(!en), .OCEA(en2), .RSTA(r), .WEA(w[0]), .ADA3(a[0]), .ADA4(a[1]), .ADA13(a[2]),
          {numbered("CSA", 3, "select")}, {numbered("DIA", 9, "d")}, {numbered("DOA", 9, "y")});""",
        two_registers(9, ZEROS + " always @(posedge clk) if (r) p <= 0; else if (en & w[7]) begin if (w[0]) m[a] <= d; p <= w[0] ? d : m[a]; end", LATTICE_OUTPUT),
    ),
    "PDPW16KD": (
        36,
        f"""wire [2:0] none = 0;
        PDPW16KD #(.REGMODE("OUTREG")) u(.CLKW(clk), .CLKR(clk), .CEW(w[7]), .CER(en), .OCER(en2), .RST(r),
          .ADR5(b[0]), .ADR6(b[1]), .ADR7(b[2]), {numbered("ADW", 3, "a")}, {numbered("BE", 4, "w")},
          {numbered("CSW", 3, "none")}, {numbered("CSR", 3, "none")}, {numbered("DI", 36, "d")}, {numbered("DO", 36, "y")});""",
        two_registers(36, f"{ZEROS} always @(posedge clk) if (r) p <= 0; else begin if (w[7]) {BYTES.replace('COUNT', '4')} if (en) p <= m[b]; end", LATTICE_OUTPUT).replace("y = q", "y = {q[17:0], q[35:18]}"),
    ),
    "SP": (
        16,
        """SP #(.BIT_WIDTH(16), .READ_MODE(1), .WRITE_MODE(2), .BLK_SEL(3'b011)) u(.CLK(clk), .CE(en), .OCE(en2), .RESET(r),
          .WRE(w[6]), .BLKSEL({2'b01, w[7]}), .AD({7'd0, a, w[3:0]}), .DI(d[31:0]), .DO(y));""",
        two_registers(16, f"{ZEROS} always @(posedge clk) begin if (en & w[7] & w[6]) {BYTES.replace('COUNT', '2').replace('9', '8')} if (r) p <= 0; else if (en & w[7]) p <= m[a]; end", LATTICE_OUTPUT),
    ),
    "pROM": (
        4,
        "pROM #(.BIT_WIDTH(4), .INIT_RAM_01(256'h9E3779B1)) u(.CLK(clk), .CE(en), .RESET(r), .AD({9'd8, a, b[1:0]}), .DO(y));",
        "wire [31:0] m = 32'h9E3779B1; reg [3:0] q = 0; always @(posedge clk) if (r) q <= 0; else if (en) q <= m >> {a, 2'd0}; assign y = q;",
    ),
    "RAMB18E1": (
        9,
        """RAMB18E1 #(.READ_WIDTH_B(9), .WRITE_WIDTH_B(9), .DOB_REG(1), .WRITE_MODE_B("NO_CHANGE"), .INIT_B(18'h1A5), .SRVAL_B(18'h13C),
          .RSTREG_PRIORITY_B("REGCE"), .IS_ENBWREN_INVERTED(1'b1)) u(.CLKBWRCLK(clk), .ENBWREN(!en), .REGCEB(en2), .RSTRAMB(r), .RSTREGB(w[6] & w[7]),
          .ADDRBWRADDR({8'd0, a, b}), .WEBWE({4{w[0]}}), .DIBDI(d[15:0]), .DIPBDIP(d[9:8]), .DOBDO(y[7:0]), .DOPBDOP(y[8]));""",
        two_registers(9, "initial begin p = 'h1A5; q = 'h1A5; end always @(posedge clk) if (en) begin if (w[0]) m[a] <= d; if (r) p <= 'h13C; else if (!w[0]) p <= m[a]; end",
                      "always @(posedge clk) if (en2) q <= w[6] & w[7] ? 'h13C : p;"),
    ),
    "RAMB36E1": (
        72,
        """RAMB36E1 #(.RAM_MODE("SDP"), .READ_WIDTH_A(72), .WRITE_WIDTH_B(72), .DOA_REG(1), .DOB_REG(1), .SRVAL_B(36'h8_0000_0001))
          u(.CLKARDCLK(clk), .CLKBWRCLK(clk), .ENARDEN(en), .ENBWREN(1), .REGCEAREGCE(en2), .RSTREGARSTREG(r), .ADDRARDADDR({7'd0, b, 6'd0}),
          .ADDRBWRADDR({7'd0, a, 6'd0}), .WEBWE(w), .DIADI(d[31:0]), .DIBDI(d[63:32]), .DIPADIP(d[67:64]), .DIPBDIP(d[71:68]),
          .DOADO(y[31:0]), .DOBDO(y[63:32]), .DOPADOP(y[67:64]), .DOPBDOP(y[71:68]));""",
        two_registers(72, f"{ZEROS} always @(posedge clk) begin for (i = 0; i < 8; i = i + 1) if (w[i]) begin m[a][8 * i +: 8] <= d[8 * i +: 8]; m[a][64 + i] <= d[64 + i]; end if (en) p <= m[b]; end",
                      "always @(posedge clk) if (r) q <= 72'h80_0000_0001_0000_0000; else if (en2) q <= p;"),
    ),
    "MULT18X18D": (
        36,
        f"""MULT18X18D #(.RESETMODE("ASYNC"), {", ".join(f'.REG_{n}_CLK("CLK1"), .REG_{n}_CE("CE2"), .REG_{n}_RST("RST3")' for n in ("INPUTA", "INPUTB", "PIPELINE", "OUTPUT"))})
          u(.CLK1(clk), .CE2(en), .RST3(r), .SIGNEDA(w[0]), .SIGNEDB(w[1]), {numbered("A", 18, "d")}, {numbered("B", 18, "d", 18)}, {numbered("P", 36, "y")});""",
        SIGNED_PRODUCT,
    ),
    "MULT18X18": (
        36,
        """MULT18X18 #(.AREG(1), .BREG(1), .ASIGN_REG(1), .BSIGN_REG(1), .PIPE_REG(1), .OUT_REG(1), .MULT_RESET_MODE("ASYNC"))
          u(.CLK(clk), .CE(en), .RESET(r), .ASIGN(w[0]), .BSIGN(w[1]), .A(d[17:0]), .BSEL(1), .SIB(d[35:18]), .DOUT(y));""",
        SIGNED_PRODUCT,
    ),
    "BUFGCE": (
        1,
        "wire gated; BUFGCE u(.I(clk), .CE(en), .O(gated)); FDRE v(.C(gated), .D(d[0]), .Q(y));",
        "reg q = 0; always @(posedge clk) if (en) q <= d; assign y = q;",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", FORMS)
def test_an_instance_does_what_its_plain_verilog_does(name, read):
    width, *bodies = FORMS[name]
    ports = f"{PORTS}, output [{width - 1}:0] y"
    instance, plain = (read(f"wire r = r0 & r1 & d[71];\n{body}", ports) for body in bodies)
    draw = random.Random(0)
    patterns = Patterns([[draw.getrandbits(1) for _ in plain.inputs] for _ in range(500)])
    expected = simulate(plain, patterns)
    assert not is_boxed(instance)
    assert expected.any(axis=0).all()
    assert simulate(instance, patterns).tolist() == expected.tolist()


@pytest.mark.parametrize(
    "buffers",
    [
        "IOBUF u(.I(d), .T(off), .IO(pad), .O(y)); OBUFT v(.I(d), .T(!off), .O(out));",
        "BB u(.I(d), .T(off), .B(pad), .O(y)); OBZ v(.I(d), .T(!off), .O(out));",
        'TRELLIS_IO #(.DIR("BIDIR")) u(.I(d), .T(off), .B(pad), .O(y)); TRELLIS_IO #(.DIR("OUTPUT")) v(.I(d), .T(!off), .B(out));',
    ],
)
def test_buffers_are_tri_state_drivers(buffers, read):
    ports = "input d, off, inout pad, output out, y"
    plain = read("assign pad = off ? 1'bz : d, out = off ? d : 1'bz, y = pad;", ports)
    assert read(buffers, ports).output_names == plain.output_names
    assert check_equivalence(plain, read(buffers, ports)).equivalent


def test_a_declared_pin_that_is_not_connected_also_makes_a_black_box(tmp_path):
    (tmp_path / "top.v").write_text(
        "(* blackbox *) module DFF(input CLK, D, output Q, QN); endmodule\n"
        "module top(input c, a, output y); DFF u(.CLK(c), .D(a), .Q(y)); endmodule"
    )
    netlist = load(tmp_path / "top.v", yosys=tool("yosys"))
    assert (is_boxed(netlist), netlist.flip_flops) == (True, 0)
    assert any("u has a pin QN" in note for note in netlist.notes)


def one_cell(folder, kind, inputs, output, **parameters):
    """As Yosys's JSON, with a port for each pin."""
    bits = {pin: [net] for net, pin in enumerate([*inputs.split(), output], 2)}
    ports = {
        pin: {"direction": "output" if pin == output else "input", "bits": nets}
        for pin, nets in bits.items()
    }
    cells = {"u": {"type": kind, "connections": bits, "parameters": parameters}}
    (folder / "top.json").write_text(
        json.dumps({"modules": {"top": {"ports": ports, "cells": cells}}})
    )
    return load(folder / "top.json")


@pytest.mark.parametrize(("source", "output"), ["AZ", "IO"])
def test_each_vendor_names_the_pins_of_an_inverter(source, output, tmp_path):
    netlist = one_cell(tmp_path, "INV", source, output)
    assert as_text(simulate(netlist, Patterns(["0", "1"]))) == ["1", "0"]


def test_the_table_of_nexus_is_text_in_hexadecimal(tmp_path):
    # By the space, Yosys marks a text that looks like bits.
    netlist = one_cell(tmp_path, "LUT4", "A B C D", "Z", INIT="0x0100 ")
    rows = all_patterns(4)
    assert as_text(simulate(netlist, Patterns(rows))) == [str(int(r == "0001")) for r in rows]


def test_a_preload_is_an_asynchronous_load(tmp_path):
    with pytest.raises(ValueError, match="a flip-flop with an asynchronous load"):
        one_cell(tmp_path, "TRELLIS_FF", "CLK LSR DI M", "Q", LSRMODE="PRLD", SRMODE="ASYNC")


@pytest.mark.parametrize("initial", ["x", "1"])
def test_an_initial_x_is_no_initial_value(initial, tmp_path):
    netlist = one_cell(tmp_path, "FDSE", "C CE D S", "Q", INIT=initial)
    assert any("no initial value" in note for note in netlist.notes) == (initial == "x")
