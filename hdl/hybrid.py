"""Hybrid redundancy: a voted core with spares (Mathur 1969)."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..common.option_checks import check_count
from .detector import Detector
from .forms import choose_inner_form
from .parts.control_state import MAX_CYCLES, reinstate_port
from .parts.gates import Gates
from .parts.lanes import connect_lanes, numbered, signals
from .switch import Switch, check_switch, status_ports
from .voter import vote

__all__ = ["Hybrid"]


class Hybrid(wiring.Component):
    """A `Switch`, a `Voter` and a `Detector`, joined.

    `y` follows the inputs without delay. A module that differs from it for `threshold` cycles in
    a row is replaced at the end of the last. `y` is right while a majority of the lanes is; a
    failed module counts against that until it is replaced, and so does a settling spare.

    - `x0`, `x1`, ... (in, `bits` wide): the core modules, then the spares; also as `inputs`.
    - `y` (out, `bits` wide).
    - `disagree` (out, a bit a lane): the detector's flags, which also show a fault for which no
      spare is left.
    - `retired`, `active`, `exhausted`, `swap`, `settling`, `simplex` (out): as in `Switch`.
    - `reinstate` (in, only if `reinstating`): takes retired modules back, as in `Switch`.
    """

    y: Signal
    disagree: Signal
    retired: Signal
    active: Signal
    exhausted: Signal
    swap: Signal
    settling: Signal
    simplex: Signal
    reinstate: Signal

    def __init__(
        self,
        *,
        bits: int = 1,
        modules: int = 3,
        spares: int = 1,
        threshold: int = 1,
        scheme: str = "A",
        settle: int = 0,
        form: str | None = None,
        triplicate: bool = False,
        reinstating: bool = False,
    ) -> None:
        check_switch(bits, modules, spares, scheme, settle)
        check_count("threshold", threshold, 1, MAX_CYCLES)
        self.bits = bits
        self.modules = modules
        self.spares = spares
        self.threshold = threshold
        self.scheme = scheme
        self.settle = settle
        self.form = choose_inner_form(form, modules)
        self.triplicate = triplicate
        self.reinstating = reinstating
        total = modules + spares
        outputs = {"y": Out(bits), **status_ports(total), "disagree": Out(modules)}
        super().__init__(
            {**numbered("x", total, In(bits)), **outputs, **reinstate_port(reinstating)}
        )
        self.inputs = signals(self, "x", total)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        counts = self.threshold > 1
        m.submodules.switch = switch = Switch(
            bits=self.bits,
            modules=self.modules,
            spares=self.spares,
            scheme=self.scheme,
            settle=self.settle,
            triplicate=self.triplicate,
            reinstating=self.reinstating,
        )
        if self.reinstating:
            m.d.comb += switch.reinstate.eq(self.reinstate)
        voted = vote(m, "voter", switch.lanes, self.form)
        if self.scheme == "B":
            voted = Gates(m).mux("y", switch.simplex, voted, switch.sole)
        m.d.comb += self.y.eq(voted)
        m.submodules.detector = detector = Detector(
            bits=self.bits,
            modules=self.modules,
            threshold=self.threshold,
            clearable=counts and self.spares > 0,
            triplicate=counts and self.triplicate,
        )
        connect_lanes(m, switch.inputs, self.inputs)
        connect_lanes(m, detector.lanes, switch.lanes)
        m.d.comb += [
            detector.y.eq(self.y),
            switch.replace.eq(detector.disagree),
            self.disagree.eq(detector.disagree),
        ]
        if detector.clearable:
            m.d.comb += detector.clear.eq(switch.restart)
        m.d.comb += [getattr(self, port).eq(getattr(switch, port)) for port in status_ports(1)]
        return m
