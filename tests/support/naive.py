"""A fault simulator with no tricks: one fault, one pattern and one gate at a time."""

from collections import defaultdict

GATES = {
    "zero": lambda bits: 0,
    "one": lambda bits: 1,
    "buf": lambda bits: bits[0],
    "not": lambda bits: 1 - bits[0],
    "and": min,
    "or": max,
    "nand": lambda bits: 1 - min(bits),
    "nor": lambda bits: 1 - max(bits),
    "xor": lambda bits: sum(bits) % 2,
    "xnor": lambda bits: 1 - sum(bits) % 2,
    "mux": lambda bits: bits[2] if bits[0] else bits[1],
}


def sites(netlist):
    """{name: place}; a place is a net, (gate, pin) or ("port", output)."""
    sinks = defaultdict(list)
    for gate, node in enumerate(netlist.nodes):
        for pin, net in enumerate(node.inputs):
            position = f"#{pin}" if node.inputs.count(net) > 1 else ""
            sinks[net].append((node.name + position, (gate, pin)))
    for index, net in enumerate(netlist.outputs):
        sinks[net].append((f"port:{netlist.output_names[index]}", ("port", index)))
    found = {}
    for net, node in enumerate(netlist.nodes):
        if node.kind not in ("zero", "one"):
            found[node.name] = net
            if len(sinks[net]) > 1:
                found |= {f"{node.name}->{name}": place for name, place in sinks[net]}
    return found


def run(netlist, patterns, disturb=lambda place, cycle, bit: bit):
    """(outputs, state after the edge) for each cycle. `disturb` sees every place's value."""
    state = {net: node.init for net, node in enumerate(netlist.nodes) if node.kind == "dff"}
    trace = []
    for cycle, pattern in enumerate(patterns):
        given = dict(zip(netlist.inputs, map(int, pattern), strict=True))
        state = {net: disturb(("state", net), cycle, bit) for net, bit in state.items()}
        values = {}

        def pin(gate, position, cycle=cycle, values=values):
            return disturb((gate, position), cycle, value(netlist.nodes[gate].inputs[position]))

        def in_reset(net):
            node = netlist.nodes[net]
            return len(node.inputs) > 1 and pin(net, 1) == node.reset_level

        def value(net, cycle=cycle, values=values, given=given, state=state):
            if net not in values:
                node = netlist.nodes[net]
                if node.kind == "input":
                    bit = given[net]
                elif node.kind == "dff":
                    bit = node.reset_value if in_reset(net) else state[net]
                else:
                    bit = GATES[node.kind]([pin(net, at) for at in range(len(node.inputs))])
                values[net] = disturb(net, cycle, bit)
            return values[net]

        outputs = [
            disturb(("port", at), cycle, value(net)) for at, net in enumerate(netlist.outputs)
        ]
        state = {
            net: netlist.nodes[net].reset_value if in_reset(net) else pin(net, 0) for net in state
        }
        trace.append((outputs, state))
    return trace


def stuck(*faults):
    held = dict(faults)
    return lambda place, cycle, bit: held.get(place, bit)


def wrong_cycles(good, bad):
    return [cycle for cycle, (a, b) in enumerate(zip(good, bad, strict=True)) if a[0] != b[0]]


def stuck_at(netlist, patterns):
    """{(site, value): the patterns with a wrong output}."""
    good = run(netlist, patterns)
    return {
        (name, value): wrong_cycles(good, run(netlist, patterns, stuck((place, value))))
        for name, place in sites(netlist).items()
        for value in (0, 1)
    }
