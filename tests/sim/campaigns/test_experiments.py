from itertools import combinations

import numpy as np
import pytest

from outvote.hdl import Hybrid, VotedRegister, Voter
from outvote.netlist.formats import bench
from outvote.sim import Patterns, Random, inject
from outvote.sim.faults.sampling import choose, nth_pairs
from support import naive
from support.circuits import all_patterns, random_netlist, random_patterns


def strikes(netlist, model, row):
    places = naive.sites(netlist)
    found = [
        (places[row[f"{p}site"]], row[f"{p}cycle"]) for p in ("", "second_") if f"{p}site" in row
    ]
    return [(("state", place) if model == "upset" else place, cycle) for place, cycle in found]


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("model", ["upset", "transient"])
@pytest.mark.parametrize("seed", range(5))
def test_disturbances_agree_with_the_naive_simulator(seed, model, pairs):
    netlist = random_netlist(seed, gates=20, flip_flops=6, async_resets=seed > 2)
    patterns = random_patterns(seed, 5, 12 if pairs else 40)
    good = naive.run(netlist, patterns)
    campaign = inject(
        netlist, Patterns(patterns), faults=model, pairs=pairs, sample=600, drop=False
    )
    for row in campaign.fault_list:
        struck = strikes(netlist, model, row)
        bad = naive.run(
            netlist, patterns, lambda place, cycle, bit, s=struck: bit ^ ((place, cycle) in s)
        )
        wrong, last = naive.wrong_cycles(good, bad), max(cycle for _, cycle in struck)
        differing = [cycle for cycle in range(len(good)) if good[cycle][1] != bad[cycle][1]]
        lasting = len(good) - 1 in differing
        recovery = max([cycle + 2 - last for cycle in differing] + [int(model == "upset")])
        assert row["outcome"] == ("failed" if wrong else "latent_in_state" if lasting else "masked")
        assert row["recovery_cycles"] == (None if lasting else recovery), row
        assert (row["first_pattern"], row["detections"]) == (min(wrong, default=None), len(wrong))


def test_the_three_outcomes_and_the_recovery_time():
    netlist = bench.parse(
        "INPUT(d)\nOUTPUT(b)\na = DFF(d)\nb = DFF(a)\nunread = DFF(d)\nloop = DFF(loop)"
    )
    rows = inject(netlist, Random(8), faults="upset", at=2).fault_list
    assert {row["site"]: (row["outcome"], row["recovery_cycles"]) for row in rows} == {
        "a": ("failed", 2),
        "b": ("failed", 1),
        "unread": ("masked", 1),
        "loop": ("latent_in_state", None),
    }


def test_a_voted_register_masks_one_upset_but_not_two_in_a_cycle():
    single = inject(VotedRegister(bits=4), Random(50), faults="upset")
    assert (single.faults, single.masked, single.max_recovery_cycles) == (600, 600, 1)
    double = inject(VotedRegister(bits=4), Random(50), faults="upset", pairs=True, at=9)
    assert (double.faults, double.failed) == (66, 4 * 3)


def test_all_stuck_at_pairs():
    netlist, patterns = random_netlist(2, inputs=3, gates=6), all_patterns(3)
    places, good = naive.sites(netlist), naive.run(netlist, patterns)
    expected = {
        frozenset([(a, x), (b, y)]): bool(
            naive.wrong_cycles(
                good, naive.run(netlist, patterns, naive.stuck((places[a], x), (places[b], y)))
            )
        )
        for a, b in combinations(places, 2)
        for x in (0, 1)
        for y in (0, 1)
    }
    rows = list(inject(netlist, pairs=True).fault_list)
    assert len(rows) == len(expected)
    assert {
        frozenset([(r["site"], r["stuck_at"]), (r["second_site"], r["second_stuck_at"])]): r[
            "detected"
        ]
        for r in rows
    } == expected


def test_sampled_intervals_mostly_hold_the_true_share():
    netlist = random_netlist(5, gates=25)
    whole = inject(netlist, pairs=True)
    runs = [inject(netlist, pairs=True, sample=300, seed=seed) for seed in range(40)]
    assert {(run.faults, run.population) for run in runs} == {(300, whole.faults)}
    bounds = [run.intervals["detected"] for run in runs]
    assert sum(low <= whole.detected / whole.faults <= high for low, high in bounds) >= 35
    assert len(set(bounds)) > 10
    assert max(high - low for low, high in bounds) < 0.12


