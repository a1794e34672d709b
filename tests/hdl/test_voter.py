import random

import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from outvote.hdl import VOTER_FORMS, Voter, generate
from outvote.netlist import from_component
from outvote.sim import Exhaustive, inject, simulate
from support import icarus
from support.amaranth_sim import run_component
from support.circuits import all_patterns, as_text


def expected_row(form, pattern):
    y = "1" if pattern.count("1") > pattern.count("0") else "0"
    return y + ("".join(str(int(bit != y)) for bit in pattern) if form == "detecting" else "")


@pytest.mark.parametrize("form", VOTER_FORMS)
def test_three_simulators_agree_with_the_truth_table(form, tmp_path):
    patterns = all_patterns(3)
    expected = [expected_row(form, pattern) for pattern in patterns]
    netlist = from_component(Voter(form=form))
    steps = [{f"x{lane}": int(bit) for lane, bit in enumerate(row)} for row in patterns]

    assert as_text(row.values() for row in run_component(Voter(form=form), steps)) == expected
    assert as_text(simulate(netlist, Exhaustive())) == expected
    verilog = generate("voter", form=form)
    assert icarus.responses(tmp_path, verilog, "voter", netlist, patterns) == expected


@pytest.mark.parametrize("form", VOTER_FORMS)
def test_icarus_force_agrees_on_every_stem_fault(form, tmp_path):
    patterns = all_patterns(3)
    campaign = inject(Voter(form=form), drop=False)
    stems = [row for row in campaign.fault_list if "->" not in row["site"]]
    assert len(stems) == 2 * (campaign.netlist.gates + 3)
    forces = [(row["site"], row["stuck_at"]) for row in stems]
    verilog = generate("voter", form=form)
    runs = icarus.responses(tmp_path, verilog, "voter", campaign.netlist, patterns, forces=forces)

    for row, found in zip(stems, runs, strict=True):
        pairs = {p: (expected_row(form, p), bad) for p, bad in zip(patterns, found, strict=True)}
        wrong = [pattern for pattern, (good, bad) in pairs.items() if good != bad]
        wrong_y = {pattern for pattern, (good, bad) in pairs.items() if good[0] != bad[0]}
        alarms = {
            pair for good, bad in pairs.values() for pair in zip(good[1:], bad[1:], strict=True)
        }
        shown = wrong_y & {"000", "111"} or wrong_y or wrong
        kind = "critical" if wrong_y & {"000", "111"} else "latent" if wrong_y else "harmless"
        assert (row["class"], row["detections"]) == (kind, len(wrong)), row
        assert (row["false_alarm"], row["hides_alarm"]) == (
            ("0", "1") in alarms,
            ("1", "0") in alarms,
        )
        assert row["pattern"] in shown if shown else row["pattern"] is None


@pytest.mark.parametrize("form", VOTER_FORMS)
def test_wide_voter_inside_a_users_design(form):
    class Design(wiring.Component):
        good: In(13)
        noise: In(13)
        result: Out(13)

        def elaborate(self, platform):
            m = Module()
            m.submodules.voter = voter = Voter(bits=13, form=form)
            m.d.comb += [
                voter.x0.eq(self.good ^ (self.noise & 0x0F0F)),
                voter.x1.eq(self.good),
                voter.lanes[2].eq(self.good ^ (self.noise & 0x10F0)),
                self.result.eq(voter.y),
            ]
            return m

    rng = random.Random(1)
    steps = [{"good": rng.getrandbits(13), "noise": rng.getrandbits(13)} for _ in range(30)]
    assert [row["result"] for row in run_component(Design(), steps)] == [s["good"] for s in steps]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"modules": 4}, ValueError, "odd"),
        ({"bits": 0}, ValueError, "bits"),
        ({"bits": 1.5}, TypeError, "whole number"),
        ({"form": "nandd"}, ValueError, "did you mean 'nand'"),
        ({"bits": 4096, "modules": 101}, ValueError, "limit"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        Voter(**options)
