"""Permanent faults beside upsets, switch-over time, coverage, SIL and upset rates."""

import math

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings, strategies
from mpmath import mpf

from outvote.reliability import (
    Adaptive,
    Exponential,
    KOfN,
    Repairable,
    Spares,
    TmrSimplex,
    evaluate,
)
from outvote.reliability.models.switched import SwitchedSpares
from support.exact import by_expm, close, generator, powers_of_ten


def scrubbed(modules, upset, permanent, interval, time):
    """By one chain over (dead, upset), and a jump at each scrub. The last state is failure."""
    states = [(d, u) for d in range(modules // 2 + 1) for u in range(modules // 2 + 1 - d)]
    number = {state: place for place, state in enumerate(states)}
    steps, size = [], len(states) + 1
    jump = mpmath.zeros(size)
    jump[size - 1, size - 1] = 1
    for (dead, struck), here in number.items():
        good = modules - dead - struck
        moves = {
            (dead, struck + 1): good * mpf(upset),
            (dead + 1, struck): good * mpf(permanent),
            (dead + 1, struck - 1): struck * mpf(permanent),
        }
        steps += [(here, number.get(to, size - 1), rate) for to, rate in moves.items()]
        jump[here, number[dead, 0]] = 1
    with mpmath.workdps(80):
        rates, rest = generator(steps, size), mpf(time) % mpf(interval)
        period = mpmath.expm(rates * mpf(interval)) * jump
        whole = period ** int(mpmath.nint((mpf(time) - rest) / mpf(interval)))
        return (whole * mpmath.expm(rates * rest))[0, size - 1]


@settings(max_examples=12)
@given(
    strategies.sampled_from([1, 3, 5]),
    powers_of_ten(-10, -2),
    powers_of_ten(-13, -5),
    powers_of_ten(-3, 1),
    powers_of_ten(0, 5),
)
def test_permanent_faults_against_mpmath(modules, upset, permanent, interval, time):
    model = KOfN(
        modules=modules,
        module=Exponential(upset),
        permanent_rate=permanent,
        scrub_interval=interval,
    )
    assert model.unreliability(time) == close(scrubbed(modules, upset, permanent, interval, time))


def test_the_mean_time_with_permanent_faults_is_the_area_under_the_curve():
    model = KOfN(module=Exponential(0.05), permanent_rate=0.02, scrub_interval=2, common_cause=0.1)
    points, weights = np.polynomial.legendre.leggauss(12)
    times = 2 * np.arange(500)[:, None] + 1 + points
    assert model.mttf() == close((model.reliability(times) @ weights).sum())


def test_without_a_scrub_the_two_rates_add():
    both = KOfN(module=Exponential(3e-4), permanent_rate=1e-4, voter_complexity=0.1)
    one = KOfN(module=Exponential(4e-4), voter_complexity=0.1)
    assert (both.unreliability(90), both.mttf()) == (
        close(one.unreliability(90)),
        close(one.mttf()),
    )


def test_switch_over_time_decides_nasas_triad():
    triad = {"spares": 2, "module": Exponential(1e-4), "dormant_rate": 1e-5}
    timed = Spares(**triad, switch_time=1 / 3600).unreliability(10)
    assert round(timed / Spares(**triad).unreliability(10)) == 68
    assert Spares(**triad, switch_time=1e-30).unreliability(10) == close(
        Spares(**triad).unreliability(10)
    )


def test_the_real_switch_pays_for_each_dead_spare_that_it_tries():
    unit = {"spares": 1, "module": Exponential(1), "dormant_rate": 0.5, "switch_time": 0.1}
    # Voting and swapping with a good spare, the same with a dead one, no spare, degraded, failed.
    steps = [(0, 1, 3), (0, 2, 0.5), (1, 3, 0.5), (1, 4, 10), (1, 6, 2), (2, 3, 3), (3, 5, 10)]
    steps += [(3, 6, 2), (4, 5, 3), (5, 6, 1)]
    found = SwitchedSpares(**unit, scheme="B").unreliability(0.4)
    assert found == close(by_expm(steps, 7, 0.4)[6])
    assert found > Spares(**unit, scheme="B").unreliability(0.4)


def test_the_adaptive_voter():
    module = Exponential(1e-3)
    assert Adaptive(modules=3, module=module).unreliability(70) == close(
        TmrSimplex(module=module).unreliability(70)
    )
    steps = [
        (0, 1, 4.5),
        (1, 2, 3.6),
        (2, 3, 2.7),
        (3, 4, 1),
        (0, 4, 0.5),
        (1, 4, 0.4),
        (2, 4, 0.3),
    ]
    found = evaluate("adaptive", failure_rate=1e-3, time=70, coverage=0.9)["unreliability"]
    assert found == close(by_expm(steps, 5, 0.07)[4])


@pytest.mark.parametrize(
    ("rate", "sil", "holds"), [(1e-9, 4, True), (1e-6, 2, True), (2e-5, 1, False), (1, 0, False)]
)
def test_the_level_of_one_channel(rate, sil, holds):
    found = evaluate("sil", modules=1, dangerous_rate=rate, proof_test_interval="1y", repair_time=0)
    assert found["pfd"] == close(min(rate * 4380, 1))
    assert (found["sil"], found["approximation_holds"]) == (sil, holds)


def test_an_upset_rate_by_each_route():
    per_megabit = evaluate("upset-rate", bits=4e6, fit_per_megabit=75, vulnerability=0.1)
    assert (per_megabit["fit"], per_megabit["upset_rate"]) == (close(30), close(3e-7))
    in_a_beam = evaluate("upset-rate", bits=1000, cross_section=1e-14, flux="2/s")
    assert in_a_beam["failure_rate"] == close(1000 * 1e-14 * 7200)
    assert math.isclose(evaluate("upset-rate", bits=48, bit_rate="1/d")["mttf"], 0.5)


def test_a_latent_voter_fault_waits_for_a_modules_failure():
    model = Repairable(module=Exponential(1), repair_rate=9, latent_complexity=0.5)
    # Sound, one failed, a latent fault, down.
    steps = [(0, 1, 3), (1, 0, 9), (1, 3, 2.5), (0, 2, 0.5), (2, 3, 3)]
    assert model.unreliability(0.3) == close(by_expm(steps, 4, 0.3)[3])
