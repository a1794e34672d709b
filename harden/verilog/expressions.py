"""Words and cells as Verilog's expressions and statements.

An unnamed cell with one reader is written in that reader's place, where Verilog's rules of width
and sign leave its value the same. So a process gets its `if` and `case` statements back.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from ...hdl.export.verilog import gate_expression
from ...netlist.lowering.raw import FLOATING, ZERO
from ...netlist.words.design import Cell, Word
from ...netlist.words.operators import BINARY, ONE_BIT, UNARY
from .literals import number_text

__all__ = ["Expressions", "Net", "block"]

_BITWISE = ("not", "and", "or", "xor", "xnor", "mux")
# Their low bits are the same at any width.
_TRUNCATING = ("add", "sub", "mul", "neg", "shl", *_BITWISE)
_DEEPEST_EXPRESSION, _DEEPEST_STATEMENT = 4, 24


@dataclass(frozen=True)
class Net:
    """A declared wire, register or port."""

    name: str
    span: tuple[int, int] | None
    signed: bool = False

    def part(self, first: int, count: int) -> str:
        """`count` bits from place `first` up, always without a sign."""
        if self.span is None:
            return f"$unsigned({self.name})" if self.signed else self.name
        left, right = self.span
        step = 1 if left >= right else -1
        if count == abs(left - right) + 1 and not self.signed:
            return self.name
        low, high = right + step * first, right + step * (first + count - 1)
        return f"{self.name}[{high}:{low}]" if count > 1 else f"{self.name}[{low}]"


class Expressions:
    """For the cells of one module. `declare(cell)` must enter a cell's output into `nets`, and
    `wire_of(text, span)` declare a wire with that value. `arrays` names the memories."""

    def __init__(
        self,
        cells: list[Cell],
        leaving: Iterable[int],
        declare: Callable[[Cell], None],
        wire_of: Callable[[str, tuple[int, int]], str],
    ) -> None:
        self.nets: dict[int, tuple[Net, int]] = {}
        self.arrays: dict[object, str] = {}
        self.drivers = {bit: cell for cell in cells for bit in cell.driven_bits()}
        self._reads = Counter(bit for cell in cells for bit in cell.read_bits())
        self._reads.update(2 * list(leaving))
        self._declare, self._wire_of = declare, wire_of

    def word(self, word: Word) -> str:
        """By the names of its nets. A net that this module does not have is 0."""
        for bit in word:
            if bit not in self.nets and bit in self.drivers:
                self._declare(self.drivers[bit])
        places = [self.nets.get(bit) or (None, bit if bit <= FLOATING else 0) for bit in word]
        parts = []
        for (net, _), group in groupby(
            enumerate(places), lambda item: (item[1][0], item[1][0] and item[1][1] - item[0])
        ):
            bits = tuple(place for _, (_, place) in group)
            parts.append(net.part(bits[0], len(bits)) if net else number_text(bits))
        repeated = [(text, len(list(same))) for text, same in groupby(reversed(parts))]
        texts = [f"{{{count}{{{text}}}}}" if count > 1 else text for text, count in repeated]
        return texts[0] if len(texts) == 1 else "{" + ", ".join(texts) + "}"

    def of(self, cell: Cell, depth: int = 0) -> str:
        """A cell's value, for a target as wide as its output."""
        kind, signed, inputs = cell.kind, cell.settings.get("signed", ()), cell.inputs
        if kind == "gate":
            return gate_expression(
                cell.settings["operator"], [self.word((bit,)) for bit in inputs["A"]]
            )
        if kind == "read":
            return f"{self.arrays[cell.settings['array']]}[{self.word(inputs['A'])}]"
        if kind == "drive":
            return self.word(inputs["A"])
        widths = {len(word) for pin, word in inputs.items() if pin != "S"}
        exact = (
            kind.startswith(("logic_", "reduce_"))
            or len(widths | ({len(cell.output)} if kind not in ONE_BIT else set())) == 1
        )

        def operand(pin: str) -> str:
            text = self.operand(inputs[pin], depth + 1, exact=exact or pin == "S")
            return (
                f"$signed({text})"
                if pin in signed and not kind.startswith(("logic_", "reduce_"))
                else text
            )

        if kind in UNARY:
            return UNARY[kind] + operand("A")
        if kind in BINARY:
            return f"{operand('A')} {BINARY[kind]} {operand('B')}"
        if kind == "mux":
            return f"{operand('S')} ? {operand('B')} : {operand('A')}"
        if kind == "shiftx":
            return self._indexed(cell)
        value, amount = operand("A"), self.word(inputs["B"])
        backwards = f"{self.word(inputs['B'][-1:])} ? {value} << -{amount} : " * ("B" in signed)
        return f"{backwards}{value} >> {amount}"

    def _indexed(self, cell: Cell) -> str:
        """A select outside its word gives 0 and not x, so that the replicas agree."""
        word = cell.inputs["A"]
        lines = cell.inputs["B"]
        width = len(cell.output)
        index = self.word(lines)
        highest = sum(1 << place for place, bit in enumerate(lines) if bit != ZERO)
        can_be_negative = "B" in cell.settings["signed"] and lines[-1] != ZERO
        if highest + width <= len(word) and not can_be_negative:
            return f"{self._wire_of(self.word(word), (len(word) - 1, 0))}[{index} +: {width}]"
        above = (ZERO,) * (width - 1)
        below = above if can_be_negative else ()
        padded = self.word(below + word + above)
        whole = self._wire_of(padded, (len(word) + len(above) - 1, -len(below)))
        inside = f"{index} < {len(word)}"
        if can_be_negative:
            index = f"$signed({index})"
            inside = f"{index} > -{width} && {index} < {len(word)}"
        return f"{inside} ? {whole}[{index} +: {width}] : {width}'d0"

    def operand(self, word: Word, depth: int = 0, *, exact: bool = True) -> str:
        """With `exact`, it is evaluated at its own width."""
        cell = self._only_for(word)
        if cell is not None and depth < _DEEPEST_EXPRESSION and len(word) == len(cell.output):
            uniform = all(len(w) == len(word) for pin, w in cell.inputs.items() if pin != "S")
            if cell.kind in ONE_BIT or (
                exact and uniform and cell.kind in _BITWISE and not cell.settings.get("signed")
            ):
                return f"({self.of(cell, depth)})" if depth else self.of(cell)
        return self.word(word)

    def assignment(self, target: str, word: Word, held: Word = (), depth: int = 0) -> list[str]:
        """One statement. `target` ends in its `=` or `<=`, and keeps `held` unasked."""
        cell = self._only_for(word)
        if cell is None or (len(word) < len(cell.output) and cell.kind not in _TRUNCATING):
            return [f"{target} {self.word(word)};"]
        if cell.kind in ("if", "case") and depth < _DEEPEST_STATEMENT:
            return self.choice(target, cell, held, depth)
        inline = cell.kind in (*UNARY, *BINARY, "mux") or (cell.kind == "read" and bool(held))
        return [f"{target} {self.of(cell) if inline else self.word(word)};"]

    def choice(self, target: str, cell: Cell, held: Word = (), depth: int = 0) -> list[str]:
        """As in a process, a condition that is x takes the last way."""
        selects, otherwise, width = cell.inputs["S"], cell.inputs["A"], len(cell.output)
        ways = [
            (
                self.operand((select,)),
                self.assignment(target, cell.inputs["B"][k * width :][:width], held, depth + 1),
            )
            for k, select in reversed(list(enumerate(selects)))
        ]
        last = [] if otherwise == held else self.assignment(target, otherwise, held, depth + 1)
        if cell.kind == "if":
            return [*block(f"if ({ways[0][0]})", ways[0][1]), *block("else", last)]
        items = [(f"({text}):" if "?" in text else f"{text}:", lines) for text, lines in ways]
        inner = [
            line
            for head, lines in (*items, ("default:", last or [";"]))
            for line in block(head, lines)
        ]
        return ["(* parallel_case *) case (1'b1)", *(f"  {line}" for line in inner), "endcase"]

    def _only_for(self, word: Word) -> Cell | None:
        """The unnamed cell whose output, as far as anything reads it, is read here alone."""
        cell = self.drivers.get(word[0])
        if (
            cell is None
            or cell.name
            or word[0] in self.nets
            or cell.outputs.get("Y", ())[: len(word)] != word
        ):
            return None
        reads = [self._reads[bit] for bit in cell.output]
        return cell if set(reads[: len(word)]) == {1} and not any(reads[len(word) :]) else None


def block(head: str, lines: list[str]) -> Iterator[str]:
    if head == "else" and lines and lines[0].startswith("if "):
        yield from (f"else {lines[0]}", *lines[1:])
    elif len(lines) == 1 and not lines[0].startswith("if "):
        yield f"{head} {lines[0]}"
    elif lines:
        yield from (f"{head} begin", *(f"  {line}" for line in lines), "end")
