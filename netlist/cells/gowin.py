"""The cells of Gowin."""

import re

from ..graph import Kind
from ..lowering.raw import ONE, ZERO
from .model import Models, VendorCell, look_up

__all__ = ["FLIP_FLOP", "MODELS"]

FLIP_FLOP = r"DFF(N?)([RSCP]?)(E?)"


def _flip_flop(cell: VendorCell, match: re.Match[str]) -> None:
    control = match[2] or "R"
    reset = cell[{"R": "RESET", "S": "SET", "C": "CLEAR", "P": "PRESET"}[control]]
    pins = {"C": cell["CLK"], "D": cell["D"], "E": cell["CE"] if match[3] else ONE, "R": reset}
    cell.reset_over_enable(control, bool(match[1]), int(control in "SP"), **pins)


def _adder(cell: VendorCell, _: re.Match[str]) -> None:
    adds = {0: ONE, 1: ZERO, 2: cell["I3"]}.get(cell.number("ALU_MODE"))
    if adds is None:
        raise ValueError(f"{cell.make(None, []).where}: this mode of a Gowin ALU is not modelled")
    passes = cell.gate(Kind.XNOR, cell["I0"], cell["I1"], adds)
    cell.give("SUM", cell.gate(Kind.XOR, passes, cell["CIN"]))
    cell.give("COUT", cell.mux(passes, cell["I0"], cell["CIN"]))


MODELS: Models = {
    FLIP_FLOP: _flip_flop,
    "LUT([1-4])": look_up,
    "ALU": _adder,
    "RAM16SDP[124]": lambda c, _: c.small_ram(
        c["CLK"], c["WRE"], lambda row, bit: c.number(f"INIT_{bit}") >> row
    ),
    "MUX2_LUT[5-8]": lambda c, _: c.give("O", c.mux(c["S0"], c["I0"], c["I1"])),
}
