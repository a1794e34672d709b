import random
from itertools import permutations

import pytest

from outvote.hdl import Hybrid
from outvote.netlist import from_component
from support import naive
from support.blocks import bitwise_majority, encode, lanes, mask, run_block


def failure_orders(total, failures, gap):
    """Steps for every order of failures. All failed modules give the same wrong word."""
    rng = random.Random(0)
    for order in permutations(range(total), failures):
        yield {"rst": 1, "right": 0, "dead": ()}
        for count in range(1, failures + 1):
            for _ in range(gap):
                right = rng.randrange(4)
                words = (right ^ 3 if module in order[:count] else right for module in range(total))
                yield {**lanes(words), "right": right, "dead": order[:count]}


@pytest.mark.parametrize(("scheme", "threshold"), [("A", 1), ("B", 1), ("A", 3)])
@pytest.mark.parametrize("spares", [0, 1, 2, 3])
def test_every_order_of_one_failure_more_than_the_spares(spares, scheme, threshold, tmp_path):
    steps = list(failure_orders(3 + spares, spares + 1, threshold * (spares + 1)))
    options = {"bits": 2, "spares": spares, "scheme": scheme, "threshold": threshold}
    for step, row in zip(steps, run_block(tmp_path, "hybrid", options, steps), strict=True):
        assert row["y"] == step["right"]
        assert "rst" in step or row["retired"] & ~mask(step["dead"]) == 0


def test_the_same_run_catches_a_switch_that_never_swaps(tmp_path):
    def sabotage(verilog):
        return verilog.replace(".replace(disagree)", ".replace(3'b0)")

    steps = list(failure_orders(4, 2, 2))
    rows = run_block(tmp_path, "hybrid", {"bits": 2}, steps, edit=sabotage)
    assert any(row["y"] != step["right"] for step, row in zip(steps, rows, strict=True))


class Reference:
    """The documented behaviour, with lists and integers."""

    def __init__(self, modules, spares, threshold, scheme, settle, **_):
        self.threshold, self.scheme, self.settle = threshold, scheme, settle
        self.lanes = list(range(modules))
        self.free = list(range(modules, modules + spares))
        self.retired, self.failed = set(), set()
        self.runs, self.wait, self.swap = [0] * modules, 0, False

    def step(self, words):
        good = [lane for lane in range(len(self.lanes)) if lane not in self.failed]
        simplex = len(self.failed) >= len(self.lanes) // 2 and bool(good)
        active = [self.lanes[good[0]]] if simplex else list(self.lanes)
        y = bitwise_majority([words[module] for module in active])
        self.runs = [
            run + 1 if words[module] != y else 0
            for run, module in zip(self.runs, self.lanes, strict=True)
        ]
        flagged = [lane for lane, run in enumerate(self.runs) if run >= self.threshold]
        lost = {self.lanes[lane] for lane in self.failed if simplex}
        row = {
            "y": y,
            "retired": mask(self.retired | lost),
            "active": mask(active),
            "exhausted": not self.free,
            "swap": self.swap,
            "settling": self.wait > 0,
            "simplex": simplex,
            "disagree": mask(flagged),
        }
        self.swap = False
        if self.wait:
            self.wait -= 1
            self.runs = [0] * len(self.runs)
        elif not self.free and self.scheme == "B" and not simplex:
            self.failed |= set(flagged)
        else:
            for lane in flagged[: len(self.free)]:
                self.retired.add(self.lanes[lane])
                self.lanes[lane], self.runs[lane] = self.free.pop(0), 0
                self.swap, self.wait = True, self.settle
        return row


@pytest.mark.parametrize("seed", range(16))
def test_random_faults_against_a_reference(seed, tmp_path):
    rng = random.Random(seed)
    options = {
        "bits": 3,
        "modules": rng.choice([3, 3, 5, 7]),
        "spares": [0, 1, 2, 16][seed % 4],
        "threshold": rng.choice([1, 1, 2, 3]),
        "scheme": "AB"[seed // 4 % 2],
        "settle": rng.choice([0, 1, 3]),
        "triplicate": seed >= 12,
    }
    total, steps, expected = options["modules"] + options["spares"], [], []
    for _ in range(12):
        reference, error_rate = Reference(**options), rng.choice([0.1, 0.3, 0.6])
        for cycle in range(60):
            words = [
                5 ^ (rng.choice([1, 2, 4]) * (rng.random() < error_rate)) for _ in range(total)
            ]
            steps.append({**lanes(words), "rst": cycle == 59})
            expected.append(reference.step(words))
    assert run_block(tmp_path, "hybrid", options, steps) == expected


def test_two_lanes_wrong_in_one_cycle_are_both_replaced(tmp_path):
    steps = [lanes([1, 0, 2, 0, 0]), lanes([3, 0, 3, 0, 0])]
    first, second = run_block(tmp_path, "hybrid", {"bits": 2, "spares": 2}, steps)
    assert (first["y"], second["y"], second["retired"], second["active"]) == (0, 0, 0b101, 0b11010)


def test_a_transient_costs_no_spare_and_a_spare_may_settle(tmp_path):
    words = [[1, 0, 0, 1, 1], [0, 0, 0, 1, 1], *[[1, 0, 0, 1, 1]] * 5, *[[1, 0, 0, 0, 1]] * 4]
    options = {"spares": 2, "threshold": 2, "settle": 3}
    rows = run_block(tmp_path, "hybrid", options, map(lanes, words))
    assert [row["retired"] for row in rows] == [0] * 4 + [1] * 7


@pytest.mark.parametrize(("triplicate", "immune"), [(True, True), (False, False)])
def test_triplicated_state_hides_every_upset(triplicate, immune):
    netlist = from_component(
        Hybrid(spares=1, threshold=2, scheme="B", settle=1, triplicate=triplicate)
    )
    patterns = [encode(netlist, lanes([cycle > 1, cycle > 6, 0, 0])) for cycle in range(11)]
    good = naive.run(netlist, patterns)

    def escapes(net, when):
        def upset(place, cycle, bit):
            return bit ^ (place == ("state", net) and cycle == when)

        return naive.run(netlist, patterns, upset) != good

    assert any(escapes(net, when) for net in good[0][1] for when in (0, 3, 5, 9)) != immune
