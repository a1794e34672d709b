"""The word-level design.

Nets are numbered through the whole design, as in a `RawDesign`, and a word lists them from bit 0.
The hierarchy is only a label on each cell and wire, so a cell can move to another instance.

| Kind | Inputs | Output | Settings |
|---|---|---|---|
| An operator, by Yosys's name without `$` | `A`, `B` | `Y` | `signed`: which operands are |
| `gate` | `A`, a bit for each pin | `Y` | `operator` |
| `mux` (`?:`), `if` (in a process) | `S`, `A` when low, `B` when high | `Y` | |
| `case` | `S`, `B` with a word for each bit of that, `A` for none | `Y` | |
| `register` | `D`, the clock `C`, the asynchronous controls `R` | `Y` | `register` |
| `read` | `A` | `Y` | `array` |
| `write` | `A`, `D`, `E` for each bit, `C` | | `array`, `edge`, `process` |
| `instance` | Its pins | Its pins | `module`, `parameters`, `foreign` |
| `vote`, among the replicas' copies of a word | `A` | `Y` | |
| `drive`, one of a net's tri-state drivers | `A` | `Y` | |
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..lowering.raw import FLOATING, ZERO
from ..memories import Memory

__all__ = [
    "Array",
    "Cell",
    "Design",
    "Instance",
    "Load",
    "Register",
    "Scope",
    "Wire",
    "Word",
    "widened",
]

Word = tuple[int, ...]
# The names of the instances on the way down from the top.
Scope = tuple[str, ...]


@dataclass(eq=False)
class Wire:
    """A user's name for a word. `direction` is empty unless it is a port."""

    name: str
    scope: Scope
    bits: Word
    span: tuple[int, int] | None = None
    direction: str = ""
    signed: bool = False
    attributes: dict[str, Any] = field(default_factory=dict)

    def index(self, place: int) -> int:
        left, right = self.span or (0, 0)
        return right + place if left >= right else right - place


@dataclass(frozen=True)
class Register:
    """Bits of `wire`, from bit `first` on. `nodes` names each in the netlist.

    `loads` has (the active level, the value) for each control, the strongest first. With `in_ram`,
    synthesis may move it into a block RAM, and nothing must keep it from that.
    """

    wire: Wire
    first: int
    nodes: tuple[str, ...]
    init: Word
    edge: int = 1
    is_latch: bool = False
    loads: tuple[tuple[int, Word], ...] = ()
    in_ram: bool = False


class Load(NamedTuple):
    """A call of `readmemh` or `readmemb`, with its optional first and last address."""

    task: str
    path: str
    addresses: tuple[int, ...]


@dataclass(eq=False)
class Array:
    """`memory.name` is its whole path, and `name` its own in Yosys's `module`.

    If it has `loads`, its contents are those of their files, over `before_loads`.
    """

    name: str
    scope: Scope
    memory: Memory
    where: str = ""
    attributes: dict[str, Any] = field(default_factory=dict)
    module: str = ""
    loads: tuple[Load, ...] = ()
    before_loads: bytes = b""

    @property
    def words(self) -> range:
        """The addresses that its ports give. One that was declared from below 0 starts at 0."""
        first = max(self.memory.offset, 0)
        return range(first, first + self.memory.depth)


@dataclass(eq=False, slots=True)
class Cell:
    """`name` is for its output, or an instance's own. Bit 0 of the output has the index `low`."""

    kind: str
    scope: Scope
    inputs: dict[str, Word]
    outputs: dict[str, Word]
    where: str = ""
    name: str = ""
    low: int = 0
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def output(self) -> Word:
        return self.outputs["Y"]

    @property
    def register(self) -> Register:
        return self.settings["register"]

    def read_bits(self) -> Iterator[int]:
        return (bit for word in self.inputs.values() for bit in word)

    def driven_bits(self) -> Iterator[int]:
        return (bit for word in self.outputs.values() for bit in word)


@dataclass
class Instance:
    module: str
    where: str = ""
    attributes: dict[str, Any] = field(default_factory=dict)
    module_attributes: dict[str, Any] = field(default_factory=dict)


@dataclass
class Design:
    name: str
    cells: list[Cell] = field(default_factory=list)
    wires: list[Wire] = field(default_factory=list)
    instances: dict[Scope, Instance] = field(default_factory=dict)
    nets: int = FLOATING + 1

    @property
    def ports(self) -> list[Wire]:
        return [wire for wire in self.wires if wire.direction and not wire.scope]

    def new_word(self, width: int) -> Word:
        self.nets += width
        return tuple(range(self.nets - width, self.nets))

    def add(self, kind: str, like: Cell, width: int, /, **inputs: Word) -> Word:
        """Add a cell beside another, and return its output."""
        self.cells.append(Cell(kind, like.scope, inputs, {"Y": self.new_word(width)}, like.where))
        return self.cells[-1].output

    def drivers(self) -> dict[int, Cell]:
        return {bit: cell for cell in self.cells for bit in cell.driven_bits()}

    def substitute(self, others: Mapping[int, int], spared: Iterable[Cell] = ()) -> None:
        """Make every cell and wire read other nets."""
        skipped = set(spared)
        for cell in (cell for cell in self.cells if cell not in skipped):
            for pin, word in cell.inputs.items():
                cell.inputs[pin] = tuple([others.get(bit, bit) for bit in word])
        for wire in self.wires:
            wire.bits = tuple([others.get(bit, bit) for bit in wire.bits])

    def drop_unused(self, roots: Iterable[int], kept: Iterable[Cell] = ()) -> None:
        drivers: dict[object, list[Cell]] = {}
        for cell in self.cells:
            for key in [cell.settings["array"]] if cell.kind == "write" else cell.driven_bits():
                drivers.setdefault(key, []).append(cell)
        used = set(kept)
        stack: list[object] = [*roots, *(bit for cell in used for bit in cell.read_bits())]
        while stack:
            for cell in drivers.pop(stack.pop(), ()):
                if cell not in used:
                    used.add(cell)
                    stack += [*cell.read_bits(), cell.settings.get("array")]
        self.cells = [cell for cell in self.cells if cell in used]


def widened(word: Word, width: int, *, signed: bool = False) -> Word:
    return (word + (word[-1] if signed and word else ZERO,) * width)[:width]
