"""The disagreement detector (Mathur 1969, figure 4)."""

from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ..common.option_checks import check_count
from .parts.control_state import MAX_CYCLES, State
from .parts.gates import Gates, bits_of, join_bits
from .parts.lanes import lanes_differing, numbered, signals
from .parts.limits import check_lanes

__all__ = ["Detector"]


class Detector(wiring.Component):
    """Flags the lanes that differ from the voted word.

    A flag rises, without delay, in the `threshold`-th cycle in a row in which its lane differs.
    It falls when the lane agrees again, unless `sticky`. With neither option there is no clock.
    `triplicate` votes three copies of the counters and sticky flags.

    - `x0`, `x1`, ... and `y` (in, `bits` wide): the lanes, also as `lanes`, and the voted word.
    - `clear` (in, a bit a lane, only if `clearable`): forget the lane's past at the next edge.
    - `disagree` (out, a bit a lane).
    """

    y: Signal
    clear: Signal
    disagree: Signal

    def __init__(
        self,
        *,
        bits: int = 1,
        modules: int = 3,
        threshold: int = 1,
        sticky: bool = False,
        clearable: bool = False,
        triplicate: bool = False,
    ) -> None:
        check_lanes(bits, modules)
        check_count("threshold", threshold, 1, MAX_CYCLES)
        if (clearable or triplicate) and threshold == 1 and not sticky:
            option = "clearable" if clearable else "triplicate"
            raise ValueError(f"`{option}` needs state to act on: give `threshold` or `sticky`")
        self.bits = bits
        self.modules = modules
        self.threshold = threshold
        self.sticky = sticky
        self.clearable = clearable
        self.triplicate = triplicate
        clear = {"clear": In(modules)} if clearable else {}
        inputs = {**numbered("x", modules, In(bits)), "y": In(bits), **clear}
        super().__init__({**inputs, "disagree": Out(modules)})
        self.lanes = signals(self, "x", modules)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        gates = Gates(m)
        state = State(gates, triplicate=self.triplicate)
        clears = bits_of(self.clear) if self.clearable else [None] * self.modules
        flags = join_bits(
            state.lasted(f"x{lane}_run", differs, self.threshold, clears[lane])
            for lane, differs in enumerate(lanes_differing(gates, self.lanes, self.y))
        )
        if self.sticky:
            held, upcoming = state.register("held", self.modules)
            flags = gates.or_("disagree", flags, held)
            kept = [gates.not_("keep", self.clear)] if self.clearable else []
            m.d.comb += upcoming.eq(gates.and_("held_next", flags, *kept))
        m.d.comb += self.disagree.eq(flags)
        return m
