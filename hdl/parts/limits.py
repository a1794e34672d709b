"""Checks of the options that blocks share. A message names its option in backticks."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral

__all__ = ["check_choice", "check_count", "check_input_bits", "check_lanes"]

MAX_BITS = 4096
MAX_MODULES = 1001
# Amaranth numbers all of a design's input bits in 16 bits.
MAX_INPUT_BITS = 65_000


def check_count(option: str, value: int, least: int, most: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"`{option}` must be a whole number, not {value!r}")
    if not least <= value <= most:
        raise ValueError(f"`{option}` must be from {least} to {most:,}, not {value}")


def check_choice(option: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        near = get_close_matches(str(value), choices, n=1)
        hint = f"; did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"`{option}` must be one of {', '.join(choices)}, not {value!r}{hint}")


def check_lanes(bits: int, modules: int, *, most: int = MAX_MODULES) -> None:
    """Check the width and the number of a block's voting lanes."""
    check_count("bits", bits, 1, MAX_BITS)
    check_count("modules", modules, 3, most)
    if modules % 2 == 0:
        raise ValueError(f"`modules` must be odd, so that a vote cannot tie, not {modules}")
    check_input_bits(bits, modules)


def check_input_bits(bits: int, words: int) -> None:
    if bits * words > MAX_INPUT_BITS:
        raise ValueError(
            f"{words:,} inputs of {bits:,} `bits` are past the limit of {MAX_INPUT_BITS:,} bits"
        )
