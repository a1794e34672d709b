"""Compiles the part of a design that a block's faults can reach into a list of equal steps.

Every step is a multiplexer on whole blocks, so running them takes no branch. Buffers and inverters
take no step, a fault takes one, and a result's place is used again as soon as it is dead.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..engine import worklist
from ..engine.circuit import AND, MUX, READ, SOURCE, WRITE, Circuit, Graph
from ..engine.simd import inlined, kernel, signed
from .vectors import WORDS

__all__ = [
    "LOADS",
    "OUTPUTS",
    "PORTS",
    "REGION",
    "SINKS",
    "STEPS",
    "Compiler",
    "Program",
    "compile_region",
    "new_compiler",
    "new_program",
]

Numbers = NDArray[np.int32]

STEPS, LOADS, SINKS, OUTPUTS, PORTS, REGION, _PINS, _FIXED, _SIZES = range(9)
_FOR_EVER = np.iinfo(np.int32).max
_FALSE, _TRUE = 0, 1
# After a draft's three registers. Its `_ORDER` is the draft that runs in its place.
_INVERT, _LEVEL, _ORDER = range(3, 6)
_WINDOW = 128


class Program(NamedTuple):
    """`sizes` says how many rows of each array are in use. Places are offsets into the values,
    which begin with a block of zeros, and then two for each slot: its value for a 0, and for a 1.

    - `steps`: (result, select, low, high), where `inverts` is XORed into high.
    - `loads`: (place, node, state). The node's fault-free value, and the state's difference.
    - `sinks`, `outputs`: (literal, node, the number of the state that it feeds, or of the output).
    - `ports`: (memory port, the step before which it acts, the first of its `pins`). The pins are
      literals: those of the node, and for a read port then those of its bits.
    """

    steps: NDArray[np.uint32]
    inverts: NDArray[np.int64]
    loads: Numbers
    sinks: Numbers
    outputs: Numbers
    ports: Numbers
    pins: Numbers
    sizes: NDArray[np.int64]


class Compiler(NamedTuple):
    """What each node is, or -1; then scratch. `slots[point]` is the slot of a point with faults,
    and `changes[slot, level]` whether any of those acts on that level.

    While compiling, a literal counts registers, and draft `k` fills register `room + k`. Afterwards
    `literals` has the place of each node of the `region`.
    """

    state_of: Numbers
    feeds: Numbers
    output_of: Numbers
    port_of: Numbers
    read_bits: NDArray[np.uint32]
    first_bits: NDArray[np.int64]
    widths: NDArray[np.int64]
    slots: Numbers
    changes: NDArray[np.bool_]
    seeds: worklist.Worklist
    region: Numbers
    literals: Numbers
    compiled_in: NDArray[np.int64]
    drafts: Numbers
    last_use: Numbers
    places: Numbers
    spare: Numbers
    turn: NDArray[np.int64]
    room: int
    no_state: int


def new_compiler(circuit: Circuit, slots: int, no_state: int) -> Compiler:
    """`no_state` is the number of a difference that is always zero."""
    graph, nodes, ports = circuit.graph, circuit.nodes, circuit.memories.ports

    def numbered(some: np.ndarray) -> Numbers:
        numbers = np.full(nodes, -1, np.int32)
        numbers[some] = np.arange(len(some))
        return numbers

    room = 1 + 2 * slots + nodes
    registers = room + len(graph.fanin) + slots
    return Compiler(
        *map(numbered, (graph.states, graph.next_states, graph.outputs, ports["node"])),
        read_bits=circuit.memories.read_bits,
        first_bits=ports["first_bit"].copy(),
        widths=ports["width"].copy(),
        slots=np.full(circuit.first_memory_point, -1, np.int32),
        changes=np.zeros((slots, 2), np.bool_),
        seeds=worklist.new_worklist(nodes),
        region=np.zeros(nodes, np.int32),
        literals=np.zeros(nodes, np.int32),
        compiled_in=np.zeros(nodes, np.int64),
        drafts=np.zeros((registers - room, _ORDER + 1), np.int32),
        last_use=np.zeros(registers, np.int32),
        places=np.zeros(registers, np.int32),
        spare=np.zeros(registers + _WINDOW, np.int32),
        turn=np.zeros(1, np.int64),
        room=room,
        no_state=no_state,
    )


def new_program(circuit: Circuit, slots: int) -> Program:
    graph, steps = circuit.graph, len(circuit.graph.fanin) + slots
    rows = circuit.nodes, len(graph.states), len(graph.outputs), len(circuit.memories.ports)
    loads, sinks, outputs, ports = (np.zeros((count, 3), np.int32) for count in rows)
    pins, sizes = np.zeros(len(graph.fanin), np.int32), np.zeros(_SIZES, np.int64)
    return Program(
        np.zeros((steps, 4), np.uint32),
        np.zeros(steps, np.int64),
        loads,
        sinks,
        outputs,
        ports,
        pins,
        sizes,
    )


@inlined
def _append(rows: Numbers, sizes: np.ndarray, which: int, row: tuple[int, int, int]) -> None:
    rows[sizes[which], 0], rows[sizes[which], 1], rows[sizes[which], 2] = row
    sizes[which] += 1


@inlined
def _choose(compiler: Compiler, program: Program, select: int, low: int, high: int) -> int:
    if select & 1:
        low, high = high, low
    step, drafts = program.sizes[STEPS], compiler.drafts
    program.sizes[STEPS] += 1
    drafts[step, 0], drafts[step, 1], drafts[step, 2] = select >> 1, low >> 1, high >> 1
    drafts[step, _INVERT] = (low ^ high) & 1
    return 2 * (compiler.room + step) + (low & 1)


@inlined
def _fixed(compiler: Compiler, program: Program, node: int) -> int:
    """Give a node a register that no step before its readers uses."""
    register = program.sizes[_FIXED]
    program.sizes[_FIXED] += 1
    compiler.literals[node], compiler.compiled_in[node] = 2 * register, compiler.turn[0]
    return register


@inlined
def _known(compiler: Compiler, program: Program, node: int) -> int:
    """A node's literal. One that is not computed here is loaded."""
    if compiler.compiled_in[node] != compiler.turn[0]:
        state = signed(compiler.state_of[node])
        row = (
            WORDS * _fixed(compiler, program, node),
            node,
            compiler.no_state if state < 0 else state,
        )
        _append(program.loads, program.sizes, LOADS, row)
    return signed(compiler.literals[node])