def test_pairs_are_numbered_exactly_up_to_the_largest_population():
    numbers = choose(10**16, 1000, seed=1)
    assert [
        high * (high - 1) // 2 + low for low, high in nth_pairs(numbers).tolist()
    ] == numbers.tolist()
    assert np.all(np.diff(nth_pairs(numbers)) > 0)


@pytest.mark.parametrize("flip_flops", [0, 4])
@pytest.mark.parametrize("seed", range(6))
def test_the_safety_split(seed, flip_flops):
    netlist, patterns = random_netlist(seed, flip_flops=flip_flops), random_patterns(seed, 5, 20)
    active = seed % 2
    roles = {"alarms" if active else "low_alarms": "o1", "data": "o0"}
    campaign = inject(netlist, Patterns(patterns), **roles)
    good, places, kinds = naive.run(netlist, patterns), naive.sites(netlist), []
    for row in campaign.fault_list:
        bad = naive.run(netlist, patterns, naive.stuck((places[row["site"]], row["stuck_at"])))
        dangerous = any(a[0][0] != b[0][0] for a, b in zip(good, bad, strict=True))
        alarmed = any(a[0][1] != b[0][1] == active for a, b in zip(good, bad, strict=True))
        kinds.append(("safe", "dangerous")[dangerous] + ("_undetected", "_detected")[alarmed])
        assert row["safety"] == kinds[-1]
    caught, missed = kinds.count("dangerous_detected"), kinds.count("dangerous_undetected")
    assert campaign.diagnostic_coverage == caught / (caught + missed)


def test_sites_by_pattern_and_groups_by_instance():
    everything = inject(Hybrid(bits=2), Random(40), group_depth=1)
    groups = {group["instance"]: group for group in everything.groups}
    assert list(groups) == ["", "detector", "switch", "voter"]
    assert sum(group["detected"] for group in everything.groups) == everything.detected
    inside = inject(Hybrid(bits=2), Random(40), sites="voter", group_depth=1)
    assert inside.groups == (groups["voter"],)

    def names(*patterns):
        return {row["site"] for row in inject(Voter(bits=2), sites=patterns).fault_list}

    assert names("y[1]", "all_0_?[0]") == {"y[1]", "all_0_1[0]", "all_0_2[0]"}
    assert names("x2") == {"x2[0]", "x2[1]"}


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("voter --faults upset", ["no flip-flops"]),
        ("voter --faults bridge", ["--faults"]),
        ("voter --sites all_01", ["--sites", "did you mean 'all_0_1'"]),
        ("voter --alarm y", ["no data"]),
        ("voter --form detecting --alarm e* --data e0", ["'e0'"]),
        ("voter --at 3", ["--at"]),
        ("voter --top x", ["--top"]),
        ("voter --hold x0=1", ["--hold", "--random"]),
        ("register --prove", ["--prove", "flip-flops"]),
        ("register --exhaustive", ["--exhaustive"]),
        ("register --faults upset --at 256", ["--at", "255"]),
        ("register --faults upset --at x", ["--at"]),
        ("register --random 9 --hold en=2", ["--hold", "fit"]),
        ("register --random 9 --reset nrst", ["--reset", "'rst'"]),
        ("register --bits 64 --pairs --faults upset", ["limit", "--sample"]),
        ("register --replay q", ["-o"]),
        ("register --replay q@3 -o r.vcd", ["SITE=0"]),
    ],
)
def test_bad_options(command, words, outvote, tmp_path):
    outvote("inject", command).assert_refused(*words)
    assert list(tmp_path.iterdir()) == []


def test_every_kind_of_result_prints(outvote):
    text = outvote(
        "inject hybrid --faults transient --sample 200 --alarm disagree --data y --group-depth 1"
    ).out
    assert all(word in text for word in ("95% interval", "diagnostic_coverage", "switch", "masked"))


def test_safety_figures_from_alarms(outvote):
    found = outvote("inject duplex --bits 2 --random 64 --tie x* --alarm mismatch --json").json
    # Each bit of y has a branch of its own, past the comparator. Unseen are each XOR and the
    # OR at 0.
    assert (found["faults"], found["dangerous_undetected"], found["safe_undetected"]) == (22, 4, 3)
    assert found["safe_failure_fraction"] == found["single_point_fault_metric"] == 18 / 22
    assert found["safe_failure_fraction_strict"] == 15 / 19
    assert any("No certificate" in note for note in found["notes"])
