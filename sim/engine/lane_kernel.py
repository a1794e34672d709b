"""Simulation of a block of faulty copies of a design at once, one clock cycle after another.

Each bit of a block is a *lane*: one copy, with any faults of its own. Only each node's difference
from the fault-free run is kept, and only *awake* nodes are evaluated: those with an active fault,
flip-flops that differ, and the readers of a node that has differed. Cycles with no fault and no
difference are skipped. Lanes are grouped by time and place, so that they wake the same nodes.

A node stays awake for some cycles, although its difference may be gone. Evaluating the same nodes
in the same order lets the processor predict the branches, which outweighs the extra gates.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import worklist
from .circuit import AND, SOURCE, XOR, Graph, nodes_at
from .detections import FALLING, NEVER, RISING, Detections
from .injections import FLIP, HOLD_0, HOLD_1, RELEASE, Injections
from .simd import (
    Block,
    Words,
    aligned_words,
    any_set,
    block_access,
    inlined,
    kernel,
    lowest_set,
    signed,
    store,
    unsigned,
)
from .trace import GoodTrace

__all__ = ["LANES", "LaneRun", "run_lanes"]

WORDS = 8
CYCLES_AWAKE = 32
LANES = 64 * WORDS
load, fill = block_access(WORDS)

Integers = NDArray[np.int64]
_ONE = np.uint64(1)
_GATE, _SOURCE, _FIRST_OUTPUT = -1, -2, -3


class _Scratch(NamedTuple):
    """Shared by the groups, and left blank by each. `roles[node]` is the state node that a node
    feeds, or `_GATE`, or `_SOURCE`, or `_FIRST_OUTPUT` less its number as an output."""

    differences: Words
    awake: worklist.Worklist
    woke_readers: NDArray[np.bool_]
    borders: NDArray[np.uint32]
    slots: NDArray[np.int32]
    has_faults: NDArray[np.bool_]
    is_simple: NDArray[np.bool_]
    simple_if_sound: NDArray[np.bool_]
    roles: NDArray[np.int32]
    watches: NDArray[np.uint8]
    wrong: Words
    spare: Words


class _Group(NamedTuple):
    """A block of lanes, between stretches of time.

    A *slot* is a point with faults: its value becomes `(value & keep) ^ flip`. `events` has rows
    (cycle, action, slot, lane). `cursor` is (the next event, how many flip-flops differ).
    """

    slot_points: Integers
    slot_nodes: Integers
    keep: Words
    flip: Words
    events: Integers
    cursor: Integers
    state_nodes: NDArray[np.uint32]
    state_differences: Words
    live: Words
    unsettled: Words
    seen: Words
    first: Integers
    hits: Integers
    healed: Integers


class LaneRun:
    """Any number of experiments, taken through the stretches of a trace in order."""

    def __init__(
        self, graph: Graph, injections: Injections, watches: NDArray[np.uint8], *, drop: bool
    ) -> None:
        nodes = len(graph.function)
        roles = np.where(graph.function == SOURCE, _SOURCE, _GATE).astype(np.int32)
        roles[graph.next_states] = graph.states
        roles[graph.outputs] = _FIRST_OUTPUT - np.arange(len(graph.outputs))
        simple = (graph.function == AND) & (roles == _GATE)
        simple &= np.isin(np.diff(graph.fanin_start), (1, 2))
        self._graph, self._drop, self._count = graph, drop, len(injections.points)
        self._scratch = _Scratch(
            differences=aligned_words(nodes * WORDS),
            awake=worklist.new_worklist(nodes),
            woke_readers=np.zeros(nodes, np.bool_),
            borders=np.zeros(nodes, np.uint32),
            slots=np.full(nodes + len(graph.fanin), -1, np.int32),
            has_faults=np.zeros(nodes, np.bool_),
            is_simple=simple.copy(),
            simple_if_sound=simple,
            roles=roles,
            watches=np.ascontiguousarray(watches),
            wrong=aligned_words(len(watches) * WORDS),
            spare=aligned_words(WORDS),
        )
        self._groups = [
            _new_group(graph, injections.select(slice(start, start + LANES)), len(watches))
            for start in range(0, self._count, LANES)
        ]
        self._busy = list(self._groups)

    def advance(self, start: int, good: Words, stop: threading.Event | None = None) -> bool:
        """Simulate one stretch. The result is false once nothing more can happen."""
        self._busy = [
            group
            for group in self._busy
            if not (stop and stop.is_set())
            and _run(self._graph, self._scratch, group, good, start, self._drop, good[:0])
        ]
        return bool(self._busy)

    def replay(self, start: int, good: Words) -> Words:
        """Simulate one stretch, and return the first experiment's values of all nodes."""
        faulty = good.copy()
        _run(self._graph, self._scratch, self._groups[0], good, start, False, faulty)
        return faulty

    def detections(self) -> Detections:
        columns = zip(*((g.first, g.hits, g.healed) for g in self._groups), strict=True)
        return Detections(
            *(np.concatenate(parts, axis=-1)[..., : self._count] for parts in columns)
        )


