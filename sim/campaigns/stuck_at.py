"""The single stuck-at campaign: collapse, simulate one fault a class, report on all."""

import numpy as np

from ...common.notes import Note, Topic
from ..campaign import Campaign
from ..faults.sampling import choose
from ..faults.witnesses import Witnesses
from ..proof.fault_prover import Prover
from ..simulator import Simulator
from ..stimulus.patterns import PatternSource
from .totals import Request, Totals
from .voter_classes import VoterFaults, classify

__all__ = ["stuck_at_campaign"]

# Past this, spelling out a pattern in every row would dwarf the rest of the list.
MAX_PATTERN_CHARACTERS = 100_000_000


def stuck_at_campaign(simulator: Simulator, source: PatternSource, request: Request) -> Campaign:
    netlist, sites, watches = simulator.netlist, simulator.sites, request.watches(simulator)
    candidates = sites.matching("stuck", request.sites)
    population = 2 * len(candidates)
    unlimited = request.sample is None and not netlist.memories
    numbers = (
        np.arange(population) if unlimited else choose(population, request.sample, request.seed)
    )
    faults = 2 * candidates[numbers // 2] + numbers % 2
    classes, class_of = np.unique(sites.representatives(faults), return_inverse=True)
    totals, witnesses = Totals(class_of), Witnesses(len(classes))
    totals.columns["site"] = lambda: map(sites.name, (faults // 2).tolist())
    totals.columns["stuck_at"] = lambda: (faults % 2).tolist()
    if netlist.voting is not None:
        voter = classify(simulator, netlist.voting, classes, witnesses, prove=request.prove)
        _add_voter_classes(totals, voter)

    detections = simulator.stuck_at(classes, source, watches, drop=request.drop, main=True)
    detected = detections.detected[0]
    witnesses.offer(source, detections.first[0])
    totals.add_detection(detections, counted=not request.drop)
    totals.values |= {"collapsed": len(classes), "detected_collapsed": int(detected.sum())}
    if request.prove:
        redundant = ~detected
        if not source.exhaustive:
            prover = Prover(simulator, classes, witnesses)
            redundant &= ~prover.settle(~detected, watches[0]).detected
        totals.count("redundant", redundant)
        totals.values["redundant_collapsed"] = int(redundant.sum())
        totals.column("redundant", redundant)
    totals.column("equivalence_class", np.arange(len(classes)))

    spelt = len(faults) * len(netlist.inputs) <= MAX_PATTERN_CHARACTERS
    if not netlist.flip_flops and (spelt or request.prove):
        totals.columns["pattern"] = lambda: map(witnesses.texts().__getitem__, class_of.tolist())
    return totals.campaign(
        simulator, source, request, population, lambda: sites.scopes(faults // 2)
    )


def _add_voter_classes(totals: Totals, voter: VoterFaults) -> None:
    harmless = ~voter.critical & ~voter.latent
    totals.classes("class", critical=voter.critical, latent=voter.latent, harmless=harmless)
    totals.count("false_alarms", voter.false_alarm)
    totals.count("hidden_alarms", voter.hides_alarm)
    totals.column("false_alarm", voter.false_alarm)
    totals.column("hides_alarm", voter.hides_alarm)
    if not voter.exhaustive:
        totals.count("undecided", voter.undecided)
        totals.column("undecided", voter.undecided)
        totals.notes.append(
            Note(Topic.COVERAGE, "The truth table was checked on random and boundary cases only.")
        )
    if voter.undecided.any():
        totals.notes.append(
            Note(
                Topic.COVERAGE,
                f"{totals.values['undecided']:,} faults are undecided, and are counted in the "
                "worst class that they may belong to. `prove` decides them, which may take long.",
            )
        )
