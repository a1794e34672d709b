"""An elaborated design as plain data: the one source of its Verilog and of its netlist.

A net is an integer, unique in the whole design; 0 and 1 are the constants. A word is a tuple of
nets, least significant first.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

__all__ = ["Design", "Gate", "NotGateLevel", "Port", "Register", "Scope", "Word"]

Word = tuple[int, ...]


class NotGateLevel(Exception):
    """The design holds more than gates and plain registers, so Yosys has to map it."""


@dataclass
class Gate:
    """One gate for each bit of `output`. A `mux` has inputs (one-bit select, low, high)."""

    kind: str
    inputs: list[Word]
    output: Word
    name: str = ""


@dataclass
class Register:
    """Flip-flops on the rising clock edge; `reset` is synchronous and loads `init`."""

    data: Word
    output: Word
    init: int
    clock: int
    reset: int | None
    name: str = ""

    @property
    def inputs(self) -> list[Word]:
        return [(self.clock,), *([] if self.reset is None else [(self.reset,)]), self.data]


@dataclass
class Scope:
    """A module instance. `signals` are the designer's names, the oldest first."""

    name: str
    signals: list[tuple[str, Word]]
    gates: list[Gate] = field(default_factory=list)
    registers: list[Register] = field(default_factory=list)
    children: list["Scope"] = field(default_factory=list)
    is_replica: bool = False

    @property
    def cells(self) -> list[Gate | Register]:
        return [*self.registers, *self.gates]

    def walk(self, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], "Scope"]]:
        """This scope and all below it, each with its instance path from here."""
        yield path, self
        for child in self.children:
            yield from child.walk((*path, child.name))


@dataclass(frozen=True)
class Port:
    name: str
    is_input: bool
    word: Word
    signed: bool = False


@dataclass
class Design:
    """`attributes` has those of the designer's signals, by name and word."""

    ports: list[Port]
    top: Scope
    attributes: dict[tuple[str, Word], dict[str, object]] = field(default_factory=dict)
