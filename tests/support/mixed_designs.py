"""Seeded random Verilog that mixes clocks, latches, memories, pads and black boxes, and its bench."""

import random
from dataclasses import dataclass, field
from fractions import Fraction

PERIODS = {"clk": 10, "other_clk": 14}
INPUTS = ["a[3]", "a[2]", "a[1]", "a[0]", "run", "clear", "pad", "box.o"]
BOX = "(* blackbox *) module box(input i, output o); endmodule\n"
BOX_MODEL = "module box(input i, output o); endmodule\n"


@dataclass
class Mixed:
    """`plain` are the stored bits with no asynchronous control, and `gates` the clock nets."""

    verilog: str = ""
    plain: list = field(default_factory=list)
    gates: list = field(default_factory=list)
    start: list = field(default_factory=list)


def mixed_design(seed, *, one_clock=False, bare_gates=True):
    """Data is computed inside the processes, so that Icarus has no race to decide."""
    rng, design = random.Random(seed), Mixed()
    registers = [f"r{n}" for n in range(12)]
    depth, width, low = rng.choice([3, 4, 6, 8]), rng.choice([1, 3, 5, 70]), rng.choice([0, 0, 2])
    signals = [*registers, "a[0]", "a[1]", "a[2]", "a[3]", "given"]

    def bit(depth=2, among=signals):
        if depth == 0:
            return rng.choice(among)
        first, second, third = (bit(rng.randrange(depth), among) for _ in range(3))
        forms = ["({} ^ {})", "({} ^ ~{})", "({} & {})", "({} | ~{})", "({} ? {} : {})"]
        return rng.choice(forms).format(first, second, third)

    def word(size):
        return "{" + ", ".join(bit(1) for _ in range(size)) + "}"

    design.start = [f"{name} = {rng.randrange(2)};" for name in registers]
    lines = [f"reg {start}" for start in design.start]
    edges = ["posedge clk"]
    if not one_clock:
        lines += [
            "reg open = 0, half = 0, held = 0;",
            f"always @(clk, open, run, {', '.join(signals)}) if (!clk) open <= {bit(1)} | run;",
            "wire gated = clk & open;",
            "always @(posedge other_clk) if (run | a[0]) half <= ~half;",
            f"always @(other_clk, held, a) if (other_clk) held <= {bit(1, signals[12:16])};",
        ]
        signals.append("held")
        edges += [
            "negedge clk",
            "posedge other_clk",
            "posedge gated",
            "posedge half",
            "negedge half",
        ]
        design.gates, design.plain = ["gated"], ["open", "half", "held"]
        if bare_gates:
            lines.append("wire bare = other_clk & run;")
            edges.append("posedge bare")
            design.gates.append("bare")
    for number, name in enumerate(registers[:-2]):
        edge, load = edges[number % len(edges)], f"{name} <= {bit()} ^ r{(number + 1) % 12};"
        load = load.replace(";", " ^ pad;") if number == 0 else load
        if number == 7:
            lines.append("wire wipe = clear & a[0], fill = clear & ~a[0];")
            lines.append(f"always @({edge}, posedge wipe, posedge fill)")
            lines.append(f"  if (wipe) {name} <= 0; else if (fill) {name} <= 1; else {load}")
        elif number == 8:
            lines.append(f"always @({edge}, posedge clear) if (clear) {name} <= 1; else {load}")
        else:
            lines.append(f"always @({edge}) if ({bit(1)} | a[1]) {load}")
            design.plain.append(name)

    lines.append(f"reg [{width - 1}:0] m [{low}:{low + depth - 1}];")
    words = [f"m[{low + n}] = {width}'d{rng.getrandbits(width)};" for n in range(depth)]
    lines += [f"initial {start}" for start in words]
    design.start += [*words, "drive = 0;", "level = 0;", *["held = 0;"] * (not one_clock)]
    address = lambda: f"({word(3)} % 4'd{depth} + 4'd{low})"  # noqa: E731
    lines.append(f"always @({rng.choice(edges)}) begin")
    lines.append(f"  if ({bit(1)}) m[{word(3)}] <= {{{width}{{{word(2)}}}}};")
    lines.append(f"  if ({bit(1)}) m[{address()}][{width - 1}] <= {bit(1)};\nend")
    lines.append(f"always @({rng.choice(edges)}) r10 <= ^m[{address()}];")
    lines.append(f"always @({rng.choice(edges)}) r11 <= m[{address()}][{width - 1}] ^ r0;")
    for n in range(depth):
        design.plain.append(f"m[{low + n}]" + f"[{rng.randrange(width)}]" * (width > 1))

    lines += [
        "reg drive = 0, level = 0;",
        f"always @(posedge clk) {{drive, level}} <= {word(2)};",
        "assign pad = drive ? level : 1'bz;",
        "assign bus = r1 ? r2 : 1'bz, bus = r1 ? 1'bz : a[2];",
        "box box(.i(r3 ^ r4), .o(given));",
        f"assign y = {{r0, r5 ^ r6, r7, r8 ^ r9, r10, r11, bus ^ r0, m[{low} + a[0]][0]}};",
    ]
    clocks = "clk" if one_clock else "clk, other_clk"
    design.verilog = (
        f"module mixed(input {clocks}, input [3:0] a, input run, clear, inout pad, output [7:0] y);\n"
        "wire given, bus;\n" + "\n".join(lines) + "\nendmodule\n"
    )
    return design


