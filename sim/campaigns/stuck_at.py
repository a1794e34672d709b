"""The single stuck-at campaign: collapse, simulate one fault a class, report on all."""

import numpy as np

from .findings import Findings, Request
from .patterns import PatternSource
from .prove import Prover
from .results import Campaign
from .sampling import choose
from .simulator import Simulator
from .voters import VoterFaults, classify
from .witnesses import Witnesses

__all__ = ["stuck_at_campaign"]

# Past this, spelling out a pattern in every row would dwarf the rest of the list.
MAX_PATTERN_CHARACTERS = 100_000_000


def stuck_at_campaign(simulator: Simulator, source: PatternSource, request: Request) -> Campaign:
    netlist, sites, watches = simulator.netlist, simulator.sites, request.watches(simulator)
    faults = (2 * sites.matching(request.sites)[:, None] + [0, 1]).ravel()
    population = len(faults)
    if request.sample is not None:
        faults = faults[choose(population, request.sample, request.seed)]
    classes, class_of = np.unique(sites.representatives[faults], return_inverse=True)
    findings, witnesses = Findings(class_of), Witnesses(len(classes))
    findings.columns["site"] = lambda: map(sites.name, (faults // 2).tolist())
    findings.columns["stuck_at"] = lambda: (faults % 2).tolist()
    if netlist.voting is not None:
        voter = classify(simulator, netlist.voting, classes, witnesses, prove=request.prove)
        _add_voter_classes(findings, voter)

    tally = simulator.stuck_at(classes, source, watches, drop=request.drop, main=True)
    detected = tally.detected[0]
    witnesses.offer(source, tally.first[0])
    findings.add_detection(tally, counted=not request.drop)
    findings.totals |= {"collapsed": len(classes), "detected_collapsed": int(detected.sum())}
    if request.prove:
        redundant = ~detected
        if not source.exhaustive:
            prover = Prover(simulator, classes, witnesses)
            redundant &= ~prover.settle(~detected, watches[0]).detected
        findings.count("redundant", redundant)
        findings.totals["redundant_collapsed"] = int(redundant.sum())
        findings.column("redundant", redundant)
    findings.column("equivalence_class", np.arange(len(classes)))

    spelt = len(faults) * len(netlist.inputs) <= MAX_PATTERN_CHARACTERS
    if not netlist.flip_flops and (spelt or request.prove):
        findings.columns["pattern"] = lambda: map(witnesses.texts().__getitem__, class_of.tolist())
    return findings.campaign(
        simulator, source, request, population, lambda: sites.scopes(faults // 2)
    )


def _add_voter_classes(findings: Findings, voter: VoterFaults) -> None:
    harmless = ~voter.critical & ~voter.latent
    findings.classes("class", critical=voter.critical, latent=voter.latent, harmless=harmless)
    findings.count("false_alarms", voter.false_alarm)
    findings.count("hidden_alarms", voter.hides_alarm)
    findings.column("false_alarm", voter.false_alarm)
    findings.column("hides_alarm", voter.hides_alarm)
    if not voter.exhaustive:
        findings.count("undecided", voter.undecided)
        findings.column("undecided", voter.undecided)
        findings.notes.append("The truth table was checked on random and boundary cases only.")
    if voter.undecided.any():
        findings.notes.append(
            f"{findings.totals['undecided']:,} faults are undecided, and are counted in the worst "
            "class that they may belong to. `prove` decides them, which may take long."
        )
