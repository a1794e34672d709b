"""The cells of Lattice iCE40."""

import re

from ..graph import Kind
from .model import Models, VendorCell, look_up

__all__ = ["FLIP_FLOP", "MODELS"]

FLIP_FLOP = r"SB_DFF(N?)(E?)(SR|R|SS|S|)"


def _flip_flop(cell: VendorCell, match: re.Match[str]) -> None:
    falling, enable, control = match.groups()
    value = int(control in ("SS", "S"))
    family = "DFF" if len(control) < 2 else "SDFFC" if enable else "SDFF"
    levels = ("N" if falling else "P") + (f"P{value}" if control else "") + ("P" if enable else "")
    pins = {"C": cell["C"], "D": cell["D"], "E": cell["E"], "R": cell["S" if value else "R"]}
    cell.give("Q", cell.flip_flop(f"{family}{enable}_{levels}", 0, **pins))


MODELS: Models = {
    FLIP_FLOP: _flip_flop,
    "SB_LUT(4)": look_up,
    "SB_CARRY": lambda c, _: c.give(
        "CO", c.mux(c.gate(Kind.XOR, c["I0"], c["I1"]), c["I0"], c["CI"])
    ),
}
