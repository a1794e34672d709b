import math
from dataclasses import replace

import mpmath
from hypothesis import given
from hypothesis import strategies as st

from outvote.reliability import Fixed, VoterLimit
from support.exact import assert_outcome, close, majority, powers_of_ten


@given(
    modules=st.sampled_from([3, 5, 9]),
    fails=powers_of_ten(-30, -0.5),
    voter_gates=powers_of_ten(0, 5),
    law=st.sampled_from(["linear", "sqrt"]),
    critical=st.floats(0.01, 0.5),
    latent=st.floats(0, 0.5),
)
def test_against_mpmath(modules, fails, voter_gates, law, critical, latent):
    works = 1 - mpmath.mpf(fails)
    share = (mpmath.mpf(voter_gates) / 5000) ** (1 if law == "linear" else 0.5)
    model = VoterLimit(
        modules=modules,
        module=Fixed(unreliability=fails),
        voter_gates=voter_gates,
        module_gates=5000,
        law=law,
    )
    assert_outcome(model, None, works**share * majority(modules, works))
    aware = works**modules * works ** (share * critical) + (
        majority(modules, works) - works**modules
    ) * works ** (share * (mpmath.mpf(critical) + latent))
    assert_outcome(replace(model, critical_share=critical, latent_share=latent), None, aware)

    largest = replace(model, voter_gates=model.max_voter_gates(target_improvement=1.2))
    smallest = replace(model, module_gates=model.min_module_gates(target_improvement=1.2))
    assert largest.improvement() == close(1.2)
    assert smallest.improvement() == close(1.2)


def test_no_voter_pays_for_a_poor_module_or_a_high_target():
    assert math.isnan(VoterLimit(module=Fixed(reliability=0.4), module_gates=9).max_voter_gates())
    good = VoterLimit(module=Fixed(reliability=0.99), module_gates=9)
    assert math.isnan(good.max_voter_gates(target_improvement=34))
    assert good.max_voter_gates(target_improvement=33) > 0
