import csv
import json
import random
import sys

import pytest

from outvote.reliability import evaluate, hours, per_hour, sweep
from outvote.reliability.catalogue.options import MODELS
from support.exact import close
from support.tools import ROOT, run


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("15y", 131_400),
        ("10ms", 1 / 360_000),
        ("7", 7),
        (" 2 Days", 48),
        ("1e3min", 50 / 3),
        (0.5, 0.5),
    ],
)
def test_times(text, value):
    assert hours(text) == close(value, 1e-15)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("200FIT", 2e-7),
        ("1e-6/h", 1e-6),
        ("876/y", 0.1),
        ("1/8h", 0.125),
        ("2 per s", 7200),
        ("3", 3),
    ],
)
def test_rates(text, value):
    assert per_hour(text) == close(value, 1e-15)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("k-of-n --failure-rate 1 --time 5m", ["--time", "min"]),
        ("k-of-n --failure-rate 15y", ["--failure-rate", "200FIT"]),
        ("k-of-n --failure-rate 1/0h", ["--failure-rate"]),
        ("k-of-n --failure-rate 1e-400", ["--failure-rate", "range"]),
        ("k-of-n --time 1", ["--time", "--failure-rate"]),
        ("k-of-n --module-reliability 0.9 --time 1", ["--module-reliability", "--time"]),
        ("k-of-n --weibull-shape 2 --time 1", ["--weibull-scale"]),
        ("k-of-n --module-reliability 0.9 --scrub-interval 1", ["--scrub-interval"]),
        ("k-of-n --modules 2.5", ["--modules"]),
        ("k-of-n --modules 1e9", ["--modules", "10,001"]),
        ("repairable --failure-rate 1", ["--repair-rate"]),
        ("repairable --failure-rate 1 --repair-rate 1 --scrub-interval 1", ["--scrub-interval"]),
        ("spares --failure-rate 1 --time 1", ["--spares"]),
        ("spares --spares 1 --module-reliability .9 --dormant-rate 1", ["--dormant-rate"]),
        ("spares --spares 1 --modules 5 --failure-rate 1", ["--modules", "total"]),
        ("hybrid --module-reliability .9", ["--modules", "--switch-complexity"]),
        ("sil --dangerous-rate 1e-6", ["--proof-test-interval"]),
        ("sil --dangerous-rate 1e-6 --proof-test-interval 1y --modules 2", ["--required"]),
        ("sil --dangerous-rate 1e-6 --proof-test-interval 1y --modules 5", ["--modules"]),
        ("upset-rate --bits 9 --flux 13", ["--cross-section"]),
        ("upset-rate --bits 9", ["--fit-per-megabit"]),
        ("k-of-n --module-reliability .9 --permanent-rate 1", ["--permanent-rate"]),
        ("spares --spares 1 --module-reliability .9 --switch-time 1", ["--switch-time"]),
        ("standby", ["--module-reliability"]),
        ("cascade --stages 3", ["--topology", "--schedule"]),
        ("cascade --topology triple --module-reliability .9", ["--stages"]),
        ("cascade --voters 20 --period 20", ["placements"]),
        ("cascade --topology triple --stages 3 --trials 5", ["--trials"]),
        ("markov --transitions a>b --failed b", ["--transitions"]),
        ("k-of-n --csv a.csv", ["--csv", "--sweep"]),
        ("k-of-n --sweep spares=1,2", ["--spares"]),
        ("k-of-n --failure-rate 1 --sweep time=1:2", ["--sweep"]),
        ("k-of-n --failure-rate 1 --sweep time=0:2:5:log", ["--sweep"]),
        ("k-of-n --failure-rate 1 --sweep time=1,2 --csv a.csv --plot a.gif", ["--plot"]),
        ("k-of-n --failure-rate 1 --sweep time=1,-2 --csv a.csv", ["--time"]),
    ],
)
def test_bad_options_are_named(command, words, outvote, tmp_path):
    outvote("model", command).assert_refused(*words)
    assert list(tmp_path.iterdir()) == []


def test_a_reliability_keeps_the_digits_it_was_typed_with():
    assert evaluate("k-of-n", module_reliability="0." + "9" * 20)["unreliability"] == close(3e-40)


def test_a_result_beyond_a_double_is_reported(outvote):
    command = "model repairable --modules 101 --failure-rate 1e-12 --repair-rate 1 --time 1"
    result = outvote(command, "--json")
    assert (result.status, result.json["mttf"], result.json["unreliability"]) == (0, None, None)
    assert 500 < result.json["out_of_range"]["mttf"] < 520
    assert "mttf is beyond the range of a double" in result.err
    assert "beyond the range of a double: about" in outvote(command).out


