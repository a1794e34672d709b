"""The bitwise majority voter, in each of its forms."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from amaranth.hdl import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from . import mux_forms, scalable, two_level
from .gates import Gates
from .lanes import Voting, connect_lanes, numbered, signals
from .options import MAX_MODULES, check_choice, check_lanes
from .replica import replica

__all__ = ["VOTER_FORMS", "Voter", "choose_form", "choose_inner_form", "forms_for", "vote"]


@dataclass(frozen=True)
class _Form:
    build: Callable[[Gates, Sequence[Value]], Value]
    max_modules: int


# The two-level forms stop at about 500 gates a bit.
_FORMS = {
    "minterm": _Form(two_level.minterm, 9),
    "and-or": _Form(two_level.and_or, 11),
    "nand": _Form(two_level.nand, 11),
    "detecting": _Form(two_level.nand, 9),
    "counter": _Form(scalable.counter, MAX_MODULES),
    "sorter": _Form(scalable.sorter, MAX_MODULES),
    "ban-naviner": _Form(mux_forms.ban_naviner, 3),
    "kshirsagar-patrikar": _Form(mux_forms.kshirsagar_patrikar, 3),
}
VOTER_FORMS = tuple(_FORMS)


def forms_for(modules: int) -> list[str]:
    return [name for name, form in _FORMS.items() if modules <= form.max_modules]


def choose_form(form: str | None, modules: int) -> str:
    """Check `form` against the number of lanes, or pick a small one."""
    if form is None:
        return "and-or" if modules <= 5 else "counter"
    check_choice("form", form, VOTER_FORMS)
    if form not in forms_for(modules):
        raise ValueError(
            f"`form` {form} takes at most {_FORMS[form].max_modules} modules, not {modules}; "
            "use the counter form" + (" and a detector" if form == "detecting" else "")
        )
    return form


def choose_inner_form(form: str | None, modules: int) -> str:
    """The same for a voter inside another block, which reads only `y`."""
    if form == "detecting":
        raise ValueError("`form` detecting is for a voter on its own; use nand, which votes alike")
    return choose_form(form, modules)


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
            connect_lanes(m, self.errors, two_level.outvoted_lanes(gates, self.lanes))
        return m
