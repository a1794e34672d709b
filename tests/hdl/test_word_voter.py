from collections import Counter
from itertools import product

import pytest

from outvote.hdl import WordVoter
from outvote.sim import inject
from support.blocks import lanes, run_block


@pytest.mark.parametrize(("bits", "modules"), [(1, 3), (3, 3), (2, 5)])
def test_exhaustively(bits, modules, tmp_path):
    cases = list(product(range(1 << bits), repeat=modules))
    options = {"bits": bits, "modules": modules}
    found = run_block(tmp_path, "word-voter", options, map(lanes, cases))
    for words, row in zip(cases, found, strict=True):
        word, votes = Counter(words).most_common(1)[0]
        wins = 2 * votes > modules
        assert row == {"y": word if wins else words[0], "no_majority": int(not wins)}


def test_a_wide_one_has_every_fault_decided():
    campaign = inject(WordVoter(bits=20))
    assert (campaign.exhaustive, campaign.undecided, campaign.critical) == (False, 0, 4 * 20)
