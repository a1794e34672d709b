"""The bitwise majority voter, in each of its forms."""

from collections.abc import Sequence

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .forms import FORMS, choose_form, two_level
from .parts.gates import Gates, join_bits
from .parts.lanes import Voting, connect_lanes, lanes_differing, numbered, signals
from .parts.limits import check_lanes
from .replica import replica

__all__ = ["Voter", "vote"]


def vote(
    module: Module,
    name: str,
    lanes: Sequence[Value],
    form: str | None = None,
    *,
    kept: bool = False,
) -> Value:
    """Add a voter as the submodule `name`. Synthesis must not merge a `kept` one with others."""
    voter = Voter(bits=len(lanes[0]), modules=len(lanes), form=form)
    module.submodules[name] = replica(voter, "voter") if kept else voter
    connect_lanes(module, voter.lanes, lanes)
    return voter.y


class Voter(wiring.Component):
    """Bitwise majority of an odd number of lanes. Combinational.

    `y` is right while fewer than half of the lanes are wrong in any one bit. The voter's own
    gates are not redundant: `outvote inject` lists the faults in them that reach `y`.

    `form` is one of `VOTER_FORMS`; by default `and-or` up to five lanes, and then `counter`.

    Ports, each `bits` wide:

    - `x0`, `x1`, ... (in): the lanes, also as the tuple `lanes`.
    - `y` (out): the majority.
    - `e0`, `e1`, ... (out, `detecting` form only): the bits in which that lane differs from
      `y`, also as the tuple `errors`.
    - `disagree` (out, a bit a lane, only with `detect`): that lane differs from `y`.
    """

    y: Signal
    disagree: Signal

    def __init__(
        self, *, bits: int = 1, modules: int = 3, form: str | None = None, detect: bool = False
    ) -> None:
        check_lanes(bits, modules)
        self.bits = bits
        self.modules = modules
        self.form = choose_form(form, modules)
        self.detect = detect
        inputs = numbered("x", modules, In(bits))
        errors = numbered("e", modules if self.form == "detecting" else 0, Out(bits))
        flags = {"disagree": Out(modules)} if detect else {}
        super().__init__({**inputs, "y": Out(bits), **errors, **flags})
        self.lanes = signals(self, "x", modules)
        self.errors = signals(self, "e", len(errors))
        self._voting = Voting(lanes=tuple(inputs), lane_errors=tuple(errors))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gates = Gates(m)
        m.d.comb += self.y.eq(FORMS[self.form].build(gates, self.lanes))
        if self.errors:
            connect_lanes(m, self.errors, two_level.outvoted_lanes(gates, self.lanes))
        if self.detect:
            m.d.comb += self.disagree.eq(join_bits(lanes_differing(gates, self.lanes, self.y)))
        return m
