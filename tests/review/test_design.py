import os
import re

import mpmath
import pytest
from mpmath import mpf

from outvote.hdl import generate
from outvote.review import review_design
from outvote.review.spec import load_spec
from support.exact import by_expm, close
from support.tools import ROOT, lint, run, tool

SPEC = """version = 1
[module]
gates = 5000
output_bits = 2
failure_rate = "1000FIT"
[mission]
time = "1y"
[target]
reliability = 0.9995
[search]
max_modules = 3
max_spares = 1
max_stages = 2
"""


@pytest.fixture
def spec(tmp_path):
    def spec(*edits):
        text = SPEC
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        (tmp_path / "spec.toml").write_text(text, encoding="utf-8")
        return tmp_path / "spec.toml"

    return spec


def space_mission_risk(row):
    """Mathur's chain and the voter's faults, from the example's figures and the measured counts."""
    hazard, beta = mpf("2e-6") * 15 * 8760, mpf("0.001")
    spares = row["spares"]
    rates = [3 + mpf("0.1") * left for left in range(spares, 0, -1)] + [
        3,
        2 if row["scheme"] == "A" else 1,
    ]
    steps = [(state, state + 1, rate) for state, rate in enumerate(rates)]
    holds = 1 - by_expm(steps, len(rates) + 1, hazard * (1 - beta))[-1]
    unit = hazard * row["added_gates"] / 400_000
    critical = mpmath.exp(-unit * row["critical"] / row["faults"])
    latent = mpmath.exp(-unit * (row["faults"] - row["critical"]) / row["faults"])
    all_three = mpmath.exp(-3 * hazard * (1 - beta))
    return 1 - mpmath.exp(-beta * hazard) * critical * (latent * holds + (1 - latent) * all_three)


def test_the_space_missions_recommendation_against_an_independent_calculation(outvote, tmp_path):
    result = outvote("review", ROOT / "examples/space_mission.toml", "-o out --json")
    found, chosen = result.json, result.json["recommended"]
    hybrids = [row for row in found["candidates"] if row["kind"] == "spares"]
    for row in hybrids:
        assert row["unreliability"] == close(space_mission_risk(row))
    able = [row for row in hybrids if space_mission_risk(row) <= 0.005]
    assert chosen == min(able, key=lambda row: row["area"])
    assert (result.status, chosen["spares"], chosen["scheme"]) == (0, 2, "B")
    assert all(row["area"] >= chosen["area"] for row in found["candidates"] if row["meets_target"])

    size = outvote("generate hybrid --bits 16 --spares 2 --scheme B --json").json
    assert chosen["area"] == 5 * 400_000 + size["gates"] + size["flip_flops"]
    verilog = (tmp_path / "out/recommended.v").read_text()
    assert verilog == generate("hybrid", name="recommended", bits=16, spares=2, scheme="B")
    assert {row["kind"] for row in found["candidates"]} == {
        "simplex",
        "nmr",
        "spares",
        "partitioned",
        "cascade",
    }
    assert all(check["agrees"] for check in found["mission_checks"])
    for row in found["candidates"]:
        rivals = [(r["area"], r["unreliability"]) for r in found["candidates"] if r is not row]
        beaten = any(a <= row["area"] and q <= row["unreliability"] for a, q in rivals)
        assert not (row["pareto"] and beaten) or (row["area"], row["unreliability"]) in rivals
        assert row["pareto"] or beaten


@pytest.mark.parametrize("name", ["shooman_voter", "repairable_controller"])
def test_the_other_examples_are_feasible(name, outvote, tmp_path):
    result = outvote("review", ROOT / "examples" / f"{name}.toml")
    assert (result.status, result.out.startswith("Recommended: TMR")) == (0, True)
    assert lint((tmp_path / "build/review/recommended.v").read_text(), tmp_path) == ""


@pytest.mark.parametrize(
    ("edits", "limit"),
    [
        (("0.9995", "0.9995\nmax_gates = 10_000"), "area budget"),
        (("0.9995", "0.9995\nmax_gates = 10"), "area budget"),
        (("[mission]", "common_cause = 0.2\n[mission]"), "common cause"),
        (("gates = 5000", "gates = 20"), "voting logic"),
        (('"1y"', '"40y"'), "module failures"),
    ],
)
def test_a_missed_target_names_its_limit_and_exits_1(edits, limit, spec, outvote, tmp_path):
    assert outvote("review", spec(), "-o out").status == 0
    result = outvote("review", spec(*edits), "-o out --json")
    assert (result.status, result.json["recommended"], result.json["limited_by"]) == (
        1,
        None,
        limit,
    )
    assert f"The limit is the {limit}" in (tmp_path / "out/report.html").read_text()
    assert not (tmp_path / "out/recommended.v").exists()


def test_when_tmr_does_not_pay_and_one_module_is_enough(spec):
    review = review_design(
        spec("gates = 5000", "gates = 1", "output_bits = 2", "output_bits = 8", "0.9995", "0.9")
    )
    assert (review.recommended.name, review.tmr_pays) == ("One module", False)
    assert "TMR does not pay here, because of the voting logic" in review.verdict


