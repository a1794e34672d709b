"""Cuts a campaign into tasks, for the pattern kernel or for the lane kernel."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..engine.circuit import Graph, nodes_at
from ..engine.detections import Detections
from ..engine.injections import Injections
from ..engine.lane_memory import LANES
from ..engine.lane_run import run_lanes
from ..engine.pattern_kernel import BLOCK, detect
from ..engine.trace import GoodTrace
from ..stimulus.patterns import PatternSource

__all__ = ["Job", "LaneJob", "PatternJob", "Task"]

Integers = NDArray[np.int64]

# Nodes times blocks, or nodes times cycles times groups, in a task: enough to hide its set-up,
# and few enough to stop promptly.
_PATTERN_WORK = 500_000
_LANE_WORK = 400_000_000
_FEWEST_TASKS = 8
_MOST_GROUPS = 64
_LARGE_CIRCUIT = 20_000


@dataclass(frozen=True)
class Task:
    """Takes some of the job's `faults` from pattern `start` up to `stop`."""

    faults: Integers
    start: int
    stop: int
    arguments: tuple[Any, ...]


class Job(ABC):
    """A task's result is `function(shared, *task.arguments)`.

    `done[fault]` counts the patterns that `detections` accounts for. Tasks are finished in the
    order in which they were made, so those two arrays are all the state that there is to save.
    """

    function: Callable[..., Detections]
    shared: Any

    def __init__(self, faults: int, watches: NDArray[np.uint8], patterns: int, drop: bool) -> None:
        self.watches = watches
        self.patterns = patterns
        self.drop = drop
        self.detections = Detections.empty(len(watches), faults)
        self.done = np.zeros(faults, np.int64)

    @abstractmethod
    def tasks(self) -> Iterator[Task]:
        """Made one by one, so that a task can leave out the faults detected so far."""

    def run_here(self, task: Task, stop: threading.Event) -> Detections:
        return self.function(self.shared, *task.arguments)

    def finish(self, task: Task, result: Detections) -> None:
        self.detections.merge(result, task.faults, task.start)
        self.done[task.faults] = np.maximum(self.done[task.faults], task.stop)
        if self.drop:
            self.done[task.faults[result.detected.all(axis=0)]] = self.patterns

    @property
    def progress(self) -> float:
        return float(self.done.mean() / self.patterns) if len(self.done) else 1.0


class PatternJob(Job):
    """Stretches of patterns; where a large circuit has too few, shares of the faults as well."""

    def __init__(
        self,
        graph: Graph,
        faults: Integers,
        watches: NDArray[np.uint8],
        source: PatternSource,
        *,
        drop: bool,
    ) -> None:
        super().__init__(len(faults), watches, source.count, drop)
        self.function, self.shared = detect, graph
        self._faults, self._source = faults, source
        nodes, blocks = len(graph.function), -(-source.count // BLOCK)
        self._step = BLOCK * max(1, min(_PATTERN_WORK // nodes, blocks // _FEWEST_TASKS, 256))
        shares = max(1, _FEWEST_TASKS // blocks) if nodes > _LARGE_CIRCUIT else 1
        by_place = np.argsort(nodes_at(graph, faults // 2), kind="stable")
        self._shares = np.array_split(by_place, shares)

    def tasks(self) -> Iterator[Task]:
        planned = self.done.copy()
        while (start := int(planned.min(initial=self.patterns))) < self.patterns:
            stop = min(start + self._step, int(planned[planned > start].min(initial=self.patterns)))
            patterns = self._source.stretch(start, stop)
            for share in self._shares:
                due = share[planned[share] == start]
                if len(due):
                    arguments = (self._faults[due], self.watches, patterns, stop - start, self.drop)
                    yield Task(due, start, stop, arguments)
            planned = np.maximum(np.maximum(planned, stop), self.done)


class LaneJob(Job):
    """Groups of experiments that are close in time and place, each through all cycles."""

    def __init__(
        self,
        trace: GoodTrace,
        injections: Injections,
        watches: NDArray[np.uint8],
        *,
        drop: bool,
    ) -> None:
        super().__init__(len(injections.points), watches, trace.source.count, drop)
        self.function, self.shared = run_lanes, trace
        self._graph, self._injections = trace.circuit.graph, injections

    def tasks(self) -> Iterator[Task]:
        places = nodes_at(self._graph, self._injections.points[:, 0])
        order = np.lexsort((places, self._injections.starts.min(axis=1)))
        order = order[self.done[order] < self.patterns]
        affordable = _LANE_WORK // (len(self._graph.function) * self.patterns)
        if not self.shared.keeps(self.patterns):
            affordable = _MOST_GROUPS  # Each task then repeats the good run, so make it worthwhile.
        size = LANES * max(
            1, min(affordable, len(order) // (2 * _FEWEST_TASKS * LANES), _MOST_GROUPS)
        )
        for start in range(0, len(order), size):
            due = order[start : start + size]
            yield Task(
                due, 0, self.patterns, (self._injections.select(due), self.watches, self.drop)
            )

    def run_here(self, task: Task, stop: threading.Event) -> Detections:
        return run_lanes(self.shared, *task.arguments, stop=stop)
