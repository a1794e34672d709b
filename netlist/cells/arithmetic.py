"""Adders and multipliers in gates. Words are lists of nets from bit 0."""

from collections import deque
from collections.abc import Sequence

from ..graph import Kind
from ..lowering.raw import ONE, ZERO
from .model import VendorCell

__all__ = ["add", "extend", "flip", "multiply", "with_sign"]


def extend(word: Sequence[int], width: int, signed: bool = True) -> list[int]:
    return [*word, *[word[-1] if signed else ZERO] * (width - len(word))]


def with_sign(cell: VendorCell, word: Sequence[int], signed: int) -> list[int]:
    """In two's complement, one bit wider. `signed` is a net."""
    return [*word, cell.gate(Kind.AND, signed, word[-1])]


def flip(cell: VendorCell, word: Sequence[int], inverted: int) -> list[int]:
    return [cell.gate(Kind.XOR, net, inverted) for net in word]


def add(cell: VendorCell, width: int, *words: Sequence[int]) -> list[int]:
    """The low bits of the sum of unsigned words."""
    return _total(cell, [[w[bit] for w in words if bit < len(w)] for bit in range(width)], 0)


def multiply(cell: VendorCell, width: int, left: Sequence[int], right: Sequence[int]) -> list[int]:
    """The low bits of the product of two words in two's complement."""
    columns: list[list[int]] = [[] for _ in range(width)]
    constant = 0
    for row, multiplier in enumerate(right[:width]):
        for place, multiplicand in enumerate(left[: width - row]):
            # One sign bit makes the weight negative, and -b is (not b) - 1.
            negative = (row == len(right) - 1) != (place == len(left) - 1)
            kind = Kind.NAND if negative else Kind.AND
            columns[row + place].append(cell.gate(kind, multiplier, multiplicand))
            constant -= negative << row + place
    return _total(cell, columns, constant)


def _total(cell: VendorCell, columns: list[list[int]], constant: int) -> list[int]:
    """Each column has nets of one weight, which full adders reduce to one."""
    constant += sum(column.count(ONE) << place for place, column in enumerate(columns))
    total: list[int] = []
    carries: list[int] = []
    for place, column in enumerate(columns):
        waiting = deque([ONE] * (constant >> place & 1) + [n for n in column if n > ONE] + carries)
        carries = []
        while len(waiting) > 1:
            first, second, third = (waiting.popleft() if waiting else ZERO for _ in range(3))
            differ = cell.gate(Kind.XOR, first, second)
            waiting.append(cell.gate(Kind.XOR, differ, third))
            carries.append(cell.mux(differ, first, third))
        total.append(waiting[0] if waiting else ZERO)
    return total
