"""Runs a source and its hardened file side by side, in simulators that are not ours."""

import random
import re

from . import icarus
from .tools import run, tool

IEEE = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n"


def random_rows(netlist, count=200):
    rng, width = random.Random(0), len(netlist.inputs)
    return [f"{rng.getrandbits(width):0{width}b}" for _ in range(count)]


def ghdl_responses(folder, text, netlist, rows):
    """For an entity with the clock `clk`, and ports of std_logic or of vectors of it."""
    ports = re.findall(r"([\w, ]+):\s*(?:in|out)\s+(\w+(?:\([^)]*\))?)", text)
    signals = " ".join(f"signal {names} : {kind};" for names, kind in ports)
    names = [name.strip() for names, _ in ports for name in names.split(",")]
    shown = " & ".join(f"to_string({port.name})" for port in netlist.ports if not port.is_input)
    steps = []
    for row in rows:
        for port in (port for port in netlist.ports if port.is_input):
            quote = '"' if port.span else "'"
            steps.append(f"{port.name} <= {quote}{row[: len(port.nets)]}{quote};")
            row = row[len(port.nets) :]
        steps.append(
            f"clk <= '0'; wait for 1 ns; std.textio.write(std.textio.output, {shown} & LF);"
        )
        steps.append("clk <= '1'; wait for 1 ns;")
    (folder / "source.vhd").write_text(text)
    (folder / "bench.vhd").write_text(
        f"{IEEE}entity bench is end; architecture run of bench is {signals} begin "
        f"dut : entity work.{netlist.name} port map ({', '.join(names)}); "
        f"process begin {' '.join(steps)} wait; end process; end;"
    )
    command = ["-c", "--std=08", "-fsynopsys", "source.vhd", "bench.vhd", "-r", "bench"]
    return run(tool("ghdl"), *command, "--ieee-asserts=disable", cwd=folder).stdout.split()


def assert_alike(folder, text, hardened, *, generations=("2005", "2012")):
    """Wherever the source has a 0 or a 1, which must be most of the time."""
    netlist = hardened.original
    rows = random_rows(netlist)
    if "entity" in text:
        wanted = ghdl_responses(folder, text, netlist, rows)
    else:
        wanted = icarus.responses(folder, text, netlist.name, netlist, rows)
    for generation in generations:
        verilog, name = hardened.verilog(), hardened.netlist.name
        found = icarus.responses(folder, verilog, name, netlist, rows, generation=generation)
        pairs = [pair for two in zip(wanted, found, strict=True) for pair in zip(*two, strict=True)]
        known = [pair for pair in pairs if pair[0] in "01"]
        assert len(known) > 0.25 * len(pairs)
        assert [ours for _, ours in known] == [theirs for theirs, _ in known]
