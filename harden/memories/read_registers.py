"""Finds the registers that synthesis would move into a memory's read port."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...netlist.lowering.raw import FLOATING, ONE, ZERO
from ...netlist.words.design import Cell, Design, Word

__all__ = ["ReadRegister", "Wiring"]

_MUXES = ("mux", "if", "case")


@dataclass(frozen=True)
class ReadRegister:
    """The `registers` take a port's word, their own value or a constant, through `muxes`; or, if
    `bypassed`, what is being written. `path` has (multiplexer, input net) from the port on.
    With `in_order`, each bit of the word goes to that bit of a register, under one condition."""

    registers: tuple[Cell, ...]
    muxes: tuple[Cell, ...]
    path: tuple[tuple[Cell, int], ...]
    bypassed: bool
    in_order: bool

    def enable(self, design: Design) -> Word:
        """Add the logic that says when the port's word is taken."""
        taken = (ONE,)
        for cell, bit in self.path:
            place = (cell.inputs["A"] + cell.inputs["B"]).index(bit) % len(cell.output)
            low, high = (
                tuple(
                    taken[0] if b == bit else ZERO
                    for b in cell.inputs[pin][place :: len(cell.output)]
                )
                for pin in "AB"
            )
            taken = design.add(cell.kind, cell, 1, S=cell.inputs["S"], A=low, B=high)
        return taken

    @property
    def holds(self) -> bool:
        stored = {bit for cell in self.registers for bit in cell.output}
        return any(
            not stored.isdisjoint(cell.inputs["A"] + cell.inputs["B"]) for cell in self.muxes
        )


def _steps(path: Iterable[tuple[Cell, int]]) -> list[tuple[Word, int]]:
    """For each multiplexer, its select lines and which of its words is taken."""
    return [
        (c.inputs["S"], (c.inputs["A"] + c.inputs["B"]).index(bit) // len(c.output))
        for c, bit in path
    ]


class Wiring:
    """The design as it is now."""

    def __init__(self, design: Design) -> None:
        self.drivers = design.drivers()
        self._readers: dict[int, list[tuple[Cell | None, str, int]]] = defaultdict(list)
        for cell in design.cells:
            for pin, word in cell.inputs.items():
                for place, bit in enumerate(word):
                    self._readers[bit].append((cell, pin, place))
        for bit in (bit for port in design.ports for bit in port.bits):
            self._readers[bit].append((None, "", 0))

    def data_register(self, read: Cell, written: set[int]) -> ReadRegister | None:
        registers: dict[Cell, None] = {}
        muxes: dict[Cell, None] = {}
        paths, others, in_order = [], set(), True
        for first in (bit for bit in read.output if self._readers[bit]):
            path, bit = [], first
            while True:
                (cell, pin, place), *more = self._readers[bit] or [(None, "", 0)]
                if (
                    more
                    or cell is None
                    or pin
                    not in {**dict.fromkeys(_MUXES, "AB"), "register": "D"}.get(cell.kind, "")
                ):
                    return None
                if cell.kind == "register":
                    break
                path.append((cell, bit))
                bit = cell.output[place % len(cell.output)]
            registers[cell] = None
            others |= self._leaves(bit, muxes) - {first, cell.output[place], ZERO, ONE}
            paths.append(tuple(path))
            in_order &= place == read.output.index(first) and _steps(path) == _steps(paths[0])
        if not registers or not others <= written or any(c.register.is_latch for c in registers):
            return None
        in_order &= len(paths) == len(read.output)
        return ReadRegister(tuple(registers), tuple(muxes), paths[0], bool(others), in_order)

    def address_registers(self, read: Cell) -> list[Cell]:
        """None, unless every line of the address is a register's output or a constant."""
        cells = [self.drivers.get(bit) for bit in read.inputs["A"] if bit > FLOATING]
        found = [
            cell
            for cell in cells
            if cell and cell.kind == "register" and not cell.register.is_latch
        ]
        return list(dict.fromkeys(found)) if len(found) == len(cells) else []

    def holds(self, register: Cell) -> Iterator[tuple[Cell, str, int]]:
        """Each (multiplexer, pin, place) through which a bit keeps its value."""
        for stored, data in zip(register.output, register.inputs["D"], strict=True):
            stack = [data]
            while stack:
                cell = self.drivers.get(bit := stack.pop())
                if cell is None or cell.kind not in _MUXES or len(self._readers[bit]) > 1:
                    continue
                for pin in "AB":
                    word = cell.inputs[pin]
                    for place in range(cell.output.index(bit), len(word), len(cell.output)):
                        if word[place] == stored:
                            yield cell, pin, place
                        else:
                            stack.append(word[place])

    def is_only_held(self, register: Cell) -> bool:
        """Whether no cell reads it, except to keep its value."""
        readers = {reader for bit in register.output for reader in self._readers[bit] if reader[0]}
        return readers <= set(self.holds(register))

    def _leaves(self, root: int, muxes: dict[Cell, None]) -> set[int]:
        leaves, stack = set(), [root]
        while stack:
            cell = self.drivers.get(bit := stack.pop())
            if cell is None or cell.kind not in _MUXES or len(self._readers[bit]) > 1:
                leaves.add(bit)
            else:
                muxes[cell] = None
                stack += (cell.inputs["A"] + cell.inputs["B"])[
                    cell.output.index(bit) :: len(cell.output)
                ]
        return leaves
