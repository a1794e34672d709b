"""The design review: from a requirement to the cheapest architecture that meets it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..common.files import StrPath
from ..hdl.parts.limits import MAX_BITS
from ..reliability import KOfN, OutOfRange, sil_for_pfd, sil_for_pfh
from .candidate import Candidate
from .conditions import assumptions, conditions
from .flying.flight import fly
from .missions import MissionCheck
from .report.page import write_review
from .report.wording import figure
from .requirement import Spec
from .risks import risk_split, sensitivity
from .search.architecture import Architecture
from .search.architectures import architectures, with_three_outputs
from .search.models import coverage_of, model_of, risk_of
from .sizing.measured import Counts
from .spec import load_spec
from .voters import VoterReview, review_voters

__all__ = ["DesignReview", "review_design"]


@dataclass(frozen=True)
class DesignReview:
    """The result of `review_design`. `candidates` are ranked: those that meet the target within
    the budget by weighted area, and then the others by risk."""

    spec: Spec
    candidates: tuple[Candidate, ...]
    voters: VoterReview = field(repr=False)

    @property
    def recommended(self) -> Candidate | None:
        first = self.candidates[0]
        return first if first.is_fit else None

    @property
    def leader(self) -> Candidate:
        """The recommended candidate, or else the one that comes closest."""
        return self.candidates[0]

    @property
    def simplex(self) -> Candidate:
        return next(c for c in self.candidates if c.architecture.kind == "simplex")

    @property
    def tmr_pays(self) -> bool:
        return self._best_tmr.risk < self.simplex.risk

    @cached_property
    def limited_by(self) -> str:
        """`area budget`, `common cause`, `voting logic` or `module failures`."""
        leader = self.leader
        if self.recommended is None and (not leader.within_budget or self._over_budget):
            return "area budget"
        if leader is not self.simplex:
            return self._largest_cause(leader)
        if self.tmr_pays or self.recommended:
            return "module failures"
        return self._largest_cause(self._best_tmr)

    @property
    def verdict(self) -> str:
        spec, leader = self.spec, self.leader
        result = (
            f"{spec.measure} {figure(leader.risk, 3)} in {self._size(leader)}, "
            f"against a target of {figure(spec.allowed, 3)}"
        )
        if self.recommended is None:
            text = (
                f"No architecture meets the target. The closest is {leader.name}: {result}. "
                f"The limit is the {self.limited_by}.{self._ways_out()}"
            )
        elif leader is self.simplex:
            text = f"One module meets the target, so no redundancy is needed: {result}."
        else:
            gain = figure(self.simplex.risk / leader.risk, 3)
            text = (
                f"Recommended: {leader.name}. It has {result}: {gain} times better than one "
                f"module. Most of what remains is due to the {self.limited_by}."
            )
        if leader.architecture.stages > 1 and spec.stages is None:
            text += " This assumes that the module can be cut into feed-forward stages."
        if failed := [c.name for c in self.candidates if c.failed_its_check]:
            text += f" Ruled out, as worse in missions than modelled: {'; '.join(failed)}."
        if not self.tmr_pays:
            cause = self._largest_cause(self._best_tmr)
            text += f" Plain TMR does not pay here, because of the {cause}."
        return text

    @property
    def conditions(self) -> list[str]:
        """What must be true of the user's system for the leader's figure to hold."""
        return list(conditions(self.leader.architecture, self.spec))

    @property
    def assumptions(self) -> list[str]:
        return list(assumptions(self.leader.architecture, self.spec))

    @cached_property
    def risk_split(self) -> dict[str, float]:
        """The leader's risk as `modules`, `common_cause`, `voter` and `switch`."""
        return risk_split(self.leader.architecture, self.spec)

    @cached_property
    def sensitivity(self) -> list[dict[str, Any]]:
        """The leader's risk with each input in turn halved and doubled."""
        return sensitivity(self.leader.architecture, self.spec)

    @property
    def mission_checks(self) -> list[MissionCheck]:
        """That of the recommended Verilog, and those of any that failed theirs."""
        return [c.mission_check for c in self.candidates if c.mission_check]

    def describe(self, candidate: Candidate) -> dict[str, Any]:
        built, spec, risk = candidate.architecture, self.spec, candidate.risk
        counts, inner = (
            (built.part.counts, built.part.inner) if built.part else (Counts(), Counts())
        )
        shape = ("kind", "modules", "form", "spares", "scheme", "stages", "topology")
        classes = ("faults", "critical", "latent", "harmless")
        found = {
            "name": candidate.name,
            **{key: getattr(built, key) for key in (*shape, "voted_by_receiver")},
            "area": candidate.area,
            "weighted_area": candidate.weighted_area,
            "added_gates": built.overhead,
            "added_area": built.added_area,
            **{key: built.copies * getattr(counts, key) for key in classes},
            **{f"inner_{key}": built.copies * getattr(inner, key) for key in classes},
            "reliability": 1 - candidate.unreliability,
            "unreliability": candidate.unreliability,
            spec.measure: risk,
        }
        if spec.availability:
            found["availability"] = 1 - risk
        if spec.is_safety:
            found["sil"] = (sil_for_pfd if spec.measure == "pfd" else sil_for_pfh)(risk)
        if spec.repair_rate:
            found["coverage"] = coverage_of(built, spec, built.logic) * built.has_repair_model
        flags = ("meets_target", "within_budget", "pareto", "failed_its_check")
        return found | {key: getattr(candidate, key) for key in flags}

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return self.voters.summary() | {
            "name": self.spec.name,
            "target": {self.spec.measure: self.spec.allowed, "max_gates": self.spec.max_gates},
            "verdict": self.verdict,
            "pays": self.tmr_pays,
            "limited_by": self.limited_by,
            "recommended": self.recommended and self.describe(self.recommended),
            "candidates": [self.describe(candidate) for candidate in self.candidates],
            "area_unit": self.spec.scale.unit,
            "failure_rate": self.spec.failure_rate,
            "conditions": self.conditions,
            "assumptions": self.assumptions,
            "risk_split": self.risk_split,
            "sensitivity": self.sensitivity,
            "mission_checks": [check.summary() for check in self.mission_checks],
            "notes": self.spec.notes,
        }

    def verilog(self) -> dict[str, str]:
        """The recommendation as `recommended.v`, if there is one, and each voter form."""
        chosen = self.recommended and self.recommended.architecture.verilog()
        return ({"recommended.v": chosen} if chosen else {}) | self.voters.verilog()

    def write(self, folder: StrPath) -> Path:
        """Write the Verilog and `report.html`, and return the report's path."""
        from .report.design_report import design_report

        return write_review(folder, self.verilog(), design_report(self))

    @property
    def _best_tmr(self) -> Candidate:
        voted = (c for c in self.candidates if c.architecture.kind in ("nmr", "hardened"))
        return min((c for c in voted if c.architecture.modules == 3), key=lambda c: c.risk)

    @property
    def _over_budget(self) -> list[Candidate]:
        return [c for c in self.candidates if c.meets_target and not c.within_budget]

    def _size(self, candidate: Candidate) -> str:
        unit = self.spec.scale.unit
        return f"{candidate.area:,} gates" + f" ({candidate.weighted_area:,.0f} {unit})" * (
            unit != "gates"
        )

    def _ways_out(self) -> str:
        spec = self.spec
        if self._over_budget:
            cheapest = min(self._over_budget, key=lambda c: c.area)
            return f" {cheapest.name} would meet it in {cheapest.area:,} gates."
        if not (spec.voted_by_receiver or spec.design or spec.repair_rate):
            for built in with_three_outputs(spec):
                if (other := _evaluate(built, spec)).is_fit:
                    return f" With a receiver that votes, {other.name} would meet it."
        return ""

    def _largest_cause(self, candidate: Candidate) -> str:
        split = risk_split(candidate.architecture, self.spec)
        shares = {
            "module failures": split["modules"],
            "common cause": split["common_cause"],
            "voting logic": split["voter"] + split["switch"],
        }
        return max(shares, key=shares.__getitem__)


