"""The reliability model of an architecture, which credits only what its hardware does."""

import math
from typing import Any

import numpy as np

from ...reliability import Adaptive, Cascade, KOfN, Model, Repairable, SafetyFunction
from ...reliability.models.switched import SwitchedSpares
from ...reliability.models.voted import Voted
from ..requirement import Spec
from ..sizing.measured import Logic
from .architecture import Architecture

__all__ = ["coverage_of", "model_of", "risk_of", "safety_function"]


def risk_of(built: Architecture, spec: Spec, logic: Logic | None = None) -> float:
    """The spec's measure. `logic` takes the place of what was measured."""
    logic = logic or built.logic
    if spec.is_safety:
        return _safety_risk(built, spec, logic)
    model, interval = model_of(built, spec, logic), spec.renewed_every
    # What is never renewed has no long run, so it is judged at the end of the mission.
    if not spec.availability or not (interval or spec.repair_rate):
        return float(model.unreliability(spec.time))
    if not interval or not spec.unrenewed_rate:
        return float(model.unavailability())
    points, weights = np.polynomial.legendre.leggauss(24)
    last = max(math.ceil(spec.time / interval) - 1, 0)
    return float(model.unavailability(interval * (last + (1 + points) / 2)) @ weights / 2)


def coverage_of(built: Architecture, spec: Spec, logic: Logic) -> float:
    """The share of failures that a crew hears of, from a detector that has aged through the whole
    mission, or until its proof test."""
    reported = built.part.reported if built.part else 0.0
    age = spec.proof_test_interval or spec.time
    blinded = spec.complexity(logic.blinding) * spec.total_rate * age
    return spec.noticeable * reported * math.exp(-blinded)


def model_of(built: Architecture, spec: Spec, logic: Logic) -> Model:
    growth, critical, latent = _rates(built, spec, logic)
    if spec.repair_rate is not None and built.has_repair_model:
        return Repairable(
            module=spec.failure_law(growth),
            modules=built.modules,
            required=(built.modules + 1) // 2,
            repair_rate=spec.repair_rate,
            crews=spec.crews,
            coverage=coverage_of(built, spec, logic),
            common_cause=spec.common_cause,
            voter_complexity=critical,
            latent_complexity=latent,
        )
    shared: dict[str, Any] = {
        "common_cause": spec.common_cause,
        "scrub_interval": spec.renewed_every,
    }
    stages = built.stages
    if built.kind in ("cascade", "triplicated"):
        if not spec.unrenewed_rate:
            return Cascade(
                module=spec.failure_law(1 / stages),
                stages=stages,
                topology=built.topology,
                voter_complexity=critical * stages,
                latent_complexity=latent * stages,
                voted_by_receiver=built.voted_by_receiver,
                **shared,
            )
        # Each lane's voter counts as part of the module that it feeds.
        growth = 1 + stages * (critical + latent)
        last = 0.0 if built.voted_by_receiver else 1 / (growth * stages)
        critical, latent = critical * last, latent * last
    return Voted(
        module=spec.failure_law(growth),
        permanent_rate=spec.unrenewed_rate and spec.unrenewed_rate * growth,
        core=_core(built, spec),
        lanes=built.lanes,
        stages=stages,
        voter_complexity=critical,
        latent_complexity=latent,
        **shared,
    )


def safety_function(built: Architecture, spec: Spec, logic: Logic) -> SafetyFunction:
    return SafetyFunction(
        modules=built.modules,
        required=(built.modules + 1) // 2,
        dangerous_rate=spec.total_rate * _rates(built, spec, logic)[0],
        diagnostic_coverage=coverage_of(built, spec, logic),
        common_cause=spec.common_cause,
        proof_test_interval=spec.proof_test_interval or spec.time,
        repair_time=1 / (spec.repair_rate or math.inf),
    )


def _safety_risk(built: Architecture, spec: Spec, logic: Logic) -> float:
    """The added logic is one more channel in series, which only a proof test checks."""
    channels, (_, critical, latent) = (
        safety_function(built, spec, logic),
        _rates(built, spec, logic),
    )
    added = SafetyFunction(
        modules=1,
        dangerous_rate=channels.dangerous_rate * (critical + latent),
        proof_test_interval=channels.proof_test_interval,
        repair_time=channels.repair_time,
    )
    if spec.measure == "pfh":
        return channels.pfh() + added.pfh()
    return min(channels.pfd() + added.pfd(), 1.0)


def _rates(built: Architecture, spec: Spec, logic: Logic) -> tuple[float, float, float]:
    """(a replica's rate over the module's; critical and latent faults' over a replica's)."""
    # A blind comparator leaves one module, which no vote protects.
    latent = logic.latent + logic.blinding * (built.kind == "duplex")
    growth, critical = spec.complexity(logic.growth * spec.area), spec.complexity(logic.critical)
    return growth, critical / growth, (spec.complexity(logic.critical + latent) - critical) / growth


def _core(built: Architecture, spec: Spec) -> Model:
    if built.kind == "adaptive":
        return Adaptive(modules=built.modules, coverage=spec.noticeable)
    if built.kind != "spares":
        return KOfN(modules=built.lanes)
    return SwitchedSpares(
        module=spec.failure_law(),
        spares=built.spares,
        scheme=built.scheme or "A",
        dormant_rate=spec.dormant_rate,
        switch_time=spec.switch_time,
        coverage=spec.noticeable,
        common_cause=spec.common_cause,
    )
