"""Runs a campaign's tasks on all cores. Results never depend on how many there are."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .tally import Tally

__all__ = ["Job", "Task", "Workers"]

MAX_JOBS = 1024


@dataclass(frozen=True)
class Task:
    """`run` simulates the job's `faults` (by index), counting patterns from `start`."""

    faults: NDArray[np.int64]
    start: int
    run: Callable[[], Tally]


class Job(Protocol):
    tally: Tally

    def tasks(self) -> Iterator[Task]:
        """Made one by one, so that a task can leave out the faults detected so far."""
        ...


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and not 1 <= self.jobs <= MAX_JOBS:
            raise ValueError(f"`jobs` must be from 1 to {MAX_JOBS:,}, not {self.jobs}")

    def run(self, job: Job) -> Tally:
        threads = self.jobs or available_cores()
        running: dict[Future[Tally], Task] = {}

        def collect(leave: int) -> None:
            while len(running) > leave:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    task = running.pop(future)
                    job.tally.merge(future.result(), task.faults, task.start)

        with ThreadPoolExecutor(threads) as pool:
            for task in job.tasks():
                running[pool.submit(task.run)] = task
                collect(leave=threads)
            collect(leave=0)
        return job.tally


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
