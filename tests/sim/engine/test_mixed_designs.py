"""Random designs with clocks, latches, memories and borders, against Icarus and a naive simulator."""

import random

import pytest

from outvote.netlist import load
from outvote.sim import Patterns, VcdFile, inject, simulate
from outvote.sim.engine import trace
from support import icarus, naive, naive_events
from support.circuits import as_text
from support.mixed_designs import (
    BOX,
    BOX_MODEL,
    INPUTS,
    PERIODS,
    bench,
    mixed_design,
    mixed_patterns,
    schedule,
)
from support.tools import tool


def read(design, folder):
    (folder / "mixed.v").write_text(design.verilog + BOX)
    netlist = load(folder / "mixed.v", top="mixed", yosys=tool("yosys"))
    assert [netlist.nodes[net].name for net in netlist.inputs] == INPUTS
    return netlist


def timed(netlist, patterns):
    return Patterns(patterns, clocks={clock.name: PERIODS[clock.name] for clock in netlist.clocks})


@pytest.mark.parametrize("seed", range(9))
def test_sound_and_faulty_runs_agree_with_icarus(seed, tmp_path):
    design = mixed_design(seed, one_clock=seed % 3 == 2, bare_gates=seed % 3 == 0)
    netlist, patterns, rng = read(design, tmp_path), mixed_patterns(seed, 150), random.Random(seed)
    upsets = [(site, rng.randrange(1, 100)) for site in design.plain for _ in range(2)]
    stuck = [(gate, value) for gate in design.gates for value in (0, 1)]
    faults = [(cycle, f"DUT.{site} = ~DUT.{site};") for site, cycle in upsets]
    faults += [(0, f"force DUT.{gate} = 0;") for gate, _ in stuck]  # Either way it has no edge.
    lines = icarus.run_bench(
        tmp_path, design.verilog, BOX_MODEL, bench(design, netlist, patterns, faults)
    )
    width = len(netlist.outputs)
    good, *bad = (
        [line[width * copy :][:width] for line in lines[1:]] for copy in range(len(faults) + 1)
    )
    wrong = [[cycle for cycle, row in enumerate(run) if row != good[cycle]] for run in bad]
    assert sum(map(bool, wrong)) > 0

    stimuli = [VcdFile(tmp_path / "run.vcd")]
    if "bare" not in design.gates:
        seen = [
            p[:6] + (out[0] if out[1] == "1" else p[6]) + p[7]
            for p, out in zip(patterns, good, strict=True)
        ]
        stimuli.append(timed(netlist, seen))
    for stimulus in stimuli:
        assert as_text(simulate(netlist, stimulus)) == good
        found = {}
        for model, key, sites in (
            ("upset", "cycle", design.plain),
            ("stuck", "stuck_at", design.gates),
        ):
            if sites:
                campaign = inject(netlist, stimulus, faults=model, sites=sites, drop=False)
                found |= {(row["site"], row[key]): row for row in campaign.fault_list}
        assert campaign.recorded_outputs_match is (True if stimulus is stimuli[0] else None)
        ours = [
            (found[key]["first_pattern"], found[key]["detections"]) for key in [*upsets, *stuck]
        ]
        assert ours == [(min(cycles, default=None), len(cycles)) for cycles in wrong]


@pytest.mark.parametrize("model", ["stuck", "upset", "transient"])
@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_site_against_the_naive_simulator(seed, model, tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "_LONGEST_STRETCH", 64)
    monkeypatch.setattr(trace, "_KEPT_BYTES", 20_000)
    netlist = read(mixed_design(100 + seed, one_clock=seed % 2), tmp_path)
    patterns = mixed_patterns(seed, 70 if seed % 2 else 30)
    steps = schedule(netlist, len(patterns))
    good = naive_events.run(netlist, patterns, steps)
    rows = list(inject(netlist, timed(netlist, patterns), faults=model, drop=False).fault_list)
    at_memory = [row for row in rows if "m[" in row["site"] or "m$" in row["site"]]
    rng = random.Random(seed)
    for row in [*rng.sample(rows, 10), *rng.sample(at_memory, 6)]:
        place = naive_events.place_of(netlist, row["site"])
        kind = "upset" if model == "transient" and isinstance(place, tuple) else model
        bad = naive_events.run(
            netlist, patterns, steps, **{kind: (place, row.get("cycle", row.get("stuck_at")))}
        )
        wrong = naive.wrong_cycles(good, bad)
        assert (row["first_pattern"], row["detections"]) == (
            min(wrong, default=None),
            len(wrong),
        ), row
        if model != "stuck":
            differing = [c for c in range(len(good)) if good[c][1] != bad[c][1]]
            edges = differing[-1] - row["cycle"] + 2 if differing else int(model == "upset")
            lasting = len(good) - 1 in differing
            assert row["recovery_cycles"] == (None if lasting else edges), row
