"""Simulation of a block of faulty copies of a design at once, one tick after another.

Each bit of a block is a *lane*: one copy, with any faults of its own. Only each node's difference
from the fault-free run is kept, and only *awake* nodes are evaluated: those with an active fault,
flip-flops that differ, and the readers of a node that has differed. Cycles with no fault and no
difference are skipped. Lanes are grouped by time and place, so that they wake the same nodes.

A node stays awake for some cycles, although its difference may be gone. Evaluating the same nodes
in the same order lets the processor predict the branches, which outweighs the extra gates.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..stimulus.timelines import LAST, OBSERVED
from . import worklist
from .circuit import AND, MUX, READ, SOURCE, XOR, Graph
from .detections import FALLING, NEVER, RISING
from .good_kernel import SETTLED, Stretch
from .injections import FLIP, HOLD_0, HOLD_1, STRIKE
from .lane_memory import (
    WORDS,
    LaneMemory,
    catch_up,
    commit_writes,
    disturb_bit,
    has_room,
    read_port,
    wake_read_ports,
)
from .simd import (
    Block,
    Words,
    any_set,
    block_access,
    inlined,
    kernel,
    lowest_set,
    signed,
    store,
    unsigned,
)

__all__ = [
    "CURSOR_SIZE",
    "DONE",
    "FIRST_OUTPUT",
    "FULL",
    "GATE",
    "IS_SOURCE",
    "Group",
    "Scratch",
    "run_stretch",
]

CYCLES_AWAKE = 32
load, fill = block_access(WORDS)

Integers = NDArray[np.int64]
_ONE = np.uint64(1)
# How a stretch ends: the group has more to do, has nothing more, or needs a larger memory table.
BUSY, DONE, FULL = range(3)
# In `Group.cursor`: the next event, how many states differ, and the row and tick to go on from.
_EVENT, _STATES, _ROW, _TICK, CURSOR_SIZE = range(5)
GATE, IS_SOURCE, FIRST_OUTPUT = -1, -2, -3


class Scratch(NamedTuple):
    """Shared by the groups, and left blank by each. `roles[node]` is the state node that a node
    feeds, or `GATE`, or `IS_SOURCE`, or `FIRST_OUTPUT` less its number as an output."""

    differences: Words
    awake: worklist.Worklist
    woke_readers: NDArray[np.bool_]
    borders: NDArray[np.uint32]
    slots: NDArray[np.int32]
    port_numbers: NDArray[np.int32]
    has_faults: NDArray[np.bool_]
    is_simple: NDArray[np.bool_]
    simple_if_sound: NDArray[np.bool_]
    roles: NDArray[np.int32]
    watches: NDArray[np.uint8]
    wrong: Words
    spare: Words


class Group(NamedTuple):
    """A block of lanes, between stretches of time.

    A *slot* is a point with faults: its value becomes `(value & keep) ^ flip`. `events` has rows
    (cycle, action, slot, lane). A strike has its state's node in place of a slot, and a fault in a
    memory its inverted place.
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


@inlined
def _good(good: Words, node: int) -> Block:
    index = np.uint64(node)
    return fill(-signed(good[index >> np.uint64(6)] >> (index & np.uint64(63)) & _ONE))


@inlined
def _disturb(scratch: Scratch, group: Group, point: int, value: Block) -> Block:
    slot = scratch.slots[point]
    if slot < 0:
        return value
    return (value & load(group.keep, slot * WORDS)) ^ load(group.flip, slot * WORDS)


@inlined
def _pin(
    graph: Graph, scratch: Scratch, group: Group, good: Words, pin: int, faulty: bool
) -> Block:
    source = graph.fanin[pin]
    value = load(scratch.differences, source * WORDS) ^ _good(good, source)
    return _disturb(scratch, group, len(graph.function) + signed(pin), value) if faulty else value


@inlined
def _evaluate(graph: Graph, scratch: Scratch, group: Group, good: Words, node: int) -> Block:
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
    elif function == MUX:
        select = _pin(graph, scratch, group, good, start, faulty)
        result = _pin(graph, scratch, group, good, start + 1, faulty) & ~select
        result |= _pin(graph, scratch, group, good, start + 2, faulty) & select
    else:
        result = fill(0)
        for pin in range(start, stop):
            result |= load(scratch.differences, graph.fanin[pin] * WORDS)
    result ^= fill(graph.flip_out[node])
    return _disturb(scratch, group, node, result) if faulty else result


@inlined
def _evaluate_simple(graph: Graph, scratch: Scratch, good: Words, node: int) -> Block:
    """Without a branch, for most gates: an AND of one or two pins, with no fault on it."""
    first = unsigned(graph.fanin[graph.fanin_start[node]])
    last = unsigned(graph.fanin[unsigned(graph.fanin_start[node + unsigned(1)] - 1)])
    flip = fill(graph.flip_in[node])
    result = load(scratch.differences, first * WORDS) ^ _good(good, first) ^ flip
    result &= load(scratch.differences, last * WORDS) ^ _good(good, last) ^ flip
    return result ^ fill(graph.flip_out[node])