EDGES = {
    "modules": [1, 3, 9],
    "stages": [1, 5, 1_000_000],
    "spares": [0, 2],
    "repair_rate": [0, 1, 1e9],
    "dormant_rate": [0, 1e-3],
    "coverage": [0, 0.9, 1],
    "scheme": ["B"],
    "switch_complexity": [0, 0.01],
    "topology": ["single", "zigzag"],
    "voter_gates": [0, 100],
    "module_gates": [1000],
    "transitions": ["a>b=1,b>a=9,b>c=1e-9", "a>c=0"],
    "failed": ["c", "a"],
}
TIMED = ("permanent_rate", "switch_time")
LAWS = [
    *({"module_reliability": value} for value in (0, 1e-200, 0.5, 1)),
    *(
        {"failure_rate": rate, "time": time}
        for rate in (0, 1e-200, 1, 1e6)
        for time in (0, 1e-150, 1, 1e9, None)
    ),
    *({"weibull_shape": shape, "weibull_scale": 10, "time": 3} for shape in (0.3, 9)),
]
EXTRAS = [
    *({"voter_reliability": value} for value in (0, 0.99, 1)),
    *({"common_cause": value} for value in (0.1, 1)),
    *({"target_reliability": value} for value in (0, 0.9, 1)),
    {"voter_failure_rate": 1e-3},
    {"voter_complexity": 0.1},
    {"scrub_interval": 0.4},
    *[{}] * 4,
]


@pytest.mark.parametrize("name", [n for n in MODELS if "failure_rate" in MODELS[n].options])
@pytest.mark.slow
def test_edges_give_numbers_or_reasons(name):
    rng, answered = random.Random(name), 0
    for _ in range(30):
        options = {key: rng.choice(EDGES[key]) for key in MODELS[name].options if key in EDGES}
        options |= rng.choice(LAWS) | rng.choice(EXTRAS) | rng.choice(EXTRAS)
        if "failure_rate" in options and rng.random() < 0.4:
            options |= {
                key: rng.choice([0, 1e-3, 5]) for key in TIMED if key in MODELS[name].options
            }
        if name == "spares":
            del options["modules"]
        try:
            found = evaluate(name, **options)
        except ValueError as error:
            assert "`" in str(error) or "needs" in str(error), options
            continue
        answered += 1
        json.dumps(found.quantities, allow_nan=False)
        values = found.quantities
        assert all(value is not None or key in found.notes for key, value in values.items())
        for key in values.keys() & {"reliability", "availability"}:
            assert values[key] is not None or key in found.out_of_range, options
            assert (values[key] or 0) + (values[f"un{key}"] or 0) == pytest.approx(1), options
    assert answered >= 5


def test_a_sweep_to_csv_and_plots(outvote, tmp_path):
    command = "model k-of-n --failure-rate 200FIT --sweep time=1d:15y:9:log --sweep modules=1,3"
    assert outvote(command, "--csv out.csv --plot out.svg").status == 0
    assert outvote(command, "--plot out.PNG --quantity improvement").status == 0
    with open(tmp_path / "out.csv") as file:
        rows = list(csv.DictReader(file))
    assert (len(rows), rows[0]["time"], rows[-1]["time"], rows[-1]["modules"]) == (
        18,
        "24.0",
        "131400.0",
        "3",
    )
    assert (
        float(rows[-1]["unreliability"])
        == evaluate("k-of-n", failure_rate=2e-7, time=131_400)["unreliability"]
    )
    assert "modules 3" in (tmp_path / "out.svg").read_text()
    assert (tmp_path / "out.PNG").read_bytes().startswith(b"\x89PNG")
    assert len(outvote(command, "--json").json["points"]) == 18


def test_any_kind_of_option_can_be_swept():
    ranges = {"fail_when_down": "false,true", "crews": "1:3:3"}
    rows = sweep("repairable", ranges, failure_rate=0.01, repair_rate=1).rows()
    assert [rows[0]["availability"], rows[-1]["availability"]] == [
        close(0.9994178148651272),
        close(0.9997078523654738),
    ]


def test_the_example_redraws_the_papers_curves(tmp_path):
    run(sys.executable, ROOT / "examples/paper_curves.py", tmp_path)
    assert len(list(tmp_path.glob("*.svg"))) == 8
