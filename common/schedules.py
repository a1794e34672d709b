"""The voting schedules of a cascade, which its hardware and its model share.

A schedule is written as `01,12,20`: the lanes that get a voter, stage by stage, repeating. `*` is
one voter that drives all three lanes, and `-` is none. To a model, a step is a mask of lanes.
"""

from .option_checks import check_choice

__all__ = ["SHARED", "TOPOLOGIES", "spell", "split_schedule", "steps_of"]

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
    steps = split_schedule(str(schedule))
    if len(steps) > MAX_PERIOD:
        raise ValueError(f"`schedule` is past the limit of {MAX_PERIOD:,} steps")
    return tuple(
        SHARED if step == "*" else sum(1 << int(lane) for lane in step.strip("-")) for step in steps
    )


def split_schedule(schedule: str) -> list[str]:
    steps = [step.strip() for step in schedule.split(",")]
    for step in steps:
        lanes = step and set(step) <= set("012") and len(set(step)) == len(step)
        if not lanes and step not in ("*", "-"):
            raise ValueError(
                f"`schedule` has the step {step!r}; a step is the lanes that get a voter "
                "(such as 0, 12 or 012), * for one voter driving all, or - for none"
            )
    return steps


def spell(steps: tuple[int, ...]) -> str:
    lanes = ("".join(str(lane) for lane in range(3) if step >> lane & 1) for step in steps)
    return ",".join(
        "*" if s == SHARED else text or "-" for s, text in zip(steps, lanes, strict=True)
    )
