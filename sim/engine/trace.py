"""The fault-free run of a design, cycle by cycle, in stretches of bounded size.

A stretch is `uint64[cycle, word]`: bit `n % 64` of word `n // 64` is node `n`, before the edge.
"""

import threading
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..stimulus.patterns import Bits, PatternSource, unpack
from .circuit import AND, MUX, XOR, Graph
from .simd import Words, kernel

__all__ = ["GoodTrace", "bits_at"]

_STRETCH_BITS = 1 << 25
_LONGEST_STRETCH = 1024
_KEPT_BYTES = 64 << 20


class GoodTrace:
    """Shared by a campaign's threads. The start is kept; each reader works out the rest again."""

    def __init__(self, graph: Graph, source: PatternSource) -> None:
        self.graph = graph
        self.source = source
        self._step = 64 * max(1, min(_STRETCH_BITS // len(graph.function), _LONGEST_STRETCH) // 64)
        self._kept: dict[int, tuple[Words, Bits]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return GoodTrace, (self.graph, self.source)

    def keeps(self, cycle: int) -> bool:
        return cycle * (len(self.graph.function) // 8 + 8) < _KEPT_BYTES

    def stretches(self) -> Iterator[tuple[int, Words]]:
        """(the first cycle, the values) for each stretch."""
        state = self.graph.initial_state
        for start in range(0, self.source.count, self._step):
            if self.keeps(start):
                with self._lock:
                    if start not in self._kept:
                        self._kept[start] = self._simulate(start, state)
                values, state = self._kept[start]
            else:
                values, state = self._simulate(start, state)
            yield start, values

    def _simulate(self, start: int, state: Bits) -> tuple[Words, Bits]:
        stop = min(start + self._step, self.source.count)
        inputs = np.ascontiguousarray(unpack(self.source.stretch(start, stop), stop - start))
        values = np.zeros((stop - start, -(-len(self.graph.function) // 64) * 64), np.uint8)
        state = state.copy()
        _run(self.graph, inputs, state, values)
        return np.packbits(values, axis=1, bitorder="little").view(np.uint64), state


def bits_at(stretch: Words, nodes: NDArray[np.integer]) -> Bits:
    """`[cycle, node]` for some nodes."""
    return (stretch[:, nodes // 64] >> (nodes % 64).astype(np.uint64) & 1).astype(np.uint8)


@kernel
def _run(graph: Graph, inputs: Bits, state: Bits, trace: Bits) -> None:
    for cycle in range(len(inputs)):
        values = trace[cycle]
        for index, node in enumerate(graph.inputs):
            values[node] = inputs[cycle, index]
        for index, node in enumerate(graph.states):
            values[node] = state[index]
        for node in range(len(graph.function)):
            start, stop = graph.fanin_start[node], graph.fanin_start[node + 1]
            function, result = graph.function[node], np.int64(values[node])
            if function == AND:
                result = 1
                for pin in range(start, stop):
                    result &= values[graph.fanin[pin]] ^ graph.flip_in[node]
            elif function == XOR:
                for pin in range(start, stop):
                    result ^= values[graph.fanin[pin]]
            elif function == MUX:
                result = np.int64(values[graph.fanin[start + 1 + values[graph.fanin[start]]]])
            values[node] = (result ^ graph.flip_out[node]) & 1
        for index, node in enumerate(graph.next_states):
            state[index] = values[node]