def run_lanes(
    trace: GoodTrace,
    injections: Injections,
    watches: NDArray[np.uint8],
    drop: bool,
    stop: threading.Event | None = None,
) -> Detections:
    run = LaneRun(trace.graph, injections, watches, drop=drop)
    for start, good in trace.stretches():
        if not run.advance(start, good, stop):
            break
    return run.detections()


def _new_group(graph: Graph, injections: Injections, channels: int) -> _Group:
    points, actions, starts, stops = (values.ravel() for values in injections)
    lanes = np.repeat(np.arange(len(injections.points)), injections.points.shape[1])
    slot_points, slots = np.unique(points, return_inverse=True)
    # Releases come first, so that one injection can follow another at the same point.
    releases = np.column_stack([stops, np.full_like(slots, RELEASE), slots, lanes])
    events = np.concatenate([releases, np.column_stack([starts, actions, slots, lanes])])
    events = events[events[:, 0] != NEVER]
    return _Group(
        slot_points=slot_points,
        slot_nodes=nodes_at(graph, slot_points),
        keep=~np.zeros(len(slot_points) * WORDS, np.uint64),
        flip=np.zeros(len(slot_points) * WORDS, np.uint64),
        events=events[np.argsort(events[:, 0], kind="stable")],
        cursor=np.zeros(2, np.int64),
        state_nodes=np.zeros(len(graph.states), np.uint32),
        state_differences=aligned_words(len(graph.states) * WORDS),
        live=~np.zeros(WORDS, np.uint64),
        unsettled=np.zeros(WORDS, np.uint64),
        seen=np.zeros(channels * WORDS, np.uint64),
        first=np.full((channels, LANES), NEVER),
        hits=np.zeros((channels, LANES), np.int64),
        healed=np.full(LANES, -1),
    )


@inlined
def _good(good: Words, node: int) -> Block:
    index = np.uint64(node)
    return fill(-signed(good[index >> np.uint64(6)] >> (index & np.uint64(63)) & _ONE))


@inlined
def _disturb(scratch: _Scratch, group: _Group, point: int, value: Block) -> Block:
    slot = scratch.slots[point]
    if slot < 0:
        return value
    return (value & load(group.keep, slot * WORDS)) ^ load(group.flip, slot * WORDS)


@inlined
def _pin(
    graph: Graph, scratch: _Scratch, group: _Group, good: Words, pin: int, faulty: bool
) -> Block:
    source = graph.fanin[pin]
    value = load(scratch.differences, source * WORDS) ^ _good(good, source)
    return _disturb(scratch, group, len(graph.function) + signed(pin), value) if faulty else value


@inlined
def _evaluate(graph: Graph, scratch: _Scratch, group: _Group, good: Words, node: int) -> Block:
    start, stop = graph.fanin_start[node], graph.fanin_start[node + 1]
    function, faulty = graph.function[node], scratch.has_faults[node]
    if function == AND:
        flip, result = fill(graph.flip_in[node]), fill(-1)
        for pin in range(start, stop):
            result &= _pin(graph, scratch, group, good, pin, faulty) ^ flip
    elif function == SOURCE:
        result = load(scratch.differences, node * WORDS) ^ _good(good, node)
    elif function == XOR:
        result = fill(0)
        for pin in range(start, stop):
            result ^= _pin(graph, scratch, group, good, pin, faulty)
    else:
        select = _pin(graph, scratch, group, good, start, faulty)
        result = _pin(graph, scratch, group, good, start + 1, faulty) & ~select
        result |= _pin(graph, scratch, group, good, start + 2, faulty) & select
    result ^= fill(graph.flip_out[node])
    return _disturb(scratch, group, node, result) if faulty else result


