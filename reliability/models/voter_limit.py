"""How large a voter may be before redundancy stops paying (Shooman 2002, sections 4.5, 4.6)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...common.number_checks import check_odd, check_probability, check_size
from ...common.option_checks import check_choice
from ..model import MAX_MODULES, Model
from ..numerics import hazard
from ..numerics.arrays import elementwise
from ..numerics.counting import Count, majority, with_latent_faults
from ..numerics.hazard import Floats, Number, exp_in_range, scaled, series

__all__ = ["EXPONENTS", "LAWS", "VoterLimit"]

EXPONENTS = {"linear": 1.0, "sqrt": 0.5}
LAWS = tuple(EXPONENTS)


@dataclass(frozen=True, kw_only=True)
class VoterLimit(Model):
    """Majority voting with a voter that fails at a times the module's rate.

    a is voter gates over module gates (`linear`), or its square root (`sqrt`). By default every
    voter fault fails the system. With the shares of critical and latent faults that injection
    measured, a latent fault does so only once a module has failed too, and the rest never do; that
    figure is first order in voter faults.
    """

    modules: Count = 3
    voter_gates: Number | None = None
    module_gates: Number | None = None
    law: str = "linear"
    critical_share: Number = 1.0
    latent_share: Number = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_odd("modules", self.modules, MAX_MODULES)
        check_choice("law", self.law, LAWS)
        if self.voter_gates is not None:
            check_size("voter_gates", self.voter_gates)
        if self.module_gates is not None:
            check_size("module_gates", self.module_gates, zero=False)
        check_probability("critical_share", self.critical_share)
        check_probability("latent_share", self.latent_share)
        if np.any(np.add(self.critical_share, self.latent_share) > 1 + 1e-12):
            raise ValueError("`critical_share` and `latent_share` add up to more than 1")

    @elementwise
    def rate_ratio(self) -> Number:
        """How many times as often a module fails as the voter: 1/a."""
        return exp_in_range(-self._log_share(), "rate_ratio")

    @elementwise
    def max_voter_gates(
        self, time: ArrayLike | None = None, *, target_improvement: Number = 1.0
    ) -> Number:
        """The largest voter that gives the improvement, if all of its faults are critical.

        NaN where even a perfect voter misses it.
        """
        size = self._log_size_ratio(time, target_improvement) + hazard.log(self._gates("module"))
        return exp_in_range(size, "max_voter_gates")

    @elementwise
    def min_module_gates(
        self, time: ArrayLike | None = None, *, target_improvement: Number = 1.0
    ) -> Number:
        """The smallest module, at the same reliability, for which this voter gives it."""
        with np.errstate(invalid="ignore"):
            size = hazard.log(self._gates("voter")) - self._log_size_ratio(time, target_improvement)
        return exp_in_range(size, "min_module_gates")

    @np.errstate(invalid="ignore")
    def _log_size_ratio(self, time: ArrayLike | None, target: Number) -> Floats:
        check_size("target_improvement", target, zero=False)
        times = self._times(time)
        module = self._baseline(times)
        log_allowed = hazard.log_unreliability(module) - hazard.log(target)
        allowed = hazard.from_logs(hazard.log_complement(log_allowed), log_allowed)
        allowed = np.where(np.equal(target, 1), module, allowed)
        perfect = replace(self, voter_gates=0.0, module_gates=1.0)
        spent = perfect._log_hazard(times) - allowed
        log_share = allowed + hazard.log_complement(spent) - module
        return np.where(spent < 1e-15, log_share / EXPONENTS[self.law], math.nan)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        latent = scaled(self._sized_voter(time), self.latent_share)
        return with_latent_faults(
            majority(int(self.modules), module), scaled(module, self.modules), latent
        )

    def _in_series(self, time: Floats) -> Floats:
        return series(
            self._voter_hazard(time), scaled(self._sized_voter(time), self.critical_share)
        )

    def _sized_voter(self, time: Floats) -> Floats:
        return scaled(self._module_hazard(time), np.exp(self._log_share()))

    def _log_share(self) -> Floats:
        ratio = hazard.log(self._gates("voter")) - hazard.log(self._gates("module"))
        return EXPONENTS[self.law] * ratio

    def _gates(self, part: str) -> Number:
        gates = self.voter_gates if part == "voter" else self.module_gates
        if gates is None:
            raise ValueError(f"this result needs `{part}_gates`")
        return gates
