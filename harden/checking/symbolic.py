"""A netlist's logic and memories as literals of a SAT formula."""

from collections.abc import Callable, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple

from ...netlist.graph import Kind, Netlist, Node
from ...netlist.memories import Memory
from ...sim.proof.cnf import FALSE, TRUE, Formula

__all__ = ["Contents", "Encoded", "Write", "same_word"]

Literals = Sequence[int]


def same_word(formula: Formula, first: Literals, second: Literals) -> int:
    return formula.all_of(
        -formula.differ(*pair) for pair in zip_longest(first, second, fillvalue=FALSE)
    )


class Write(NamedTuple):
    clock: int
    address: Literals
    data: Literals
    enables: Literals


class Contents:
    """Whatever a memory may hold. Unless `bits` are given, it has only the words that are asked
    for, with the condition that equal addresses have equal words."""

    def __init__(self, formula: Formula, memory: Memory, bits: Literals | None = None) -> None:
        self.formula, self.memory, self.bits = formula, memory, bits
        self._words: dict[tuple[int, ...], Literals] = {}

    def word(self, address: Literals) -> Literals:
        formula, key, width = self.formula, tuple(address), self.memory.width
        while key and key[-1] == FALSE and self.memory.offset >= 0:
            key = key[:-1]
        if key not in self._words and self.bits is not None:
            hits = [
                same_word(formula, address, self.address_of(row, len(address)))
                for row in range(self.memory.depth)
            ]
            self._words[key] = [
                formula.any_of(
                    formula.all_of(pair) for pair in zip(hits, self.bits[bit::width], strict=True)
                )
                for bit in range(width)
            ]
        elif key not in self._words:
            inside = self.holds(address)
            word = [formula.all_of([inside, formula.variable()]) for _ in range(width)]
            for other, theirs in self._words.items():
                formula.require([-same_word(formula, key, other), same_word(formula, word, theirs)])
            self._words[key] = word
        return self._words[key]

    def after(
        self, writes: Sequence[Write], address: Literals, before: Literals | None = None
    ) -> Literals:
        """The word at an address, once these writes have happened."""
        formula, word = self.formula, self.word(address) if before is None else before
        for write in writes:
            hit = formula.all_of([same_word(formula, write.address, address), self.holds(address)])
            bits = zip(write.enables, word, write.data, strict=True)
            word = [
                formula.choose(formula.all_of([hit, enable]), old, new) for enable, old, new in bits
            ]
        return word

    def address_of(self, row: int, lines: int) -> Literals:
        number = row + self.memory.offset
        return [
            TRUE if number >> k & 1 else FALSE
            for k in range(lines if number < 0 else number.bit_length())
        ]

    def holds(self, address: Literals) -> int:
        start, stop = self.memory.offset, self.memory.offset + self.memory.depth
        if start < 0:
            return self.formula.any_of(
                [self._below(address, stop), -self._below(address, start + (1 << len(address)))]
            )
        return self.formula.all_of([self._below(address, stop), -self._below(address, start)])

    def _below(self, address: Literals, bound: int) -> int:
        below = FALSE
        for place, line in enumerate(address):
            below = (self.formula.any_of if bound >> place & 1 else self.formula.all_of)(
                [-line, below]
            )
        return TRUE if bound >= 1 << len(address) else below


class Encoded:
    """`sources` has the literal of each input, clock and stored bit, by name. `settle` may give
    another literal for a node's, from that and those of the nodes before."""

    def __init__(
        self,
        formula: Formula,
        netlist: Netlist,
        sources: Mapping[str, int],
        contents: Sequence[Contents],
        settle: Callable[[Node, int, Literals], int] = lambda _, literal, __: literal,
    ) -> None:
        self.formula, self.netlist = formula, netlist
        self.literals: list[int] = []
        self._implicit = sources[""]
        for node in netlist.nodes:
            if node.kind is Kind.READ_BIT and node.access:
                address = [self.literals[net] for net in netlist.nodes[node.inputs[0]].inputs]
                literal = contents[node.access.memory].word(address)[node.access.number]
            elif node.kind in (Kind.INPUT, Kind.CLOCK, Kind.DFF, Kind.LATCH):
                literal = sources[node.name]
            elif node.access or not node.inputs:
                literal = TRUE if node.kind is Kind.ONE else FALSE
            else:
                literal = formula.gate(node.kind, [self.literals[net] for net in node.inputs])
            self.literals.append(settle(node, literal, self.literals))
        self.writes: dict[int, list[Write]] = {
            number: [] for number in range(len(netlist.memories))
        }
        ports = [
            (node.access, node) for node in netlist.nodes if node.kind is Kind.WRITE and node.access
        ]
        for access, node in sorted(ports, key=lambda port: port[0].number):
            pins = [
                self.literals[net]
                for net in node.inputs[: len(node.inputs) - (node.edge is not None)]
            ]
            word, width = pins[-access.data_pins :], len(access.enables)
            enables = [word[width + number] for number in access.enables]
            self.writes[access.memory].append(
                Write(self.clock(node), pins[: -access.data_pins], word[:width], enables)
            )

    def clock(self, node: Node) -> int:
        """A literal that rises when it takes its data, or is high while a latch does."""
        if node.edge is None:
            return (
                self._implicit
                if self.netlist.clock is None or self.netlist.clock.rising
                else -self._implicit
            )
        return self.literals[node.inputs[-1]] * (1 if node.edge else -1)

    def behaviour(self, node: Node) -> tuple[int, int, int, int]:
        """Of a stored bit: (forced to 0, forced to 1, its clock, its data). For a latch, being
        open only forces it."""
        formula, forced = self.formula, [FALSE, FALSE]
        clock, data = self.clock(node), self.literals[node.inputs[0]]
        if node.kind is Kind.LATCH:
            forced, clock, data = (
                [formula.all_of([clock, -data]), formula.all_of([clock, data])],
                FALSE,
                FALSE,
            )
        for net, level, value in reversed(node.controls):
            active = self.literals[net] * (1 if level else -1)
            forced[value], forced[1 - value] = (
                formula.any_of([active, forced[value]]),
                formula.all_of([-active, forced[1 - value]]),
            )
        return forced[0], forced[1], clock, data
