import math
from itertools import product

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mpf

from outvote.common import schedules
from outvote.hdl import cascade as hardware
from outvote.reliability import Cascade, Estimate, Fixed, best_schedule
from support.exact import assert_outcome, close, powers_of_ten

STEPS = ["*", "-", "0", "1", "2", "01", "12", "20", "012"]
LANES = list(product((0, 1), repeat=3))


def stage_matrix(step, module, voter):
    """All eight sets of wrong lanes, and every fate of every part."""
    matrix = mpmath.zeros(8)
    voters = len(step.strip("-"))
    for (row, wrong), faulty, bad in product(
        enumerate(LANES), LANES, product((0, 1), repeat=voters)
    ):
        lanes = [a | b for a, b in zip(wrong, faulty, strict=True)]
        if sum(lanes) < 2:
            for lane, broken in zip(
                "012" if step == "*" else step.strip("-"), bad * 3, strict=False
            ):
                lanes[int(lane)] = broken
            chance = mpmath.fprod(module if x else 1 - module for x in faulty)
            chance *= mpmath.fprod(voter if x else 1 - voter for x in bad)
            matrix[row, LANES.index(tuple(lanes))] += chance
    return matrix


def exact(steps, stages, module, voter):
    matrices = [stage_matrix(step, mpf(module), mpf(voter)) for step in steps]
    repeats, extra = divmod(stages - 1, len(steps))
    total = math.prod(matrices[1:], start=matrices[0]) ** repeats
    total = math.prod(matrices[:extra], start=total) * stage_matrix("*", mpf(module), mpf(voter))
    return total[0, 0]


def cascade(module, voter, **options):
    return Cascade(module=Fixed(unreliability=module), voter=Fixed(unreliability=voter), **options)


@settings(max_examples=40)
@given(
    steps=st.lists(st.sampled_from(STEPS), min_size=1, max_size=5),
    stages=st.sampled_from([1, 2, 7, 100, 1_000_000]),
    module=st.sampled_from([0.0, 1.0]) | powers_of_ten(-20, -0.5),
    voter=st.sampled_from([0.0, 1.0]) | powers_of_ten(-30, -0.5),
)
def test_any_schedule_against_mpmath(steps, stages, module, voter):
    model = cascade(module, voter, schedule=",".join(steps), stages=stages)
    assert_outcome(model, None, exact(steps, stages, module, voter))


def test_the_papers_recovery_distances():
    zigzag = Cascade(topology="zigzag").recovery_distances()
    assert zigzag.rdvf == ((5, 1), (3, 3), (1, 5))
    assert zigzag.rdmf[0] == (1, 5, 4, 3, 2, 1)
    assert (zigzag.max_rdvf, zigzag.mean_rdvf, zigzag.max_rdmf) == (5, 3, 5)
    assert Cascade(topology="staggered-pair").recovery_distances().rdvf[0] == (2, 1)
    assert Cascade(schedule="01").recovery_distances().mean_rdmf == math.inf


def test_the_hardware_has_the_same_topologies():
    assert hardware.TOPOLOGIES == schedules.TOPOLOGIES


@pytest.mark.parametrize("topology", schedules.TOPOLOGIES)
def test_monte_carlo_brackets_the_exact_value_and_not_a_wrong_one(topology):
    model = cascade(0.03, 0.01, topology=topology, stages=12)
    estimate = model.monte_carlo(400_000, seed=3)
    low, high = estimate.interval(0.9999)
    assert low < model.unreliability() < high < 1.1 * model.unreliability()
    assert model.monte_carlo(9999, seed=3) == model.monte_carlo(9999, seed=3)


def test_an_interval_for_no_failures():
    assert Estimate(0, 1000).interval() == (0, close(1 - 0.025 ** (1 / 1000)))


def test_the_search_finds_the_papers_schedules():
    assert best_schedule(3, 3) == "0,1,2"
    assert Cascade(schedule=best_schedule(6, 3)).recovery_distances().mean_rdmf == close(4 / 3)


def test_the_exact_search_beats_every_schedule():
    found = best_schedule(4, 3, like=cascade(1e-3, 1e-4, topology="single", stages=11))
    rivals = [
        ",".join(s) for s in product(STEPS[1:], repeat=3) if len("".join(s).replace("-", "")) == 4
    ]
    least = min(cascade(1e-3, 1e-4, schedule=rival, stages=11).unreliability() for rival in rivals)
    assert cascade(1e-3, 1e-4, schedule=found, stages=11).unreliability() == close(least)


def test_latent_voter_faults_count_only_beside_a_wrong_lane():
    works, stages = mpf("0.97"), 6
    critical, latent = works ** mpf(0.1), works ** mpf(0.4)
    stage = critical * (works**3 + 3 * works**2 * (1 - works) * latent)
    options = {"module": Fixed(reliability=0.97), "voter_complexity": 0.1, "latent_complexity": 0.4}
    assert_outcome(Cascade(topology="single", stages=stages, **options), None, stage**stages)
