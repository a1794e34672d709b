"""Leaving out the stuck-at faults that never disturb anything changes no result."""

import numpy as np
import pytest

from outvote.sim import Patterns, inject, simulator
from outvote.sim.engine import trace
from support.mixed_designs import BOX, PERIODS, mixed_design, mixed_patterns
from support.tools import tool


@pytest.mark.parametrize("seed", range(6))
def test_it_changes_no_row_of_a_design_with_clocks_and_memories(seed, read, monkeypatch):
    monkeypatch.setattr(trace, "_LONGEST_STRETCH", 64)
    design = mixed_design(200 + seed, one_clock=seed % 3 == 2)
    netlist = read(design.verilog + BOX, top="mixed", yosys=tool("yosys"))
    clocks = {clock.name: PERIODS[clock.name] for clock in netlist.clocks}
    stimulus = Patterns(mixed_patterns(seed, 12 + 4 * seed), clocks=clocks)
    screen, kinds = simulator.ever_disturb, set()

    def watched(good, points, values):
        disturbs = screen(good, points, values)
        kinds.update(zip(points >= good.circuit.first_memory_point, disturbs, strict=True))
        return disturbs

    def rows(screening):
        monkeypatch.setattr(simulator, "ever_disturb", screening)
        return list(inject(netlist, stimulus, drop=False).fault_list)

    plain = rows(lambda _, points, __: np.ones(len(points), np.bool_))
    assert rows(watched) == plain
    # In logic and in memory, some faults were left out and some were not.
    assert len(kinds) == 4
    assert rows(lambda good, points, values: screen(good, points, 1 - values)) != plain
