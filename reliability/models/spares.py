"""A voted core with spares: Mathur's chain, and Malaiya's closed form for hot spares."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...common.number_checks import check_odd, check_probability, check_size, check_whole
from ...common.option_checks import check_choice
from ..laws import Exponential, complement
from ..model import MAX_MODULES, Model
from ..numerics import hazard
from ..numerics.chain import MAX_STATES, Chain, Transition
from ..numerics.hazard import Floats, Number, log_sum, scaled, series
from .k_of_n import Count, log_working_counts

__all__ = ["Hybrid", "Spares"]

SCHEMES = ("A", "B")
MAX_SPARES = 128


@dataclass(frozen=True, kw_only=True)
class Spares(Model):
    """A `core` of voted modules, and `spares` (Mathur 1969).

    An idle spare fails at `dormant_rate`; by default it is hot, and fails like the others. A
    failure in the core is switched out with probability `coverage`. Otherwise, the system fails
    (`uncovered="fails"`), or the module keeps its lane and is outvoted (`"stays"`).

    Without spares, scheme A votes on. Scheme B goes on with one good module once a further
    failure would break the majority. The switch fails at `switch_complexity` times the rate of
    all the modules, and is in series.
    """

    spares: Count = 1
    core: Count = 3
    dormant_rate: Number | None = None
    coverage: Number = 1.0
    uncovered: str = "fails"
    scheme: str = "A"
    switch_complexity: Number = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("spares", self.spares, 0, MAX_SPARES)
        check_odd("core", self.core, MAX_STATES - 5)
        check_probability("coverage", self.coverage)
        check_choice("uncovered", self.uncovered, ("fails", "stays"))
        check_choice("scheme", self.scheme, SCHEMES)
        check_size("switch_complexity", self.switch_complexity)
        if self.dormant_rate is not None:
            check_size("dormant_rate", self.dormant_rate)
            if not isinstance(self.module, Exponential):
                raise ValueError("`dormant_rate` needs a constant `failure_rate`")

    @property
    def _idle_ratio(self) -> float:
        """An idle spare's failure rate over an active module's."""
        if isinstance(self.module, Exponential) and self.dormant_rate is not None:
            return float(self.dormant_rate / self.module.rate) if self.module.rate else 0.0
        return 1.0

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        core, spares, coverage = int(self.core), int(self.spares), float(self.coverage)
        chain = _spares_chain(core, spares, self._idle_ratio, coverage, self.uncovered, self.scheme)
        # The chain's clock is one module's cumulative hazard.
        return chain.down_at_log_time(module)

    def _in_series(self, time: Floats) -> Floats:
        share = self.switch_complexity * (self.core + self.spares)
        return series(self._voter_hazard(time), scaled(self._module_hazard(time), share))


@lru_cache(maxsize=8)
def _spares_chain(
    core: int, spares: int, dormant: float, coverage: float, uncovered: str, scheme: str
) -> Chain:
    """A state is (good spares, failed modules in the core)."""
    transitions: list[Transition] = []
    bearable = core // 2
    for left in range(spares, -1, -1):
        for lost in range(bearable + 1 if left == 0 or uncovered == "stays" else 1):
            working, here = core - lost, (left, lost)
            worse = (left, lost + 1) if lost < bearable else "failed"
            if left == 0:
                alone = scheme == "B" and lost == bearable
                transitions.append((here, worse, 1 if alone else working))
                continue
            transitions.append((here, (left - 1, lost), working * coverage + left * dormant))
            missed = worse if uncovered == "stays" else "failed"
            transitions.append((here, missed, working * complement(coverage)))
    return Chain(transitions, (spares, 0), ["failed"])


@dataclass(frozen=True, kw_only=True)
class Hybrid(Model):
    """A TMR core and hot spares, `modules` in all (Malaiya).

    Scheme A fails with one good module left; scheme B then guesses, rightly half of the time.
    The switch has the reliability R^(`switch_complexity` * `modules`).
    """

    modules: Count = 4
    scheme: str = "A"
    switch_complexity: Number = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("modules", self.modules, 3, MAX_MODULES)
        check_choice("scheme", self.scheme, SCHEMES)
        check_size("switch_complexity", self.switch_complexity)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        counts = log_working_counts(module, int(self.modules))
        works, fails = log_sum(counts[..., 2:]), log_sum(counts[..., :2])
        if self.scheme == "B":
            guess = counts[..., 1] - math.log(2)
            works, fails = np.logaddexp(works, guess), np.logaddexp(counts[..., 0], guess)
        return hazard.from_logs(works, fails)

    def _in_series(self, time: Floats) -> Floats:
        share = self.switch_complexity * self.modules
        return series(self._voter_hazard(time), scaled(self._module_hazard(time), share))
