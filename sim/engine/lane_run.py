"""Takes any number of experiments through the lane kernel, a group of lanes at a time."""

import threading

import numpy as np
from numpy.typing import NDArray

from . import worklist
from .circuit import AND, SOURCE, Circuit, nodes_at
from .detections import NEVER, Detections
from .good_kernel import Stretch
from .injections import RELEASE, STRIKE, Injections
from .lane_kernel import (
    CURSOR_SIZE,
    DONE,
    FIRST_OUTPUT,
    FULL,
    GATE,
    IS_SOURCE,
    Group,
    Scratch,
    run_stretch,
)
from .lane_memory import LANES, WORDS, LaneMemory, grown, new_lane_memory, pass_stretch
from .simd import Words, aligned_words
from .trace import GoodTrace

__all__ = ["LaneRun", "run_lanes"]


class LaneRun:
    """The stretches of a trace must be given in order."""

    def __init__(
        self, circuit: Circuit, injections: Injections, watches: NDArray[np.uint8], *, drop: bool
    ) -> None:
        self._circuit, self._drop, self._count = circuit, drop, len(injections.points)
        self._scratch = _new_scratch(circuit, watches)
        parts = [injections.select(slice(k, k + LANES)) for k in range(0, self._count, LANES)]
        self._groups = [_new_group(circuit, part, len(watches)) for part in parts]
        self._good = circuit.memories.initial.copy()
        # The memories of the groups that are not done.
        self._busy: dict[int, LaneMemory | None] = {
            number: new_lane_memory(
                circuit.memories, self._good, int((group.events[:, 2] < 0).sum())
            )
            if len(self._good)
            else None
            for number, group in enumerate(self._groups)
        }

    def advance(self, stretch: Stretch, stop: threading.Event | None = None) -> bool:
        """Simulate one stretch. The result is false once nothing more can happen."""
        for number in list(self._busy):
            if (stop and stop.is_set()) or self._run(number, stretch, stretch.values[:0]) == DONE:
                del self._busy[number]
        self._pass(stretch)
        return bool(self._busy)

    def replay(self, stretch: Stretch) -> Words:
        """Simulate one stretch, and return the first experiment's values of all nodes."""
        faulty = stretch.values.copy()
        self._run(0, stretch, faulty)
        self._pass(stretch)
        return faulty

    def detections(self) -> Detections:
        columns = zip(*((g.first, g.hits, g.healed) for g in self._groups), strict=True)
        return Detections(
            *(np.concatenate(parts, axis=-1)[..., : self._count] for parts in columns)
        )

    def _run(self, number: int, stretch: Stretch, shown: Words) -> int:
        graph, group = self._circuit.graph, self._groups[number]
        while True:
            memory = self._busy[number]
            result = run_stretch(graph, self._scratch, group, memory, stretch, self._drop, shown)
            if result != FULL or memory is None:
                return result
            self._busy[number] = grown(memory)

    def _pass(self, stretch: Stretch) -> None:
        if memory := next(iter(self._busy.values()), None):
            pass_stretch(memory, stretch.accesses)


def run_lanes(
    trace: GoodTrace,
    injections: Injections,
    watches: NDArray[np.uint8],
    drop: bool,
    stop: threading.Event | None = None,
) -> Detections:
    run = LaneRun(trace.circuit, injections, watches, drop=drop)
    for stretch in trace.stretches():
        if not run.advance(stretch, stop):
            break
    return run.detections()


def _new_scratch(circuit: Circuit, watches: NDArray[np.uint8]) -> Scratch:
    graph, nodes, ports = circuit.graph, circuit.nodes, circuit.memories.ports
    roles = np.where(graph.function == SOURCE, IS_SOURCE, GATE).astype(np.int32)
    roles[graph.next_states] = graph.states
    roles[graph.outputs] = FIRST_OUTPUT - np.arange(len(graph.outputs))
    simple = (graph.function == AND) & (roles == GATE) & np.isin(np.diff(graph.fanin_start), (1, 2))
    port_numbers = np.zeros(nodes, np.int32)
    port_numbers[ports["node"]] = np.arange(len(ports))
    return Scratch(
        differences=aligned_words(nodes * WORDS),
        awake=worklist.new_worklist(nodes),
        woke_readers=np.zeros(nodes, np.bool_),
        borders=np.zeros(nodes, np.uint32),
        slots=np.full(circuit.first_memory_point, -1, np.int32),
        port_numbers=port_numbers,
        has_faults=np.zeros(nodes, np.bool_),
        is_simple=simple.copy(),
        simple_if_sound=simple,
        roles=roles,
        watches=np.ascontiguousarray(watches),
        wrong=aligned_words(len(watches) * WORDS),
        spare=aligned_words(WORDS),
    )


def _new_group(circuit: Circuit, injections: Injections, channels: int) -> Group:
    points, actions, starts, stops = (values.ravel() for values in injections)
    lanes = np.repeat(np.arange(len(injections.points)), injections.points.shape[1])
    in_memory, strikes = points >= circuit.first_memory_point, actions == STRIKE
    slotted = ~in_memory & ~strikes
    slots = np.where(in_memory, ~(points - circuit.first_memory_point), points)
    slot_points, slots[slotted] = np.unique(points[slotted], return_inverse=True)
    # Releases come first, so that one injection can follow another at the same point.
    releases = np.column_stack([stops, np.full_like(slots, RELEASE), slots, lanes])[slotted]
    events = np.concatenate([releases, np.column_stack([starts, actions, slots, lanes])])
    events = events[events[:, 0] != NEVER]
    states = len(circuit.graph.states) + int(strikes.sum()) + 1
    return Group(
        slot_points=slot_points,
        slot_nodes=nodes_at(circuit.graph, slot_points),
        keep=~np.zeros(len(slot_points) * WORDS, np.uint64),
        flip=np.zeros(len(slot_points) * WORDS, np.uint64),
        events=events[np.argsort(events[:, 0], kind="stable")],
        cursor=np.zeros(CURSOR_SIZE, np.int64),
        state_nodes=np.zeros(states, np.uint32),
        state_differences=aligned_words(states * WORDS),
        live=~np.zeros(WORDS, np.uint64),
        unsettled=np.zeros(WORDS, np.uint64),
        seen=np.zeros(channels * WORDS, np.uint64),
        first=np.full((channels, LANES), NEVER),
        hits=np.zeros((channels, LANES), np.int64),
        healed=np.full(LANES, -1),
    )
