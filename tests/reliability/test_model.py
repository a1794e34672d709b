"""What every model has: common cause, scrubbing, a voter in series, and arrays."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest
from mpmath import exp, mpf

from outvote import reliability as r
from support.exact import assert_outcome, close, majority

MODULE = r.Exponential(1e-3)
MODELS = [
    r.KOfN(modules=5, module=MODULE),
    r.TmrSimplex(module=MODULE),
    r.Partitioned(stages=4, module=MODULE),
    r.Repairable(repair_rate=0.002, module=MODULE),
    r.Spares(spares=2, dormant_rate=1e-4, module=MODULE),
    r.Hybrid(modules=5, scheme="B", switch_complexity=0.01, module=MODULE),
    r.Standby(coverage=0.9, module=MODULE),
    r.Cascade(stages=5, topology="staggered", module=MODULE),
    r.VoterLimit(voter_gates=10, module_gates=1000, module=MODULE),
    r.Markov(transitions={(0, 1): 1e-3, (1, 0): 0.01, (1, 2): 2e-3}, failed=[2], module=MODULE),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_common_shape(model):
    model = replace(model, voter=r.Exponential(1e-6))
    times = np.array([0, 1, 300])
    assert model.reliability(times) + model.unreliability(times) == pytest.approx(1, abs=1e-15)
    assert model.unreliability(times)[2] == close(model.unreliability(300))
    assert model.unreliability(300) > replace(model, voter=None).unreliability(300)
    assert model.reliability(model.mission_time(reliability=0.99)) == close(0.99)
    from scipy.integrate import quad

    area = quad(lambda t: np.exp(-np.exp(model.log_hazard(t))), 0, 50 * model.mttf(), epsrel=1e-11)
    assert model.mttf() == close(area[0])
    rates = replace(model, module=r.Exponential(np.array([1e-3, 1e-4])))
    assert rates.improvement(300)[0] == close(model.improvement(300))


def test_common_cause():
    model = r.KOfN(module=r.Exponential(1e-9), common_cause=1e-7)
    hazard, beta = mpf(1e-9) * 100, mpf(1e-7)
    assert_outcome(model, 100, exp(-beta * hazard) * majority(3, exp(-(1 - beta) * hazard)))


@pytest.mark.parametrize(("rate", "interval"), [(1e-6, 2.0**-18), (0.3, 2.0), (5, 64.0)])
def test_scrubbing(rate, interval):
    def works(time):
        return majority(3, exp(-mpf(rate) * time))

    model = r.KOfN(module=r.Exponential(rate), scrub_interval=interval)
    assert_outcome(model, 1000.25 * interval, works(interval) ** 1000 * works(interval / 4))
    with mpmath.workdps(60):
        area = mpmath.quad(works, [0, interval / 64, interval / 8, interval])
    assert model.mttf() == close(area / (1 - works(interval)))
    assert model.unavailability() == close(1 - area / interval)
    assert model.unavailability(7.5 * interval) == close(1 - works(interval / 2))


def test_a_fixed_voter_counts_once_however_often_modules_are_scrubbed():
    model = r.KOfN(module=MODULE, scrub_interval=1.0)
    voted = replace(model, voter=r.Fixed(reliability=0.9))
    assert voted.reliability(500) == close(0.9 * model.reliability(500))
    assert voted.mttf() == close(0.9 * model.mttf())
