"""A set of nodes that kernels empty in topological order.

It is a bitmap with a second bitmap over its words, so that finding the next node in a design of
200,000 gates skips 4,096 nodes a step.
"""

import numpy as np

from .simd import Words, inlined, lowest_set

__all__ = ["add", "new_worklist", "pop_next"]

Worklist = tuple[Words, Words]

_ONE = np.uint64(1)


def new_worklist(nodes: int) -> Worklist:
    return np.zeros(nodes // 64 + 1, np.uint64), np.zeros(nodes // 4096 + 1, np.uint64)


@inlined
def add(worklist: Worklist, node: int) -> int:
    """Add a node; the result is 1 if it was not there yet, else 0."""
    bits, summary = worklist
    index = np.uint64(node)
    word, position = index >> np.uint64(6), index & np.uint64(63)
    before = bits[word]
    bits[word] = before | _ONE << position
    summary[word >> np.uint64(6)] |= _ONE << (word & np.uint64(63))
    return np.int64(~before >> position & _ONE)  # pyright: ignore[reportReturnType]


@inlined
def pop_next(worklist: Worklist, lowest: int) -> int:
    """Remove the lowest node. There must be one, and none below `lowest`."""
    bits, summary = worklist
    word = np.uint64(lowest) >> np.uint64(6)
    if bits[word] == 0:
        group = word >> np.uint64(6)
        while summary[group] == 0:
            group += _ONE
        word = group << np.uint64(6) | np.uint64(lowest_set(summary[group]))
    before = bits[word]
    after = before & (before - _ONE)
    bits[word] = after
    summary[word >> np.uint64(6)] &= ~(np.uint64(after == 0) << (word & np.uint64(63)))
    return np.uint32(word << np.uint64(6) | np.uint64(lowest_set(before)))  # pyright: ignore[reportReturnType]
