"""Finds the stuck-at faults that never disturb a sequential design, a thousand cycles at a time.

Until a fault reaches a flip-flop or an output, the design's state is the fault-free one. So each
cycle of the fault-free run is one pattern for the logic between the flip-flops.
"""

import numpy as np
from numpy.typing import NDArray

from ..engine.detections import EITHER
from ..engine.pattern_kernel import detect
from ..engine.trace import GoodTrace, bits_at
from ..stimulus.patterns import pack

__all__ = ["ever_disturb"]


def ever_disturb(trace: GoodTrace, faults: NDArray[np.int64]) -> NDArray[np.bool_]:
    """For faults given as `2 * point + value`, in a design with one clock and no memory."""
    graph = trace.circuit.graph
    logic = graph._replace(
        inputs=np.concatenate([graph.inputs, graph.states]),
        outputs=np.concatenate([graph.outputs, graph.next_states]),
    )
    watches, quiet = np.full((1, len(logic.outputs)), EITHER, np.uint8), np.arange(len(faults))
    for stretch in trace.stretches():
        if len(quiet):
            patterns = pack(bits_at(stretch.values, logic.inputs))
            found = detect(logic, faults[quiet], watches, patterns, len(stretch.marks), True)
            quiet = quiet[~found.detected[0]]
    return ~np.isin(np.arange(len(faults)), quiet)
