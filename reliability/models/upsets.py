"""The mean time to failure of a voted design whose stored bits are struck at a constant rate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...common.number_checks import check_probability, check_size
from ..laws import Exponential
from ..model import Model
from ..numerics.chain import Transition
from .k_of_n import KOfN
from .markov import Markov, Repairable

__all__ = ["Bits", "StruckDesign", "upset_rate"]

# The time axis is walked in these steps of its logarithm, which is exact to about 1e-9.
_STEP, _SPAN = 0.25, 24.0


class Bits(NamedTuple):
    """So many bits in each replica, in which an upset stays for a mean time of `stay` hours."""

    size: float
    stay: float


@dataclass(frozen=True, kw_only=True)
class StruckDesign:
    """Every bit is struck at `rate` per hour. The design fails at the first of these:

    - An upset in one of the `single` bits.
    - Upsets in a majority of the copies of one `confined` bit, which a voter follows.
    - Upsets anywhere in a majority of the replicas, in bits that are `passing` or `lasting`. Once a
      replica has a lasting one, the confined bits count as passing too.
    """

    rate: float
    modules: int
    single: float
    confined: Sequence[Bits]
    passing: Bits
    lasting: float

    def mttf(self) -> float:
        parts = [(bits.size, self._one_bit(bits.stay)) for bits in self.confined if bits.size]
        if self.passing.size or self.lasting:
            parts.append((1.0, self._replicas()))
        if self.single:
            parts.append((self.single, KOfN(modules=1, module=Exponential(self.rate))))
        if not parts:
            return math.inf
        lives = [(count, float(model.mttf())) for count, model in parts]
        earliest = min(life / max(count, 1) for count, life in lives) / len(lives)
        latest = min(life / min(count, 1) for count, life in lives)
        times = np.exp(np.arange(math.log(earliest) - _SPAN, math.log(latest) + 5, _STEP))
        with np.errstate(over="ignore"):
            hazards = sum(count * np.exp(model.log_hazard(times)) for count, model in parts)
        return float(_STEP * (times * np.exp(-hazards)).sum())

    def _one_bit(self, stay: float) -> Model:
        law, copies = Exponential(self.rate), self.modules
        if math.isinf(stay):
            return KOfN(modules=copies, module=law)
        return Repairable(modules=copies, module=law, repair_rate=1 / stay, crews=copies)

    def _replicas(self) -> Model:
        """A state is (replicas that are wrong for good, replicas that are wrong for now)."""
        margin, confined = self.modules // 2, sum(bits.size for bits in self.confined)
        steps: list[Transition] = []
        for lost in range(margin + 1 if self.lasting else 1):
            passing = self.passing.size + (confined if lost else 0)
            for struck in range(margin + 1 - lost):
                sound, state = self.modules - lost - struck, (lost, struck)
                changes = {
                    (lost, struck + 1): sound * passing * self.rate,
                    (lost + 1, struck): sound * self.lasting * self.rate,
                    (lost + 1, struck - 1): struck * self.lasting * self.rate,
                    (lost, struck - 1): struck / self.passing.stay,
                }
                steps += [
                    (state, "failed" if sum(after) > margin else after, rate)
                    for after, rate in changes.items()
                    if rate
                ]
        return Markov(transitions=steps, start=(0, 0), failed=["failed"])


def upset_rate(
    bits: float,
    *,
    fit_per_megabit: float | None = None,
    cross_section: float | None = None,
    flux: float | None = None,
    bit_rate: float | None = None,
    vulnerability: float = 1.0,
) -> float:
    """Failures an hour, where the share `vulnerability` of the upsets in `bits` bits is one.

    Give one of: `fit_per_megabit`, of 1,000,000 bits; a bit's `cross_section` in cm², with the
    `flux` in particles a cm² and hour; or `bit_rate`, the upsets of one bit an hour.
    """
    if (cross_section is None) != (flux is None):
        raise ValueError("`cross_section` and `flux` go together; give both")
    if [fit_per_megabit, cross_section, bit_rate].count(None) != 2:
        raise ValueError(
            "give one of `fit_per_megabit`, `cross_section` with `flux`, or `bit_rate`"
        )
    sizes = {"bits": bits, "fit_per_megabit": fit_per_megabit, "cross_section": cross_section}
    for option, size in (sizes | {"flux": flux, "bit_rate": bit_rate}).items():
        check_size(option, size or 0)
    check_probability("vulnerability", vulnerability)
    each = (fit_per_megabit or 0) / 1e15 + (cross_section or 0) * (flux or 0) + (bit_rate or 0)
    return bits * each * vulnerability
