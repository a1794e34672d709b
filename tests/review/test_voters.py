import re

import pytest

from outvote.hdl import generate
from outvote.review import review_voters


def test_default_review(outvote, tmp_path):
    found = outvote("review --json").json
    voters = {voter["form"]: voter for voter in found["voters"]}
    assert list(voters) == ["minterm", "and-or", "nand", "detecting"]
    share, works = 512 / 50_000, 0.99
    aware = works**3 * works ** (share * 5 / 92) + 3 * works**2 * 0.01 * works ** (share * 26 / 92)
    plain = works**share * (3 * works**2 - 2 * works**3)
    assert voters["detecting"]["improvement"] == pytest.approx(0.01 / (1 - plain))
    assert voters["detecting"]["improvement_fault_aware"] == pytest.approx(0.01 / (1 - aware))
    assert found["verdict"].startswith("TMR pays")

    folder = tmp_path / "build/review"
    assert (folder / "voter_nand.v").read_text() == generate(
        "voter", name="voter_nand", bits=32, form="nand"
    )
    report = (folder / "report.html").read_text()
    for part in ("Truth table", "Fault classes", "Assumptions", "linear law", "sqrt law", "<svg"):
        assert part in report
    assert not re.search(r'(src|href)="(?!#|data:)|https?:', report)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"module_gates": 100}, "times as often as one module"),
        ({"module_reliability": 0.3}, "even with a perfect voter"),
        ({"module_reliability": 0.5}, ""),
        ({"module_reliability": 0}, "even with a perfect voter"),
        ({"module_reliability": 1}, "nothing to gain"),
    ],
)
def test_when_tmr_does_not_pay(options, reason, tmp_path):
    review = review_voters(forms=["nand"], **options)
    assert not review.pays
    assert reason in review.verdict
    assert "TMR does not pay" in review.write(tmp_path).read_text()
