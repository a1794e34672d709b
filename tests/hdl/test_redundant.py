from itertools import count

import pytest
from amaranth.hdl import Module, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator

from outvote.hdl import Redundant

PAIR = data.StructLayout({"value": signed(6), "odd": 1})


class Negate(wiring.Component):
    given: In(stream.Signature(signed(6)))
    result: Out(PAIR)

    def __init__(self, broken=False):
        self.broken = broken
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        m.d.comb += [
            self.given.ready.eq(not self.broken),
            self.result.value.eq(21 if self.broken else -self.given.payload),
            self.result.odd.eq(self.given.payload[0]),
        ]
        return m


@pytest.mark.parametrize("redundant_voters", [False, True])
@pytest.mark.parametrize(("broken", "right"), [({0, 3}, True), ({0, 1, 4}, False)])
def test_a_minority_of_broken_copies_is_outvoted(broken, right, redundant_voters):
    numbers = count()
    design = Redundant(
        lambda: Negate(next(numbers) in broken), modules=5, redundant_voters=redundant_voters
    )
    faces = design.lanes if redundant_voters else [design]
    seen = []

    async def bench(context):
        for face in faces:
            context.set(face.given.payload, 7)
        seen.extend((context.get(f.result.value), context.get(f.given.ready)) for f in faces)

    simulator = Simulator(design)
    simulator.add_testbench(bench)
    simulator.run()
    assert seen == [(-7, 1) if right else (21, 0)] * (5 if redundant_voters else 1)


def test_one_voter_keeps_the_signature():
    assert Redundant(Negate).signature.members == Negate().signature.members


def test_copies_must_be_new():
    one = Negate()
    with pytest.raises(TypeError, match="class or a function"):
        Redundant(one)
    with pytest.raises(ValueError, match="new component"):
        Redundant(lambda: one)
