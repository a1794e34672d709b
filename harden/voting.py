"""Puts voters into a design. Until it is replicated, each is a `vote` cell with one input."""

from collections.abc import Collection, Iterable

from ..netlist.words.design import Cell, Design, Word

__all__ = ["Voting"]


class Voting:
    def __init__(self, design: Design) -> None:
        self.design = design
        self._others: dict[int, int] = {}

    def own(self, word: Word) -> Word:
        """Nets that will stand for the replica's own copy of a word, even where that is voted."""
        alias = self.design.new_word(len(word))
        self._others |= dict(zip(alias, word, strict=True))
        return alias

    def hold_own(self, holds: Iterable[tuple[Cell, str, int]]) -> None:
        """Leave these pins unvoted, so that synthesis makes clock enables of their multiplexers."""
        for cell, pin, place in list(holds):
            word = cell.inputs[pin]
            cell.inputs[pin] = word[:place] + self.own(word[place : place + 1]) + word[place + 1 :]

    def add(self, like: Cell, name: str, word: Word, output: Word, low: int = 0) -> Cell:
        cell = Cell("vote", like.scope, {"A": word}, {"Y": output}, like.where, name, low)
        self.design.cells.append(cell)
        return cell

    def vote_after(self, cell: Cell, pin: str, name: str, low: int = 0) -> Cell:
        """All that reads this output will read its vote."""
        word = cell.outputs[pin]
        voted = self.design.new_word(len(word))
        self._others |= dict(zip(word, voted, strict=True))
        return self.add(cell, name, self.own(word), voted, low)

    def vote_registers(self, cells: Collection[Cell], quiet: Collection[Cell]) -> None:
        """The replicas of `quiet` registers may differ without any fault."""
        for cell in cells:
            wire, first = cell.register.wire, cell.register.first
            low = max(min(wire.index(first), wire.index(first + len(cell.output) - 1)), 0)
            vote = self.vote_after(cell, "Y", wire.name, low * (len(wire.bits) > 1))
            vote.settings["quiet"] = cell in quiet

    def apply(self) -> None:
        self.design.substitute(self._others)
        for cell in self.design.cells:
            if cell.kind == "register" and cell.scope:  # An output that is a register stays one.
                wire, first = cell.register.wire, cell.register.first
                wire.bits = wire.bits[:first] + cell.output + wire.bits[first + len(cell.output) :]