@inlined
def _evaluate_simple(graph: Graph, scratch: _Scratch, good: Words, node: int) -> Block:
    """Without a branch, for most gates: an AND of one or two pins, with no fault on it."""
    first = unsigned(graph.fanin[graph.fanin_start[node]])
    last = unsigned(graph.fanin[unsigned(graph.fanin_start[node + unsigned(1)] - 1)])
    flip = fill(graph.flip_in[node])
    result = load(scratch.differences, first * WORDS) ^ _good(good, first) ^ flip
    result &= load(scratch.differences, last * WORDS) ^ _good(good, last) ^ flip
    return result ^ fill(graph.flip_out[node])


@inlined
def _apply_events(group: _Group, cycle: int) -> bool:
    before = group.cursor[0]
    while group.cursor[0] < len(group.events) and group.events[group.cursor[0], 0] <= cycle:
        event = group.events[group.cursor[0]]
        action, word, bit = (
            event[1],
            event[2] * WORDS + event[3] // 64,
            _ONE << np.uint64(event[3] % 64),
        )
        group.keep[word] |= bit
        group.flip[word] &= ~bit
        if action in (HOLD_0, HOLD_1):
            group.keep[word] ^= bit
        if action in (HOLD_1, FLIP):
            group.flip[word] ^= bit
        group.cursor[0] += 1
    return group.cursor[0] > before


@inlined
def _wake_faults(scratch: _Scratch, group: _Group, live: Block) -> bool:
    """The result is whether any fault is active."""
    active = False
    for slot, node in enumerate(group.slot_nodes):
        if any_set((~load(group.keep, slot * WORDS) | load(group.flip, slot * WORDS)) & live):
            worklist.add(scratch.awake, node)
            active = True
    return active


@inlined
def _wake_states(scratch: _Scratch, group: _Group) -> None:
    for index in range(group.cursor[1]):
        node = group.state_nodes[index]
        store(scratch.differences, node * WORDS, load(group.state_differences, index * WORDS))
        worklist.add(scratch.awake, node)
    group.cursor[1] = 0


@inlined
def _sweep(graph: Graph, scratch: _Scratch, group: _Group, good: Words, live: Block) -> int:
    """Evaluate the awake nodes; return how many sources and sinks that put into `borders`."""
    bits, _ = scratch.awake
    borders, found = 0, worklist.first_from(scratch.awake, 0)
    while found >= 0:
        word = unsigned(found >> 6)
        left = bits[word]
        while left:
            node = unsigned(64 * word + lowest_set(left))
            left &= left - _ONE
            if scratch.is_simple[node]:
                value = _evaluate_simple(graph, scratch, good, node)
            else:
                value = _evaluate(graph, scratch, group, good, node)
                scratch.borders[borders] = node
                borders += scratch.roles[node] != _GATE
            difference = (value ^ _good(good, node)) & live
            store(scratch.differences, node * WORDS, difference)
            if not scratch.woke_readers[node] and any_set(difference):
                scratch.woke_readers[node] = True
                for edge in range(graph.fanout_start[node], graph.fanout_start[node + 1]):
                    worklist.add(scratch.awake, graph.fanout[edge])
                left = bits[word] & ~_ONE << np.uint64(node & 63)
        found = worklist.first_from(scratch.awake, 64 * signed(word) + 64)
    return borders


