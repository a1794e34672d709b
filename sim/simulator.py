"""A netlist made ready for simulation, once for any number of runs."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..common.files import StrPath
from ..netlist.graph import Netlist
from .engine.circuit import compile_circuit
from .engine.detections import EITHER, Detections
from .engine.injections import Injections
from .engine.pattern_kernel import BLOCK, good_outputs
from .engine.trace import GoodTrace, bits_at
from .faults.sites import Sites
from .running.checkpoint import Checkpoint, fingerprint
from .running.jobs import Job, LaneJob, PatternJob
from .running.workers import Workers
from .stimulus.patterns import Bits, PatternSource, unpack

__all__ = ["Simulator"]

Integers = NDArray[np.int64]
Watch = NDArray[np.uint8]


class Simulator:
    """`workers` and `checkpoint` serve the run marked `main`; lesser runs stay on this machine."""

    def __init__(
        self, netlist: Netlist, workers: Workers | None = None, checkpoint: StrPath | None = None
    ) -> None:
        self.netlist = netlist
        self.workers = workers or Workers()
        self.checkpoint = checkpoint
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
        self,
        faults: Integers,
        source: PatternSource,
        watches: list[Watch],
        *,
        drop: bool = True,
        main: bool = False,
    ) -> Detections:
        """Simulate each fault (`2 * site + value`) on its own."""
        points = self.points[faults // 2]
        if self.netlist.flip_flops:
            injections = Injections.of(points[:, None], faults[:, None] % 2)
            return self.experiments(injections, source, watches, drop=drop, main=main)
        placed = 2 * points + faults % 2
        job = PatternJob(self.circuit.graph, placed, np.array(watches), source, drop=drop)
        return self._run(job, source, lambda: [faults], main)

    def experiments(
        self,
        injections: Injections,
        source: PatternSource,
        watches: list[Watch],
        *,
        drop: bool = True,
        main: bool = False,
    ) -> Detections:
        def described() -> list[Integers]:
            # By site, not by point, since the circuit's layout may change between versions.
            places = np.zeros(self.circuit.nodes + len(self.circuit.graph.fanin), np.int64)
            stored = np.flatnonzero(self.circuit.state_points >= 0)
            places[self.circuit.state_points[stored]] = ~stored
            places[self.points] = np.arange(len(self.points))
            return [places[injections.points], *injections[1:]]

        job = LaneJob(self.circuit.graph, injections, np.array(watches), source, drop=drop)
        return self._run(job, source, described, main)

    def responses(self, source: PatternSource) -> Iterator[tuple[Bits, Bits]]:
        """Fault-free (inputs, outputs), `[pattern, bit]`, a stretch of patterns at a time."""
        graph = self.circuit.graph
        if self.netlist.flip_flops:
            for _, values in GoodTrace(graph, source).stretches():
                yield bits_at(values, graph.inputs), bits_at(values, graph.outputs)
            return
        for patterns, count in source.chunks(8 * BLOCK):
            yield unpack(patterns, count), unpack(good_outputs(graph, patterns, count), count)

    def _run(
        self, job: Job, source: PatternSource, faults: Callable[[], list[Integers]], main: bool
    ) -> Detections:
        if not main:
            return Workers(self.workers.jobs).run(job)
        if self.checkpoint is None:
            return self.workers.run(job)
        kind = "dropping" if job.drop else "counting"
        digest = fingerprint(self.netlist, source, kind, [*faults(), job.watches])
        return self.workers.run(job, Checkpoint(self.checkpoint, digest))