@inlined
def _disturbed(compiler: Compiler, program: Program, point: int, literal: int) -> int:
    slot = signed(compiler.slots[point])
    if slot < 0:
        return literal
    # Most slots change only one level, and the other then costs no room in the cache.
    low = 4 * slot + 2 if compiler.changes[slot, 0] else _FALSE
    return _choose(
        compiler, program, literal, low, 4 * slot + 4 if compiler.changes[slot, 1] else _TRUE
    )


@inlined
def _pin(graph: Graph, compiler: Compiler, program: Program, pin: int) -> int:
    literal = _known(compiler, program, signed(graph.fanin[pin]))
    return _disturbed(compiler, program, len(graph.function) + pin, literal)


@inlined
def _gate(graph: Graph, compiler: Compiler, program: Program, node: int) -> int:
    start, stop = signed(graph.fanin_start[node]), signed(graph.fanin_start[node + 1])
    function, flip = graph.function[node], signed(graph.flip_in[node]) & 1
    result = select = _TRUE
    for pin in range(start, stop):
        literal = _pin(graph, compiler, program, pin) ^ flip
        if pin == start or (function == MUX and pin == start + 1):
            select, result = result, literal
        elif function == MUX:
            result = _choose(compiler, program, select, result, literal)
        elif function == AND:
            result = _choose(compiler, program, literal, _FALSE, result)
        else:
            result = _choose(compiler, program, literal, result, result ^ 1)
    return result ^ graph.flip_out[node] & 1


@inlined
def _port(graph: Graph, compiler: Compiler, program: Program, node: int) -> None:
    number, sizes = signed(compiler.port_of[node]), program.sizes
    first = sizes[_PINS]
    for pin in range(graph.fanin_start[node], graph.fanin_start[node + 1]):
        program.pins[sizes[_PINS]] = _known(compiler, program, signed(graph.fanin[pin]))
        sizes[_PINS] += 1
    for bit in range(compiler.widths[number] if graph.function[node] == READ else 0):
        read = signed(compiler.read_bits[compiler.first_bits[number] + bit])
        program.pins[sizes[_PINS]] = 2 * _fixed(compiler, program, read)
        sizes[_PINS] += 1
    _append(program.ports, sizes, PORTS, (number, sizes[STEPS], first))


@inlined
def _placed(compiler: Compiler, literal: int) -> int:
    return 2 * WORDS * compiler.places[literal >> 1] + (literal & 1)


