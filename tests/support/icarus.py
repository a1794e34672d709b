"""Runs Verilog in Icarus, one pattern a step."""

from .tools import run, tool


def run_bench(folder, *sources, generation="2005"):
    names = []
    for index, text in enumerate(sources):
        names.append(f"source{index}.v")
        (folder / names[-1]).write_text(text)
    run(tool("iverilog"), f"-g{generation}", "-s", "bench", "-o", "bench.vvp", *names, cwd=folder)
    return run(tool("vvp"), "-n", "bench.vvp", cwd=folder).stdout.splitlines()


def responses(folder, verilog, module, netlist, patterns, *, forces=None, generation="2005"):
    """The outputs for each pattern, as strings; `netlist` gives only the ports.

    With `forces`, a list of (net, value), the result has one such list for each.
    """
    inputs, outputs = len(netlist.inputs), len(netlist.outputs)
    connections, left = [], {True: inputs, False: outputs}
    for port in netlist.ports:
        top = left[port.is_input] - 1
        left[port.is_input] -= len(port.nets)
        bus = "given" if port.is_input else "found"
        connections.append(f".\\{port.name} ({bus}[{top}:{left[port.is_input]}])")
    if netlist.clock:
        connections.append(f".\\{netlist.clock.name} (clock)")
    idle = int(bool(netlist.clock) and not netlist.clock.rising)
    (folder / "patterns.txt").write_text("\n".join(patterns) + "\n")
    runs = ["apply;"]
    if forces is not None:
        runs = [f"force dut.{net} = 1'b{value}; apply; release dut.{net};" for net, value in forces]
    bench = f"""
        module bench;
          reg [{inputs - 1}:0] patterns [0:{len(patterns) - 1}];
          reg [{inputs - 1}:0] given;
          wire [{outputs - 1}:0] found;
          reg clock{"" if idle else " = 0"};
          integer step;
          \\{module} dut ({", ".join(connections)});
          task apply;
            for (step = 0; step < {len(patterns)}; step = step + 1) begin
              given = patterns[step]; clock = {idle};
              #1 $display("%b", found);
              clock = {1 - idle};
              #1;
            end
          endtask
          initial begin
            $readmemb("patterns.txt", patterns);
            {" ".join(runs)}
          end
        endmodule
    """
    lines = run_bench(folder, verilog, bench, generation=generation)
    lines = [line for line in lines if "Not enough words" not in line]
    assert len(lines) == len(runs) * len(patterns)
    if forces is None:
        return lines
    return [lines[start : start + len(patterns)] for start in range(0, len(lines), len(patterns))]


def assert_same(ours, theirs):
    """Equal wherever Icarus has no x, which must be nearly everywhere."""
    pairs = [pair for rows in zip(ours, theirs, strict=True) for pair in zip(*rows, strict=True)]
    known = [(our, their) for our, their in pairs if their in "01"]
    assert len(known) > 0.9 * len(pairs)
    assert [our for our, _ in known] == [their for _, their in known]
