import pytest

from outvote.sim import Patterns, inject
from support.circuits import kinds, outputs


def ports(netlist):
    return " ".join(("<" if port.is_input else ">") + port.name for port in netlist.ports)


def test_a_pad_is_an_input_an_output_and_an_enable(read):
    netlist = read("""module buffer(input on, level, inout pad); assign pad = on ? level : 1'bz; endmodule
      module top(input on, level, inout pad, output seen); buffer b(on, level, pad); assign seen = pad; endmodule""")
    assert ports(netlist) == "<on <level <pad >pad >pad$enable >seen"
    assert outputs(netlist, "001 010 101 110") == "001 000 010 111"


@pytest.mark.parametrize(
    "body",
    [
        "assign y = s[1] ? (s[0] ? d : ~d) : 1'bz;",
        "bufif1 (y, d, s == 3); notif0 (y, d, s != 2);",
        "reg r; always @* case (s) 0, 1: r = 1'bz; 2: r = ~d; 3: r = d; endcase assign y = r;",
        "reg r; always @* begin r = 1'bz; if (s == 2) r = ~d; if (s == 3) r = d; end assign y = r;",
    ],
)
def test_each_way_to_write_a_tri_state_output(body, read):
    netlist = read(f"module top(input [1:0] s, input d, output y); {body} endmodule")
    assert outputs(netlist, "001 011 100 101 110 111") == "00 00 11 01 01 11"


def test_a_register_that_holds_z(read):
    netlist = read(
        "module top(input clk, on, d, output reg y); always @(posedge clk) y <= on ? d : 1'bz; endmodule"
    )
    assert (netlist.flip_flops, outputs(netlist, "11 01 10 00")) == (2, "00 11 00 01")


def test_a_z_ahead_of_a_latch_survives(read):
    netlist = read("""module top(input on, d, open, inout pad, output reg held);
      assign pad = on ? d : 1'bz; always @* if (open) held = ~pad; endmodule""")
    assert outputs(netlist, "0111 1011") == "000 011"


def test_pads_that_only_read_or_drive_each_other(read):
    netlist = read("""module top(input way, inout a, b, c, output y);
      assign a = way ? b : 1'bz, b = way ? 1'bz : a, y = c; endmodule""")
    assert ports(netlist) == "<way <a >a >a$enable <b >b >b$enable <c >y"
    assert outputs(netlist, "1011 0100") == "11001 00110"


@pytest.mark.parametrize(
    ("declaration", "options"),
    [
        ("", {}),
        (
            "(* blackbox *) module pll(input reference, input [1:0] mode, output fast, locked, spare); endmodule",
            {},
        ),
        (
            "module pll(input reference, input [1:0] mode, output fast, locked, spare); assign {fast, locked, spare} = reference; endmodule",
            {"black_boxes": "pll"},
        ),
    ],
)
def test_a_black_box_is_a_border(declaration, options, read):
    text = """module top(input crystal, d, output reg q = 0); wire fast, locked, spare;
      pll p(.reference(crystal), .mode({q, ~d}), .fast(fast), .locked(locked), .spare(spare));
      always @(posedge fast) if (locked) q <= d; endmodule """
    netlist = read(text + declaration, top="top", **options)
    assert sorted(ports(netlist).split()) == [
        "<crystal",
        "<d",
        "<p.locked",
        ">p.mode",
        ">p.reference",
        ">q",
    ]
    assert (netlist.clock.name, netlist.event_driven, kinds(netlist)) == (
        "p.fast",
        False,
        ["borders"],
    )
    assert ("No file defines pll" in netlist.notes[0]) == (not declaration)


def test_state_that_only_a_box_reads_is_observed(read):
    netlist = read("""module blink(input clk, output [1:0] led); reg [3:0] count = 0;
      always @(posedge clk) count <= count + 1;
      SB_IO #(.PIN_TYPE(6'b011001)) driver[1:0] (.PACKAGE_PIN(led), .D_OUT_0(count[3:2]), .OUTPUT_CLK(clk)); endmodule""")
    assert (netlist.flip_flops, netlist.event_driven) == (4, False)
    assert inject(netlist, Patterns(["00"] * 9), faults="upset", at=0).failed == 4


def test_a_black_box_that_is_not_there(read):
    with pytest.raises(ValueError, match="`black_box` 'pl' is no module"):
        read("module top(input a, output y); assign y = a; endmodule", black_boxes="pl")
