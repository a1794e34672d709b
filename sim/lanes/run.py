"""Takes any number of experiments through a trace, in epochs of some cycles.

Within an epoch the living copies run in full blocks. Between epochs they are sifted, so that the
work follows the number of different copies, and not the number of faults.
"""

import threading
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ..engine import worklist
from ..engine.circuit import Circuit, nodes_at
from ..engine.detections import NEVER, Detections
from ..engine.good_kernel import Stretch
from ..engine.injections import STRIKE, Injections
from ..engine.simd import Words, aligned_words
from ..engine.trace import GoodTrace
from .block import CURSOR_SIZE, Epoch, Faults, Lanes
from .lost_causes import Prover, drop_lost_causes
from .pool import COPY, COUNTS, ENTRIES, FREE, LIVING, PARKED, RECORDS, Pool, Records, compact
from .ports import new_block_memory, pass_stretch
from .program import compile_region, new_compiler, new_program
from .sifting import MOST_PARKED_WORDS, admit, resolve, sift
from .stepping import PROGRESS_SIZE, Runner, run_epoch
from .vectors import LANES, WORDS

__all__ = ["Follow", "LaneRun", "fault_ends", "run_lanes"]

# In rows. Short epochs sift soon and wake few parked copies; long ones spend less on loading.
_FIRST_EPOCH, _PASSING_EPOCH, _LONGEST_EPOCH = 8, 128, 1024
_FEWEST_CYCLES = 4
_CYCLES_WORTH_A_PROOF = 100


class Follow(Enum):
    """Until all channels have detected a fault; also until it is known when it heals; or through
    every cycle, to count the detections."""

    TO_DETECTION = auto()
    TO_RECOVERY = auto()
    TO_THE_END = auto()


