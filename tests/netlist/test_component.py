import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from outvote.hdl import Voter
from outvote.netlist import from_component


@pytest.mark.parametrize(
    ("form", "types", "pins", "depth"),
    [
        ("minterm", {"NOT": 3, "AND3": 4, "OR4": 1}, 19, 3),
        ("and-or", {"AND2": 3, "OR3": 1}, 9, 2),
        ("nand", {"NAND2": 3, "NAND3": 1}, 9, 2),
        ("detecting", {"NAND2": 6, "NAND3": 7, "NOT": 3}, 36, 3),
    ],
)
def test_gates_are_counted_as_written(form, types, pins, depth):
    netlist = from_component(Voter(form=form))
    assert (netlist.gates_by_type, netlist.pins, netlist.depth) == (types, pins, depth)


def test_shoomans_32_bit_voter_has_512_gates():
    assert from_component(Voter(bits=32, form="detecting")).gates == 512


def test_a_named_signal_ends_a_gate():
    class Design(wiring.Component):
        a: In(3)
        whole: Out(1)
        split: Out(1)

        def elaborate(self, platform):
            m = Module()
            inner = Signal()
            m.d.comb += [
                self.whole.eq(~(self.a[0] & self.a[1] & self.a[2])),
                inner.eq(self.a[0] | self.a[1]),
                self.split.eq(~inner),
            ]
            return m

    assert from_component(Design()).gates_by_type == {"NAND3": 1, "NOT": 1, "OR2": 1}
