"""The design review: from a requirement to the cheapest architecture that meets it."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from .. import hdl
from ..common.files import StrPath
from ..reliability import Cascade, Exponential, KOfN, Model, OutOfRange, Spares
from .architectures import Architecture, architectures
from .candidate import Candidate
from .missions import MissionCheck, check_missions
from .report.page import write_review
from .report.wording import figure
from .spec import Spec, load_spec
from .voters import VoterReview, review_voters

__all__ = ["DesignReview", "review_design"]

_VARIED = (
    "failure_rate",
    "weibull_scale",
    "weibull_shape",
    "time",
    "dormant_rate",
    "common_cause",
    "repair_rate",
    "scrub_interval",
    "gates",
)
_SAMPLED_UNRELIABILITY = 0.25


@dataclass(frozen=True)
class DesignReview:
    """The result of `review_design`. `candidates` are ranked: those that meet the target within
    the budget by area, and then the others by risk."""

    spec: Spec
    candidates: tuple[Candidate, ...]
    voters: VoterReview = field(repr=False)

    @property
    def recommended(self) -> Candidate | None:
        first = self.candidates[0]
        return first if first.meets_target and first.within_budget else None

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
        if self.recommended is None and (
            not leader.within_budget or any(c.meets_target for c in self.candidates)
        ):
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
            f"{spec.measure} {figure(leader.risk, 3)} in {leader.area:,} gates, "
            f"against a target of {figure(spec.allowed, 3)}"
        )
        if self.recommended is None:
            text = (
                f"No architecture meets the target. The closest is {leader.name}: {result}. "
                f"The limit is the {self.limited_by}."
            )
            if able := [c for c in self.candidates if c.meets_target]:
                cheapest = min(able, key=lambda c: c.area)
                text += f" {cheapest.name} would meet it in {cheapest.area:,} gates."
        elif leader is self.simplex:
            text = f"One module meets the target, so no redundancy is needed: {result}."
        else:
            gain = figure(self.simplex.risk / leader.risk, 3)
            text = (
                f"Recommended: {leader.name}. It has {result}: {gain} times better than one "
                f"module. Most of what remains is due to the {self.limited_by}."
            )
        if not self.tmr_pays:
            cause = self._largest_cause(self._best_tmr)
            text += f" Plain TMR does not pay here, because of the {cause}."
        return text

    @cached_property
    def sensitivity(self) -> list[dict[str, Any]]:
        """The leader's risk with each input in turn halved and doubled."""
        rows = []
        for key in _VARIED:
            if value := getattr(self.spec, key):
                most = 1 if key == "common_cause" else math.inf
                half, double = (
                    _risk(
                        self.leader.architecture,
                        replace(self.spec, **{key: min(value * factor, most)}),
                    )
                    for factor in (0.5, 2)
                )
                rows.append({"input": key, "value": value, "halved": half, "doubled": double})
        return rows

    @cached_property
    def mission_checks(self) -> list[MissionCheck]:
        """For the best ranked hybrid and cascade, at a time when a quarter of missions fail."""
        spec, ranked = self.spec, [c.architecture for c in self.candidates]
        hybrid = next(
            (a for a in ranked if a.kind == "spares"),
            Architecture(name="", kind="spares", spares=1),
        )
        staged = next(
            (a for a in ranked if a.stages > 1), Architecture(name="", kind="cascade", stages=4)
        )
        idle = None if spec.dormant_rate is None else spec.dormant_rate / (spec.failure_rate or 1)
        voter = spec.complexity(staged.part.size) * staged.stages if staged.part else 0.1
        models = [
            Spares(
                module=Exponential(1.0),
                spares=hybrid.spares,
                scheme=hybrid.scheme or "A",
                dormant_rate=idle,
            ),
            Cascade(
                module=Exponential(1.0),
                stages=staged.stages,
                topology=staged.topology or "staggered",
                voter_complexity=voter,
            ),
        ]
        return [
            check_missions(m, float(m.mission_time(unreliability=_SAMPLED_UNRELIABILITY)))
            for m in models
        ]

    def describe(self, candidate: Candidate) -> dict[str, Any]:
        built, part = candidate.architecture, candidate.architecture.part
        shape = ("kind", "modules", "form", "spares", "scheme", "stages", "topology")
        classes = ("faults", "critical", "latent", "harmless")
        return {
            "name": candidate.name,
            **{key: getattr(built, key) for key in shape},
            "area": candidate.area,
            "added_gates": built.overhead,
            **{key: built.copies * getattr(part, key, 0) for key in classes},
            "reliability": 1 - candidate.unreliability,
            "unreliability": candidate.unreliability,
            **(
                {"availability": 1 - candidate.risk, "unavailability": candidate.risk}
                if self.spec.availability
                else {}
            ),
            **{key: getattr(candidate, key) for key in ("meets_target", "within_budget", "pareto")},
        }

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
            "sensitivity": self.sensitivity,
            "mission_checks": [check.summary() for check in self.mission_checks],
            "notes": self.spec.notes,
        }

    def verilog(self) -> dict[str, str]:
        """The recommended block as `recommended.v`, if there is one, and each voter form."""
        block = self.recommended and self.recommended.architecture.block(self.spec)
        chosen = (
            {"recommended.v": hdl.generate(block[0], name="recommended", **block[1])}
            if block
            else {}
        )
        return chosen | self.voters.verilog()

    def write(self, folder: StrPath) -> Path:
        """Write the Verilog and `report.html`, and return the report's path."""
        from .report.design_report import design_report

        return write_review(folder, self.verilog(), design_report(self, self.voters.limit))

    @property
    def _best_tmr(self) -> Candidate:
        voted = (c for c in self.candidates if c.architecture.kind == "nmr")
        return min((c for c in voted if c.architecture.modules == 3), key=lambda c: c.risk)

    def _largest_cause(self, candidate: Candidate) -> str:
        spec = self.spec
        modules = _risk(candidate.architecture, replace(spec, common_cause=0.0), perfect=True)
        with_common = _risk(candidate.architecture, spec, perfect=True)
        shares = {
            "module failures": modules,
            "common cause": with_common - modules,
            "voting logic": candidate.risk - with_common,
        }
        return max(shares, key=shares.__getitem__)