class LaneRun:
    """The stretches of the trace must be given in order."""

    def __init__(
        self, trace: GoodTrace, injections: Injections, watches: NDArray[np.uint8], follow: Follow
    ) -> None:
        circuit, count = trace.circuit, len(injections.points)
        self._trace, self._follow = trace, follow
        starts = injections.starts.min(axis=1)
        self._order = np.argsort(starts, kind="stable")
        self._starts, faults = starts[self._order], _faults(circuit, injections.select(self._order))
        self._lasting = bool((faults.ends == NEVER).all())
        self._runner = _new_runner(circuit, faults, watches, follow is Follow.TO_DETECTION)
        self._pool = _new_pool(len(self._runner.block.members) // 64, count)
        shape = len(watches), count * (1 if self._lasting else 2)
        self._records = Records(
            np.full(shape, NEVER),
            np.zeros(shape, np.int64),
            np.full(shape[1], -1),
            np.full(shape[1], -1),
        )
        self._accessed = np.zeros(len(circuit.memories.initial), np.int64)
        self._remembered = np.zeros((0, len(self._runner.block.members)), np.bool_)
        self._prover: Prover | None = None
        self._admitted = self._tick = self._turn = 0
        self._before = -1
        self._rows = _LONGEST_EPOCH if follow is not Follow.TO_DETECTION else _FIRST_EPOCH

    def advance(self, stretch: Stretch, stop: threading.Event | None = None) -> bool:
        """Simulate one stretch. The result is false once nothing more can happen."""
        self._run(stretch, stretch.values[:0], stop)
        counts, waiting = self._pool.counts, self._starts[self._admitted :]
        return bool(counts[LIVING] or counts[PARKED] or (len(waiting) and waiting[0] != NEVER))

    def replay(self, stretch: Stretch) -> Words:
        """Simulate one stretch, and return the one experiment's values of all nodes."""
        faulty = stretch.values.copy()
        self._run(stretch, faulty, None)
        return faulty

    def detections(self) -> Detections:
        records, places = self._records, np.empty_like(self._order)
        resolve(records, self._pool.counts[RECORDS])
        places[self._order] = np.arange(len(places))
        healed = records.healed[places]
        healed[healed >= self._trace.source.count] = NEVER
        return Detections(records.first[:, places], records.hits[:, places], healed)

    def _run(self, stretch: Stretch, shown: Words, stop: threading.Event | None) -> None:
        row = 0
        while row < len(stretch.marks) and not (stop and stop.is_set()):
            end = self._epoch_end(stretch, row)
            epoch = Epoch(
                row, end, self._tick * (row == 0), self._before, int(stretch.patterns[end - 1])
            )
            self._admit(stretch, epoch)
            if self._pool.counts[LIVING]:
                while not run_epoch(
                    self._runner, self._pool, self._records, self._remembered, stretch, epoch, shown
                ):
                    self._make_room()
                self._sift(stretch, epoch)
            row, self._before = end, epoch.last
        settled = np.flatnonzero(stretch.marks)
        self._tick = int(row - 1 - settled[-1] if len(settled) else self._tick + row)
        pass_stretch(self._runner.memory, stretch.accesses)

    def _epoch_end(self, stretch: Stretch, row: int) -> int:
        """At the end of a cycle, once about half as many copies have come as are living."""
        rows = self._rows if self._lasting else _PASSING_EPOCH
        last = int(stretch.patterns[min(row + rows, len(stretch.marks)) - 1])
        enough = self._admitted + max(LANES, self._pool.counts[LIVING] // 2)
        if enough < len(self._starts) and not self._lasting:
            last = min(
                last, max(self._starts[enough] - 1, stretch.patterns[row] + _FEWEST_CYCLES - 1)
            )
        self._rows = min(2 * self._rows, _LONGEST_EPOCH)
        return int(stretch.patterns.searchsorted(last, "right"))

    def _admit(self, stretch: Stretch, epoch: Epoch) -> None:
        new = self._admitted, int(self._starts.searchsorted(epoch.last, "right"))
        self._admitted, self._turn = new[1], self._turn + 1
        if (missing := new[1] - new[0] - self._pool.counts[FREE]) > 0:
            self._pool = _with_more_copies(self._pool, max(missing, len(self._pool.copies)))
        memories = self._trace.circuit.memories
        admit(self._pool, self._records, new, memories, self._accessed, stretch, epoch, self._turn)
        blocks = -(-self._pool.counts[LIVING] // LANES)
        if self._lasting and blocks != len(self._remembered):
            self._remembered = np.zeros((blocks, self._remembered.shape[1]), np.bool_)

    def _make_room(self) -> None:
        pool, ports = self._pool, len(self._trace.circuit.memories.ports)
        writes = 2 * ports + 2 * self._runner.faults.points.shape[1]
        held = pool.copies["differing"] + pool.copies["stuck"]
        sizes = np.sort(np.where(pool.copies["size"] > 1, 6 * held + 4, 1))
        entries = 2 * (sizes.sum() + 8 * sizes[-LANES:].sum() + 16 * LANES * writes)
        self._pool = pool._replace(entries=np.zeros((entries, 2), np.uint64))
        compact(self._pool, pool.entries)

    def _sift(self, stretch: Stretch, epoch: Epoch) -> None:
        runner, pool = self._runner, self._pool
        scratch = np.empty(2 << int(pool.counts[LIVING]).bit_length(), np.int64)
        sift(pool, self._records, runner.faults, scratch, epoch.last, runner.drop)
        worthwhile = self._trace.source.count - epoch.last > _CYCLES_WORTH_A_PROOF
        if self._follow is Follow.TO_RECOVERY and worthwhile and pool.counts[LIVING] > LANES // 2:
            self._prover = self._prover or _new_prover(self._trace, runner)
            good = stretch.values[epoch.stop - 1]
            drop_lost_causes(runner, pool, self._records, self._prover, scratch, good, epoch.last)


def run_lanes(
    trace: GoodTrace,
    injections: Injections,
    watches: NDArray[np.uint8],
    follow: Follow,
    stop: threading.Event | None = None,
) -> Detections:
    run = LaneRun(trace, injections, watches, follow)
    for stretch in trace.stretches():
        if not run.advance(stretch, stop) or (stop and stop.is_set()):
            break
    return run.detections()


def fault_ends(injections: Injections) -> NDArray[np.int64]:
    """For each experiment, the cycle from which its faults do nothing more."""
    ends = np.where(injections.actions == STRIKE, injections.starts, injections.stops)
    return np.where(injections.starts == NEVER, -1, ends).max(axis=1)


def _faults(circuit: Circuit, injections: Injections) -> Faults:
    points, actions, starts, stops = (np.ascontiguousarray(x, np.int64) for x in injections)
    places = points - circuit.first_memory_point
    nodes = np.where(places >= 0, ~places, nodes_at(circuit.graph, points))
    return Faults(points, nodes, actions, starts, stops, fault_ends(injections))


def _new_runner(circuit: Circuit, faults: Faults, watches: NDArray[np.uint8], drop: bool) -> Runner:
    graph, injections = circuit.graph, LANES * faults.points.shape[1]
    states, slots = -(-len(graph.states) // 64) * 64, min(injections, circuit.first_memory_point)
    compiler, whole = new_compiler(circuit, slots, states), new_program(circuit, 0)
    worklist.add_all(compiler.seeds, circuit.nodes)
    compile_region(graph, compiler, whole, 0, False)
    block = Lanes(
        values=aligned_words(len(compiler.places) * WORDS),
        differences=aligned_words((states + 1) * WORDS),
        members=np.zeros(states, np.bool_),
        masks=aligned_words((1 + len(watches)) * WORDS),
        counters=aligned_words(LANES),
        slot_points=np.zeros(slots, np.int64),
        slot_nodes=np.zeros(slots, np.int64),
        heads=np.zeros(_LONGEST_EPOCH + 2, np.int64),
        following=np.zeros(2 * injections, np.int64),
        cursor=np.zeros(CURSOR_SIZE, np.int64),
    )
    return Runner(
        graph,
        compiler,
        new_program(circuit, slots),
        whole,
        block,
        new_block_memory(circuit.memories),
        faults,
        np.ascontiguousarray(watches),
        np.zeros(PROGRESS_SIZE, np.int64),
        drop,
    )


def _new_pool(state_words: int, experiments: int) -> Pool:
    counts, none = np.zeros(COUNTS, np.int64), np.zeros(0, np.int64)
    counts[ENTRIES], counts[RECORDS] = 1, experiments
    states, parked = (
        np.zeros((0, state_words), np.uint64),
        np.zeros((0, 1 + MOST_PARKED_WORDS), np.int64),
    )
    return Pool(np.zeros(0, COPY), states, none, none, parked, np.zeros((1, 2), np.uint64), counts)


def _with_more_copies(pool: Pool, more: int) -> Pool:
    old, free = len(pool.copies), pool.counts[FREE]
    grown = Pool._make(
        [
            *(np.concatenate([x, np.zeros((more, *x.shape[1:]), x.dtype)]) for x in pool[:5]),
            *pool[5:],
        ]
    )
    grown.copies["size"][old:], grown.free[free : free + more] = 1, np.arange(old, old + more)[::-1]
    grown.counts[FREE] += more
    return grown


def _new_prover(trace: GoodTrace, runner: Runner) -> Prover:
    states = len(runner.graph.states)
    values, cube = aligned_words(2 * len(runner.block.values)), aligned_words(2 * states * WORDS)
    return Prover(values, cube, *trace.ending(), np.full(states, -1, np.int8))