@inlined
def _collect(scratch: _Scratch, group: _Group, good: Words, borders: int) -> Block:
    """Clock the flip-flops and note wrong outputs; return the lanes whose state now differs."""
    unsettled, differing = fill(0), 0
    for node in scratch.borders[:borders]:
        role, difference = scratch.roles[node], load(scratch.differences, node * WORDS)
        if role >= 0:
            group.state_nodes[differing] = role
            store(group.state_differences, differing * WORDS, difference)
            differing += any_set(difference)
            unsettled |= difference
        elif role == _SOURCE:
            store(scratch.differences, node * WORDS, fill(0))
        else:
            edge = FALLING if any_set(_good(good, node)) else RISING
            for channel in range(len(scratch.watches)):
                watched = fill(-signed(scratch.watches[channel, _FIRST_OUTPUT - role] & edge != 0))
                wrong = load(scratch.wrong, channel * WORDS) | (difference & watched)
                store(scratch.wrong, channel * WORDS, wrong)
    group.cursor[1] = differing
    return unsettled


@inlined
def _sleep(scratch: _Scratch) -> None:
    _, summary = scratch.awake
    for section in range(len(summary)):
        while summary[section]:
            node = worklist.pop_next(scratch.awake, 4096 * section)
            scratch.woke_readers[node] = False
            store(scratch.differences, node * WORDS, fill(0))


@inlined
def _update(scratch: _Scratch, values: Integers, lanes: Block, keep: int, plus: int) -> None:
    """`values[lane] = keep * values[lane] + plus` for each of the lanes."""
    if any_set(lanes):
        store(scratch.spare, 0, lanes)
        for word in range(WORDS):
            bits = scratch.spare[word]
            while bits:
                lane = 64 * word + lowest_set(bits)
                values[lane] = keep * values[lane] + plus
                bits &= bits - _ONE


@inlined
def _record(scratch: _Scratch, group: _Group, cycle: int, unsettled: Block, drop: bool) -> None:
    before, finished = load(group.unsettled, 0), fill(-1)
    _update(scratch, group.healed, before & ~unsettled, 0, cycle)
    _update(scratch, group.healed, unsettled & ~before, 0, NEVER)
    store(group.unsettled, 0, unsettled)
    for channel in range(len(scratch.watches)):
        wrong, seen = load(scratch.wrong, channel * WORDS), load(group.seen, channel * WORDS)
        _update(scratch, group.first[channel], wrong & ~seen, 0, cycle)
        if not drop:
            _update(scratch, group.hits[channel], wrong, 1, 1)
        store(scratch.wrong, channel * WORDS, fill(0))
        store(group.seen, channel * WORDS, seen | wrong)
        finished &= seen | wrong
    if drop:
        store(group.live, 0, ~finished)


@kernel
def _run(
    graph: Graph,
    scratch: _Scratch,
    group: _Group,
    trace: Words,
    start: int,
    drop: bool,
    shown: Words,
) -> bool:
    """Unless `shown` is empty, the first lane's differences are XORed into it."""
    for slot, point in enumerate(group.slot_points):
        scratch.slots[point] = slot
        scratch.has_faults[group.slot_nodes[slot]] = True
        scratch.is_simple[group.slot_nodes[slot]] = False
    cycle, awake_for, active = start, 0, False
    while cycle < start + len(trace):
        live = load(group.live, 0)
        if _apply_events(group, cycle) or awake_for == 0:
            active = _wake_faults(scratch, group, live)
        if active or group.cursor[1]:
            good = trace[cycle - start]
            _wake_states(scratch, group)
            borders = _sweep(graph, scratch, group, good, live)
            for node in range(len(graph.function) if len(shown) else 0):
                bit = scratch.differences[node * WORDS] & _ONE
                shown[cycle - start, node // 64] ^= bit << np.uint64(node % 64)
            _record(scratch, group, cycle, _collect(scratch, group, good, borders), drop)
            cycle, awake_for = cycle + 1, (awake_for + 1) % CYCLES_AWAKE
        else:
            more = group.cursor[0] < len(group.events)
            cycle, awake_for = group.events[group.cursor[0], 0] if more else NEVER, 0
        if awake_for == 0:
            _sleep(scratch)
    _sleep(scratch)
    for slot, point in enumerate(group.slot_points):
        scratch.slots[point] = -1
        node = group.slot_nodes[slot]
        scratch.has_faults[node], scratch.is_simple[node] = False, scratch.simple_if_sound[node]
    return cycle != NEVER
