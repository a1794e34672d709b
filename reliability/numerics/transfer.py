"""The transfer matrices of a cascade, in logarithms.

The state is which lanes are wrong. Two wrong lanes are never voted right again, so the eight sets
of lanes reduce to five states: none, each single lane, and failed.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import compress, product

import numpy as np

from ...common.schedules import SHARED
from . import hazard
from .hazard import Floats, log_sum
from .stochastic import InLogs

__all__ = ["cascade_hazard", "stage_matrix"]

_WRONG_LANES = (0b000, 0b001, 0b010, 0b100)
_FAILED = len(_WRONG_LANES)
_ARITHMETIC = InLogs()


def stage_matrix(step: int, module: Floats, voter: Floats, latent: Floats | None = None) -> Floats:
    """`[case, from, to]` for three modules and then a step's voters, from flat log hazards.

    A voter's `latent` faults spoil its output only while a lane is wrong.
    """
    lanes = [0b001, 0b010, 0b100]
    voters = [0b111] if step == SHARED else [lane for lane in lanes if step & lane]
    voting = _layer(voter, voters, repaired=step)
    if latent is not None:
        voting[:, 1:] = _layer(hazard.series(voter, latent), voters, repaired=step)[:, 1:]
    return _times(_layer(module, lanes, repaired=0), voting)


def cascade_hazard(period: Sequence[Floats], last: Floats, stages: int) -> Floats:
    """The log hazard of `stages - 1` stages that repeat `period`, and then the `last` one."""
    repeats, extra = divmod(stages - 1, len(period))
    square = reduce(_times, period)
    state = hazard.log(np.eye(_FAILED + 1)[None, :1])
    while repeats:
        if repeats & 1:
            state = _times(state, square)
        repeats >>= 1
        square = _times(square, square)
    state = reduce(_times, [*period[:extra], last], state)[:, 0]
    return hazard.from_logs(log_sum(state[:, :_FAILED]), state[:, _FAILED])


def _times(left: Floats, right: Floats) -> Floats:
    return _ARITHMETIC.normalised(_ARITHMETIC.product(left, right))


@np.errstate(over="ignore")
def _layer(part: Floats, driven: list[int], *, repaired: int) -> Floats:
    """Parts side by side, each of which spoils the lanes that it drives when it is faulty."""
    chances = hazard.log_reliability(part), hazard.log_unreliability(part)
    matrix = np.full((len(part), _FAILED + 1, _FAILED + 1), -np.inf)
    matrix[:, _FAILED, _FAILED] = 0
    for faulty in product((False, True), repeat=len(driven)):
        chance = sum((chances[is_faulty] for is_faulty in faulty), 0.0)
        for state, wrong in enumerate(_WRONG_LANES):
            after = wrong & ~repaired | sum(compress(driven, faulty))
            target = _WRONG_LANES.index(after) if after in _WRONG_LANES else _FAILED
            matrix[:, state, target] = np.logaddexp(matrix[:, state, target], chance)
    return matrix
