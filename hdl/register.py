"""The voted register."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from .forms import choose_inner_form
from .parts.gates import Gates, join_bits
from .parts.lanes import lanes_differing
from .parts.limits import check_lanes
from .replica import mark_replica
from .voter import vote

__all__ = ["VotedRegister"]


class VotedRegister(wiring.Component):
    """A register in `modules` replicas, which repairs an upset at the next clock edge.

    When not enabled, each replica reloads the majority through a voter of its own, so upsets
    cannot pile up. One more voter drives `q`; that one, `d`, `en`, the clock and the reset are not
    redundant. It starts at, and resets to, `init`.

    - `d` (in, `bits` wide), `en` (in): `q` is `d` one cycle after `en`.
    - `q` (out, `bits` wide).
    - `disagree` (out, a bit a replica, only with `detect`): the replica differs from `q`.
    """

    d: Signal
    en: Signal
    q: Signal
    disagree: Signal

    def __init__(
        self,
        *,
        bits: int = 1,
        modules: int = 3,
        form: str | None = None,
        init: int = 0,
        detect: bool = False,
    ) -> None:
        check_lanes(bits, modules, most=101)
        if not 0 <= init < 1 << bits:
            raise ValueError(f"`init` must fit in {bits} bits without a sign, not {init}")
        self.bits = bits
        self.modules = modules
        self.form = choose_inner_form(form, modules)
        self.init = init
        self.detect = detect
        flags = {"disagree": Out(modules)} if detect else {}
        super().__init__({"d": In(bits), "en": In(1), "q": Out(bits), **flags})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stored = [Signal(self.bits, init=self.init, name="stored") for _ in range(self.modules)]
        for index, own in enumerate(stored):
            m.submodules[f"replica{index}"] = copy = mark_replica(Module())
            gates = Gates(copy)
            others = [other for other in stored if other is not own]
            lanes = [own, *(gates.named(f"other{i}", other) for i, other in enumerate(others))]
            voted = vote(copy, "voter", lanes, self.form)
            copy.d.sync += own.eq(gates.mux("stored_next", self.en, voted, self.d))
        m.d.comb += self.q.eq(vote(m, "voter", stored, self.form))
        if self.detect:
            m.d.comb += self.disagree.eq(join_bits(lanes_differing(Gates(m), stored, self.q)))
        return m
