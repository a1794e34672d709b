"""A flattened design as a reader found it, before it is checked and becomes a netlist.

Nets are integers; `ZERO`, `ONE`, `UNKNOWN` and `FLOATING` are the constants 0, 1, x and z.
"""

from dataclasses import dataclass, field

from ..graph import MAX_NODES, Kind

__all__ = ["FLOATING", "ONE", "UNKNOWN", "ZERO", "Cell", "Label", "RawDesign", "RawPort"]

ZERO, ONE, UNKNOWN, FLOATING = range(4)


@dataclass(slots=True)
class Cell:
    """The driver of one net. A cell with no `kind` is not modelled, for the reason in `refusal`.

    A `written` gate is the designer's, and is kept as it is. Others come from mapping behavioural
    code, and their constants are folded. An `operator` is part of an expression, and may merge
    with the rest of it. A flip-flop's inputs are its data and then any asynchronous controls,
    each of which loads a net's value while it is at a level.
    """

    kind: Kind | None
    inputs: list[int]
    scope: str
    where: str
    written: bool = True
    operator: bool = False
    refusal: str = ""
    clock: int | None = None
    rising: bool = True
    # For each asynchronous control: (its active level, the net of the value that it loads).
    loads: tuple[tuple[int, int], ...] = ()


@dataclass(frozen=True, slots=True)
class Label:
    """A name of a net. A `temporary` one is a loop variable or the like."""

    name: str
    scope: str
    where: str = ""
    temporary: bool = False


@dataclass(frozen=True)
class RawPort:
    """`nets` run from the leftmost bit."""

    name: str
    is_input: bool
    nets: list[int]
    where: str
    span: tuple[int, int] | None = None
    signed: bool = False


@dataclass
class RawDesign:
    name: str
    source: str
    ports: list[RawPort] = field(default_factory=list)
    cells: dict[int, Cell] = field(default_factory=dict)
    # For each net, its best name in each instance that it passes through.
    labels: dict[int, list[Label]] = field(default_factory=dict)
    initial: dict[int, int] = field(default_factory=dict)
    # Instances that are a single gate or flip-flop, whose inner names say nothing.
    wrappers: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)
    # Nets that are only another name for a net.
    aliases: dict[int, int] = field(default_factory=dict)
    # Nets on the pins of black boxes, where those are let through.
    opaque: list[int] = field(default_factory=list)
    _nets: int = FLOATING + 1

    def new_nets(self, count: int = 1) -> int:
        """The first of `count` new nets."""
        self._nets += count
        return self._nets - count

    def drive(self, net: int, cell: Cell) -> int:
        self._check_undriven(net, cell.where)
        if len(self.cells) > 2 * MAX_NODES:
            raise ValueError(f"{self.source}: the design is past the limit of {MAX_NODES:,} nets")
        self.cells[net] = cell
        return net

    def gate(self, kind: Kind, inputs: list[int], like: Cell) -> int:
        """Add an unnamed gate beside another cell."""
        return self.drive(self.new_nets(), Cell(kind, inputs, like.scope, like.where, like.written))

    def connect(self, net: int, source: int, where: str) -> None:
        self._check_undriven(net, where)
        if self.resolve(source) != net:
            self.aliases[net] = source

    def resolve(self, net: int) -> int:
        root = net
        while root in self.aliases:
            root = self.aliases[root]
        while net != root:
            self.aliases[net], net = root, self.aliases[net]
        return root

    def describe(self, net: int) -> str:
        return repr(self.labels[net][0].name) if net in self.labels else "with no name"

    def _check_undriven(self, net: int, where: str) -> None:
        if net <= FLOATING:
            raise ValueError(f"{where}: a net is driven twice, once by a constant")
        if net in self.cells or net in self.aliases:
            other = f"; its other driver is at {self.cells[net].where}" if net in self.cells else ""
            raise ValueError(f"{where}: net {self.describe(net)} is driven twice{other}")
