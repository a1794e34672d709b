"""The design review's `report.html`."""

import shlex
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from markupsafe import Markup

from ...hdl import Voter
from ...netlist import from_component
from ...reliability import VoterLimit
from ...reliability.numerics.hazard import log_unreliability
from ..candidate import Candidate
from ..spec import Spec
from .limit_plot import limit_plot
from .page import render
from .plots import COLOURS, LINES, MARKERS, inline_svg, new_axes
from .schematic import schematic
from .voter_report import voter_sections

__all__ = ["design_report"]

_KINDS = {
    "simplex": "one module",
    "nmr": "voting",
    "spares": "spares",
    "partitioned": "partitions",
    "cascade": "cascades",
}
_ROWS_SHOWN = 10


class _Review(Protocol):
    """What is read here of a design review. The template reads more."""

    @property
    def spec(self) -> Spec: ...
    @property
    def candidates(self) -> tuple[Candidate, ...]: ...
    @property
    def leader(self) -> Candidate: ...
    @property
    def simplex(self) -> Candidate: ...
    @property
    def recommended(self) -> Candidate | None: ...
    def describe(self, candidate: Candidate) -> dict[str, Any]: ...


def design_report(review: _Review, limit: VoterLimit) -> str:
    spec, leader = review.spec, review.leader.architecture
    lanes, form = max(leader.lanes, 3), leader.form or "and-or"
    voter = from_component(Voter(modules=lanes, form=form))
    limit = replace(limit, modules=lanes)
    marks = (
        {"this design": leader.overhead}
        if leader.overhead
        else {f"{form} voter": voter.gates * spec.output_bits}
    )
    sections = voter_sections(lanes, [form])
    ranked = list(enumerate(review.candidates, 1))
    return render(
        "design.html",
        review=review,
        spec=spec,
        shown=[(n, review.describe(c)) for n, c in ranked if n <= _ROWS_SHOWN or c.pareto],
        everything=[(n, review.describe(c)) for n, c in ranked],
        time_plot=_time_plot(review),
        pareto_plot=_pareto_plot(review),
        limit_plot=limit_plot(limit, marks),
        form=form,
        schematic=schematic(voter, sections["slice_faults"][form]),
        command=shlex.join(["outvote", "review", Path(spec.path).name]),
        **sections,
    )


def _time_plot(review: _Review) -> Markup:
    spec = review.spec
    axes = new_axes("Time (hours)", "Unreliability")
    times = np.geomspace(spec.time / 1000, spec.time * 10, 60)
    safest = {c.architecture.kind: c for c in sorted(review.candidates, key=lambda c: -c.risk)}
    curves = {c.name: c for c in (review.leader, review.simplex, *safest.values())}
    for index, (name, candidate) in enumerate(curves.items()):
        values = np.exp(log_unreliability(candidate.architecture.model(spec).log_hazard(times)))
        axes.plot(
            times, values, LINES[index % len(LINES)], linewidth=1.3 if index else 2.6, label=name
        )
    axes.axvline(spec.time, color="black", linewidth=0.8)
    if not spec.availability:
        axes.plot(spec.time, spec.allowed, "k*", markersize=11, label="target")
    axes.set(xscale="log", yscale="log")
    axes.legend(fontsize="small")
    return inline_svg(axes, "Unreliability against time")


def _pareto_plot(review: _Review) -> Markup:
    spec, leader = review.spec, review.leader
    axes = new_axes("Area (gates)", spec.measure.capitalize())
    front = sorted((c.area, c.risk) for c in review.candidates if c.pareto)
    axes.step(
        *zip(*front, strict=True), where="post", color="#999999", linewidth=1, label="Pareto front"
    )
    for index, (kind, label) in enumerate(_KINDS.items()):
        if points := [(c.area, c.risk) for c in review.candidates if c.architecture.kind == kind]:
            axes.plot(
                *zip(*points, strict=True),
                MARKERS[index],
                color=COLOURS[index],
                markersize=5,
                label=label,
            )
    chosen = "recommended" if review.recommended else "closest"
    axes.plot(
        leader.area, leader.risk, "o", markersize=14, fillstyle="none", color="black", label=chosen
    )
    axes.axhline(spec.allowed, color="black", linestyle="--", linewidth=0.9, label="target")
    if spec.max_gates is not None:
        axes.axvline(spec.max_gates, color="black", linestyle=":", linewidth=0.9, label="budget")
    axes.set_yscale("log")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.locator_params(axis="x", nbins=5)
    axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    return inline_svg(axes, f"Area against {spec.measure} for every candidate")