@inlined
def _apply_events(group: Group, memory: LaneMemory | None, cycle: int) -> bool:
    before = group.cursor[_EVENT]
    while (
        group.cursor[_EVENT] < len(group.events) and group.events[group.cursor[_EVENT], 0] <= cycle
    ):
        event = group.events[group.cursor[_EVENT]]
        action, slot, lane = event[1], event[2], event[3]
        word, bit = slot * WORDS + lane // 64, _ONE << np.uint64(lane % 64)
        if slot < 0:
            if memory is not None:
                disturb_bit(memory, ~slot, action, lane)
        elif action == STRIKE:
            index = group.cursor[_STATES]
            group.state_nodes[index], group.cursor[_STATES] = slot, index + 1
            store(group.state_differences, index * WORDS, fill(0))
            group.state_differences[index * WORDS + lane // 64] = bit
        else:
            group.keep[word] |= bit
            group.flip[word] &= ~bit
            if action in (HOLD_0, HOLD_1):
                group.keep[word] ^= bit
            if action in (HOLD_1, FLIP):
                group.flip[word] ^= bit
        group.cursor[_EVENT] += 1
    return group.cursor[_EVENT] > before


@inlined
def _wake_faults(scratch: Scratch, group: Group, live: Block) -> bool:
    """The result is whether any fault is active."""
    active = False
    for slot, node in enumerate(group.slot_nodes):
        if any_set((~load(group.keep, slot * WORDS) | load(group.flip, slot * WORDS)) & live):
            worklist.add(scratch.awake, node)
            active = True
    return active


@inlined
def _wake_states(scratch: Scratch, group: Group) -> None:
    for index in range(group.cursor[_STATES]):
        node = group.state_nodes[index]
        earlier = load(scratch.differences, node * WORDS)  # A strike lists its state again.
        store(
            scratch.differences,
            node * WORDS,
            earlier ^ load(group.state_differences, index * WORDS),
        )
        worklist.add(scratch.awake, node)


@inlined
def _sweep(
    graph: Graph,
    scratch: Scratch,
    group: Group,
    memory: LaneMemory | None,
    good: Words,
    accesses: Words,
    live: Block,
) -> int:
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
                if memory is not None:  # noqa: SIM102 (Numba drops this branch for None)
                    if graph.function[node] == READ:
                        port = scratch.port_numbers[node]
                        read_port(
                            graph, memory, port, accesses, scratch.differences, scratch.awake, live
                        )
                        left = bits[word] & ~_ONE << np.uint64(node & 63)
                        continue
                value = _evaluate(graph, scratch, group, good, node)
                scratch.borders[borders] = node
                borders += scratch.roles[node] != GATE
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
def _is_restless(scratch: Scratch, borders: int) -> bool:
    """In a row in which the fault-free state is at rest: whether that of some lane is not."""
    changes = fill(0)
    for node in scratch.borders[:borders]:
        if scratch.roles[node] >= 0:
            state = load(scratch.differences, scratch.roles[node] * WORDS)
            changes |= state ^ load(scratch.differences, node * WORDS)
    return any_set(changes)


@inlined
def _collect(scratch: Scratch, group: Group, good: Words, borders: int) -> Block:
    """Clock the flip-flops and note wrong outputs; return the lanes whose state now differs."""
    unsettled, differing = fill(0), 0
    for node in scratch.borders[:borders]:
        role, difference = scratch.roles[node], load(scratch.differences, node * WORDS)
        if role >= 0:
            group.state_nodes[differing] = role
            store(group.state_differences, differing * WORDS, difference)
            differing += any_set(difference)
            unsettled |= difference
        elif role == IS_SOURCE:
            store(scratch.differences, node * WORDS, fill(0))
        else:
            edge = FALLING if any_set(_good(good, node)) else RISING
            for channel in range(len(scratch.watches)):
                watched = fill(-signed(scratch.watches[channel, FIRST_OUTPUT - role] & edge != 0))
                wrong = load(scratch.wrong, channel * WORDS) | (difference & watched)
                store(scratch.wrong, channel * WORDS, wrong)
    group.cursor[_STATES] = differing
    return unsettled


@inlined
def _sleep(scratch: Scratch) -> None:
    _, summary = scratch.awake
    for section in range(len(summary)):
        while summary[section]:
            node = worklist.pop_next(scratch.awake, 4096 * section)
            scratch.woke_readers[node] = False
            store(scratch.differences, node * WORDS, fill(0))


@inlined
def _update(scratch: Scratch, values: Integers, lanes: Block, keep: int, plus: int) -> None:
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
def _record_state(scratch: Scratch, group: Group, cycle: int, unsettled: Block) -> None:
    before = load(group.unsettled, 0)
    _update(scratch, group.healed, before & ~unsettled, 0, cycle)
    _update(scratch, group.healed, unsettled & ~before, 0, NEVER)
    store(group.unsettled, 0, unsettled)


@inlined
def _record_outputs(scratch: Scratch, group: Group, cycle: int, drop: bool) -> None:
    finished = fill(-1)
    for channel in range(len(scratch.watches)):
        wrong, seen = load(scratch.wrong, channel * WORDS), load(group.seen, channel * WORDS)
        _update(scratch, group.first[channel], wrong & ~seen, 0, cycle)
        if not drop:
            _update(scratch, group.hits[channel], wrong, 1, 1)
        store(group.seen, channel * WORDS, seen | wrong)
        finished &= seen | wrong
    if drop:
        store(group.live, 0, ~finished)


@inlined
def _install_faults(scratch: Scratch, group: Group, present: bool) -> None:
    for slot, point in enumerate(group.slot_points):
        node = group.slot_nodes[slot]
        scratch.slots[point], scratch.has_faults[node] = slot if present else -1, present
        scratch.is_simple[node] = scratch.simple_if_sound[node] and not present


@inlined
def _skip(group: Group, stretch: Stretch, row: int) -> int:
    """The first row of the next event's cycle, or the end of the stretch."""
    more = group.cursor[_EVENT] < len(group.events)
    cycle, end = group.events[group.cursor[_EVENT], 0] if more else NEVER, len(stretch.marks)
    while row < end:
        middle = (row + end) // 2
        row, end = (middle + 1, end) if stretch.patterns[middle] < cycle else (row, middle)
    return row


@kernel
def run_stretch(
    graph: Graph,
    scratch: Scratch,
    group: Group,
    memory: LaneMemory | None,
    stretch: Stretch,
    drop: bool,
    shown: Words,
) -> int:
    """Unless `shown` is empty, it is given the first lane's values."""
    _install_faults(scratch, group, True)
    row, tick = group.cursor[_ROW], group.cursor[_TICK]
    awake_for, active, result = 0, False, BUSY
    while row < len(stretch.marks):
        live, cycle, marks = load(group.live, 0), stretch.patterns[row], stretch.marks[row]
        good, accesses, unsettled = stretch.values[row], stretch.accesses[row], fill(0)
        if memory is not None:
            catch_up(memory, stretch.accesses, row)
        if _apply_events(group, memory, cycle) or awake_for == 0:
            active = _wake_faults(scratch, group, live)
        busy, waiting = active or group.cursor[_STATES] > 0, any_set(load(group.unsettled, 0))
        if memory is not None:
            busy |= wake_read_ports(memory, accesses, scratch.awake, live)
            waiting |= memory.cursor[0] > 0 and any_set(live)
        if not busy and awake_for:
            awake_for = 0
            _sleep(scratch)
        if not busy and not waiting:
            row, tick = _skip(group, stretch, row), 0
            if group.cursor[_EVENT] == len(group.events):
                result = DONE
            continue

        borders = 0
        if busy:
            _wake_states(scratch, group)
            borders = _sweep(graph, scratch, group, memory, good, accesses, live)
        if memory is not None:
            if not has_room(memory, scratch.differences):
                result = FULL
                break
            commit_writes(graph, memory, accesses, scratch.differences, live)
            memory.cursor[1], unsettled = row + 1, load(memory.differing, 0) & live
        for node in range(len(graph.function) if len(shown) else 0):
            bit = _ONE << np.uint64(node % 64)
            wrong = bit if scratch.differences[node * WORDS] & _ONE else np.uint64(0)
            shown[row, node // 64] = shown[row, node // 64] & ~bit | good[node // 64] & bit ^ wrong
        tick += 1
        again = marks & SETTLED and tick < graph.most_ticks and _is_restless(scratch, borders)
        unsettled |= _collect(scratch, group, good, borders)
        if not again:
            if marks & LAST:
                _record_state(scratch, group, cycle, unsettled)
            if marks & OBSERVED and busy:
                _record_outputs(scratch, group, cycle, drop)
            row, tick = row + 1, 0 if marks else tick
        for channel in range(len(scratch.watches)):
            store(scratch.wrong, channel * WORDS, fill(0))
        awake_for = (awake_for + busy) % CYCLES_AWAKE
        if busy and awake_for == 0:
            _sleep(scratch)
    _sleep(scratch)
    _install_faults(scratch, group, False)
    if memory is not None:
        catch_up(memory, stretch.accesses, 0)
    group.cursor[_ROW], group.cursor[_TICK] = row if result == FULL else 0, tick
    return result
