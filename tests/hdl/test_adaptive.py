from itertools import permutations

import pytest

from support.blocks import lanes, mask, run_block


@pytest.mark.parametrize(("modules", "voters"), [(3, [1]), (5, [3, 3, 1]), (7, [5, 5, 3, 3, 1])])
def test_it_outlasts_failures_that_come_one_by_one(modules, voters, tmp_path):
    orders = list(permutations(range(modules), modules - 2))[:: 1 if modules < 7 else 41]
    steps = []
    for order in orders:
        for count in range(1, len(order) + 1):
            for right in (1, 2, 0):
                words = (right ^ 3 * (lane in order[:count]) for lane in range(modules))
                steps.append({**lanes(words), "right": right, "dead": order[:count]})
        steps[-1]["rst"] = 1
    rows = run_block(tmp_path, "adaptive", {"bits": 2, "modules": modules, "threshold": 2}, steps)
    for step, row in zip(steps, rows, strict=True):
        assert row["y"] == step["right"]
        if step["right"] == 0:
            healthy = [lane for lane in range(modules) if lane not in step["dead"]]
            assert row["excluded"] == mask(step["dead"])
            assert row["voting"] == mask(healthy[: voters[len(step["dead"]) - 1]])


def test_transients_and_a_total_split_exclude_nobody(tmp_path):
    transients = [lanes([cycle % 2, 0, 0]) for cycle in range(6)]
    steps = transients + [lanes([1, 2, 4])] * 5
    rows = run_block(
        tmp_path, "adaptive", {"bits": 3, "modules": 3, "threshold": 2}, steps[:5] + steps[6:]
    )
    assert {row["excluded"] for row in rows} == {0}
