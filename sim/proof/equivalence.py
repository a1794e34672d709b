"""Checks that two netlists with the same ports behave alike."""

import random
from dataclasses import dataclass, replace

import numpy as np

from ...netlist.graph import Kind, Netlist, Port
from ...netlist.resets import find_resets
from ..engine.circuit import Graph, compile_circuit
from ..engine.pattern_kernel import BLOCK, good_values
from ..simulator import Simulator
from ..stimulus.kinds import Random
from ..stimulus.patterns import RandomPatterns
from .cnf import FALSE, Formula, GateList

__all__ = ["Equivalence", "check_equivalence"]

CYCLES_A_RUN, RUNS = 1000, 4
_SWEEP_CONFLICTS, _OUTPUT_CONFLICTS = 300, 200_000


@dataclass(frozen=True)
class Equivalence:
    """`method` is `proof` or `simulation`; only a proof covers all inputs. `equivalent` is `None`
    if there was nothing to compare."""

    equivalent: bool | None
    method: str
    detail: str


def check_equivalence(reference: Netlist, other: Netlist) -> Equivalence:
    """By SAT where both are combinational and that is feasible, and else by random simulation.

    Outputs are not compared while they depend on a flip-flop that has no initial value.
    """
    clocks = {netlist.clock.name for netlist in (reference, other) if netlist.clock}
    reference, other = (_without_idle_clock(netlist, clocks) for netlist in (reference, other))
    shapes = [
        {(p.name, p.is_input, len(p.nets)) for p in netlist.ports} for netlist in (reference, other)
    ]
    if shapes[0] != shapes[1]:
        return Equivalence(False, "proof", f"port {min(shapes[0] ^ shapes[1])[0]} differs")
    if reference.clock and other.clock and reference.clock.rising != other.clock.rising:
        return Equivalence(False, "proof", "the clock edges differ")
    ports = {(port.name, port.is_input): port for port in other.ports}
    other = replace(other, ports=tuple(ports[port.name, port.is_input] for port in reference.ports))
    if not reference.flip_flops and not other.flip_flops and (proved := _prove(reference, other)):
        return proved
    return _simulate(reference, other)


def _without_idle_clock(netlist: Netlist, clocks: set[str]) -> Netlist:
    """Where synthesis removed every flip-flop, the clock looks like a plain input."""
    ports: tuple[Port, ...] = tuple(
        port for port in netlist.ports if not (port.is_input and port.name in clocks)
    )
    return replace(netlist, ports=ports)


def _prove(reference: Netlist, other: Netlist) -> Equivalence | None:
    """Inner nets that simulation finds equal are proved so first, which keeps each step small."""
    formula = Formula()
    inputs = [formula.variable() for _ in reference.inputs]
    patterns = RandomPatterns(len(inputs), BLOCK, 0).stretch(0, BLOCK)
    known: dict[bytes, int] = {}

    def encode(graph: Graph, *, sweep: bool) -> list[int]:
        gates, literals = GateList(graph), dict(zip(graph.inputs.tolist(), inputs, strict=True))
        for node, values in enumerate(good_values(graph, patterns)):
            literal = literals.get(node) or gates.encode(
                formula, node, [literals[n] for n in gates.fanin[node]]
            )
            sign = -1 if values[0] & np.uint64(1) else 1
            twin = sign * known.setdefault(
                (~values if sign < 0 else values).tobytes(), sign * literal
            )
            busy = 8 < int(np.bitwise_count(values).sum()) < BLOCK - 8
            if (
                sweep
                and busy
                and twin != literal
                and formula.solve([formula.differ(twin, literal)], _SWEEP_CONFLICTS) is False
            ):
                literal = twin
            literals[node] = literal
        return [literals[node] for node in graph.outputs.tolist()]

    ours = encode(compile_circuit(reference).graph, sweep=False)
    theirs = encode(compile_circuit(other).graph, sweep=True)
    for name, first, second in zip(reference.output_names, ours, theirs, strict=True):
        differs = formula.differ(first, second)
        found = differs != FALSE and formula.solve([differs], _OUTPUT_CONFLICTS)
        if found is None:
            return None
        if found:
            pattern = "".join(str(int(formula.value(literal))) for literal in inputs)
            return Equivalence(False, "proof", f"{name} differs for the inputs {pattern}")
    return Equivalence(True, "proof", "for all inputs")


def _simulate(reference: Netlist, other: Netlist) -> Equivalence:
    simulators = [Simulator(netlist) for netlist in (other, *_possible_starts(reference))]
    resets = {reference.nodes[net].name: level for net, level in find_resets(reference).items()}
    compared = 0
    for seed in range(RUNS):
        # The last run leaves the resets random too.
        stimulus = Random(CYCLES_A_RUN, seed, reset=resets if seed < RUNS - 1 else {})
        source = stimulus.patterns(reference)
        theirs, *ours = (
            np.concatenate([out for _, out in s.responses(source)]) for s in simulators
        )
        defined = (np.array(ours) == ours[0]).all(axis=0)
        compared += int(defined.sum())
        if len(wrong := np.argwhere(defined & (theirs != ours[0]))):
            cycle, output = wrong[0]
            detail = f"{reference.output_names[output]} differs in cycle {cycle} with seed {seed}"
            return Equivalence(False, "simulation", detail)
    if compared == 0:
        detail = "no output is ever defined; give the flip-flops a reset or initial values"
        return Equivalence(None, "simulation", detail)
    share = compared / (RUNS * CYCLES_A_RUN * len(reference.outputs))
    return Equivalence(
        True,
        "simulation",
        f"{RUNS * CYCLES_A_RUN:,} random cycles, {share:.0%} of output values defined",
    )


def _possible_starts(netlist: Netlist) -> list[Netlist]:
    if not any(node.kind is Kind.DFF and node.init is None for node in netlist.nodes):
        return [netlist]
    rng = random.Random(0)
    return [
        replace(
            netlist,
            nodes=tuple(
                replace(n, init=int(rng.random() < ones)) if n.init is None else n
                for n in netlist.nodes
            ),
        )
        for ones in (0, 1, *[0.5] * 14)
    ]