def mixed_patterns(seed, count):
    rng = random.Random(seed)
    chances = [0.5, 0.5, 0.5, 0.5, 0.6, 0.1, 0.5, 0.5]
    return ["".join(str(int(rng.random() < p)) for p in chances) for _ in range(count)]


def schedule(netlist, count):
    """For each pattern, the clocks' levels before and after it, by counting through time."""
    steps, time, before = [], Fraction(0), [0] * len(netlist.clocks)
    while len(steps) < count:
        after = [int(time / PERIODS[c.name] % 1 < Fraction(1, 2)) for c in netlist.clocks]
        changes = zip(netlist.clocks, before, after, strict=True)
        if any(old != new and new in clock.edges for clock, old, new in changes):
            steps.append((before, after))
        time, before = time + 1, after
    return steps


def bench(design, netlist, patterns, faults):
    """Prints the outputs of a sound copy and of one for each fault: (cycle, a statement on `DUT`)."""
    names = [clock.name for clock in netlist.clocks]
    clocks, lines = "{" + ", ".join(names) + "}", []
    copies = [f"dut{number}" for number in range(len(faults) + 1)]
    for copy in copies:
        outside = "given[1]" if copy == "dut0" else "pad_dut0"  # A waveform has only the sound pad.
        lines.append(f"wire pad_{copy}; assign (weak0, weak1) pad_{copy} = {outside};")
        lines.append(
            f"mixed {copy}({', '.join(names)}, given[7:4], given[3], given[2], pad_{copy}, );"
        )
        lines.append(f"assign {copy}.box.o = given[0];")
    shown = ", ".join(f"{c}.drive & {c}.level, {c}.drive, {c}.y, {c}.box.i" for c in copies)
    lines.append('initial begin $dumpfile("run.vcd"); $dumpvars(0, dut0);')
    # At time 0 the clocks fall from x, which Icarus takes for an edge.
    lines.append(f"{clocks} = 0; given = 0; #1")
    lines += [f"{copy}.{start}" for copy in copies for start in design.start]
    for cycle, (pattern, levels) in enumerate(
        zip(patterns, schedule(netlist, len(patterns)), strict=True)
    ):
        before, after = ("".join(map(str, bits)) for bits in levels)
        for copy, (when, statement) in zip(copies[1:], faults, strict=True):
            lines += [statement.replace("DUT", copy)] * (when == cycle)
        lines.append(f"#1 {clocks} = 'b{before}; #1 given = 'b{pattern};")
        lines.append(f'#1 $display("%b", {{{shown}}}); {clocks} = \'b{after}; #1;')
    return (
        f"module bench; reg {', '.join(names)}; reg [7:0] given;\n"
        + "\n".join(lines)
        + "\nend endmodule\n"
    )
