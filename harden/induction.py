"""Proves a design equivalent to one that holds copies of its inputs and flip-flops."""

from collections.abc import Mapping, Sequence

from ..netlist.graph import Kind, Netlist
from ..sim.engine.circuit import Circuit, compile_circuit
from ..sim.proof.cnf import FALSE, Formula, GateList
from ..sim.proof.equivalence import Equivalence

__all__ = ["prove_copies"]


def prove_copies(
    original: Netlist,
    copy: Netlist,
    origins: Mapping[str, int],
    output_origins: Sequence[int | None],
) -> Equivalence:
    """By induction with SAT: the copies start equal, stay equal, and give the same outputs.

    `origins` gives the original net for each input and flip-flop of `copy`, by name.
    `output_origins` gives each output's place among the original's, or `None` for one that stays 0.
    """
    formula = Formula()
    stored = [net for net, node in enumerate(original.nodes) if node.kind is Kind.DFF]
    free = {net: formula.variable() for net in (*original.inputs, *stored)}
    outputs, states = _encode(formula, original, free)
    mapped = {
        net: origins[node.name]
        for net, node in enumerate(copy.nodes)
        if node.kind in (Kind.INPUT, Kind.DFF)
    }
    our_outputs, our_states = _encode(
        formula, copy, {net: free[origin] for net, origin in mapped.items()}
    )

    claims = [
        (name, literal, FALSE if place is None else outputs[place])
        for name, literal, place in zip(copy.output_names, our_outputs, output_origins, strict=True)
    ]
    for net, literal in our_states.items():
        if copy.nodes[net].init != original.nodes[mapped[net]].init:
            return Equivalence(False, "proof", f"{copy.nodes[net].name} starts at another value")
        claims.append((f"the next value of {copy.nodes[net].name}", literal, states[mapped[net]]))
    for name, ours, theirs in claims:
        if ours != theirs and formula.solve([formula.differ(ours, theirs)]):
            return Equivalence(False, "proof", f"{name} can differ")
    return Equivalence(True, "proof", "for all inputs, in every cycle")


def _encode(
    formula: Formula, netlist: Netlist, sources: dict[int, int]
) -> tuple[list[int], dict[int, int]]:
    """The literals of the outputs, and of each flip-flop's next value."""
    circuit: Circuit = compile_circuit(netlist)
    graph, stored = (
        circuit.graph,
        [net for net, node in enumerate(netlist.nodes) if node.kind is Kind.DFF],
    )
    points = [*graph.inputs.tolist(), *graph.states.tolist()]
    literals = dict(zip(points, (sources[net] for net in (*netlist.inputs, *stored)), strict=True))
    outputs, next_states = graph.outputs.tolist(), graph.next_states.tolist()
    GateList(graph).encode_cone(formula, [*outputs, *next_states], literals)
    return [literals[node] for node in outputs], {
        net: literals[node] for net, node in zip(stored, next_states, strict=True)
    }
