"""A netlist made ready for simulation, once for any number of runs."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..netlist.graph import Netlist
from .circuit import compile_circuit
from .faults import Sites
from .pattern_job import PatternJob
from .pattern_kernel import BLOCK, good_outputs
from .patterns import Bits, PatternSource, unpack
from .tally import EITHER, Tally
from .workers import Workers

__all__ = ["Simulator"]

Integers = NDArray[np.int64]
Watch = NDArray[np.uint8]


class Simulator:
    def __init__(self, netlist: Netlist, workers: Workers | None = None) -> None:
        self.netlist = netlist
        self.workers = workers or Workers()
        self.circuit = compile_circuit(netlist)

    @cached_property
    def sites(self) -> Sites:
        return Sites(self.netlist)

    @cached_property
    def points(self) -> Integers:
        return self.sites.points(self.circuit)

    def watch(self, ports: tuple[str, ...] | None = None, edges: int = EITHER) -> Watch:
        """A channel on these output ports, or on all."""
        return np.array(
            [
                edges if ports is None or port.name in ports else 0
                for port in self.netlist.ports
                if not port.is_input
                for _ in port.nets
            ],
            np.uint8,
        )

    def stuck_at(
        self, faults: Integers, source: PatternSource, watches: list[Watch], *, drop: bool = True
    ) -> Tally:
        """Simulate each fault (`2 * site + value`) on its own."""
        placed = 2 * self.points[faults // 2] + faults % 2
        job = PatternJob(self.circuit, placed, np.array(watches), source, drop=drop)
        return self.workers.run(job)

    def responses(self, source: PatternSource) -> Iterator[tuple[Bits, Bits]]:
        """Fault-free (inputs, outputs), `[pattern, bit]`, a stretch of patterns at a time."""
        for patterns, count in source.chunks(8 * BLOCK):
            outputs = good_outputs(self.circuit.graph, patterns, count)
            yield unpack(patterns, count), unpack(outputs, count)
