"""Seeded random circuits and patterns."""

import random
from itertools import product

from outvote.netlist import Kind
from outvote.netlist.builder import Builder
from outvote.netlist.graph import Clock
from outvote.netlist.resets import find_resets
from outvote.sim import Patterns, simulate

KINDS = [Kind[name] for name in ["AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "BUF", "MUX"]]


def random_netlist(seed, *, inputs=5, gates=30, flip_flops=0, async_resets=False):
    """With constants, repeated pins, dead logic, and inputs wired straight to outputs."""
    rng = random.Random(seed)
    builder = Builder(f"random{seed}", clock=Clock() if flip_flops else None)
    nets = [f"i{index}" for index in range(inputs)]
    for name in nets:
        builder.port(name, [name], is_input=True)
    states = [f"q{index}" for index in range(flip_flops)]
    nets += states

    def pick():
        if rng.random() < 0.03:
            return builder.constant(rng.randrange(2))
        return rng.choice(nets[-8:] if rng.random() < 0.6 else nets)

    for index in range(gates):
        kind = rng.choice(KINDS)
        count = {Kind.NOT: 1, Kind.BUF: 1, Kind.MUX: 3}.get(kind) or rng.choice([1, 2, 2, 2, 3, 6])
        nets.append(builder.add(f"g{index}", kind, [pick() for _ in range(count)]))
    for name in states:
        pins = [pick(), *(["i0"] if async_resets and rng.random() < 0.5 else [])]
        bits = {key: rng.randrange(2) for key in ("init", "reset_value", "reset_level")}
        builder.add(name, Kind.DFF, pins, **bits)
    for index in range(rng.randint(2, 5)):
        builder.port(f"o{index}", [nets[-1] if index == 0 else pick()], is_input=False)
    return builder.build()


def random_patterns(seed, inputs, count):
    rng = random.Random(seed)
    return [format(rng.getrandbits(inputs), f"0{inputs}b") for _ in range(count)]


def all_patterns(inputs):
    return ["".join(bits) for bits in product("01", repeat=inputs)]


def as_text(rows):
    return ["".join(map(str, row)) for row in rows]


def with_resets(netlist, seed, count):
    """Random cycles, in which a reset is active at the start and then now and again."""
    rng, resets = random.Random(seed), find_resets(netlist)
    return [
        "".join(
            str(
                resets[net] ^ (cycle > 0 and rng.random() > 0.01)
                if net in resets
                else rng.randrange(2)
            )
            for net in netlist.inputs
        )
        for cycle in range(count)
    ]


def outputs(netlist, patterns, **options):
    """For patterns with blanks between them, the fault-free outputs in the same form."""
    return " ".join(as_text(simulate(netlist, Patterns(patterns.split(), **options))))


def kinds(result):
    return [note.kind for note in result.notes]
