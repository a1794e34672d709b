"""A netlist as the flat arrays that the kernels read.

Each output bit and each flip-flop's data pin gets a buffer node of its own, so that every sink is
a gate pin. Nodes are ordered depth first from the shallowest output: neighbours in the circuit
are neighbours in memory, and a fault's effect meets its nearest output first.

A *point* is where a fault can sit: node `n`'s output is point `n`, and pin `p` (an index into
`fanin`) is point `nodes + p`. The places in the memories come after those.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.garbage_collection import collector_paused
from ...netlist.graph import CONTROLLING, INVERTING, STORAGE, Kind, Netlist
from .draft import Draft
from .memory_layout import Layout, Memories

__all__ = [
    "AND",
    "MUX",
    "READ",
    "SOURCE",
    "UNKNOWN",
    "WRITE",
    "XOR",
    "Circuit",
    "Graph",
    "compile_circuit",
    "nodes_at",
]

Indices = NDArray[np.uint32]

# With optional inversion of all inputs and of the output, AND covers NAND, OR, NOR, NOT and BUF,
# and with no inputs, the constants.
AND, XOR, MUX, SOURCE, READ, WRITE = range(6)
# Storage that still changes after so many ticks, and two more for each bit of it, oscillates.
_SPARE_TICKS, _MOST_TICKS = 16, 1000
UNKNOWN = 2

_FUNCTIONS = {
    **{Kind.XOR: XOR, Kind.XNOR: XOR, Kind.MUX: MUX, Kind.READ: READ, Kind.WRITE: WRITE},
    **dict.fromkeys([Kind.INPUT, Kind.CLOCK, Kind.DFF, Kind.READ_BIT], SOURCE),
}


class Graph(NamedTuple):
    """Node `n` reads `fanin[fanin_start[n]:fanin_start[n + 1]]`; `fanout` is laid out alike.

    `flip_in` and `flip_out` are 0 or -1, to be XORed in. Flip-flop `i` is the source node
    `states[i]`, which takes the value of node `next_states[i]` at each tick. An event-driven
    graph takes up to `most_ticks` to settle; for any other that is 0, and a tick is a cycle.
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
    clocks: Indices
    most_ticks: int


@dataclass(frozen=True, eq=False)
class Circuit:
    """`net_points` has a point for each net's stem; `pin_points` one for each of the netlist's
    pins (all nodes' inputs in order, then the outputs); `state_points` one for the stored bit of
    each net that is a flip-flop. `edge_points` are the clock pins of flip-flops and write ports.

    `initial_state` has `UNKNOWN` for a state with no initial value, and `unknown_nodes` are the
    constants that stand for x.
    """

    graph: Graph
    net_points: NDArray[np.int64]
    pin_points: NDArray[np.int64]
    state_points: NDArray[np.int64]
    edge_points: NDArray[np.int64]
    initial_state: NDArray[np.uint8]
    unknown_nodes: Indices
    layout: Layout
    memories: Memories

    @property
    def nodes(self) -> int:
        return len(self.graph.function)

    @property
    def first_memory_point(self) -> int:
        return self.nodes + len(self.graph.fanin)


def nodes_at(graph: Graph, points: NDArray[np.int64]) -> NDArray[np.int64]:
    """The node whose output or pin each point is."""
    nodes = len(graph.function)
    # In the array's own type, or NumPy would convert all of it on each call.
    pins = np.maximum(points - nodes, 0).astype(np.uint32)
    return np.where(points < nodes, points, np.searchsorted(graph.fanin_start, pins, "right") - 1)


@collector_paused()
def compile_circuit(
    netlist: Netlist, valid: Mapping[int, tuple[int, int]] | None = None
) -> Circuit:
    """An output whose number is in `valid` is 0 unless that net is at that level."""
    draft = Draft(netlist, valid or {})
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
        clocks=placed([clock.net or 0 for clock in netlist.clock_nets]),
        most_ticks=_most_ticks(netlist),
    )
    pin_nodes, pin_positions = np.array(draft.pins, np.int64).T
    pin_points = len(order) + fanin_start[place[pin_nodes]] + pin_positions
    state_points = np.full(len(netlist.nodes), -1)
    state_points[list(draft.stored)] = placed(list(draft.stored.values()))
    layout = Layout(netlist.memories)
    return Circuit(
        graph=graph,
        net_points=place[: len(netlist.nodes)],
        pin_points=pin_points,
        state_points=state_points,
        edge_points=pin_points[np.array(draft.edge_pins, np.int64)],
        initial_state=np.array(
            [UNKNOWN if x is None else x for x in draft.initial_state], np.uint8
        ),
        unknown_nodes=placed(
            [
                n
                for n, node in enumerate(netlist.nodes)
                if node.init is None and node.kind is Kind.ZERO
            ]
        ),
        layout=layout,
        memories=layout.arrays(draft.ports, place),
    )


def _most_ticks(netlist: Netlist) -> int:
    if not netlist.event_driven:
        return 0
    return min(_SPARE_TICKS + 2 * sum(n.kind in STORAGE for n in netlist.nodes), _MOST_TICKS)


def _traits(kind: Kind) -> tuple[int, int, int]:
    is_or = CONTROLLING.get(kind) == 1
    flip_out = (kind in INVERTING or kind is Kind.ZERO) != is_or
    return _FUNCTIONS.get(kind, AND), -is_or, -flip_out
