"""Makes any Amaranth component N-modular."""

from collections.abc import Callable
from typing import Any

from amaranth.hdl import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from .forms import choose_inner_form
from .parts.limits import check_lanes
from .replica import replica
from .voter import vote

__all__ = ["Factory", "Redundant", "make_copies"]

Factory = Callable[[], wiring.Component]


def make_copies(option: str, factory: Factory, count: int) -> list[wiring.Component]:
    if isinstance(factory, wiring.Component) or not callable(factory):
        raise TypeError(f"`{option}` must be a class or a function that makes a new component")
    copies = [factory() for _ in range(count)]
    if not all(isinstance(copy, wiring.Component) for copy in copies):
        raise TypeError(f"`{option}` must make an Amaranth component, not {copies[0]!r}")
    if len(set(map(id, copies))) < count:
        raise ValueError(f"`{option}` must make a new component on each call")
    if len({repr(copy.signature.members) for copy in copies}) > 1:
        raise ValueError(f"`{option}` must make components with the same ports")
    return copies


class Redundant(wiring.Component):
    """`modules` copies of the component that `make` returns, with voted outputs. No added delay.

    With one voter, the ports are the component's own, so it is a drop-in replacement; that voter
    is a single point of failure. With `redundant_voters`, `lanes` is an array of the component's
    interface: each lane has its own inputs and its own voter.

    Only outputs are voted. An upset inside a copy stays until the copy's own logic clears it;
    `outvote harden` also votes the state. The copies are in `copies`.
    """

    lanes: Any

    def __init__(
        self,
        make: Factory,
        *,
        modules: int = 3,
        redundant_voters: bool = False,
        form: str | None = None,
    ) -> None:
        check_lanes(1, modules)
        self.modules = modules
        self.redundant_voters = redundant_voters
        self.form = choose_inner_form(form, modules)
        self.copies = make_copies("make", make, modules)
        signature = self.copies[0].signature
        # Set before the ports, so that Amaranth refuses a port that would hide one of these.
        members = {"lanes": Out(signature).array(modules)} if redundant_voters else signature
        super().__init__(members)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        signature = self.copies[0].signature
        for index, copy in enumerate(self.copies):
            m.submodules[f"replica{index}"] = replica(copy, "copy")
        inner = [list(signature.flatten(copy)) for copy in self.copies]
        faces = self.lanes if self.redundant_voters else [self]
        outer = [list(signature.flatten(face)) for face in faces]
        for port, (path, member, _) in enumerate(inner[0]):
            copies = [Value.cast(ports[port][2]) for ports in inner]
            ends = [Value.cast(ports[port][2]) for ports in outer]
            if member.flow == wiring.In:
                m.d.comb += [copy.eq(ends[i % len(ends)]) for i, copy in enumerate(copies)]
            elif len(copies[0]):
                for index, end in enumerate(ends):
                    name = "_".join(map(str, path)) + f"_voter{index}"
                    m.d.comb += end.eq(vote(m, name, copies, self.form, kept=len(ends) > 1))
        return m