@inlined
def _schedule(compiler: Compiler, start: int, stop: int) -> None:
    """Order some steps by level, so that the processor need not wait for each in turn."""
    drafts, counts = compiler.drafts, compiler.spare
    counts[: stop - start + 2] = 0
    for step in range(start, stop):
        level = 0
        for pin in range(3):
            source = drafts[step, pin] - compiler.room
            level = max(level, drafts[source, _LEVEL] + 1 if source >= start else 0)
        drafts[step, _LEVEL] = level
        counts[level + 1] += 1
    for level in range(stop - start):
        counts[level + 1] += counts[level]
    for step in range(start, stop):
        drafts[start + counts[drafts[step, _LEVEL]], _ORDER] = step
        counts[drafts[step, _LEVEL]] += 1


@inlined
def _allocate(compiler: Compiler, program: Program, slots: int, keep_all: bool) -> None:
    """Turn registers into places. The one freed last is used first, as it is in the cache."""
    sizes, last_use, places, drafts = (
        program.sizes,
        compiler.last_use,
        compiler.places,
        compiler.drafts,
    )
    done = 0
    for port in range(sizes[PORTS] + 1):
        stop = program.ports[port, 1] if port < sizes[PORTS] else sizes[STEPS]
        for start in range(done, stop, _WINDOW):
            _schedule(compiler, start, min(start + _WINDOW, stop))
        done = stop
    for step in range(sizes[STEPS]):
        for pin in range(3):
            last_use[drafts[drafts[step, _ORDER], pin]] = step
    kept = (
        program.sinks[: sizes[SINKS], 0],
        program.outputs[: sizes[OUTPUTS], 0],
    )
    for literals in kept:
        for literal in literals:
            last_use[literal >> 1] = _FOR_EVER
    for literal in program.pins[: sizes[_PINS]]:
        last_use[literal >> 1] = _FOR_EVER
    for register in range(sizes[_FIXED]):
        places[register] = register
        last_use[register] = _FOR_EVER if register <= 2 * slots else last_use[register]
    spare, unused = 0, sizes[_FIXED]
    for step in range(sizes[STEPS]):
        draft = drafts[step, _ORDER]
        program.inverts[step] = -drafts[draft, _INVERT]
        for pin in range(3):
            register = drafts[draft, pin]
            program.steps[step, 1 + pin] = WORDS * places[register]
            compiler.spare[spare] = places[register]
            if last_use[register] == step and not keep_all:
                last_use[register], spare = -1, spare + 1
        place = compiler.spare[spare - 1] if spare else unused
        spare, unused = max(spare - 1, 0), unused + (spare == 0)
        places[compiler.room + draft], program.steps[step, 0] = place, WORDS * place
    for literals in kept:
        for index, literal in enumerate(literals):
            literals[index] = _placed(compiler, literal)
    for index, literal in enumerate(program.pins[: sizes[_PINS]]):
        program.pins[index] = _placed(compiler, literal)
    for node in compiler.region[: sizes[REGION] if keep_all else 0]:
        compiler.literals[node] = _placed(compiler, int(compiler.literals[node]))


@kernel
def compile_region(
    graph: Graph, compiler: Compiler, program: Program, slots: int, keep_all: bool
) -> None:
    """Of the `seeds` and all that they feed in a tick. With `keep_all`, no value is overwritten."""
    sizes = program.sizes
    sizes[:] = 0
    sizes[_FIXED] = 1 + 2 * slots
    compiler.turn[0] += 1
    node = worklist.first_from(compiler.seeds, 0)
    while node >= 0:
        worklist.pop_next(compiler.seeds, node)
        for edge in range(graph.fanout_start[node], graph.fanout_start[node + 1]):
            worklist.add(compiler.seeds, graph.fanout[edge])
        function = graph.function[node]
        if function in (READ, WRITE):
            _port(graph, compiler, program, node)
        else:
            if function == SOURCE:
                literal = _known(compiler, program, node)
            else:
                literal = _gate(graph, compiler, program, node)
            literal = _disturbed(compiler, program, node, literal)
            compiler.literals[node], compiler.compiled_in[node] = literal, compiler.turn[0]
            compiler.region[sizes[REGION]] = node
            sizes[REGION] += 1
            if compiler.feeds[node] >= 0:
                _append(program.sinks, sizes, SINKS, (literal, node, signed(compiler.feeds[node])))
            if compiler.output_of[node] >= 0:
                row = literal, node, signed(compiler.output_of[node])
                _append(program.outputs, sizes, OUTPUTS, row)
        node = worklist.first_from(compiler.seeds, node)
    _allocate(compiler, program, slots, keep_all)
