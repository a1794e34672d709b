"""The shape that all reliability models share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from . import hazard, solving
from .arrays import elementwise
from .checks import check_probability, check_size
from .hazard import Floats, Number, exp_in_range, scaled, series
from .laws import Exponential, Fixed, Law, TimedLaw

__all__ = ["Model"]

MAX_MODULES = 10_001
# Log hazards of one module, from R = 1 - 1e-300 to R = 1e-300; closer together where models turn.
HAZARD_GRID = np.concatenate([np.linspace(-690, -13, 70), np.linspace(-12, 6.54, 190)])


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """A redundant system. Any number here, and any time, may be a NumPy array.

    `module` is one module's failure law. In series with the redundancy is a voter or switch, which
    fails by the law `voter`, or at `voter_complexity` times the module's rate, or both.

    A result beyond a double's range raises `OutOfRange`; `log_hazard` still has it. A result that
    does not exist is NaN.
    """

    module: Law | None = None
    voter: Law | None = None
    voter_complexity: Number = 0.0

    def __post_init__(self) -> None:
        for option in ("module", "voter"):
            if not isinstance(getattr(self, option), Law | None):
                raise TypeError(f"`{option}` must be a law: Fixed, Exponential or Weibull")
        check_size("voter_complexity", self.voter_complexity)

    @elementwise
    def log_hazard(self, time: ArrayLike | None = None) -> Number:
        """ln(-ln R), which has no limit of range."""
        return hazard.plain(self._log_hazard(self._times(time)))

    def reliability(self, time: ArrayLike | None = None) -> Number:
        """The probability of no system failure up to `time`, in hours."""
        return exp_in_range(hazard.log_reliability(self.log_hazard(time)), "reliability")

    def unreliability(self, time: ArrayLike | None = None) -> Number:
        return exp_in_range(hazard.log_unreliability(self.log_hazard(time)), "unreliability")

    @elementwise
    def improvement(self, time: ArrayLike | None = None) -> Number:
        """The unreliability without redundancy, over the system's."""
        times = self._times(time)
        alone = hazard.log_unreliability(self._baseline(times))
        with np.errstate(invalid="ignore"):
            ratio = alone - hazard.log_unreliability(self._log_hazard(times))
        return exp_in_range(ratio, "improvement")

    @elementwise
    def mttf(self) -> Number:
        """The mean time to the first system failure, in hours."""
        self._timed_module()
        return exp_in_range(self._log_mttf(), "mttf")

    @elementwise
    def mission_time(
        self, *, reliability: Number | None = None, unreliability: Number | None = None
    ) -> Number:
        """The longest mission that meets a target, in hours; 0 if a new system misses it."""
        for option, value in (("reliability", reliability), ("unreliability", unreliability)):
            if value is not None:
                check_probability(f"target_{option}", value)
        target = Fixed(reliability=reliability, unreliability=unreliability)
        levels = target.log_hazard(np.asarray(0.0))
        return hazard.plain(np.reshape([self._time_to(x) for x in levels.flat], levels.shape))

    @elementwise
    def crossover_reliability(self) -> Number:
        """The reliability without redundancy below which the redundancy does harm.

        NaN where the two curves do not cross above 1e-300: one is then always the better.
        """
        model = self._with_timed_module()
        module = model._timed_module()
        if not math.isfinite(module.log_time_at(0.0)):
            return math.nan

        def time_at(module_hazard: Floats) -> Floats:
            return np.exp(np.clip(module.log_time_at(module_hazard), -700, 700))

        def harm(module_hazard: Floats) -> Floats:
            times = time_at(module_hazard)
            return np.minimum(model._log_hazard(times) - model._baseline(times), 1e9)

        crossing = solving.last_upward_crossing(harm, HAZARD_GRID)
        if math.isnan(crossing):
            return math.nan
        alone = model._baseline(time_at(np.asarray(crossing)))
        return exp_in_range(hazard.log_reliability(alone), "crossover_reliability")

    @abstractmethod
    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        """The log hazard of the modules together, given that of each."""

    def _log_hazard(self, time: Floats) -> Floats:
        return series(self._without_voter(time), self._in_series(time))

    def _without_voter(self, time: Floats) -> Floats:
        return self._redundancy(self._module_hazard(time), time)

    def _in_series(self, time: Floats) -> Floats:
        return self._voter_hazard(time)

    def _baseline(self, time: Floats) -> Floats:
        """The log hazard of the same job done without redundancy."""
        return self._module_hazard(time)

    def _module_hazard(self, time: Floats) -> Floats:
        if self.module is None:
            raise ValueError("this result needs the module's failure law")
        return self.module.log_hazard(time)

    def _voter_hazard(self, time: Floats) -> Floats:
        relative = scaled(self._module_hazard(time), self.voter_complexity)
        return relative if self.voter is None else series(relative, self.voter.log_hazard(time))

    def _log_mttf(self) -> float:
        if self._never_ages():
            return math.inf if self._log_hazard(np.asarray(0.0)) < math.inf else -math.inf
        return solving.log_integral(self._log_hazard, self._typical_log_time())

    def _time_to(self, level: float) -> float:
        guess = self._typical_log_time()
        start = float(self._log_hazard(np.asarray(0.0)))
        if start <= level and (self._never_ages() or level == math.inf):
            return math.inf
        if start >= level:
            return 0.0
        return math.exp(solving.log_time_of(self._log_hazard, level, guess, "mission_time"))

    def _typical_log_time(self) -> float:
        laws = [self._timed_module(), self.voter]
        return min(float(law.log_time_at(0.0)) for law in laws if isinstance(law, TimedLaw))

    def _never_ages(self) -> bool:
        return self._typical_log_time() == math.inf

    def _timed_module(self) -> TimedLaw:
        if not isinstance(self.module, TimedLaw):
            raise ValueError("this result needs the module's `failure_rate` or Weibull law")
        return self.module

    def _with_timed_module(self) -> "Model":
        """A model in which the module's reliability can be varied, through time."""
        if isinstance(self.module, TimedLaw) or isinstance(self.voter, TimedLaw):
            return self
        return replace(self, module=Exponential(1.0))

    def _times(self, time: ArrayLike | None) -> Floats:
        if time is None:
            if isinstance(self.module, TimedLaw) or isinstance(self.voter, TimedLaw):
                raise ValueError("this result needs a `time`")
            return np.asarray(0.0)
        check_size("time", time)
        return np.asarray(time, float)
