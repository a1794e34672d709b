"""A counter on a hybrid unit: buttons break modules, and LEDs show the retired ones.

Five counters feed a core of three with two spares. While button n is down, module n gives wrong
words. `status` blinks with the voted count, and goes on blinking through all three failures.
Reset brings the modules back. This has been simulated and built, but has not run on a board.

    python examples/board_demo.py > build/board_demo.v
    outvote synth build/board_demo.v --target ice40 --board icebreaker
    outvote synth build/board_demo.v --target ecp5 --board ulx3s
"""

from amaranth.hdl import ClockDomain, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from outvote.hdl import Hybrid, replica, to_verilog

MODULES, SPARES = 3, 2


class Counter(wiring.Component):
    """Counts on from the voted value, so that a spare is in step as soon as it is needed."""

    def __init__(self, bits: int) -> None:
        super().__init__({"voted": In(bits), "broken": In(1), "count": Out(bits)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stored = Signal.like(self.count)
        m.d.sync += stored.eq(self.voted + 1)
        m.d.comb += self.count.eq(Mux(self.broken, ~stored, stored))
        return m


class BoardDemo(wiring.Component):
    clk: In(1)
    reset_n: In(1)
    button: In(MODULES)
    led: Out(MODULES + SPARES)
    status: Out(1)

    def __init__(self, bits: int = 23) -> None:
        self.bits = bits
        super().__init__()

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.domains.sync = domain = ClockDomain()
        m.d.comb += domain.clk.eq(self.clk)
        pressed = Signal(MODULES)
        m.submodules.reset_sync = FFSynchronizer(~self.reset_n, domain.rst)
        m.submodules.button_sync = FFSynchronizer(self.button, pressed)

        m.submodules.unit = unit = Hybrid(bits=self.bits, spares=SPARES, triplicate=True)
        for index, port in enumerate(unit.inputs):
            counter = Counter(self.bits)
            m.submodules[f"module{index}"] = replica(counter)
            m.d.comb += [counter.voted.eq(unit.y), port.eq(counter.count)]
            if index < MODULES:
                m.d.comb += counter.broken.eq(pressed[index])
        m.d.comb += [self.led.eq(unit.retired), self.status.eq(unit.y[-1])]
        return m


if __name__ == "__main__":
    print(to_verilog(BoardDemo(), name="board_demo"), end="")
