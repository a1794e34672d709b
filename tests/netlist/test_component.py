import pytest
from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from outvote.hdl import Voter
from outvote.netlist import from_component
from outvote.sim import Patterns, simulate
from support.amaranth_sim import run_component
from support.circuits import as_text, random_patterns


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


def test_any_component_goes_through_yosys():
    class Queue(wiring.Component):
        given: In(signed(3))
        push: In(1)
        pop: In(1)
        taken: Out(3)
        level: Out(3)

        def elaborate(self, platform):
            m = Module()
            m.submodules.fifo = fifo = SyncFIFOBuffered(width=3, depth=5)
            m.d.comb += [
                fifo.w_data.eq(self.given * 3),
                fifo.w_en.eq(self.push),
                fifo.r_en.eq(self.pop),
            ]
            m.d.comb += [self.taken.eq(Mux(fifo.r_rdy, fifo.r_data, 0)), self.level.eq(fifo.level)]
            return m

    patterns = ["0" + pattern for pattern in random_patterns(4, 5, 200)]
    steps = [{"given": int(p[1:4], 2), "push": int(p[4]), "pop": int(p[5])} for p in patterns]
    expected = [
        f"{row['taken']:03b}{row['level']:03b}"
        for row in run_component(Queue(), steps, clocked=True)
    ]
    assert as_text(simulate(Queue(), Patterns(patterns))) == expected


def test_two_clock_domains():
    class Design(wiring.Component):
        y: Out(2)

        def elaborate(self, platform):
            m = Module()
            m.d.sync += self.y[0].eq(~self.y[0])
            m.d.other += self.y[1].eq(~self.y[1])
            return m

    stimulus = Patterns(["00"] * 5, clocks={"clk": 10, "other_clk": 20})
    assert as_text(simulate(Design(), stimulus)) == ["00", "11", "10", "01", "00"]
