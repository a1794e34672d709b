import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from outvote.reliability import Exponential, Fixed, KOfN, Weibull
from support.exact import assert_outcome, close, exactly, powers_of_ten

SIZES = st.integers(1, 101).flatmap(lambda n: st.tuples(st.just(n), st.integers(1, n)))


@given(SIZES, st.just(0.0) | powers_of_ten(-30, 2.5))
def test_against_mpmath(size, time):
    modules, required = size
    works = mpmath.exp(-mpmath.mpf(time))
    model = KOfN(modules=modules, required=required, module=Exponential(1))
    assert_outcome(
        model,
        time,
        exactly(range(required, modules + 1), modules, works),
        exactly(range(required), modules, works),
    )


@pytest.mark.parametrize(("modules", "required"), [(1, 1), (5, 1), (7, 7), (1001, 501)])
def test_mttf_is_the_sum_of_the_waits(modules, required):
    model = KOfN(modules=modules, required=required, module=Exponential(1e-9))
    assert model.mttf() == close(sum(1e9 / alive for alive in range(required, modules + 1)))


@pytest.mark.parametrize("shape", [0.2, 1, 3, 40])
def test_weibull_mttf(shape):
    expected = 50 * math.gamma(1 + 1 / shape) * (3 * 2 ** (-1 / shape) - 2 * 3 ** (-1 / shape))
    assert KOfN(module=Weibull(shape=shape, scale=50)).mttf() == close(expected)


@pytest.mark.parametrize("reliability", [0.0, 1.0])
def test_certain_modules(reliability):
    assert_outcome(KOfN(modules=5, module=Fixed(reliability=reliability)), None, reliability)


def test_mission_time_inverts_unreliability():
    model = KOfN(modules=5, module=Exponential(2e-7), voter=Exponential(1e-25))
    assert model.unreliability(model.mission_time(unreliability=1e-20)) == close(1e-20)
    assert (
        KOfN(module=Exponential(1), voter=Fixed(reliability=0.9)).mission_time(reliability=0.95)
        == 0
    )


def test_sizes_and_times_broadcast():
    times = np.array([[0.1], [0.5]])
    found = KOfN(modules=np.array([1, 3, 5]), module=Exponential(1)).reliability(times)
    assert found.shape == (2, 3)
    assert found[1, 2] == KOfN(modules=5, module=Exponential(1)).reliability(0.5)


def test_a_narrow_range_of_gain_still_has_its_crossover():
    voter = 8 / 9 + 1e-7
    expected = (3 - mpmath.sqrt(9 - 8 / mpmath.mpf(voter))) / 4
    assert KOfN(voter=Fixed(reliability=voter)).crossover_reliability() == close(expected)
    assert math.isnan(KOfN(voter=Fixed(reliability=0.88)).crossover_reliability())
