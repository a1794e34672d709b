"""Tells whether an output depends on a flip-flop that has no initial value."""

from dataclasses import replace

import numpy as np

from ...common.notes import Note, Topic
from ..engine.circuit import UNKNOWN, Circuit
from ..engine.trace import GoodTrace
from ..simulator import Simulator
from ..stimulus.patterns import PatternSource
from .good_run import Survey, outputs_of

__all__ = ["report_initial_values"]

# Other starts that are tried: all ones, and then random ones.
_STARTS = 8


def report_initial_values(
    found: Survey, simulator: Simulator, source: PatternSource, unknown: tuple[int, int] | None
) -> None:
    """Following the unknowns proves a no; only another start with other outputs proves a yes."""
    circuit, names = simulator.circuit, simulator.netlist.output_names
    found.values["depends_on_initial_values"] = False
    if not (circuit.initial_state == UNKNOWN).any() and not circuit.memories.unknown.any():
        return
    text = "Under this stimulus, no output depends on a missing initial value."
    if unknown is not None:
        shown = _other_start_differs(simulator, source)
        found.values["depends_on_initial_values"] = True if shown else None
        cycle, output = (shown or unknown)[:2]
        text = (
            f"Outputs depend on a missing initial value: from another start, {names[output]} "
            f"differs in cycle {cycle:,}, and some output last differs in cycle {shown[2]:,}."
            if shown
            else f"{names[output]} may depend on a missing initial value from cycle {cycle:,}, "
            f"though {_STARTS} other starts gave the same outputs."
        )
    found.notes.append(Note(Topic.INITIAL_VALUES, text))


def _other_start_differs(
    simulator: Simulator, source: PatternSource
) -> tuple[int, int, int] | None:
    """(the first cycle that differs, an output in it, the last such cycle)."""
    ours = np.concatenate([np.packbits(out, axis=1) for _, out in simulator.responses(source)])
    for start in range(_STARTS):
        trace = GoodTrace(_restarted(simulator.circuit, start), source)
        try:
            theirs = np.concatenate(
                [np.packbits(out, axis=1) for _, _, out in outputs_of(simulator, trace)]
            )
        except ValueError:
            continue  # It oscillates from there.
        if len(cycles := np.flatnonzero((ours != theirs).any(axis=1))):
            output = np.unpackbits(ours[cycles[0]] ^ theirs[cycles[0]]).argmax()
            return int(cycles[0]), int(output), int(cycles[-1])
    return None


def _restarted(circuit: Circuit, start: int) -> Circuit:
    generator, memories = np.random.PCG64(start), circuit.memories
    state, words = (
        generator.random_raw(len(array)) if start else ~np.zeros(len(array), np.uint64)
        for array in (circuit.initial_state, memories.initial)
    )
    unset = circuit.initial_state == UNKNOWN
    return replace(
        circuit,
        initial_state=np.where(unset, state & 1, circuit.initial_state).astype(np.uint8),
        memories=memories._replace(initial=memories.initial | words & memories.unknown),
    )
