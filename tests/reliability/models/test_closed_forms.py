import mpmath
from hypothesis import given
from hypothesis import strategies as st
from mpmath import mpf

from outvote.reliability import (
    ErrorRate,
    Exponential,
    Fixed,
    Partitioned,
    Standby,
    TmrSimplex,
    evaluate,
)
from support.exact import assert_outcome, assert_value, close, exactly, majority, powers_of_ten

FAILS = st.sampled_from([0.0, 1.0]) | powers_of_ten(-40, -0.001)


@given(FAILS)
def test_tmr_simplex_and_error_rate(fails):
    works, module = 1 - mpf(fails), Fixed(unreliability=fails)
    assert_outcome(TmrSimplex(module=module), None, 3 * works / 2 - works**3 / 2)
    assert_outcome(ErrorRate(module=module), None, mpf(1) / 2 + 3 * works / 4 - works**3 / 4)


@given(FAILS, st.integers(1, 8), st.sampled_from(["0", "0.5", "0.999999999", "1"]))
def test_standby(fails, modules, coverage):
    works = (1 - mpf(fails)) * sum((mpf(coverage) * fails) ** i for i in range(modules))
    model = Standby(modules=modules, coverage=float(coverage), module=Fixed(unreliability=fails))
    assert_outcome(model, None, works)


@given(st.sampled_from([1, 3, 9, 101]), st.sampled_from([1, 7, 10**6]), powers_of_ten(-9, 1.5))
def test_partitioned(modules, stages, time):
    works = mpmath.exp(-mpf(time) / stages)
    hazard = -stages * mpmath.log1p(-exactly(range(modules // 2 + 1), modules, works))
    model = Partitioned(modules=modules, stages=stages, module=Exponential(1))
    assert_value(lambda: model.unreliability(time), -mpmath.expm1(-hazard))


def test_the_best_number_of_partitions():
    def lost(stages):
        return 1 - (majority(3, mpmath.exp(-mpf(2) / stages)) * (1 - mpf(1e-6))) ** stages

    found = evaluate("partitioned", failure_rate=1, time=2, voter_unreliability=1e-6)
    assert found["best_stages"] == min(range(3300, 3600), key=lost)
    assert found["best_unreliability"] == close(lost(found["best_stages"]))