def review_design(spec: Spec | StrPath) -> DesignReview:
    """Generate and measure every architecture in the search, and rank them against the spec."""
    spec = spec if isinstance(spec, Spec) else load_spec(spec)
    try:
        candidates = [_evaluate(architecture, spec) for architecture in architectures(spec)]
    except OutOfRange as error:
        raise ValueError(f"{spec.path}: {error}; check the rates and the time") from None
    marked, lowest = [], math.inf
    for candidate in sorted(candidates, key=lambda c: (c.area, c.risk)):
        marked.append(replace(candidate, pareto=candidate.risk < lowest))
        lowest = min(lowest, candidate.risk)

    def rank(c: Candidate) -> tuple[int, float, float]:
        return (
            (0, c.area, c.risk)
            if c.meets_target and c.within_budget
            else (2 - c.within_budget, c.risk, c.area)
        )

    # The comparison of forms knows no scrubbing, so its module must not be scrubbed either.
    alone = KOfN(modules=1, module=spec.failure_law())
    voters = review_voters(
        bits=spec.output_bits,
        module_gates=spec.gates,
        module_unreliability=float(alone.unreliability(spec.time)),
        law=spec.law,
    )
    return DesignReview(spec, tuple(sorted(marked, key=rank)), voters)


def _evaluate(architecture: Architecture, spec: Spec) -> Candidate:
    risk, area = _risk(architecture, spec), architecture.area(spec)
    unreliability = (
        float(architecture.model(spec).unreliability(spec.time)) if spec.availability else risk
    )
    affordable = spec.max_gates is None or area <= spec.max_gates
    return Candidate(
        architecture, architecture.name, area, unreliability, risk, risk <= spec.allowed, affordable
    )


def _risk(architecture: Architecture, spec: Spec, *, perfect: bool = False) -> float:
    model: Model = architecture.model(spec, perfect=perfect)
    return float(model.unavailability() if spec.availability else model.unreliability(spec.time))
