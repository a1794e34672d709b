"""Two modules and a comparator, for a system that has a safe state."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..common.option_checks import check_count
from .parts.gates import Gates
from .parts.lanes import lanes_differing
from .parts.limits import MAX_BITS

__all__ = ["Duplex"]


class Duplex(wiring.Component):
    """Passes on the first module's word, and says whether the second has the same. Combinational.

    It masks nothing, and cannot tell which module is wrong. Two modules that are wrong alike pass.

    - `x0`, `x1` (in, `bits` wide): the modules.
    - `y` (out, `bits` wide): `x0`.
    - `mismatch` (out, 1): they differ. It must force the safe state.
    """

    x0: Signal
    x1: Signal
    y: Signal
    mismatch: Signal

    def __init__(self, *, bits: int = 1) -> None:
        check_count("bits", bits, 1, MAX_BITS)
        self.bits = bits
        super().__init__({"x0": In(bits), "x1": In(bits), "y": Out(bits), "mismatch": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        (differs,) = lanes_differing(Gates(m), [self.x0], self.x1)
        m.d.comb += [self.y.eq(self.x0), self.mismatch.eq(differs)]
        return m
