import math
import random

import mpmath
import pytest

from outvote.reliability.models.upsets import Bits, StruckDesign


def design(**parts):
    nothing = {"single": 0, "confined": [], "passing": Bits(0, 1), "lasting": 0}
    return StruckDesign(**{"rate": 1e-3, "modules": 3} | nothing | parts)


@pytest.mark.parametrize("bits", [1, 7, 65_536])
@pytest.mark.slow
def test_bits_that_never_heal(bits):
    scale = 1 / math.sqrt(bits)

    def works(x):
        return (3 * mpmath.exp(-2 * x) - 2 * mpmath.exp(-3 * x)) ** bits * mpmath.exp(-2 * x)

    with mpmath.workdps(30):
        exact = mpmath.quad(works, [0, scale, 5 * scale, mpmath.inf])
    found = design(confined=[Bits(bits, math.inf)], single=2).mttf()
    assert found == pytest.approx(float(exact) * 1e3, rel=1e-7)


@pytest.mark.parametrize("rate", [1e-3, 1e-15, 1e-30])
def test_scrubbed_bits(rate):
    found = design(rate=rate, confined=[Bits(1000, 1e-9)]).mttf()
    assert found == pytest.approx(1e9 / (6 * rate**2) / 1000, rel=1e-6)


@pytest.mark.parametrize("modules", [3, 5])
def test_replicas_against_a_simulation(modules):
    rng, lives = random.Random(modules), []
    for _ in range(6000):
        time, wrong_until = 0, [0] * modules
        while 2 * sum(until > time for until in wrong_until) < modules:
            time += rng.expovariate(modules * 10e-3)
            replica = rng.randrange(modules)
            if rng.random() < 0.1:
                wrong_until[replica] = math.inf
            elif wrong_until[replica] <= time:
                wrong_until[replica] = time + rng.expovariate(1 / 5)
        lives.append(time)
    found = design(modules=modules, passing=Bits(9, 5), lasting=1).mttf()
    assert found == pytest.approx(sum(lives) / len(lives), rel=0.04)
