"""The memories of a block of faulty copies, as their differences from the fault-free memory.

A hash table holds, for each array word that differs in some lane: that lane's difference, the bits
that are stuck in it, and a mask of all such lanes. So a tick costs by the ports and by the lanes
that they touch, however large the memory is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import worklist
from .circuit import Graph
from .good_kernel import ADDRESS, CHANGE, DATA, ENABLES
from .injections import STRIKE
from .memory_layout import Memories, Port, locate, word_mask
from .simd import (
    Block,
    Words,
    any_set,
    block_access,
    count_ones,
    inlined,
    kernel,
    lowest_set,
    outlined,
    signed,
    store,
)

__all__ = [
    "LANES",
    "WORDS",
    "LaneMemory",
    "catch_up",
    "commit_writes",
    "disturb_bit",
    "grown",
    "has_room",
    "new_lane_memory",
    "pass_stretch",
    "read_port",
    "wake_read_ports",
]

WORDS = 8
LANES = 64 * WORDS
load, fill = block_access(WORDS)

_ONE, _ZERO = np.uint64(1), np.uint64(0)
# A key is `_KEYS * word + one of these`, plus the lane or the number of its mask. 0 is no key.
_KEYS, _USED_MASKS, _MASK, _DIFFERENCE, _STUCK = 4 * LANES, 1, 2, LANES, 2 * LANES
_KEYS_A_LANE = 4


class LaneMemory(NamedTuple):
    """`good` is shared by a run's groups; `cursor` is (the table's entries, the rows of the stretch
    that `good` has been taken through, the keys to keep free). `words_differing` counts by lane,
    and `differing` marks the lanes where that is not 0. The `pins` of a port are gathered by lane.
    """

    memories: Memories
    good: Words
    table: Words
    cursor: NDArray[np.int64]
    words_differing: NDArray[np.int64]
    differing: Words
    pins: Words
    lanes: Words


def new_lane_memory(memories: Memories, good: Words, faults: int) -> LaneMemory:
    spare = _KEYS_A_LANE * faults
    return LaneMemory(
        memories,
        good,
        np.zeros((1 << (4 * spare + 1024).bit_length(), 2), np.uint64),
        np.array([0, 0, spare]),
        np.zeros(LANES, np.int64),
        np.zeros(WORDS, np.uint64),
        np.zeros((3, LANES), np.uint64),
        np.zeros(WORDS, np.uint64),
    )


def grown(memory: LaneMemory) -> LaneMemory:
    larger = memory._replace(table=np.zeros((2 * len(memory.table), 2), np.uint64))
    _refill(larger, memory.table)
    return larger


@inlined
def _home(table: Words, key: np.uint64) -> int:
    return signed(key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) & len(table) - 1


@inlined
def _find(table: Words, key: np.uint64) -> int:
    slot = _home(table, key)
    while table[slot, 0] != key and table[slot, 0] != _ZERO:
        slot = slot + 1 & len(table) - 1
    return slot


@inlined
def _get(memory: LaneMemory, word: int, part: int) -> np.uint64:
    return memory.table[_find(memory.table, np.uint64(_KEYS * word + part)), 1]


@outlined
def _put(memory: LaneMemory, word: int, part: int, value: np.uint64) -> None:
    """A zero is not kept: later entries move up into its slot."""
    table, key = memory.table, np.uint64(_KEYS * word + part)
    slot, wrap = _find(table, key), len(table) - 1
    memory.cursor[0] += signed(value != _ZERO) - signed(table[slot, 0] != _ZERO)
    if value == _ZERO and table[slot, 0] != _ZERO:
        later = slot + 1 & wrap
        while table[later, 0] != _ZERO:
            if later - _home(table, table[later, 0]) & wrap >= later - slot & wrap:
                table[slot, 0], table[slot, 1], slot = table[later, 0], table[later, 1], later
            later = later + 1 & wrap
    table[slot, 0], table[slot, 1] = key if value else _ZERO, value


@kernel
def _refill(memory: LaneMemory, old: Words) -> None:
    for entry in range(len(old)):
        if old[entry, 0]:
            slot = _find(memory.table, old[entry, 0])
            memory.table[slot, 0], memory.table[slot, 1] = old[entry, 0], old[entry, 1]


@outlined
def _set_bit(memory: LaneMemory, word: int, part: int, bit: int, value: bool) -> bool:
    """The result is whether any bit of that entry is set."""
    mask = _ONE << np.uint64(bit)
    bits = _get(memory, word, part) & ~mask | (mask if value else _ZERO)
    _put(memory, word, part, bits)
    return bits != _ZERO


@outlined
def _set_difference(memory: LaneMemory, word: int, lane: int, difference: np.uint64) -> None:
    change = signed(difference != _ZERO) - signed(_get(memory, word, _DIFFERENCE + lane) != _ZERO)
    _put(memory, word, _DIFFERENCE + lane, difference)
    stuck = _get(memory, word, _STUCK + lane) != _ZERO
    if change or stuck:
        used = _set_bit(memory, word, _MASK + lane // 64, lane % 64, stuck or change > 0)
        _set_bit(memory, word, _USED_MASKS, lane // 64, used)
        memory.words_differing[lane] += change
        bit = _ONE << np.uint64(lane % 64)
        memory.differing[lane // 64] &= ~bit
        memory.differing[lane // 64] |= bit if memory.words_differing[lane] else _ZERO


@inlined
def _lanes_at(memory: LaneMemory, place: int) -> Block:
    used = _get(memory, place >> 6, _USED_MASKS) if place >= 0 else _ZERO
    store(memory.lanes, 0, fill(0))
    while used:
        memory.lanes[lowest_set(used)] = _get(memory, place >> 6, _MASK + lowest_set(used))
        used &= used - _ONE
    return load(memory.lanes, 0)


@inlined
def disturb_bit(memory: LaneMemory, place: int, action: int, lane: int) -> None:
    """Strike a bit, or hold it at `action` from now on."""
    word, bit = place >> 6, _ONE << np.uint64(place & 63)
    difference = _get(memory, word, _DIFFERENCE + lane) ^ bit
    if action != STRIKE:
        _set_bit(memory, word, _STUCK + lane, place & 63, True)
        difference = difference & ~bit | (memory.good[word] ^ (bit if action else _ZERO)) & bit
    _set_difference(memory, word, lane, difference)


@inlined
def catch_up(memory: LaneMemory, accesses: Words, row: int) -> None:
    """Take the fault-free memory to the start of a row, forwards or back."""
    ports = memory.memories.ports
    for passed in range(min(row, memory.cursor[1]), max(row, memory.cursor[1])):
        for port in range(len(ports)):
            if accesses[passed, port, CHANGE]:
                place = locate(ports[port], accesses[passed, port, ADDRESS])
                memory.good[place >> 6] ^= accesses[passed, port, CHANGE]
    memory.cursor[1] = row


@kernel
def pass_stretch(memory: LaneMemory, accesses: Words) -> None:
    """Take the fault-free memory to the start of the next stretch."""
    catch_up(memory, accesses, len(accesses))
    memory.cursor[1] = 0


@inlined
def wake_read_ports(
    memory: LaneMemory, accesses: Words, awake: worklist.Worklist, live: Block
) -> bool:
    """Those that read a word which differs. The result is whether there is one."""
    woke = False
    for number in range(len(memory.memories.ports) if memory.cursor[0] else 0):
        port = memory.memories.ports[number]
        if port["first_bit"] >= 0 and any_set(
            _lanes_at(memory, locate(port, accesses[number, ADDRESS])) & live
        ):
            worklist.add(awake, port["node"])
            woke = True
    return woke


@inlined
def _differing(graph: Graph, differences: Words, first_pin: int, pins: int) -> Block:
    lanes = fill(0)
    for pin in range(first_pin, first_pin + pins):
        lanes |= load(differences, graph.fanin[pin] * WORDS)
    return lanes


@inlined
def _gather(
    graph: Graph, memory: LaneMemory, differences: Words, first_pin: int, pins: int, row: int
) -> None:
    """For each of `memory.lanes`, put the differences of some pins into a word of `memory.pins`."""
    for word in range(WORDS):
        for pin in range(pins if memory.lanes[word] else 0):
            lanes = differences[graph.fanin[first_pin + pin] * WORDS + word] & memory.lanes[word]
            while lanes:
                memory.pins[row, 64 * word + lowest_set(lanes)] |= _ONE << np.uint64(pin)
                lanes &= lanes - _ONE


@inlined
def _next_lane(memory: LaneMemory, word: int) -> int:
    lanes = memory.lanes[word]
    memory.lanes[word] = lanes & lanes - _ONE
    return 64 * word + lowest_set(lanes)


@inlined
def _taken(memory: LaneMemory, accesses: Words, part: int, lane: int) -> np.uint64:
    value, memory.pins[part, lane] = accesses[part] ^ memory.pins[part, lane], _ZERO
    return value


@inlined
def read_port(
    graph: Graph,
    memory: LaneMemory,
    number: int,
    accesses: Words,
    differences: Words,
    awake: worklist.Worklist,
    live: Block,
) -> None:
    """Give the port's bits their differences, and wake those that have any."""
    port, access = memory.memories.ports[number], accesses[number]
    pin, place = signed(graph.fanin_start[port["node"]]), locate(port, access[ADDRESS])
    good = memory.good[place >> 6] >> np.uint64(place & 63) if place >= 0 else _ZERO
    lanes = _lanes_at(memory, place) | _differing(graph, differences, pin, port["address_bits"])
    store(memory.lanes, 0, lanes & live)
    _gather(graph, memory, differences, pin, port["address_bits"], ADDRESS)
    bits, woken = memory.memories.read_bits[port["first_bit"] :], _ZERO
    for word in range(WORDS):
        while memory.lanes[word]:
            lane = _next_lane(memory, word)
            place, wrong = locate(port, _taken(memory, access, ADDRESS, lane)), good
            if place >= 0:
                value = memory.good[place >> 6] ^ _get(memory, place >> 6, _DIFFERENCE + lane)
                wrong ^= value >> np.uint64(place & 63)
            wrong &= word_mask(port)
            woken |= wrong
            while wrong:
                differences[bits[lowest_set(wrong)] * WORDS + word] |= _ONE << np.uint64(lane % 64)
                wrong &= wrong - _ONE
    while woken:
        worklist.add(awake, signed(bits[lowest_set(woken)]))
        woken &= woken - _ONE


