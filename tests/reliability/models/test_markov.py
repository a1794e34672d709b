import math
import random

import mpmath
import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mpmath import mpf

from outvote.reliability import Exponential, Fixed, KOfN, Markov, Repairable
from support.exact import (
    assert_outcome,
    assert_value,
    by_expm,
    close,
    generator,
    ladder_failure,
    powers_of_ten,
)

ODD = st.integers(0, 50).map(lambda half: 2 * half + 1)
RATIO = st.just(0.0) | powers_of_ten(-2, 12)


def ladder(modules, rate, repair, crews, last):
    down = [(modules - failed) * mpf(rate) for failed in range(last)]
    return down, [min(failed, crews) * mpf(repair) for failed in range(last + 1)]


@settings(max_examples=60)
@given(ODD, RATIO, st.integers(1, 4), st.just(0.0) | powers_of_ten(-12, 1))
@example(101, 1e12, 1, 1.0)
@example(101, 0.0, 1, 1e-9)
@example(3, 1e12, 1, 3e12)
@example(11, 1e12, 2, 1e60)
@pytest.mark.slow
def test_reliability_against_mpmath(modules, ratio, crews, age):
    rate = 2.0**-20
    model = Repairable(
        modules=modules, module=Exponential(rate), repair_rate=ratio * rate, crews=crews
    )
    down, up = ladder(modules, rate, ratio * rate, crews, modules // 2 + 1)
    fails = ladder_failure(down, up[:-1], age / rate)
    assert_value(lambda: model.unreliability(age / rate), fails)
    if 1 - fails > 1e-100:
        assert_value(lambda: model.reliability(age / rate), 1 - fails)


@given(ODD, powers_of_ten(-2, 12), st.integers(1, 4), st.booleans())
def test_mttf_and_availability_against_mpmath(modules, ratio, crews, fail_when_down):
    model = Repairable(
        modules=modules,
        module=Exponential(1),
        repair_rate=ratio,
        crews=crews,
        fail_when_down=fail_when_down,
    )
    bearable = modules // 2
    down, up = ladder(modules, 1, ratio, crews, modules if fail_when_down else bearable + 1)
    weights = [mpf(1)]
    for failed, rate in enumerate(down):
        weights.append(weights[-1] * rate / up[failed + 1])
    assert_value(model.availability, sum(weights[: bearable + 1]) / sum(weights))
    assert_value(model.unavailability, sum(weights[bearable + 1 :]) / sum(weights))
    climbs = (sum(weights[: i + 1]) / (weights[i] * down[i]) for i in range(bearable + 1))
    assert_value(model.mttf, sum(climbs))


def test_without_repair_it_is_k_of_n_even_far_below_a_doubles_range():
    times = np.array([0, 1e-300, 1e-9, 1, 900, 1e200])
    chain = Repairable(modules=7, required=3, module=Exponential(1), repair_rate=0)
    plain = KOfN(modules=7, required=3, module=Exponential(1))
    assert chain.log_hazard(times) == pytest.approx(plain.log_hazard(times), rel=1e-12)
    assert (chain.availability(), chain.mttf()) == (0, close(plain.mttf()))


def test_modules_that_never_fail():
    model = Repairable(module=Exponential(0), repair_rate=1)
    assert (model.unreliability(5), model.mttf(), model.unavailability()) == (0, math.inf, 0)
    assert model.mission_time(reliability=0.5) == math.inf


def test_common_cause_and_a_voter_in_series():
    rate, repair, beta, voter = 1e-3, 2.0, 0.01, 1e-6
    model = Repairable(
        module=Exponential(rate), repair_rate=repair, common_cause=beta, voter=Exponential(voter)
    )
    own, common = rate * (1 - beta), rate * beta
    steps = [(0, 1, 3 * own), (1, 2, 2 * own), (0, 3, common), (1, 3, common), (1, 0, repair)]
    assert_outcome(model, 50, sum(by_expm(steps, 4, 50)[:2]) * mpmath.exp(-50 * mpf(voter)))
    up = sum(by_expm([*steps, (2, 1, repair), (3, 2, repair)], 4, 0.4)[:2])
    voter_up = by_expm([(0, 1, voter), (1, 0, repair)], 2, 0.4)[0]
    assert model.unavailability(0.4) == close(1 - up * voter_up)
    working = generator(steps, 4)[:2, :2] - mpmath.eye(2) * voter
    assert model.mttf() == close(mpmath.lu_solve(-working, mpmath.ones(2, 1))[0])


@pytest.mark.parametrize("seed", range(20))
def test_a_users_stiff_chain(seed):
    rng, states = random.Random(seed), 6
    pairs = [(i, i + 1) for i in range(states - 1)] + [
        rng.sample(range(states), 2) for _ in range(7)
    ]
    steps = [(source, target, 10 ** rng.uniform(-12, 3)) for source, target in pairs]
    model = Markov(transitions=steps, failed=[4, 5])
    unrepaired = [step for step in steps if step[0] < 4]
    for time in (1e-3, 1e4, 1e11):
        assert model.unreliability(time) == close(sum(by_expm(unrepaired, states, time)[4:]))
        assert model.unavailability(time) == close(sum(by_expm(steps, states, time)[4:]))
    working = generator(steps, states)[:4, :4]
    assert model.mttf() == close(mpmath.lu_solve(-working, mpmath.ones(4, 1))[0])
    assert model.unreliability(model.mission_time(unreliability=1e-15)) == close(1e-15)


def test_a_chain_with_a_safe_dead_end():
    steps = {("run", "slow"): 1, ("slow", "run"): 2, ("slow", "safe"): 3, ("slow", "unsafe"): 1e-20}
    model = Markov(transitions=steps, failed="unsafe")
    assert (model.unavailability(), model.mttf()) == (close(1e-20 / 3), math.inf)
    assert model.mission_time(unreliability=1e-19) == math.inf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Markov(transitions={("a", "b"): -1}, failed="b"), "not negative"),
        (lambda: Markov(transitions={("a", "b"): 1}, failed="B"), "state 'B'"),
        (
            lambda: Markov(transitions=[(i, i + 1, 1) for i in range(300)], failed=[9]).mttf(),
            "limit",
        ),
        (lambda: Repairable(module=Fixed(reliability=0.9), repair_rate=1), "failure_rate"),
    ],
)
def test_bad_chains(make, message):
    with pytest.raises(ValueError, match=message):
        make()
