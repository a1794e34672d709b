"""The voter for whole words."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .forms import choose_inner_form
from .forms.scalable import at_least
from .parts.gates import Gates
from .parts.lanes import Voting, lanes_differing, numbered, signals
from .parts.limits import check_lanes
from .voter import vote

__all__ = ["WordVoter"]


class WordVoter(wiring.Component):
    """Outputs the word that a majority of the lanes hold. Combinational.

    Where such a word exists, the bitwise majority equals it. So this votes bitwise and counts the
    lanes that differ from the result, which is far smaller than comparing every pair of lanes.

    - `x0`, `x1`, ... (in, `bits` wide): the lanes, also as the tuple `lanes`.
    - `y` (out, `bits` wide): the majority's word. Without one it is `x0`, which may be wrong, but
      is never a word that no lane holds.
    - `no_majority` (out, 1): no word is held by more than half of the lanes.
    """

    y: Signal
    no_majority: Signal

    def __init__(self, *, bits: int = 1, modules: int = 3, form: str | None = None) -> None:
        check_lanes(bits, modules)
        self.bits = bits
        self.modules = modules
        self.form = choose_inner_form(form, modules)
        inputs = numbered("x", modules, In(bits))
        super().__init__({**inputs, "y": Out(bits), "no_majority": Out(1)})
        self.lanes = signals(self, "x", modules)
        self._voting = Voting(lanes=tuple(inputs), no_majority="no_majority")

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gates = Gates(m)
        bitwise = vote(m, "bitwise", self.lanes, self.form)
        differing = lanes_differing(gates, self.lanes, bitwise)
        no_majority = at_least(gates, "no_majority", differing, self.modules // 2 + 1)
        m.d.comb += [
            self.no_majority.eq(no_majority),
            self.y.eq(gates.mux("y", no_majority, bitwise, self.lanes[0])),
        ]
        return m
