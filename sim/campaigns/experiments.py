"""Campaigns with no collapsing: upsets, transients, and pairs of faults of any model."""

import numpy as np

from ..campaign import Campaign
from ..engine.detections import NEVER, Detections
from ..faults.fault_sets import FaultSet
from ..faults.sampling import choose, nth_pairs
from ..simulator import Simulator
from ..stimulus.patterns import PatternSource
from .totals import Integers, Request, Totals

__all__ = ["experiment_campaign"]


def experiment_campaign(simulator: Simulator, source: PatternSource, request: Request) -> Campaign:
    watches, stuck = request.watches(simulator), request.faults == "stuck"
    if request.faults == "upset" and not simulator.netlist.flip_flops:
        raise ValueError(
            f"{simulator.netlist.name} has no flip-flops to upset; try `faults` transient"
        )
    candidates = simulator.sites.matching(request.faults, request.sites)
    variants = range(2) if stuck else _cycles(request, source)
    population, places, variant = _draw(len(candidates), len(variants), request)
    sites, detail = candidates[places], variants.start + variants.step * variant

    faults = FaultSet(request.faults, sites, detail)
    # A disturbance is followed to the end even after it has shown, for its recovery time.
    drop = request.drop and stuck
    detections = simulator.experiments(faults, source, watches, drop=drop, main=True)

    totals, name = Totals(np.arange(len(sites))), simulator.sites.name
    for column, prefix in enumerate(["", "second_"][: sites.shape[1]]):
        totals.columns[f"{prefix}site"] = lambda c=column: map(name, sites[:, c].tolist())
        totals.column(prefix + ("stuck_at" if stuck else "cycle"), detail[:, column])
    if not stuck:
        _add_outcomes(totals, detections, detail.max(axis=1), upset=request.faults == "upset")
    totals.add_detection(detections, counted=not request.drop)
    return totals.campaign(
        simulator, source, request, population, lambda: simulator.sites.scopes(sites[:, 0])
    )


def _cycles(request: Request, source: PatternSource) -> range:
    cycles = range(source.count) if request.at is None else request.at
    if not cycles or cycles.step < 0 or cycles[0] < 0 or cycles[-1] >= source.count:
        raise ValueError(f"`at` must name cycles from 0 to {source.count - 1}")
    return cycles


def _draw(places: int, variants: int, request: Request) -> tuple[int, Integers, Integers]:
    """(how many faults or pairs there are, and the places and variants of those to simulate)."""
    singles = places * variants
    if not request.pairs:
        return singles, *np.divmod(choose(singles, request.sample, request.seed)[:, None], variants)
    # One site cannot be stuck at both values, but it can be struck twice.
    stuck = request.faults == "stuck"
    population = 2 * places * (places - 1) if stuck else singles * (singles - 1) // 2
    if population == 0:
        raise ValueError("`pairs` needs at least two faults at different sites or cycles")
    numbers = choose(population, request.sample, request.seed)
    if stuck:
        return population, nth_pairs(numbers // 4), numbers[:, None] >> np.array([1, 0]) & 1
    return population, *np.divmod(nth_pairs(numbers), variants)


def _add_outcomes(totals: Totals, detections: Detections, struck: Integers, *, upset: bool) -> None:
    # Where outputs have roles, an alarm alone is no failure.
    failed = detections.detected[min(1, len(detections.first) - 1)]
    lasting = detections.healed == NEVER
    totals.classes(
        "outcome", failed=failed, latent_in_state=lasting & ~failed, masked=~lasting & ~failed
    )
    # Clock edges from the (later) strike until the state is whole. An upset needs at least one.
    edges = np.where(lasting, 0, detections.healed) - struck + 1
    recovery = np.where(lasting, NEVER, np.maximum(edges, int(upset)))
    totals.cycles_column("recovery_cycles", recovery)
    totals.count("unrecovered", lasting)
    if not lasting.all():
        totals.values["max_recovery_cycles"] = int(recovery[~lasting].max())
        totals.values["mean_recovery_cycles"] = float(recovery[~lasting].mean())
