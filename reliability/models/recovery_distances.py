"""Voting schedules of a cascade, and their recovery distances (Lee, Jung and Lee, section 2).

A schedule is written as `01,12,20`: the lanes that get a voter, stage by stage, repeating. `*` is
one voter that drives all three lanes, and `-` is none. Inside, a step is a mask of lanes.
"""

import math
from dataclasses import dataclass
from itertools import chain
from statistics import fmean

from .checks import check_choice

__all__ = ["SHARED", "TOPOLOGIES", "RecoveryDistances", "recovery_distances", "spell", "steps_of"]

TOPOLOGIES = {
    "single": "*",
    "triple": "012",
    "staggered": "0,1,2",
    "zigzag": "0,1,2,2,1,0",
    "staggered-pair": "01,12,20",
}
SHARED = 8 | 7
MAX_PERIOD = 1000


def steps_of(topology: str | None, schedule: str | None) -> tuple[int, ...]:
    if (topology is None) == (schedule is None):
        raise ValueError("give one of `topology` and `schedule`")
    if topology is not None:
        check_choice("topology", topology, TOPOLOGIES)
        schedule = TOPOLOGIES[topology]
    steps = str(schedule).split(",")
    if len(steps) > MAX_PERIOD:
        raise ValueError(f"`schedule` is past the limit of {MAX_PERIOD:,} steps")
    return tuple(_mask(step.strip()) for step in steps)


def _mask(step: str) -> int:
    if step in ("*", "-"):
        return SHARED if step == "*" else 0
    if not step or not set(step) <= set("012") or len(set(step)) < len(step):
        raise ValueError(
            f"`schedule` has the step {step!r}; a step is the lanes that get a voter "
            "(such as 0, 12 or 012), * for one voter driving all, or - for none"
        )
    return sum(1 << int(lane) for lane in step)


def spell(steps: tuple[int, ...]) -> str:
    lanes = ("".join(str(lane) for lane in range(3) if step >> lane & 1) for step in steps)
    return ",".join(
        "*" if s == SHARED else text or "-" for s, text in zip(steps, lanes, strict=True)
    )


@dataclass(frozen=True)
class RecoveryDistances:
    """Stages until a failure is voted out, for each lane over one period.

    `rdvf` has an entry for each voter, and `rdmf` one for each module. A distance is infinite for
    a lane that is never voted, and for a `*` voter, whose failure is never recovered from.
    """

    rdvf: tuple[tuple[float, ...], ...]
    rdmf: tuple[tuple[float, ...], ...]

    @property
    def max_rdvf(self) -> float:
        return max(chain(*self.rdvf), default=math.nan)

    @property
    def mean_rdvf(self) -> float:
        return fmean(chain(*self.rdvf)) if any(self.rdvf) else math.nan

    @property
    def max_rdmf(self) -> float:
        return max(chain(*self.rdmf))

    @property
    def mean_rdmf(self) -> float:
        return fmean(chain(*self.rdmf))


def recovery_distances(steps: tuple[int, ...]) -> RecoveryDistances:
    period = len(steps)
    voters, modules = [], []
    for lane in range(3):
        distance, ahead = math.inf, []
        for step in reversed(steps * 2):
            distance = 1 if step >> lane & 1 else distance + 1
            ahead.append(distance)
        ahead = ahead[::-1][:period]
        modules.append(tuple(ahead))
        voters.append(
            tuple(
                math.inf if step == SHARED else ahead[(stage + 1) % period]
                for stage, step in enumerate(steps)
                if step >> lane & 1
            )
        )
    return RecoveryDistances(tuple(voters), tuple(modules))
