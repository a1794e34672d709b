"""The gate graph.

A net is the index of the node that drives it. Nodes are in topological order: a gate comes after
its inputs. Inputs, constants and flip-flops are sources, so a flip-flop's data may be a later node.
There is at most one clock, and it is no node.
"""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property

from ..hdl.parts.lanes import Voting

__all__ = ["Clock", "Kind", "Netlist", "Node", "Port"]

MAX_NODES = 2_000_000


class Kind(StrEnum):
    INPUT = "input"
    ZERO = "zero"
    ONE = "one"
    BUF = "buf"
    NOT = "not"
    AND = "and"
    NAND = "nand"
    OR = "or"
    NOR = "nor"
    XOR = "xor"
    XNOR = "xnor"
    MUX = "mux"
    DFF = "dff"


CONSTANTS = frozenset({Kind.ZERO, Kind.ONE})
SOURCES = CONSTANTS | {Kind.INPUT, Kind.DFF}
INVERTING = frozenset({Kind.NOT, Kind.NAND, Kind.NOR, Kind.XNOR})
# The input value that alone decides a gate's output.
CONTROLLING = {Kind.AND: 0, Kind.NAND: 0, Kind.OR: 1, Kind.NOR: 1}


@dataclass(frozen=True, slots=True)
class Node:
    """A gate, flip-flop, input bit or constant, named after the net that it drives.

    A `MUX` has inputs (select, when low, when high). A `DFF` has (data) or (data, asynchronous
    reset); it starts at `init` (`None` if the design gives none, which
    simulates as 0), and holds `reset_value` while its reset is at `reset_level`.
    `scope` is the path of the module instance, empty at the top.
    """

    name: str
    kind: Kind
    inputs: tuple[int, ...] = ()
    scope: str = ""
    init: int | None = 0
    reset_value: int = 0
    reset_level: int = 1


@dataclass(frozen=True, slots=True)
class Port:
    """`nets` run from the leftmost bit as declared; `span` is a vector's (left, right) index."""

    name: str
    is_input: bool
    nets: tuple[int, ...]
    span: tuple[int, int] | None = None
    signed: bool = False

    @property
    def bit_names(self) -> list[str]:
        return bit_names(self.name, self.span)


@dataclass(frozen=True, slots=True)
class Clock:
    """`position` is the clock's place among the ports as declared."""

    name: str = "clk"
    position: int = 0
    rising: bool = True


def bit_names(name: str, span: tuple[int, int] | None) -> list[str]:
    if span is None:
        return [name]
    left, right = span
    step = 1 if left < right else -1
    return [f"{name}[{index}]" for index in range(left, right + step, step)]


def word_span(width: int) -> tuple[int, int] | None:
    return (width - 1, 0) if width > 1 else None


@dataclass(frozen=True, eq=False)
class Netlist:
    """A flat, immutable gate-level circuit. `notes` say what its reader had to assume."""

    name: str
    nodes: tuple[Node, ...] = field(repr=False)
    ports: tuple[Port, ...] = field(repr=False)
    clock: Clock | None = None
    voting: Voting | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @cached_property
    def inputs(self) -> tuple[int, ...]:
        """The input nets, in the order of a pattern's characters."""
        return tuple(net for port in self.ports if port.is_input for net in port.nets)

    @cached_property
    def outputs(self) -> tuple[int, ...]:
        return tuple(net for port in self.ports if not port.is_input for net in port.nets)

    @cached_property
    def output_names(self) -> tuple[str, ...]:
        return tuple(name for port in self.ports if not port.is_input for name in port.bit_names)

    @cached_property
    def gates(self) -> int:
        return sum(node.kind not in SOURCES for node in self.nodes)

    @cached_property
    def flip_flops(self) -> int:
        return sum(node.kind is Kind.DFF for node in self.nodes)

    @cached_property
    def gates_by_type(self) -> dict[str, int]:
        """Gate counts under names such as `NAND3` and `NOT`."""
        unsized = (Kind.BUF, Kind.NOT, Kind.MUX)
        counts = Counter(
            node.kind.name + ("" if node.kind in unsized else str(len(node.inputs)))
            for node in self.nodes
            if node.kind not in SOURCES
        )
        return dict(sorted(counts.items()))

    @cached_property
    def pins(self) -> int:
        """The number of gate input pins."""
        return sum(len(node.inputs) for node in self.nodes if node.kind not in SOURCES)

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """For each net, the most gates on a path to it from an input or a flip-flop."""
        levels = [0] * len(self.nodes)
        for net, node in enumerate(self.nodes):
            if node.kind not in SOURCES:
                levels[net] = 1 + max([levels[source] for source in node.inputs])
        return tuple(levels)

    @property
    def depth(self) -> int:
        return max(self.levels, default=0)

    def port(self, name: str) -> Port:
        return self._ports_by_name[name]

    @cached_property
    def _ports_by_name(self) -> dict[str, Port]:
        return {port.name: port for port in self.ports}
