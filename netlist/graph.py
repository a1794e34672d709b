"""The gate graph.

A net is the index of the node that drives it. Nodes are in topological order: a gate comes after
its inputs. Inputs, constants and storage are sources, so a flip-flop's data may be a later node.

Where all storage takes one edge of one clock, that clock is no node. Any other netlist is
*event-driven*: its clocks are nodes, and each flip-flop, latch and write port has a clock pin.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import cached_property
from typing import Self

from ..hdl.parts.lanes import Voting
from .memories import Access, Memory
from .origin import Origin

__all__ = ["Clock", "Kind", "Netlist", "Node", "Port", "Role"]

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
    LATCH = "latch"
    CLOCK = "clock"
    READ = "read"
    READ_BIT = "read_bit"
    WRITE = "write"


class Role(Enum):
    """In a library cell, the pins and the storage are fault sites, and the inner gates are not."""

    PLAIN = auto()
    PIN = auto()
    INNER = auto()


CONSTANTS = frozenset({Kind.ZERO, Kind.ONE})
STORAGE = frozenset({Kind.DFF, Kind.LATCH})
CLOCKED = STORAGE | {Kind.WRITE}
SOURCES = CONSTANTS | STORAGE | {Kind.INPUT, Kind.CLOCK}
GATES = frozenset(Kind) - SOURCES - {Kind.READ, Kind.READ_BIT, Kind.WRITE}
INVERTING = frozenset({Kind.NOT, Kind.NAND, Kind.NOR, Kind.XNOR})
# The input value that alone decides a gate's output.
CONTROLLING = {Kind.AND: 0, Kind.NAND: 0, Kind.OR: 1, Kind.NOR: 1}


@dataclass(frozen=True, slots=True)
class Node:
    """A gate, stored bit, memory port, input or constant, named after the net that it drives.

    A `MUX` has inputs (select, when low, when high). A `DFF` or `LATCH` has its data, then up to
    two asynchronous controls. The first holds it at `reset_value` while at `reset_level`; the
    second, which yields to the first, at the other value while at `set_level`. It starts at `init`.
    An `init` of `None` is unknown and simulates as 0; on a `ZERO` it stands for an x.

    If `edge` is not `None`, the last input is a clock. A flip-flop or write port acts when that
    changes to `edge`, and a latch is open while it is at `edge`. `Access` describes memory ports.

    `scope` is the path of the module instance, empty at the top. `cell` is the type of a library
    cell without storage, on one of its output pins.
    """

    name: str
    kind: Kind
    inputs: tuple[int, ...] = ()
    scope: str = ""
    init: int | None = 0
    reset_value: int = 0
    reset_level: int = 1
    set_level: int = 1
    edge: int | None = None
    access: Access | None = None
    role: Role = Role.PLAIN
    cell: str = ""

    @property
    def is_gate(self) -> bool:
        return bool(self.cell) or (self.kind in GATES and self.role is Role.PLAIN)

    @property
    def controls(self) -> list[tuple[int, int, int]]:
        """(net, active level, value loaded) for each asynchronous control, the strongest first."""
        nets = self.inputs[1 : len(self.inputs) - (self.edge is not None)]
        effects = (self.reset_level, self.reset_value), (self.set_level, 1 - self.reset_value)
        return [(net, *effect) for net, effect in zip(nets, effects, strict=False)]


@dataclass(frozen=True, slots=True)
class Port:
    """`nets` run from the leftmost bit as declared; `span` is a vector's (left, right) index.

    A `border` port is a pin of a black box. A tri-state output is 0 while it is not driven, and
    the output port that `enable` names says where it is.
    """

    name: str
    is_input: bool
    nets: tuple[int, ...]
    span: tuple[int, int] | None = None
    signed: bool = False
    border: bool = False
    enable: str | None = None

    @property
    def bit_names(self) -> list[str]:
        return bit_names(self.name, self.span)


@dataclass(frozen=True, slots=True)
class Clock:
    """`position` is the clock's place among the ports as declared.

    Only an event-driven netlist's clocks have a `net`, and only they can be active on both edges.
    """

    name: str = "clk"
    position: int = 0
    rising: bool = True
    both_edges: bool = False
    net: int | None = None

    @property
    def edges(self) -> tuple[int, ...]:
        """The level after each active edge."""
        return (1, 0) if self.both_edges else (int(self.rising),)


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
    """A flat, immutable gate-level circuit. `notes` say what its reader had to assume.

    `clock` is set where one edge of one clock is active, and `clock_nets` where the netlist is
    event-driven. A vector that holds a clock is split into one-bit ports; `split_vectors` has
    the span that it had. `synonyms` maps the other names of stored bits to those of their nodes,
    and `declared` maps a node's name to that of its register, where a wire gave it another.
    """

    name: str
    nodes: tuple[Node, ...] = field(repr=False)
    ports: tuple[Port, ...] = field(repr=False)
    clock: Clock | None = None
    voting: Voting | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    memories: tuple[Memory, ...] = field(default=(), repr=False)
    clock_nets: tuple[Clock, ...] = field(default=(), repr=False)
    split_vectors: Mapping[str, tuple[int, int]] = field(default_factory=dict, repr=False)
    synonyms: Mapping[str, str] = field(default_factory=dict, repr=False)
    declared: Mapping[str, str] = field(default_factory=dict, repr=False)
    # Not an argument, so that a changed copy does not pass for what was read.
    origin: "Origin[Netlist] | None" = field(default=None, init=False, repr=False)

    def read_from(self, origin: "Origin[Netlist]") -> Self:
        object.__setattr__(self, "origin", origin)
        return self

    @property
    def clocks(self) -> tuple[Clock, ...]:
        return self.clock_nets or ((self.clock,) if self.clock else ())

    @cached_property
    def event_driven(self) -> bool:
        return bool(self.clock_nets) or any(node.edge is not None for node in self.nodes)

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
        return sum(node.is_gate for node in self.nodes)

    @cached_property
    def flip_flops(self) -> int:
        """Every stored bit, those of latches and memories too."""
        return sum(node.kind in STORAGE for node in self.nodes) + self.memory_bits

    @cached_property
    def latches(self) -> int:
        return sum(node.kind is Kind.LATCH for node in self.nodes)

    @property
    def memory_bits(self) -> int:
        return sum(memory.bits for memory in self.memories)

    @cached_property
    def gates_by_type(self) -> dict[str, int]:
        """Gate counts under names such as `NAND3` and `NOT`, or those of a library."""
        unsized = (Kind.BUF, Kind.NOT, Kind.MUX)
        counts = Counter(
            node.cell or node.kind.name + ("" if node.kind in unsized else str(len(node.inputs)))
            for node in self.nodes
            if node.is_gate
        )
        return dict(sorted(counts.items()))

    @cached_property
    def pins(self) -> int:
        """The number of gate input pins."""
        pins = Counter(node.scope for node in self.nodes if node.role is Role.PIN)
        return sum(
            pins[node.scope] - 1 if node.cell else len(node.inputs)
            for node in self.nodes
            if node.is_gate
        )

    @cached_property
    def levels(self) -> tuple[int, ...]:
        """For each net, the most gates on a path to it from an input or a flip-flop."""
        levels = [0] * len(self.nodes)
        for net, node in enumerate(self.nodes):
            if node.kind not in SOURCES:
                levels[net] = node.is_gate + max([levels[n] for n in node.inputs], default=0)
        return tuple(levels)

    @property
    def depth(self) -> int:
        return max(self.levels, default=0)

    def port(self, name: str) -> Port:
        return self._ports_by_name[name]

    @cached_property
    def _ports_by_name(self) -> dict[str, Port]:
        return {port.name: port for port in self.ports}
