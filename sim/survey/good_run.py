"""What a survey finds, and the run that it reads."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.notes import Note
from ..engine.good_kernel import Stretch
from ..engine.trace import GoodTrace, Oscillation, bits_at, observed
from ..simulator import Simulator
from ..stimulus.patterns import Bits

__all__ = ["Survey", "outputs_of"]


@dataclass
class Survey:
    """`values` are totals of a `Campaign`. `warnings` go before all other notes."""

    values: dict[str, Any] = field(default_factory=dict)
    warnings: list[Note] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    responses: str = ""


def outputs_of(
    simulator: Simulator, trace: GoodTrace
) -> Iterator[tuple[Stretch, NDArray[np.int64], Bits]]:
    """(a stretch, its patterns, their outputs)."""
    try:
        for stretch in trace.stretches():
            rows = observed(stretch)
            yield (
                stretch,
                stretch.patterns[rows],
                bits_at(stretch.values[rows], trace.circuit.graph.outputs),
            )
    except Oscillation as error:
        nets = np.flatnonzero(simulator.circuit.state_points == error.state)
        name = simulator.netlist.nodes[nets[0]].name if len(nets) else "a clock"
        raise ValueError(
            f"{name} oscillates in cycle {error.pattern}, in a loop of open latches or of clocks; "
            "that is not modelled, so `hold` the input that closes the loop"
        ) from None
