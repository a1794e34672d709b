"""Checks of single options. A message names its option in backticks."""

from collections.abc import Collection
from difflib import get_close_matches
from numbers import Integral

__all__ = ["check_choice", "check_count"]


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
