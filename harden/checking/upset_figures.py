"""The mean time to failure by upsets, before and after, from what the campaigns measured."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...netlist.graph import Port
from ...reliability.models.upsets import Bits, StruckDesign
from ...sim.engine.detections import NEVER
from ...sim.simulator import Simulator
from .campaigns import Campaigns, Upsets
from .read_back import Claims

__all__ = ["UpsetFigures", "scrub_passes", "upset_figures"]


@dataclass(frozen=True, kw_only=True)
class UpsetFigures:
    """`upset_rate` is per bit and hour, `frequency` in hertz, and the times are in hours.

    `vulnerability` is the share of the original's upsets that reached an output or still could.
    """

    upset_rate: float
    frequency: float
    vulnerability: float
    mttf_before: float
    mttf_after: float


def scrub_passes(after: Campaigns, claims: Claims) -> dict[str, int | None]:
    """The cycles that each scrubber needs for a pass at the pace it kept; `None` if it starved."""
    netlist, passes = after.netlist, {}
    nets = {node.name: net for net, node in enumerate(netlist.nodes)} if claims.scrubs else {}
    depths = {claims.memories[memory.name]: memory.depth for memory in netlist.memories}
    for scrub in claims.scrubs:
        names = scrub.registers.get("address", [[]])[0]
        address = Port("address", False, tuple(nets[n] for n in names if isinstance(n, str)))
        steps = 0
        if address.nets:
            ports = (*(port for port in netlist.ports if port.is_input), address)
            responses = Simulator(replace(netlist, ports=ports)).responses(after.source)
            values = np.concatenate([outputs for _, outputs in responses])
            steps = int((values[1:] != values[:-1]).any(axis=1).sum())
        passes[scrub.memory] = after.source.count * depths[scrub.memory] // steps if steps else None
    return passes


def upset_figures(
    before: Campaigns,
    after: Campaigns,
    claims: Claims,
    measured: tuple[Upsets, dict[str, int | None]],
    rate: float,
    frequency: float,
) -> UpsetFigures:
    """`measured` has the upsets of the replicas' flip-flops, and the scrubbers' passes."""
    (upsets, passes), cycle = measured, 1 / (3600 * frequency)
    if not before.netlist.flip_flops:
        raise ValueError(f"`upset_rate` is for stored bits, and {before.netlist.name} has none")
    in_memories = {
        memory.name: _vulnerable(before.memory_upsets(bits), memory.bits)
        for memory, bits in zip(before.netlist.memories, before.memory_bits, strict=True)
    }
    stored = before.flip_flops
    vulnerable = _vulnerable(before.flip_flop_upsets(stored), len(stored)) + sum(
        in_memories.values()
    )

    def is_single(scope: str) -> bool:
        return claims.replica_of(scope) is None

    alone = after.flip_flops[[*map(is_single, after.sites.scopes(after.flip_flops))]]
    single, confined = _vulnerable(after.flip_flop_upsets(alone), len(alone)), {}
    for memory in after.netlist.memories:
        name = claims.memories[memory.name]
        if is_single(memory.scope):
            single += in_memories[name]
        else:
            confined[name] = Bits(in_memories[name], (passes.get(name) or math.inf) / 2 * cycle)

    # Those of the first half had time to heal. One that did not makes its flip-flop a lasting one.
    modules = len(claims.replicas) or 1
    early = upsets.only(upsets.cycles <= after.source.count // 2)
    unhealed = np.unique(early.sites[early.recovery == NEVER]).tolist()
    held = sum(after.sites.name(site) in claims.voted for site in unhealed)
    healing = early.only(~np.isin(early.sites, unhealed))
    stay = float(healing.recovery.mean()) if len(healing.sites) else 1
    design = StruckDesign(
        rate=rate,
        modules=modules,
        single=single,
        confined=[*confined.values(), Bits(held / modules, math.inf)],
        passing=Bits(len(np.unique(healing.sites)) / modules, stay * cycle),
        lasting=(len(unhealed) - held) / modules,
    )
    return UpsetFigures(
        upset_rate=rate,
        frequency=frequency,
        vulnerability=vulnerable / before.netlist.flip_flops,
        mttf_before=1 / (rate * vulnerable),
        mttf_after=design.mttf(),
    )


def _vulnerable(upsets: Upsets, bits: int) -> float:
    """Never none, since a campaign that found none has not shown that there is none."""
    harmful = int((upsets.failed | (upsets.recovery == NEVER)).sum())
    return bits * max(harmful, 1) / len(upsets.sites) if bits else 0.0
