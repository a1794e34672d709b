"""Systems that work while `required` of `modules` do (Shooman 2002, section 4.4)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.number_checks import check_odd, check_whole
from ..model import HAZARD_GRID, MAX_MODULES
from ..numerics import hazard, solving
from ..numerics.arrays import elementwise
from ..numerics.counting import Count, at_least
from ..numerics.hazard import Floats, Number, exp_in_range
from .permanent import PartlyPermanent, Quorum

__all__ = ["KOfN", "check_required", "required_of"]

_MOST_WITH_PERMANENT_FAULTS = 101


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
class KOfN(PartlyPermanent):
    """`required` of `modules` must work; by default a majority."""

    modules: Count = 3
    required: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        most = MAX_MODULES if self.permanent_rate is None else _MOST_WITH_PERMANENT_FAULTS
        check_required(self.required, self.modules, most)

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

    @property
    def _quorum(self) -> Quorum:
        return Quorum(int(self.modules), self._required)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        return at_least(self._required, int(self.modules), module)
