import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mpmath import mpf

from outvote.reliability import Exponential, Fixed, Hybrid, KOfN, Spares, TmrSimplex, best_size
from support.exact import (
    assert_outcome,
    assert_value,
    by_expm,
    close,
    exactly,
    ladder_failure,
    powers_of_ten,
)


@settings(max_examples=60)
@given(
    core=st.sampled_from([1, 3, 3, 3, 5, 21, 101]),
    spares=st.integers(0, 20),
    dormant=st.sampled_from([0.0, 1.0]) | powers_of_ten(-12, 0.5),
    time=st.just(0.0) | powers_of_ten(-14, 0.5),
)
@example(core=3, spares=20, dormant=0.0, time=1e-20)
@pytest.mark.slow
def test_against_mpmath(core, spares, dormant, time):
    model = Spares(core=core, spares=spares, module=Exponential(1), dormant_rate=dormant)
    rates = [core + left * mpf(dormant) for left in range(spares, 0, -1)]
    rates += range(core, core // 2, -1)
    fails = ladder_failure(rates, [0] * len(rates), time)
    assert_value(lambda: model.unreliability(time), fails)
    assert_value(lambda: model.reliability(time), 1 - fails)
    if time == 0:
        assert model.mttf() == close(sum(1 / mpf(rate) for rate in rates))


@given(
    st.integers(3, 101),
    st.sampled_from("AB"),
    st.sampled_from([0.0, 1.0]) | powers_of_ten(-30, -0.01),
)
@pytest.mark.slow
def test_hybrid_against_mpmath_and_the_hot_chain(modules, scheme, fails):
    module, works = Fixed(unreliability=fails), 1 - mpf(fails)
    guess = exactly([1], modules, works, fails) / (2 if scheme == "B" else 1)
    lost = exactly([0], modules, works, fails) + guess
    for model in (
        Hybrid(modules=modules, scheme=scheme, module=module),
        Spares(spares=modules - 3, scheme=scheme, module=module),
    ):
        assert_value(model.unreliability, lost)
    costly = Hybrid(modules=modules, scheme=scheme, module=module, switch_complexity=0.25)
    assert_outcome(costly, None, works ** (modules / 4) * (1 - lost))


def test_scheme_b_without_spares_is_tmr_simplex():
    module = Exponential(1e-3)
    assert Spares(spares=0, scheme="B", module=module).unreliability(7) == close(
        TmrSimplex(module=module).unreliability(7)
    )


def test_an_uncovered_failure_that_is_fatal():
    model = Spares(spares=1, module=Exponential(1), dormant_rate=0.1, coverage=0.999999999999)
    miss = mpf("1e-12")
    steps = [(0, 1, 3 * (1 - miss) + 0.1), (0, 3, 3 * miss), (1, 2, 3), (2, 3, 2)]
    assert model.unreliability(1e-7) == close(by_expm(steps, 4, 1e-7)[3])


def test_an_uncovered_failure_that_stays_in_its_lane():
    options = {"spares": 1, "module": Exponential(1), "dormant_rate": 0, "uncovered": "stays"}
    steps = [(0, 1, 2.7), (0, 2, 0.3), (2, 3, 1.8), (2, 4, 0.2), (1, 3, 3), (3, 4, 2)]
    assert Spares(coverage=0.9, **options).unreliability(0.2) == close(by_expm(steps, 5, 0.2)[4])
    assert Spares(coverage=0, **options).unreliability(0.2) == close(
        KOfN(module=Exponential(1)).unreliability(0.2)
    )


@pytest.mark.parametrize("cost", [1e-2, 1e-6, 1e-14])
def test_the_best_size_is_the_best_of_all(cost):
    def lost(modules):
        works = mpf("0.6")
        return 1 - works ** (mpf(cost) * modules) * (1 - exactly([0, 1], modules, works))

    model = Hybrid(module=Fixed(reliability=0.6), switch_complexity=cost)
    assert best_size(model, "modules", range(3, 1002)).modules == min(range(3, 120), key=lost)