@inlined
def has_room(memory: LaneMemory, differences: Words) -> bool:
    """Whether the table stays half empty, whatever this tick writes."""
    needed = memory.cursor[0] + memory.cursor[2]
    for port in memory.memories.ports:
        needed += 2 * _KEYS_A_LANE * count_ones(load(differences, port["node"] * WORDS))
    return 2 * needed < len(memory.table)


@inlined
def commit_writes(
    graph: Graph, memory: LaneMemory, accesses: Words, differences: Words, live: Block
) -> None:
    """A write port's own difference marks the lanes in which any of its pins differs."""
    for number in range(len(memory.memories.ports)):
        port, access = memory.memories.ports[number], accesses[number]
        lanes = load(differences, port["node"] * WORDS)
        if port["first_bit"] >= 0 or not (access[ENABLES] or any_set(lanes)):
            continue
        pin, width = signed(graph.fanin_start[port["node"]]), port["width"]
        data_pin, place = pin + port["address_bits"], locate(port, access[ADDRESS])
        if access[ENABLES]:
            lanes |= _lanes_at(memory, place)
        else:
            lanes &= _differing(graph, differences, data_pin + width, width)
        store(memory.lanes, 0, lanes & live)
        _gather(graph, memory, differences, pin, port["address_bits"], ADDRESS)
        _gather(graph, memory, differences, data_pin, width, DATA)
        _gather(graph, memory, differences, data_pin + width, width, ENABLES)
        if access[CHANGE]:
            memory.good[place >> 6] ^= access[CHANGE]
        for word in range(WORDS):
            while memory.lanes[word]:
                _write_lane(memory, port, access, place, _next_lane(memory, word))


@inlined
def _write_lane(memory: LaneMemory, port: Port, access: Words, good_place: int, lane: int) -> None:
    place = locate(port, _taken(memory, access, ADDRESS, lane))
    data, enables = _taken(memory, access, DATA, lane), _taken(memory, access, ENABLES, lane)
    if access[CHANGE]:  # The fault-free write did not happen in this lane.
        word = good_place >> 6
        _set_difference(memory, word, lane, _get(memory, word, _DIFFERENCE + lane) ^ access[CHANGE])
    if place >= 0 and enables:
        word, shift = place >> 6, np.uint64(place & 63)
        written = enables << shift & ~_get(memory, word, _STUCK + lane)
        kept = _get(memory, word, _DIFFERENCE + lane) & ~written
        _set_difference(memory, word, lane, kept | (memory.good[word] ^ data << shift) & written)