@pytest.mark.parametrize(
    "edits",
    [
        ('failure_rate = "1000FIT"', 'weibull_shape = 2\nweibull_scale = "10y"'),
        ('"1y"', '"1y"\nscrub_interval = "1d"'),
        ('"1y"', '"1y"\nscrub_interval = "1d"', "reliability = 0.9995", "unavailability = 1e-7"),
        ('"1y"', '"1y"\nrepair_rate = "1/8h"\ncrews = 2'),
    ],
)
def test_other_kinds_of_spec(edits, spec, outvote):
    found = outvote("review", spec(*edits), "--json").json
    by_name = {row["name"].removesuffix(", no repair"): row for row in found["candidates"]}
    assert found["recommended"]["modules"] == 3
    # The same two stages by two routes, which differ only in the voters between them.
    assert by_name["TMR in 2 stages, triple"]["unreliability"] == pytest.approx(
        by_name["TMR in 2 partitions"]["unreliability"], rel=0.6
    )
    assert (
        by_name["TMR in 2 stages, triple"]["unreliability"] < by_name["One module"]["unreliability"]
    )


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (("failure_rate", "failure_rat"), ["'failure_rat'", "did you mean 'failure_rate'?"]),
        (("[mission]", "[misson]"), ["did you mean 'mission'"]),
        (("[mission]\n", ""), ["did you mean 'time' in [mission]"]),
        (("version = 1\n", ""), ["version = 1"]),
        (("version = 1", "version = 2"), ["newer Outvote"]),
        (('"1y"', '"1 fortnight"'), ["'time'"]),
        (('"1y"', "1y"), ["line 7"]),
        (("0.9995", "1.5"), ["'reliability'"]),
        (("0.9995", "1"), ["'reliability'"]),
        (("5000", "true"), ["'gates'"]),
        (("output_bits = 2\n", ""), ["'output_bits'"]),
        (("gates = 5000", 'gates = 5000\nfiles = "a.v"'), ["'gates'", "'files'"]),
        (("gates = 5000\noutput_bits = 2", 'files = "absent.v"'), ["cannot read", "absent.v"]),
        (("reliability", "availability"), ["'repair_rate'"]),
        (("[mission]", "weibull_shape = 2\n[mission]"), ["contradict"]),
    ],
)
def test_bad_specs(edits, words, spec, outvote, tmp_path):
    outvote("review", spec(*edits)).assert_refused(*words)
    assert not (tmp_path / "build").exists()


def test_a_spec_saved_on_windows_and_a_version_1_spec_with_every_key(spec, tmp_path):
    clean = load_spec(spec())
    (tmp_path / "spec.toml").write_text(SPEC, "utf-16", newline="\r\n")
    assert load_spec(tmp_path / "spec.toml") == clean

    (tmp_path / "m.bench").write_text("INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(a, q)")
    (tmp_path / "v1.toml").write_text(
        'version = 1\nname = "n"\n[module]\nfiles = ["m.bench"]\ntop = "m"\ninclude_dirs = []\ndefines = {}\n'
        'parameters = {}\nfailure_rate = 1e-6\ndormant_rate = "0FIT"\ncommon_cause = 0.02\nlaw = "sqrt"\n'
        '[mission]\ntime = 100\nrepair_rate = "1/4h"\ncrews = 2\n[target]\nunavailability = 1e-9\nmax_gates = 50\n'
        "[search]\nmax_modules = 5\nmax_spares = 0\nmax_stages = 1\n"
    )
    old = load_spec(tmp_path / "v1.toml")
    assert (old.gates, old.output_bits, old.repair_rate, old.allowed, old.availability) == (
        2,
        1,
        0.25,
        1e-9,
        True,
    )


def browse(page, *flags):
    root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    quiet = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    command = [
        tool("chromium"),
        "--headless",
        *root,
        *quiet.split(),
        f"--user-data-dir={page.parent / 'profile'}",
    ]
    return run(*command, *flags, page.as_uri(), timeout=120).stdout


PROBE = """<script>
  document.documentElement.style.width = "%dpx";
  const all = selector => [...document.querySelectorAll(selector)];
  document.body.dataset.probe = [
    document.body.scrollWidth, all("svg.plot").filter(s => s.getBoundingClientRect().height > 100).length,
    all("h1 *, img, script").length, performance.getEntriesByType("resource").length,
    all("section > .scroll").filter(box => box.scrollWidth > box.clientWidth).length,
  ].join(" ");
</script>"""


def test_the_report_in_a_browser(spec, tmp_path):
    name = "<img src=x onerror=alert(1)> & $\\\\frac$ </pre><script>"
    report = review_design(spec("version = 1", f'version = 1\nname = "{name}"')).write(tmp_path)
    text = report.read_text()
    order = [
        "verdict good",
        "Candidates",
        "against time",
        "Area against",
        "limit",
        "Sensitivity",
        "fault sites",
        "against the gates",
        "Assumptions",
        "Reproducing",
    ]
    body = text[text.index("<main>") :]
    assert re.search(".*".join(order), body, re.DOTALL)
    assert not re.search(r"https?:", text)

    for width in (1200, 375):
        (tmp_path / "probe.html").write_text(text + PROBE % width)
        found = re.search(
            r'data-probe="([^"]*)"',
            browse(tmp_path / "probe.html", "--window-size=1300,900", "--dump-dom"),
        )
        page, pictures, foreign, fetched, scrolling = map(int, found[1].split())
        assert (page, pictures, foreign, fetched) == (width, 4, 1, 0)
        assert scrolling == 0 or width < 1000
    browse(report, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8


def test_the_comparison_of_forms_leaves_scrubbing_out(spec):
    wearing = 'failure_rate = "1000FIT"', 'weibull_shape = 3\nweibull_scale = "10y"'
    review = review_design(spec(*wearing, '"1y"', '"1y"\nscrub_interval = "1d"'))
    assert review.voters.summary()["module_unreliability"] == close(-mpmath.expm1(-mpf("1e-3")))
    assert review.simplex.unreliability < 1e-8
