"""The two blocks that take failed modules out of the vote, as they are built."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

from ...common.number_checks import check_odd, check_probability, check_whole
from ..laws import complement
from ..model import Model
from ..numerics.chain import MAX_STATES, Chain, Moves, explore
from ..numerics.counting import Count
from ..numerics.hazard import Floats, Number
from .spares import FAILED, Spares

__all__ = ["MOST_TIMED_SPARES", "Adaptive", "SwitchedSpares"]

# With a switch-over time, more would pass the limit of states.
MOST_TIMED_SPARES = 14
_DEGRADED = "degraded"


@dataclass(frozen=True, kw_only=True)
class Adaptive(Model):
    """The adaptive voter: each failed module loses its vote, until one of the last two goes on.

    A failure is noticed with probability `coverage`. One that is not counts as fatal.
    """

    modules: Count = 5
    coverage: Number = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_whole("modules", self.modules, 3, MAX_STATES - 1)
        check_odd("modules", self.modules, MAX_STATES - 1)
        check_probability("coverage", self.coverage)

    def _redundancy(self, module: Floats, time: Floats) -> Floats:
        return _adaptive_chain(int(self.modules), float(self.coverage)).down_at_log_time(module)


@lru_cache(maxsize=8)
def _adaptive_chain(modules: int, coverage: float) -> Chain:
    def moves(working: int) -> Moves:
        if working > 2:
            yield working - 1, working * coverage
        yield FAILED, working * complement(coverage) if working > 2 else 1

    return Chain(explore(modules, moves, FAILED), modules, [FAILED])


@dataclass(frozen=True, kw_only=True)
class SwitchedSpares(Spares):
    """The `hybrid` block with a core of three. It cannot tell that an idle spare has failed, so
    each such spare costs a switch-over. Scheme B too must notice the failure that it falls back on.
    """

    @property
    def _chain(self) -> Chain:
        rates = self._idle_ratio, float(self.coverage), self._swap_rate
        return _switched_chain(int(self.spares), *rates, self.scheme)


@lru_cache(maxsize=64)
def _switched_chain(
    spares: int, dormant: float, coverage: float, swap: float, scheme: str
) -> Chain:
    """A state is (untried spares that are good, those that have failed, whether one is wanted)."""
    timed = swap < math.inf

    def wanting(good: int, dead: int) -> Hashable:
        if timed and good + dead:
            return good, dead, True
        return (good - 1, 0, False) if good else _DEGRADED

    def moves(state: tuple[int, int, bool] | str) -> Moves:
        if isinstance(state, str):
            yield FAILED, 1 if scheme == "B" else 2
            return
        good, dead, wanted = state
        yield (good - 1, dead + timed, wanted), good * dormant
        if wanted:
            yield FAILED, 2
            yield (good - 1, dead, False), swap * good / (good + dead)
            yield wanting(good, dead - 1), swap * dead / (good + dead)
        else:
            noticed = coverage if good or scheme == "B" else 1.0
            yield wanting(good, dead), 3 * noticed
            yield FAILED, 3 * complement(noticed)

    start = spares, 0, False
    return Chain(explore(start, moves, FAILED), start, [FAILED])
