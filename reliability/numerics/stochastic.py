"""Products of stochastic matrices that keep every entry's relative accuracy.

Nothing is subtracted, and rows are scaled back to a sum of 1 after each squaring. Without that,
the rounding of an entry such as 1 - 1e-20 would double each time and swamp the rare transitions.
"""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .hazard import Floats, log, log_sum

__all__ = ["Arithmetic", "InLogs", "Plain"]

_SUMS_AT_ONCE = 4096
# Factors are at most 1, and none is taken below e^-350, so that no product is subnormal and slow.
_LOG_FLOOR = -350.0
_SURE_ABOVE = 1e-130


class Arithmetic(Protocol):
    def from_logs(self, logs: Floats) -> Floats: ...
    def to_logs(self, values: Floats) -> Floats: ...
    def add(self, first: Floats, second: Floats) -> Floats: ...
    def product(self, left: Floats, right: Floats) -> Floats: ...
    def normalised(self, rows: Floats) -> Floats: ...


class Plain:
    """Doubles: fast, but entries below 1e-308 are lost."""

    def from_logs(self, logs: Floats) -> Floats:
        return np.exp(logs)

    def to_logs(self, values: Floats) -> Floats:
        return log(values)

    def add(self, first: Floats, second: Floats) -> Floats:
        return first + second

    def product(self, left: Floats, right: Floats) -> Floats:
        return left @ right

    def normalised(self, rows: Floats) -> Floats:
        return rows / rows.sum(axis=-1, keepdims=True)


class InLogs:
    """Logarithms: no limit of range."""

    def from_logs(self, logs: Floats) -> Floats:
        return logs

    def to_logs(self, values: Floats) -> Floats:
        return values

    def add(self, first: Floats, second: Floats) -> Floats:
        return np.logaddexp(first, second)

    @np.errstate(over="ignore")
    def product(self, left: Floats, right: Floats) -> Floats:
        if right.ndim > 2:
            return log_sum(left[..., :, :, None] + right[..., None, :, :], axis=-2)
        # Scaled into range, most sums can go through BLAS: along the first row, or as they are.
        # A very large shift would itself round away the digits of an entry near 1.
        result, sure = _scaled_product(left, right, np.where(left[0] > -1e4, left[0], 0))
        if not sure.all():
            second, also_sure = _scaled_product(left, right, np.zeros(len(right)))
            np.copyto(result, second, where=~sure)
            possible = np.isfinite(left).astype(float) @ np.isfinite(right).astype(float) > 0
            rows, columns = np.nonzero(possible & ~sure & ~also_sure)
            for start in range(0, len(rows), _SUMS_AT_ONCE):
                part = rows[start : start + _SUMS_AT_ONCE], columns[start : start + _SUMS_AT_ONCE]
                result[part] = log_sum(left[part[0]] + right.T[part[1]])
        return result

    def normalised(self, rows: Floats) -> Floats:
        return rows - log_sum(rows)[..., None]


def _scaled_product(left: Floats, right: Floats, shift: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The product with `shift` moved from left to right, and where the floor cannot show in it."""
    factors, row_tops = _below_one(left - shift, axis=1)
    weights, column_tops = _below_one(right + shift[:, None], axis=0)
    # In place, since fresh arrays of this size cost more than the arithmetic.
    sums = factors @ weights
    sure = sums > _SURE_ABOVE
    np.log(sums, out=sums)
    sums += row_tops
    sums += column_tops
    sums[~sure] = -np.inf
    return sums, sure


def _below_one(logs: Floats, axis: int) -> tuple[Floats, Floats]:
    """Turn logarithms into shares of the largest along an axis, in place; and give that largest."""
    tops = logs.max(axis=axis, keepdims=True, initial=-1e300)
    logs -= tops
    return np.exp(np.maximum(logs, _LOG_FLOOR, out=logs), out=logs), tops
