"""Shows that hardening worked: a proof, two fault campaigns, and the gain that the counts give."""

import math
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ..netlist import Kind, Netlist, Node, Port
from ..netlist.graph import CONSTANTS
from ..reliability import Exponential, KOfN
from ..reliability.catalogue.inputs import failure_law, read_options
from ..sim import Random, Stimulus, inject
from ..sim.injection import patterns_for
from ..sim.stimulus.kinds import DEFAULT_CYCLES
from ..sim.stimulus.patterns import PatternSource, SelectedPatterns
from .hardening import Hardened
from .induction import prove_copies

__all__ = ["Verification", "verify_hardening"]

_MOST_UPSETS = 500_000
_OUTSIDE = "outside"


@dataclass(frozen=True, kw_only=True)
class Verification:
    """`escapes` names the faults inside a replica that reached an output; there must be none.

    `single_points_of_failure` are the sites outside the replicas at which a stuck-at fault did, and
    `unprotected_flip_flops` those that were left single.
    """

    equivalent: bool
    equivalence: str
    patterns: int
    upsets: int
    upsets_escaped: int
    upsets_unrecovered: int
    max_recovery_cycles: int | None
    faults: int
    escapes: tuple[str, ...]
    single_points_of_failure: tuple[str, ...]
    unprotected_flip_flops: tuple[str, ...]
    replica_size: int
    unreplicated_size: int
    module_reliability: float
    improvement: float | None

    @property
    def verified(self) -> bool:
        return self.equivalent and not self.escapes

    def summary(self) -> dict[str, Any]:
        return {"verified": self.verified, **asdict(self)}


def verify_hardening(
    hardened: Hardened, stimulus: Stimulus | None = None, *, module_reliability: float | str = 0.99
) -> Verification:
    """`stimulus` is for the original's inputs, and `module_reliability` is the original's.

    The improvement is for permanent faults, at one rate for every gate and flip-flop. It is
    pessimistic: faults in a majority of the replicas, or any in single logic, count as a failure.
    """
    law = failure_law(read_options({"module_reliability": module_reliability}), "module")
    hazard = float(np.exp(KOfN(modules=1, module=law).log_hazard()))
    original, netlist, parts = hardened.original, hardened.netlist, hardened._parts
    proof = prove_copies(original, netlist, parts.origins, parts.output_origins)
    given = patterns_for(
        original, stimulus or (Random(DEFAULT_CYCLES) if original.flip_flops else None)
    )
    places = {net: place for place, net in enumerate(original.inputs)}
    copied = _Copied(
        given, [places[parts.origins[netlist.nodes[net].name]] for net in netlist.inputs]
    )
    tested = _as_its_user_sees_it(netlist, parts.output_origins)

    escapes: dict[str, None] = {}
    single_points: dict[str, None] = {}
    stuck = inject(tested, copied)
    for row in stuck.fault_list:
        if row["detected"] and row["instance"] != _OUTSIDE:
            (escapes if row["instance"] else single_points)[row["site"]] = None
    stored = [node for node in netlist.nodes if node.kind is Kind.DFF]
    upsets = None
    if protected := sum(bool(node.scope) for node in stored):
        cycles = range(0, given.count, -(-protected * given.count // _MOST_UPSETS))
        upsets = inject(tested, copied, faults="upset", sites="replica?.*", at=cycles)
        if upsets.detected:
            escapes |= {row["site"]: None for row in upsets.fault_list if row["detected"]}

    sizes = [node.scope for node in netlist.nodes if node.kind not in (Kind.INPUT, *CONSTANTS)]
    replica, single = sizes.count("replica0"), sizes.count("")
    improvement = None
    if 0 < hazard < math.inf:
        whole = original.gates + original.flip_flops
        system = KOfN(
            modules=hardened.modules,
            module=Exponential(replica / whole),
            voter_complexity=single / replica,
        )
        improvement = -math.expm1(-hazard) / float(system.unreliability(hazard))
    return Verification(
        equivalent=proof.equivalent is True,
        equivalence=f"by {proof.method}: {proof.detail}",
        patterns=given.count,
        upsets=upsets.faults if upsets else 0,
        upsets_escaped=upsets.detected if upsets else 0,
        upsets_unrecovered=(upsets and upsets.unrecovered) or 0,
        max_recovery_cycles=upsets and upsets.max_recovery_cycles,
        faults=stuck.faults,
        escapes=tuple(escapes),
        single_points_of_failure=tuple(single_points),
        unprotected_flip_flops=tuple(node.name for node in stored if not node.scope),
        replica_size=replica,
        unreplicated_size=single,
        module_reliability=math.exp(-hazard),
        improvement=improvement,
    )


class _Copied(Stimulus, SelectedPatterns):
    """The original's patterns, with each input given to all of its copies."""

    def patterns(self, netlist: Netlist) -> PatternSource:
        return self


def _as_its_user_sees_it(netlist: Netlist, output_origins: list[int | None]) -> Netlist:
    """Without the error output, and with triplicated outputs voted by whatever reads them."""
    copies: dict[int, list[int]] = {}
    for net, origin in zip(netlist.outputs, output_origins, strict=True):
        if origin is not None:
            copies.setdefault(origin, []).append(net)
    if all(len(nets) == 1 for nets in copies.values()):
        kept = netlist.ports if None not in output_origins else netlist.ports[:-1]
        return replace(netlist, ports=kept)
    nodes, ports = list(netlist.nodes), [port for port in netlist.ports if port.is_input]
    for origin, nets in copies.items():
        first = len(nodes)
        for quorum in combinations(nets, len(nets) // 2 + 1):
            nodes.append(Node(f"{_OUTSIDE}.{len(nodes)}", Kind.AND, quorum, _OUTSIDE))
        nodes.append(
            Node(f"{_OUTSIDE}.y{origin}", Kind.OR, tuple(range(first, len(nodes))), _OUTSIDE)
        )
        ports.append(Port(f"y{origin}", False, (len(nodes) - 1,)))
    return replace(netlist, nodes=tuple(nodes), ports=tuple(ports))
