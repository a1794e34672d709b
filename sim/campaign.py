"""Fault injection and fault-free simulation, for a netlist or an Amaranth component."""

from dataclasses import replace

import numpy as np
from amaranth.lib import wiring

from ..netlist import Netlist, from_component
from .patterns import Bits, PatternSource
from .results import Campaign
from .simulator import Simulator
from .stimulus import DEFAULT_RANDOM_PATTERNS, Random, Stimulus, quick_exhaustive
from .stuck_at import stuck_at_campaign
from .voters import voter_patterns
from .workers import Workers

__all__ = ["inject", "simulate"]


def inject(
    design: Netlist | wiring.Component,
    stimulus: Stimulus | None = None,
    *,
    drop: bool = True,
    prove: bool = False,
    jobs: int | None = None,
) -> Campaign:
    """Simulate stuck-at-0 and stuck-at-1 on every stem and branch.

    Without `stimulus`, the campaign is exhaustive where that is quick, and random otherwise.
    With `drop=False` a detected fault is still simulated, to count its `detections`. `jobs` is the
    number of threads, by default one a core; results do not depend on it.
    `prove` settles each undetected fault by SAT.

    A voter is first checked against its truth table, and `CheckFailed` is raised if it is wrong.
    """
    workers = Workers(jobs)
    netlist = _netlist(design)
    source = _source(netlist, stimulus)
    campaign = stuck_at_campaign(Simulator(netlist, workers), source, drop=drop, prove=prove)
    if stimulus is None and not source.exhaustive:
        note = f"An exhaustive run is not feasible, so {source.count:,} random patterns were used."
        return replace(campaign, notes=(*campaign.notes, note))
    return campaign


def simulate(design: Netlist | wiring.Component, stimulus: Stimulus) -> Bits:
    """The fault-free outputs, `[pattern, output bit]`, in the order of `Netlist.output_names`."""
    netlist = _netlist(design)
    stretches = Simulator(netlist).responses(stimulus.patterns(netlist))
    return np.concatenate([outputs for _, outputs in stretches])


def _netlist(design: Netlist | wiring.Component) -> Netlist:
    netlist = design if isinstance(design, Netlist) else from_component(design)
    if netlist.flip_flops:
        raise ValueError(f"{netlist.name} has flip-flops; only combinational designs are simulated")
    return netlist


def _source(netlist: Netlist, stimulus: Stimulus | None) -> PatternSource:
    if stimulus is not None:
        return stimulus.patterns(netlist)
    if netlist.voting is not None:
        return voter_patterns(netlist, netlist.voting)
    return quick_exhaustive(netlist) or Random(DEFAULT_RANDOM_PATTERNS).patterns(netlist)
