"""A netlist as the flat arrays that the kernels read.

Each output bit and each flip-flop's data pin gets a buffer node of its own, so that every sink is
a gate pin. Nodes are ordered depth first from the shallowest output: neighbours in the circuit
are neighbours in memory, and a fault's effect meets its nearest output first.

A *point* is where a fault can sit: node `n`'s output is point `n`, and pin `p` (an index into
`fanin`) is point `nodes + p`.
"""

from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.garbage_collection import collector_paused
from ...netlist.graph import CONTROLLING, INVERTING, SOURCES, Kind, Netlist, Node

__all__ = ["AND", "MUX", "SOURCE", "XOR", "Circuit", "Graph", "compile_circuit", "nodes_at"]

Indices = NDArray[np.uint32]

# With optional inversion of all inputs and of the output, AND covers NAND, OR, NOR, NOT and BUF,
# and with no inputs, the constants.
AND, XOR, MUX, SOURCE = range(4)

_FUNCTIONS = {Kind.XOR: XOR, Kind.XNOR: XOR, Kind.MUX: MUX, Kind.INPUT: SOURCE, Kind.DFF: SOURCE}


class Graph(NamedTuple):
    """Node `n` reads `fanin[fanin_start[n]:fanin_start[n + 1]]`; `fanout` is laid out alike.

    `flip_in` and `flip_out` are 0 or -1, to be XORed in. Flip-flop `i` is the source node
    `states[i]`, which takes the value of node `next_states[i]` at each clock edge.
    """

    function: NDArray[np.uint8]
    flip_in: NDArray[np.int8]
    flip_out: NDArray[np.int8]
    fanin_start: Indices
    fanin: Indices
    fanout_start: Indices
    fanout: Indices
    inputs: Indices
    outputs: Indices
    states: Indices
    next_states: Indices
    initial_state: NDArray[np.uint8]


@dataclass(frozen=True, eq=False)
class Circuit:
    """`net_points` has a point for each net's stem; `pin_points` one for each of the netlist's
    pins (all nodes' inputs in order, then the outputs); `state_points` one for the stored bit of
    each net that is a flip-flop."""

    graph: Graph
    net_points: NDArray[np.int64]
    pin_points: NDArray[np.int64]
    state_points: NDArray[np.int64]

    @property
    def nodes(self) -> int:
        return len(self.graph.function)


def nodes_at(graph: Graph, points: NDArray[np.int64]) -> NDArray[np.int64]:
    """The node whose output or pin each point is."""
    nodes = len(graph.function)
    # In the array's own type, or NumPy would convert all of it on each call.
    pins = np.maximum(points - nodes, 0).astype(np.uint32)
    return np.where(points < nodes, points, np.searchsorted(graph.fanin_start, pins, "right") - 1)


@collector_paused()
def compile_circuit(netlist: Netlist) -> Circuit:
    draft = _Draft(netlist)
    order = np.array(draft.depth_first(), np.int64)
    place = np.empty(len(order), np.int64)
    place[order] = np.arange(len(order))

    inputs = [draft.inputs[node] for node in order.tolist()]
    counts = np.fromiter(map(len, inputs), np.int64, len(inputs))
    fanin_start = np.concatenate([[0], np.cumsum(counts)])
    fanin = place[np.fromiter(chain.from_iterable(inputs), np.int64)]
    readers = np.repeat(np.arange(len(order)), counts)
    fanout_start = np.concatenate([[0], np.cumsum(np.bincount(fanin, minlength=len(order)))])
    traits = {kind: _traits(kind) for kind in Kind}
    function, flip_in, flip_out = np.array([traits[kind] for kind in draft.kinds])[order].T

    def placed(nodes: list[int] | tuple[int, ...]) -> Indices:
        return place[np.array(nodes, np.int64)].astype(np.uint32)

    graph = Graph(
        function=function.astype(np.uint8),
        flip_in=flip_in.astype(np.int8),
        flip_out=flip_out.astype(np.int8),
        fanin_start=fanin_start.astype(np.uint32),
        fanin=fanin.astype(np.uint32),
        fanout_start=fanout_start.astype(np.uint32),
        fanout=readers[np.argsort(fanin, kind="stable")].astype(np.uint32),
        inputs=placed(netlist.inputs),
        outputs=placed(draft.outputs),
        states=placed(draft.states),
        next_states=placed(draft.next_states),
        initial_state=np.array(draft.initial_state, np.uint8),
    )
    pin_nodes, pin_positions = np.array(draft.pins, np.int64).T
    pin_points = len(order) + fanin_start[place[pin_nodes]] + pin_positions
    state_points = np.full(len(netlist.nodes), -1)
    state_points[[node.kind is Kind.DFF for node in netlist.nodes]] = graph.states
    return Circuit(graph, place[: len(netlist.nodes)], pin_points, state_points)


def _traits(kind: Kind) -> tuple[int, int, int]:
    is_or = CONTROLLING.get(kind) == 1
    flip_out = (kind in INVERTING or kind is Kind.ZERO) != is_or
    return _FUNCTIONS.get(kind, AND), -is_or, -flip_out


class _Draft:
    """The netlist's nodes under their own numbers, with the added ones after them."""

    def __init__(self, netlist: Netlist) -> None:
        self.kinds = [node.kind for node in netlist.nodes]
        self.inputs: list[tuple[int, ...]] = [
            () if node.kind in SOURCES else node.inputs for node in netlist.nodes
        ]
        self.states: list[int] = []
        self.next_states: list[int] = []
        self.initial_state: list[int] = []
        self.pins: list[tuple[int, int]] = []
        for net, node in enumerate(netlist.nodes):
            if node.kind is Kind.DFF:
                self._add_flip_flop(net, node)
            else:
                self.pins += [(net, position) for position in range(len(node.inputs))]
        self.outputs = [self._add(Kind.BUF, net) for net in netlist.outputs]
        self.pins += [(output, 0) for output in self.outputs]
        levels = netlist.levels
        self.roots = sorted(self.outputs, key=lambda output: levels[self.inputs[output][0]])

    def _add_flip_flop(self, net: int, node: Node) -> None:
        state, data = net, self._add(Kind.BUF, node.inputs[0])
        self.pins.append((data, 0))
        if len(node.inputs) > 1:
            # An asynchronous reset overrides the output at once, and the next state as well.
            reset = self._add(Kind.BUF if node.reset_level else Kind.NOT, node.inputs[1])
            value = self._add(Kind.ONE if node.reset_value else Kind.ZERO)
            state, data = self._add(Kind.DFF), self._add(Kind.MUX, reset, data, value)
            self.kinds[net], self.inputs[net] = Kind.MUX, (reset, state, value)
            self.pins.append((reset, 0))
        self.states.append(state)
        self.next_states.append(data)
        self.initial_state.append(node.init or 0)

    def _add(self, kind: Kind, *inputs: int) -> int:
        self.kinds.append(kind)
        self.inputs.append(inputs)
        return len(self.kinds) - 1

    def depth_first(self) -> list[int]:
        next_state_of = dict(zip(self.states, self.next_states, strict=True))
        seen = bytearray(len(self.kinds))
        order: list[int] = []
        # The last is taken first: outputs, the logic behind the flip-flops met, then the rest.
        roots = [*reversed(range(len(self.kinds))), *reversed(self.roots)]
        while roots:
            stack = [roots.pop()]
            while stack:
                node = stack.pop()
                if node < 0:
                    order.append(~node)
                elif not seen[node]:
                    seen[node] = True
                    stack.append(~node)
                    stack += self.inputs[node][::-1]
                    if node in next_state_of:
                        roots.append(next_state_of[node])
        return order
