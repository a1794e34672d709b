"""Works out each instance's ports, from the nets that cross its border.

A net takes the user's own port where there is one for it, and otherwise a port of its own.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from ...netlist.lowering.raw import FLOATING
from ...netlist.words.design import Cell, Design, Scope, Word

__all__ = ["Hierarchy", "Port", "Signal", "signal_of"]


@dataclass(frozen=True)
class Signal:
    """A word, as it is named in the instance `scope`. Its bit 0 has the index `low`."""

    name: str
    scope: Scope
    bits: Word
    low: int = 0

    @property
    def path(self) -> str:
        return "_".join([*self.scope, self.name])


def signal_of(cell: Cell, pin: str) -> Signal:
    name, low, word = cell.name or cell.kind, cell.low, cell.outputs[pin]
    if cell.kind == "register":
        wire, first = cell.register.wire, cell.register.first
        name, low = wire.name, max(min(wire.index(first), wire.index(first + len(word) - 1)), 0)
    elif cell.kind == "vote":
        name += "_voted"
    elif cell.kind == "instance":
        name, low = f"{name}_{pin}", cell.settings.get("lows", {}).get(pin, 0)
    return Signal(name, cell.scope, word, low)


@dataclass(eq=False)
class Port:
    """Only the nets that it `carries` are of use; its other bits may be anything."""

    name: str
    direction: str
    bits: Word
    span: tuple[int, int] | None
    signed: bool = False
    attributes: dict[str, Any] = field(default_factory=dict)
    carries: set[int] = field(default_factory=set)

    @property
    def low(self) -> int:
        return max(min(self.span or (0, 0)), 0)


class Hierarchy:
    """`given` are words from outside that are no ports of the design, and `shown` nets that must
    leave it. With `fixed`, the top keeps all of its ports."""

    def __init__(
        self,
        design: Design,
        given: Iterable[Signal] = (),
        shown: Iterable[int] = (),
        *,
        fixed: bool = False,
    ) -> None:
        self.cells: dict[Scope, list[Cell]] = defaultdict(list)
        self.drivers = design.drivers()
        self._given = {bit: signal for signal in given for bit in signal.bits}
        self._ports: dict[Scope, list[Port]] = defaultdict(list)
        self._holders: dict[tuple[Scope, bool, int], Port] = {}
        self._present: set[tuple[Scope, int]] = set()
        for wire in (wire for wire in design.wires if wire.direction):
            way = "input" if wire.direction == "inout" and wire.scope else wire.direction
            self._add(
                wire.scope, Port(wire.name, way, wire.bits, wire.span, wire.signed, wire.attributes)
            )
            if not wire.scope and way != "output":
                self._given |= dict.fromkeys(wire.bits, Signal(wire.name, (), wire.bits))
        for port in self._ports[()] if fixed else ():
            port.carries.update(port.bits)
            for bit in port.bits:
                self._bring((), bit)
        for cell in design.cells:
            self.cells[cell.scope].append(cell)
            for bit in cell.read_bits():
                self._bring(cell.scope, bit)
        for bit in (bit for bit in shown if bit > FLOATING):
            self._carry((), "output", bit)
            self._bring((), bit)
        scopes = dict.fromkeys(
            scope[:depth] for scope in self.cells for depth in range(1, len(scope) + 1)
        )
        self.children: dict[Scope, list[Scope]] = defaultdict(list)
        for scope in scopes:
            self.children[scope[:-1]].append(scope)

    def ports(self, scope: Scope) -> list[Port]:
        return [port for port in self._ports[scope] if port.carries]

    def _bring(self, scope: Scope, bit: int) -> None:
        if bit <= FLOATING or (scope, bit) in self._present:
            return
        self._present.add((scope, bit))
        home = self.drivers[bit].scope if bit in self.drivers else None
        if home is not None and home[: len(scope)] == scope:
            if home != scope:
                self._carry(home[: len(scope) + 1], "output", bit)
                self._bring(home[: len(scope) + 1], bit)
        else:
            self._carry(scope, "input", bit)
            if scope:
                self._bring(scope[:-1], bit)

    def _carry(self, scope: Scope, direction: str, bit: int) -> None:
        key = scope, direction == "output", bit
        if key not in self._holders:
            cell = self.drivers.get(bit)
            signal = (
                signal_of(cell, next(p for p, word in cell.outputs.items() if bit in word))
                if cell
                else self._given[bit]
            )
            inside = signal.scope[: len(scope)] == scope
            name = "_".join([*signal.scope[len(scope) if inside else -1 :], signal.name])
            width = len(signal.bits)
            span = (signal.low + width - 1, signal.low) if width > 1 else None
            self._add(scope, Port(name, direction, signal.bits, span))
        self._holders[key].carries.add(bit)

    def _add(self, scope: Scope, port: Port) -> None:
        self._ports[scope].append(port)
        for bit in port.bits:
            self._holders.setdefault((scope, port.direction == "output", bit), port)
