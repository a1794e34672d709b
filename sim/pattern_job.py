"""Cuts a combinational stuck-at campaign into tasks."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .circuit import Circuit
from .pattern_kernel import BLOCK, detect
from .patterns import PatternSource
from .tally import Tally
from .workers import Task

__all__ = ["PatternJob"]

# Nodes times blocks in a task: enough to hide its set-up, few enough to stop promptly.
_TASK_WORK = 500_000
_FEWEST_TASKS = 8
_LARGE_CIRCUIT = 20_000


class PatternJob:
    """Stretches of patterns; where a large circuit has too few, shares of the faults as well."""

    def __init__(
        self,
        circuit: Circuit,
        faults: NDArray[np.int64],
        watches: NDArray[np.uint8],
        source: PatternSource,
        *,
        drop: bool,
    ) -> None:
        self.graph = circuit.graph
        self.faults = faults
        self.watches = watches
        self.source = source
        self.drop = drop
        self.tally = Tally.empty(len(watches), len(faults))
        blocks = -(-source.count // BLOCK)
        self.step = BLOCK * max(1, min(_TASK_WORK // circuit.nodes, blocks // _FEWEST_TASKS, 256))
        shares = max(1, _FEWEST_TASKS // blocks) if circuit.nodes > _LARGE_CIRCUIT else 1
        by_place = np.argsort(circuit.nodes_at(faults // 2), kind="stable")
        self.shares = np.array_split(by_place, shares)

    def tasks(self) -> Iterator[Task]:
        for start in range(0, self.source.count, self.step):
            if self.drop and (self.tally.first < start).all():
                return
            stop = min(start + self.step, self.source.count)
            patterns = self.source.stretch(start, stop)
            for share in self.shares:
                if self.drop:
                    share = share[(self.tally.first[:, share] >= start).any(axis=0)]
                arguments = (self.graph, self.faults[share], self.watches, patterns, stop - start)
                yield Task(share, start, partial(detect, *arguments, drop=self.drop))
