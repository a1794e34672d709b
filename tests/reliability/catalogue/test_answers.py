from pathlib import Path

import pytest

CASES = Path(__file__).with_name("answers.txt").read_text().splitlines()[1:]


@pytest.mark.parametrize("case", CASES)
def test_reference_answers_through_the_command_line(case, outvote):
    arguments, answer = case.split(" => ")
    quantity, value = answer.split()
    found = outvote("model", arguments, "--json").json[quantity]
    assert found == pytest.approx(float(value), rel=1e-9, abs=0)
