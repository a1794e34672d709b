"""Measures a detector's coverage: while it is sound, and with a stuck-at fault of its own."""

from collections.abc import Sequence

import numpy as np

from ...common.intervals import clopper_pearson
from ...netlist.evaluation import reaching_nets
from ...netlist.graph import Netlist
from ...reliability.numerics.hazard import Floats
from ...sim.engine.detections import RISING
from ...sim.engine.injections import FLIP, Injections
from ...sim.simulator import Simulator
from ...sim.stimulus.patterns import PatternSource

__all__ = ["CYCLES", "carries_data", "measure_alarms"]

CYCLES = 24
_TRIALS = 4096


def carries_data(netlist: Netlist, alarms: Sequence[str]) -> np.ndarray:
    """For each node, whether an output that is no alarm depends on it."""
    data = [n for p in netlist.ports if not p.is_input and p.name not in alarms for n in p.nets]
    return np.isin(np.arange(len(netlist.nodes)), list(reaching_nets(netlist, data)))


def measure_alarms(
    netlist: Netlist,
    weights: Floats,
    alarms: Sequence[str],
    module_bits: Sequence[int],
    source: PatternSource,
) -> tuple[float, float]:
    """(the share of failures that is reported; the area whose faults hide one).

    A failure inverts just one of the `module_bits`, which is the hardest to see. The area is that
    of the detector, times the upper 95% bound on the chance that a fault in it hides a failure.
    """
    simulator, rng = Simulator(netlist), np.random.default_rng(0)
    watches = [simulator.watch(tuple(alarms), RISING)]
    failures = simulator.circuit.net_points[list(module_bits)][:, None]
    sound = simulator.experiments(Injections.of(failures, FLIP), source, watches).detected[0]
    nodes, sites = simulator.sites.of_gates()
    areas = (weights * ~carries_data(netlist, alarms))[nodes] / np.bincount(nodes)[nodes]
    if not areas.any() or not sound.any():
        return float(sound.mean()), 0.0
    faults = simulator.points[rng.choice(sites, _TRIALS, p=areas / areas.sum())]
    points = np.column_stack([faults, rng.choice(failures[sound, 0], _TRIALS)])
    actions = np.column_stack([rng.integers(2, size=_TRIALS), np.full(_TRIALS, FLIP)])
    found = simulator.experiments(Injections.of(points, actions), source, watches).detected[0]
    return float(sound.mean()), float(areas.sum()) * clopper_pearson(int((~found).sum()), _TRIALS)[
        1
    ]
