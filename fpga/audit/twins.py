"""Finds the nets of a netlist that are copies of each other."""

import random
from collections import defaultdict

from ...netlist.evaluation import evaluate, known_values, next_state
from ...netlist.graph import Kind, Netlist

__all__ = ["free_signatures", "live_nets", "run_signatures", "twin_classes"]

PATTERNS = 1024
ONES = (1 << PATTERNS) - 1
_CYCLES = 48


def twin_classes(netlist: Netlist) -> list[int]:
    """For each net, a number that it shares with the nets built alike from the same inputs.

    Flip-flops are first assumed alike, and split until their inputs agree too. A missing initial
    value is alike to 0.
    """
    nodes = netlist.nodes
    readers: list[list[int]] = [[] for _ in nodes]
    for net, node in enumerate(nodes):
        for source in node.inputs:
            readers[source].append(net)
    starts: dict[object, int] = {}
    classes = [
        starts.setdefault(
            net if n.kind is Kind.INPUT else (n.kind, n.init or 0, n.reset_value, n.reset_level),
            len(starts),
        )
        for net, n in enumerate(nodes)
    ]
    members: list[set[int]] = [set() for _ in starts]
    for net, number in enumerate(classes):
        members[number].add(net)

    def shape(net: int) -> tuple[int, ...]:
        inputs = [classes[source] for source in nodes[net].inputs]
        return tuple(inputs if nodes[net].kind in (Kind.MUX, Kind.DFF) else sorted(inputs))

    # Only the readers of a net that has just moved can need a new class themselves.
    doubted = set(range(len(nodes)))
    while doubted:
        parts: dict[int, dict[tuple[int, ...], list[int]]] = defaultdict(lambda: defaultdict(list))
        for net in doubted:
            parts[classes[net]][shape(net)].append(net)
        doubted = set()
        for number, by_shape in parts.items():
            moving = sorted(by_shape.values(), key=len)
            if sum(map(len, moving)) == len(members[number]):
                moving.pop()
            for part in moving:
                members[number].difference_update(part)
                members.append(set(part))
                for net in part:
                    classes[net] = len(members) - 1
                    doubted.update(readers[net])
    return classes


def live_nets(netlist: Netlist) -> set[int]:
    """The nets that an output depends on, leaving out what constants hold or block."""
    constant = _constants(netlist)
    live: set[int] = set()
    stack = list(netlist.outputs)
    while stack:
        net = stack.pop()
        if net not in live and net not in constant:
            live.add(net)
            node = netlist.nodes[net]
            select = constant.get(node.inputs[0]) if node.kind is Kind.MUX else None
            stack += node.inputs if select is None else [node.inputs[1 + select]]
    return live


def _constants(netlist: Netlist) -> dict[int, int]:
    """Including flip-flops that can never leave their initial value."""
    held = {net: node.init or 0 for net, node in enumerate(netlist.nodes) if node.kind is Kind.DFF}
    while True:
        known = known_values(netlist, held)
        still = {
            net: value
            for net, value in held.items()
            if known.get((node := netlist.nodes[net]).inputs[0]) == value
            and (len(node.inputs) == 1 or node.reset_value == value)
        }
        if len(still) == len(held):
            return known
        held = still


def free_signatures(netlist: Netlist, classes: list[int]) -> list[int]:
    """Each net's values for random inputs and states, twin flip-flops being equal."""
    rng, by_class = random.Random(0), {}
    sources = {
        net: by_class.setdefault(classes[net], _biased(rng))
        for net, node in enumerate(netlist.nodes)
        if node.kind in (Kind.INPUT, Kind.DFF)
    }
    return evaluate(netlist, sources, ONES)


def run_signatures(netlist: Netlist) -> list[int]:
    """A digest of each net's values in short random runs; 0 for a net that never changes.

    Inputs are drawn by name, and a net and its inverse have the same digest. So digests can be
    compared between a design and its mapped netlist.
    """
    state = {net: ONES * (n.init or 0) for net, n in enumerate(netlist.nodes) if n.kind is Kind.DFF}
    generators = {net: random.Random(netlist.nodes[net].name) for net in netlist.inputs}
    # In some runs an input is mostly low or mostly high, so that a reset is not always on.
    calm = {
        net: (rng.getrandbits(PATTERNS), rng.getrandbits(PATTERNS))
        for net, rng in generators.items()
    }
    digests, flips = [0] * len(netlist.nodes), []
    for _ in range(_CYCLES):
        inputs = {
            net: rng.getrandbits(PATTERNS) & ~calm[net][0] | calm[net][0] & calm[net][1]
            for net, rng in generators.items()
        }
        values = evaluate(netlist, state | inputs, ONES)
        flips = flips or [ONES * (value & 1) for value in values]
        digests = [
            hash(31 * old + (value ^ flip))
            for old, value, flip in zip(digests, values, flips, strict=True)
        ]
        state = next_state(netlist, values, ONES)
    return digests


def _biased(rng: random.Random) -> int:
    """A third of the bits mostly 0 and a third mostly 1, so that wide gates change too."""
    words = [rng.getrandbits(PATTERNS) for _ in range(4)]
    third = (1 << PATTERNS // 3) - 1
    rare = words[1] & words[2] & words[3]
    return (
        (words[0] & rare & third)
        | ((words[0] | ~rare) & third << PATTERNS // 3)
        | (words[0] >> 2 * (PATTERNS // 3) << 2 * (PATTERNS // 3))
    )
