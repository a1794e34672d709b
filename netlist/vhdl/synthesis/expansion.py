"""Rewrites GHDL's compound gates as plain ones that Yosys has too.

GHDL's own expansion of an index goes wrong unless each step is a power of two, so it is told to
leave indices to us. An index outside its range stops a VHDL simulation, so any value will do there.
"""

from collections.abc import Callable, Iterator
from itertools import product, zip_longest
from typing import NamedTuple

from ...lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from .gates import Gate, Module, Place, Word, number, unknown

__all__ = ["expand_gates"]

# The source text from a place to the end of its line, in lower case.
TextAt = Callable[[Place | None], str]

_INVERTED = {"nand": "and", "nor": "or"}
_UNSIGNED = {"sdiv": "udiv", "smod": "umod", "srem": "umod"}
# The comparison under which the first operand is the result.
_EXTREMES = {"umin": "ult", "smin": "slt", "umax": "ugt", "smax": "sgt"}


class _Index(NamedTuple):
    """A value from 0 to `last` moves a slice by `step` bits each."""

    lines: Word
    step: int
    last: int


def expand_gates(module: Module, text_at: TextAt) -> None:
    expander = _Expander(module, text_at)
    same: dict[int, int] = {}
    for gate in list(module.gates):
        if (word := expander.expand(gate)) is not None:
            same |= zip(gate.output, word, strict=True)
    module.substitute(same)
    module.drop_unused()


class _Expander:
    def __init__(self, module: Module, text_at: TextAt) -> None:
        self.module = module
        self.text_at = text_at
        self.drivers = module.drivers()

    def expand(self, gate: Gate) -> Word | None:
        """The word that replaces a gate's output; `None` if the gate stays."""
        module = self.module
        kind = gate.kind
        place = gate.place
        inputs = gate.inputs
        width = len(gate.output) if gate.outputs else 0
        if kind == "dyn_extract":
            return self._extract(gate, list(self._indices(inputs[1])), gate.numbers[0])
        if kind in ("dyn_insert", "dyn_insert_en"):
            return self._insert(gate)
        if kind == "mux4":
            return self._select(place, inputs[0], inputs[1:])
        if kind == "bmux":
            return self._extract(gate, [_Index(inputs[1], width, (1 << len(inputs[1])) - 1)], 0)
        if kind in ("eq", "ne"):
            return self._compare_with_metavalues(gate)
        if kind in _INVERTED:
            return module.add(
                "not", place, width, module.add(_INVERTED[kind], place, width, *inputs)
            )
        if kind in _EXTREMES:
            (first_wins,) = module.add(_EXTREMES[kind], place, 1, *inputs)
            return module.choose(place, first_wins, inputs[1], inputs[0])
        if kind == "abs":
            negated = module.add("neg", place, width, inputs[0])
            return module.choose(place, inputs[0][-1], inputs[0], negated)
        if kind in _UNSIGNED and inputs[0][-1] == inputs[1][-1] == ZERO:
            return self._divide_naturals(gate)
        if kind == "smod":
            return self._modulo(gate)
        if kind in ("rol", "ror"):
            return self._rotate(gate)
        return None

    def _indices(self, offset: Word) -> Iterator[_Index]:
        """The terms of a sum of scaled indices."""
        gate, _ = self.drivers[offset[0]] if offset else (None, 0)
        if gate is not None and gate.kind == "memidx":
            step, last = gate.numbers
            yield _Index(gate.inputs[0][: last.bit_length()], step, last)
        elif gate is not None:
            for term in gate.inputs:
                yield from self._indices(term)

    def _select(self, place: Place | None, lines: Word, words: list[Word]) -> Word:
        """A tree of multiplexers. A word without a partner is taken whatever the line says."""
        for line in lines:
            pairs = [words[start : start + 2] for start in range(0, len(words), 2)]
            words = [self.module.choose(place, line, pair[0], pair[-1]) for pair in pairs]
        return words[0]

    def _extract(self, gate: Gate, indices: list[_Index], start: int) -> Word:
        width = len(gate.output)
        if not indices:
            return (gate.inputs[0][start : start + width] + unknown(width))[:width]
        index, *others = indices
        starts = (start + value * index.step for value in range(index.last + 1))
        words = [self._extract(gate, others, first) for first in starts]
        return self._select(gate.place, index.lines, words)

    def _insert(self, gate: Gate) -> Word:
        module = self.module
        before, data, offset, *enables = gate.inputs
        indices = list(self._indices(offset))
        counts = [min(index.last + 1, 1 << len(index.lines)) for index in indices]
        result = list(before)
        for values in product(*map(range, counts)):
            start = gate.numbers[0]
            hit = enables[0][0] if enables else ONE
            for index, value in zip(indices, values, strict=True):
                start += value * index.step
                if index.lines:
                    wanted = number(value, len(index.lines))
                    (matches,) = module.add("eq", gate.place, 1, index.lines, wanted)
                    hit = module.both(gate.place, hit, matches)
            if old := tuple(result[start : start + len(data)]):
                new = module.choose(gate.place, hit, old, data[: len(old)])
                result[start : start + len(old)] = new
        return tuple(result)

    def _compare_with_metavalues(self, gate: Gate) -> Word | None:
        """In `a ?= "1-0"` a dash matches anything, while no real value is `=` to one.

        GHDL makes the same gate of both, with an x in the constant.
        """
        pairs = list(zip(*gate.inputs, strict=True))
        plain = [pair for pair in pairs if UNKNOWN not in pair and FLOATING not in pair]
        if plain and len(plain) == len(pairs):
            return None
        can_match = len(plain) == len(pairs) or self.text_at(gate.place).startswith("?")
        if can_match and plain:
            return self.module.add(gate.kind, gate.place, 1, *zip(*plain, strict=True))
        return (ONE if can_match == (gate.kind == "eq") else ZERO,)

    def _divide_naturals(self, gate: Gate) -> Word:
        """GHDL divides integers in 32 bits, however small they are."""
        pairs = enumerate(zip_longest(*gate.inputs, fillvalue=ZERO))
        width = 1 + max((place for place, pair in pairs if pair != (ZERO, ZERO)), default=0)
        operands = ((word + (ZERO,) * width)[:width] for word in gate.inputs)
        result = self.module.add(_UNSIGNED[gate.kind], gate.place, width, *operands)
        return (result + (ZERO,) * len(gate.output))[: len(gate.output)]

    def _modulo(self, gate: Gate) -> Word:
        """`mod` has the sign of the divisor, and `rem` that of the dividend."""
        module = self.module
        place = gate.place
        dividend, divisor = gate.inputs
        width = len(gate.output)
        remainder = module.add("srem", place, width, dividend, divisor)
        (is_left,) = module.add("red_or", place, 1, remainder)
        (signs_differ,) = module.add("xor", place, 1, dividend[-1:], divisor[-1:])
        moved = module.add("add", place, width, remainder, divisor)
        return module.choose(place, module.both(place, is_left, signs_differ), remainder, moved)

    def _rotate(self, gate: Gate) -> Word:
        word, amount = gate.inputs
        for power, line in enumerate(amount):
            distance = (1 << power if gate.kind == "ror" else -(1 << power)) % len(word)
            word = self.module.choose(gate.place, line, word, word[distance:] + word[:distance])
        return word
