"""The single stuck-at campaign: collapse, simulate one fault a class, report on all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .patterns import PatternSource
from .prove import Prover
from .results import Campaign, Column, FaultList
from .simulator import Simulator
from .tally import NEVER
from .voters import VoterFaults, classify
from .witnesses import Witnesses

__all__ = ["stuck_at_campaign"]

# Past this, spelling out a pattern in every row would dwarf the rest of the list.
MAX_PATTERN_CHARACTERS = 100_000_000


class _Findings:
    """Collects totals and columns, spreading what was found for a class over its faults."""

    def __init__(self, class_of: NDArray[np.int64]) -> None:
        self.class_of = class_of
        self.totals: dict[str, Any] = {}
        self.columns: dict[str, Column] = {}
        self.notes: list[str] = []

    def total(self, key: str, flags: NDArray[np.bool_]) -> None:
        self.totals[key] = int(flags[self.class_of].sum())

    def column(self, key: str, values: NDArray[Any]) -> None:
        self.columns[key] = lambda: values[self.class_of].tolist()

    def spread(self, values: Sequence[Any]) -> list[Any]:
        return [values[index] for index in self.class_of.tolist()]


def stuck_at_campaign(
    simulator: Simulator, source: PatternSource, *, drop: bool, prove: bool
) -> Campaign:
    netlist, sites = simulator.netlist, simulator.sites
    faults = np.arange(2 * len(sites))
    classes, class_of = np.unique(sites.representatives[faults], return_inverse=True)
    findings = _Findings(class_of)
    findings.columns["site"] = lambda: map(sites.name, (faults // 2).tolist())
    findings.columns["stuck_at"] = lambda: (faults % 2).tolist()
    witnesses = Witnesses(len(classes))
    if netlist.voting is not None:
        _add_voter_classes(
            findings, classify(simulator, netlist.voting, classes, witnesses, prove=prove)
        )

    tally = simulator.stuck_at(classes, source, [simulator.watch()], drop=drop)
    first, detected = tally.first[0], tally.detected[0]
    witnesses.offer(source, first)
    findings.total("detected", detected)
    findings.column("detected", detected)
    findings.columns["first_pattern"] = lambda: findings.spread(
        [None if index == NEVER else index for index in first.tolist()]
    )
    if not drop:
        findings.totals["detections"] = int(tally.count[0].sum())
        findings.column("detections", tally.count[0])
    if prove:
        redundant = ~detected
        if not source.exhaustive:
            prover = Prover(simulator, classes, witnesses)
            redundant &= ~prover.settle(~detected, simulator.watch()).detected
        findings.total("redundant", redundant)
        findings.totals["redundant_collapsed"] = int(redundant.sum())
        findings.column("redundant", redundant)
    findings.column("equivalence_class", np.arange(len(classes)))
    if len(faults) * len(netlist.inputs) <= MAX_PATTERN_CHARACTERS:
        findings.columns["pattern"] = lambda: findings.spread(witnesses.texts())
    return Campaign(
        netlist=netlist,
        stimulus=source.description,
        exhaustive=source.exhaustive,
        patterns=source.count,
        faults=len(faults),
        collapsed=len(classes),
        detected_collapsed=int(detected.sum()),
        notes=(*netlist.notes, *findings.notes),
        fault_list=FaultList(len(faults), findings.columns),
        **findings.totals,
    )


def _add_voter_classes(findings: _Findings, voter: VoterFaults) -> None:
    findings.total("critical", voter.critical)
    findings.total("latent", voter.latent)
    findings.total("harmless", ~voter.critical & ~voter.latent)
    findings.total("false_alarms", voter.false_alarm)
    findings.total("hidden_alarms", voter.hides_alarm)
    findings.column(
        "class", np.select([voter.critical, voter.latent], ["critical", "latent"], "harmless")
    )
    findings.column("false_alarm", voter.false_alarm)
    findings.column("hides_alarm", voter.hides_alarm)
    if not voter.exhaustive:
        findings.total("undecided", voter.undecided)
        findings.column("undecided", voter.undecided)
        findings.notes.append("The truth table was checked on random and boundary cases only.")
    if voter.undecided.any():
        findings.notes.append(
            f"{findings.totals['undecided']:,} faults are undecided, and are counted in the worst "
            "class that they may belong to. `prove` decides them, which may take long."
        )
