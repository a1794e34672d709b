"""The bitwise majority voter, in each of its forms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import two_level
from .gates import Gates
from .lanes import Voting, numbered, signals
from .options import check_choice, check_lanes

__all__ = ["VOTER_FORMS", "Voter"]


@dataclass(frozen=True)
class _Form:
    build: Callable[[Gates, Sequence[Value]], Value]
    max_modules: int


_FORMS = {
    "minterm": _Form(two_level.minterm, 9),
    "and-or": _Form(two_level.and_or, 11),
    "nand": _Form(two_level.nand, 11),
    "detecting": _Form(two_level.nand, 9),
}
VOTER_FORMS = tuple(_FORMS)


def choose_form(form: str | None, modules: int) -> str:
    """Check `form` against the number of lanes, or pick one."""
    if form is None:
        form = "and-or"
    check_choice("form", form, VOTER_FORMS)
    if modules > _FORMS[form].max_modules:
        raise ValueError(
            f"`form` {form} takes at most {_FORMS[form].max_modules} modules, not {modules}"
        )
    return form


class Voter(wiring.Component):
    """Bitwise majority of an odd number of lanes. Combinational.

    `y` is right while fewer than half of the lanes are wrong in any one bit. The voter's own
    gates are not redundant: `outvote inject` lists the faults in them that reach `y`.

    Ports, each `bits` wide:

    - `x0`, `x1`, ... (in): the lanes, also as the tuple `lanes`.
    - `y` (out): the majority.
    - `e0`, `e1`, ... (out, `detecting` form only): the bits in which that lane differs from
      `y`, also as the tuple `errors`.
    """

    y: Signal

    def __init__(self, *, bits: int = 1, modules: int = 3, form: str | None = None) -> None:
        check_lanes(bits, modules)
        self.bits = bits
        self.modules = modules
        self.form = choose_form(form, modules)
        inputs = numbered("x", modules, In(bits))
        errors = numbered("e", modules if self.form == "detecting" else 0, Out(bits))
        super().__init__({**inputs, "y": Out(bits), **errors})
        self.lanes = signals(self, "x", modules)
        self.errors = signals(self, "e", len(errors))
        self._voting = Voting(lanes=tuple(inputs), lane_errors=tuple(errors))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gates = Gates(m)
        m.d.comb += self.y.eq(_FORMS[self.form].build(gates, self.lanes))
        if self.errors:
            outvoted = two_level.outvoted_lanes(gates, self.lanes)
            m.d.comb += [port.eq(net) for port, net in zip(self.errors, outvoted, strict=True)]
        return m
