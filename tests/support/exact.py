"""Reliability formulas as the textbooks print them, in as many digits as that takes."""

import mpmath
import pytest
from hypothesis import strategies
from mpmath import binomial, mpf

from outvote.reliability import OutOfRange

mpmath.mp.dps = 400


def powers_of_ten(low, high):
    return strategies.floats(low, high).map(lambda exponent: 10.0**exponent)


def close(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel, abs=0)


def assert_value(compute, exact):
    """The value to nine digits; beyond a double's range, the error with its logarithm."""
    if exact == 0 or 1e-307 < exact < 1e308:
        assert compute() == close(exact)
    elif not 1e-309 < exact < mpf("1e309"):
        with pytest.raises(OutOfRange) as caught:
            compute()
        assert caught.value.log10 == close(mpmath.log10(exact))


def assert_outcome(model, time, works, fails=None):
    assert_value(lambda: model.reliability(time), works)
    assert_value(lambda: model.unreliability(time), 1 - works if fails is None else fails)


def exactly(counts, modules, works, fails=None):
    """The probability that the number of working modules is one of `counts`."""
    fails = 1 - mpf(works) if fails is None else mpf(fails)
    return sum(binomial(modules, n) * mpf(works) ** n * fails ** (modules - n) for n in counts)


def majority(modules, works):
    return exactly(range(modules // 2 + 1, modules + 1), modules, works)


def generator(transitions, states):
    matrix = mpmath.zeros(states)
    for source, target, rate in transitions:
        matrix[source, target] += mpf(rate)
        matrix[source, source] -= mpf(rate)
    return matrix


def by_expm(transitions, states, time):
    """Each state's probability at a time, from state 0."""
    with mpmath.workdps(120):
        return list(mpmath.expm(generator(transitions, states) * mpf(time))[0, :])


def ladder_failure(down, up, time):
    """P(a birth-death chain has left its last state), by inverting its Laplace transform.

    State i steps on at `down[i]` and back at `up[i]`. This takes no matrix, so it is quick at any
    size, and it shares nothing with the solver under test.
    """

    def transform(s):
        total, passing = 1 / s, 0
        for on, back in zip(down, up, strict=True):
            passing = on / (s + on + back * (1 - passing))
            total *= passing
        return total

    if time == 0:
        return mpf(0)
    with mpmath.workdps(150):
        return mpmath.invertlaplace(transform, mpf(time), method="talbot")
