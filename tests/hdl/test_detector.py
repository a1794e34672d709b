import random
from itertools import product

import pytest

from outvote.hdl import Detector
from support.blocks import lanes, mask, run_block


def test_exhaustively(tmp_path):
    cases = list(product(range(4), repeat=4))
    steps = [{**lanes(words), "y": y} for *words, y in cases]
    for (*words, y), row in zip(
        cases, run_block(tmp_path, "detector", {"bits": 2}, steps), strict=True
    ):
        assert row["disagree"] == mask(lane for lane in range(3) if words[lane] != y)


@pytest.mark.parametrize("sticky", [False, True])
@pytest.mark.parametrize("threshold", [2, 3, 4, 6, 9])
def test_threshold_sticky_and_clear(threshold, sticky, tmp_path):
    rng = random.Random(threshold)
    steps, expected, runs, held = [], [], [0] * 3, set()
    for _ in range(600):
        wrong = [rng.random() < 0.85 for _ in range(3)]
        cleared = {lane for lane in range(3) if rng.random() < 0.04}
        reset = rng.random() < 0.01
        steps.append(
            {**lanes(2 + bad for bad in wrong), "y": 2, "clear": mask(cleared), "rst": reset}
        )
        runs = [run + 1 if bad else 0 for run, bad in zip(runs, wrong, strict=True)]
        flags = {lane for lane in range(3) if runs[lane] >= threshold} | held
        expected.append({"disagree": mask(flags)})
        cleared |= {0, 1, 2} if reset else set()
        runs = [0 if lane in cleared else runs[lane] for lane in range(3)]
        held = flags - cleared if sticky else set()
    options = {"bits": 2, "threshold": threshold, "sticky": sticky, "clearable": True}
    assert run_block(tmp_path, "detector", options, steps) == expected


def test_an_option_with_nothing_to_act_on_is_refused():
    with pytest.raises(ValueError, match="needs state"):
        Detector(triplicate=True)
