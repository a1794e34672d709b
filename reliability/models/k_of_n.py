"""Systems that work while `required` of `modules` do (Shooman 2002, section 4.4)."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...common.number_checks import check_odd, check_whole
from ..model import HAZARD_GRID, MAX_MODULES, Model
from ..numerics import hazard, solving
from ..numerics.arrays import elementwise
from ..numerics.hazard import Floats, Number, exp_in_range, log_sum

__all__ = ["KOfN", "at_least", "log_working_counts"]

Count = int | np.ndarray


@lru_cache(maxsize=64)
def _log_binomials(modules: int) -> Floats:
    # From exact integers: differences of log-gammas lose digits as the count grows.
    ways, logs = 1, []
    for working in range(modules + 1):
        logs.append(math.log(ways))
        ways = ways * (modules - working) // (working + 1)
    return np.array(logs)


@np.errstate(over="ignore")
def log_working_counts(module: Floats, modules: int) -> Floats:
    """ln P(exactly i modules work), along a new last axis, from one module's log hazard."""
    working = np.arange(modules + 1)

    def log_power(log_probability: Floats, count: np.ndarray) -> Floats:
        return np.where(count > 0, log_probability[..., None], 0.0) * count

    return (
        _log_binomials(modules)
        + log_power(hazard.log_reliability(module), working)
        + log_power(hazard.log_unreliability(module), modules - working)
    )


def at_least(required: int, modules: int, module: Floats) -> Floats:
    """The log hazard of needing `required` of `modules` independent modules."""
    counts = log_working_counts(module, modules)
    exact = hazard.from_logs(log_sum(counts[..., required:]), log_sum(counts[..., :required]))
    # Long after the end, ln R itself overflows, and only the last `required` modules count.
    return np.where(module > 600, hazard.scaled(module, required), exact)


def majority(modules: int, module: Floats) -> Floats:
    return at_least(modules // 2 + 1, modules, module)


def check_required(required: Count | None, modules: Count, most: int) -> None:
    if required is None:
        check_odd("modules", modules, most)
        return
    check_whole("modules", modules, 1, most)
    check_whole("required", required, 1, MAX_MODULES)
    if np.any(np.greater(required, modules)):
        raise ValueError(f"`required` ({required}) is more than `modules` ({modules})")


def required_of(required: Count | None, modules: Count) -> int:
    return int(modules) // 2 + 1 if required is None else int(required)


@dataclass(frozen=True, kw_only=True)
class KOfN(Model):
    """`required` of `modules` must work; by default a majority."""

    modules: Count = 3
    required: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_required(self.required, self.modules, MAX_MODULES)

    @elementwise
    def min_voter_reliability(self, time: ArrayLike | None = None) -> Number:
        """The voter reliability at which the system only equals one module. Above 1, none does."""
        times = self._times(time)
        perfect = replace(self, voter=None, voter_complexity=0.0)
        alone = hazard.log_reliability(self._baseline(times))
        with np.errstate(invalid="ignore"):
            ratio = alone - hazard.log_reliability(perfect._log_hazard(times))
        return exp_in_range(ratio, "min_voter_reliability")

    @elementwise
    def least_voter_reliability(self) -> Number:
        """The minimum of `min_voter_reliability` over all module reliabilities: 8/9 for TMR."""
        if self.scrub_interval is not None:
            raise ValueError("with `scrub_interval`, the voter's minimum needs a `time`")
        if self._required == 1:
            return 1 / int(self.modules)

        def log_ratio(module: Floats) -> Floats:
            return np.exp(self._redundancy(module, module)) - np.exp(module)

        return math.exp(solving.minimum(log_ratio, HAZARD_GRID)[1])

    @property
    def _required(self) -> int:
        return required_of(self.required, self.modules)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        return at_least(self._required, int(self.modules), module)
