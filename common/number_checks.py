"""Checks of options that may be a number or an array. A message names its option in backticks."""

import numpy as np
from numpy.typing import ArrayLike

__all__ = ["check_odd", "check_probability", "check_size", "check_whole"]


def check_probability(option: str, value: ArrayLike) -> None:
    values = _numbers(option, value)
    _require(option, values, (values >= 0) & (values <= 1), "a probability from 0 to 1")


def check_size(option: str, value: ArrayLike, *, zero: bool = True) -> None:
    """A finite rate, time or size."""
    values = _numbers(option, value)
    allowed = np.isfinite(values) & ((values >= 0) if zero else (values > 0))
    _require(option, values, allowed, "finite and " + ("not negative" if zero else "above 0"))


def check_whole(option: str, value: ArrayLike, least: int, most: int) -> None:
    values = _numbers(option, value)
    allowed = (values >= least) & (values <= most) & (values == np.floor(values))
    _require(option, values, allowed, f"a whole number from {least} to {most:,}")


def check_odd(option: str, value: ArrayLike, most: int) -> None:
    check_whole(option, value, 1, most)
    values = _numbers(option, value)
    _require(option, values, values % 2 == 1, "odd, so that a vote cannot tie")


def _numbers(option: str, value: ArrayLike) -> np.ndarray:
    values = np.asarray(value)
    if values.dtype.kind not in "iuf" and not (values.dtype.kind == "O" and isinstance(value, int)):
        raise TypeError(f"`{option}` must be a number, not {value!r}")
    return values.astype(float)


def _require(option: str, values: np.ndarray, allowed: np.ndarray, what: str) -> None:
    if not np.all(allowed):
        raise ValueError(f"`{option}` must be {what}, not {values[~allowed][0]:.15g}")
