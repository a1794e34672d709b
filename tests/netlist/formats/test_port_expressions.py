import pytest

from outvote.sim import Patterns, simulate
from support.circuits import all_patterns, as_text
from support.tools import run, tool

# Each `part` has four input bits and then two output bits, in ports of these widths.
PARTS = {
    "design compiler": (
        r"""module part ( .a({\a[2] , \a[1] , \a[0] }), b, // input, (
              .y({\y[1] , \y[0] }) );
            input \a[2] , \a[1] , b, \a[0] ; output \y[1] , \y[0] ;
            nand (\y[1] , \a[2] , b); assign \y[0] = \a[1] & ~\a[0] ; endmodule""",
        (3, 1, 2),
    ),
    "selections and parameters": (
        """module part #(parameter W = 2) ({v, w[W-1]}, w[0:0], .y(r));
            input [0:W-1] v; input [W-1:0] w; output [1:0] r; reg [1:0] r;
            function pass; input v; pass = v; endfunction
            always @* r = v + {pass(w[0]), w[1]}; endmodule""",
        (3, 1, 2),
    ),
    "names that are taken inside": (
        """module part(.a(b), .b(a), .y({y, z})); input [1:0] a, b; output y; output reg z;
            assign y = a > b; always @* z = a[0] & ~b[1]; endmodule""",
        (2, 2, 2),
    ),
}


@pytest.mark.parametrize("style", PARTS)
def test_port_expressions_mean_what_they_do_in_icarus(style, read, tmp_path):
    part, (_, second, _) = PARTS[style]
    wiring = f"part u(i[3:{second}], i[{second - 1}:0], o);"
    top = f"module top(input [3:0] i, output [1:0] o); {wiring} endmodule"
    netlist = read(f"{part}\n{top}", yosys=tool("yosys"))
    (tmp_path / "bench.v").write_text(
        "module bench; integer n; wire [1:0] o; top t(n[3:0], o);\n"
        'initial for (n = 0; n < 16; n = n + 1) #1 $display("%b", o); endmodule'
    )
    run(tool("iverilog"), "-o", "bench", "design.v", "bench.v", cwd=tmp_path)
    wanted = run("vvp", "bench", cwd=tmp_path).stdout.split()
    assert as_text(simulate(netlist, Patterns(all_patterns(4)))) == wanted


def test_the_top_keeps_its_ports_and_lines(read):
    part = PARTS["design compiler"][0]
    ports = [(port.name, port.span) for port in read(part).ports]
    assert ports == [("a", (2, 0)), ("b", None), ("y", (1, 0))]
    with pytest.raises(ValueError, match=r"design\.v:5: syntax error"):
        read(f"{part}\nmodule module", top="part")


@pytest.mark.parametrize(
    ("body", "words"),
    [("input a; output b;", "not all inputs or all outputs"), ("input a;", "needs one input")],
)
def test_port_expressions_that_are_refused(body, words, read):
    with pytest.raises(ValueError, match=rf"design\.v:2: .*'p'.*{words}"):
        read(f"\nmodule m(.p({{a, b}})); {body} endmodule", yosys=tool("yosys"))