def review_design(spec: Spec | StrPath) -> DesignReview:
    """Generate and measure every architecture in the search, and rank them against the spec.

    The first is flown through missions, and gives way to the next if it does worse than its model.
    """
    spec = spec if isinstance(spec, Spec) else load_spec(spec)
    try:
        candidates = [_evaluate(architecture, spec) for architecture in architectures(spec)]
        # The comparison of forms knows no scrubbing, so its module must not be scrubbed either.
        alone = KOfN(modules=1, module=replace(spec, scrub_interval=None).failure_law())
        unreliability = float(alone.unreliability(spec.time))
    except OutOfRange as error:
        raise ValueError(f"{spec.path}: {error}; check the rates and the time") from None
    ranked, lowest = [], math.inf
    for candidate in sorted(candidates, key=lambda c: (c.weighted_area, c.risk)):
        ranked.append(replace(candidate, pareto=candidate.risk < lowest))
        lowest = min(lowest, candidate.risk)
    ranked.sort(key=_rank)
    while (
        (first := ranked[0]).is_fit and first.architecture.modules > 1 and not first.mission_check
    ):
        ranked[0] = replace(first, mission_check=fly(first.architecture, spec))
        ranked.sort(key=_rank)
    voters = review_voters(
        bits=min(spec.output_bits, MAX_BITS),
        module_gates=spec.gates,
        module_unreliability=unreliability,
        law=spec.law,
    )
    return DesignReview(spec, tuple(ranked), voters)


def _rank(candidate: Candidate) -> tuple[int, float, float]:
    if candidate.is_fit:
        return 0, candidate.weighted_area, candidate.risk
    place = 3 if candidate.failed_its_check else 2 - candidate.within_budget
    return place, candidate.risk, candidate.weighted_area


def _evaluate(built: Architecture, spec: Spec) -> Candidate:
    risk, area = risk_of(built, spec), built.area(spec)
    unreliability = risk
    if spec.measure != "unreliability":
        unreliability = float(model_of(built, spec, built.logic).unreliability(spec.time))
    return Candidate(
        built,
        built.name,
        area,
        unreliability,
        risk,
        meets_target=risk <= spec.allowed and (built.modules > 2 or not spec.fault_tolerant),
        within_budget=spec.max_gates is None or area <= spec.max_gates,
        weighted_area=built.weighted_area(spec),
    )
