"""The cells of Lattice ECP5."""

import re

from ..graph import Kind
from ..lowering.raw import ZERO
from .model import Models, VendorCell, look_up

__all__ = ["FLIP_FLOP", "MODELS"]

FLIP_FLOP = r"TRELLIS_FF"


def _through(cell: VendorCell, pin: str) -> int:
    """An ECP5 pin after its multiplexer."""
    choice = cell.text(f"{pin}MUX", "1" if pin == "CE" else pin)
    if choice in ("0", "1"):
        return int(choice)
    return cell.gate(Kind.NOT, cell[pin]) if choice == "INV" else cell[pin]


def _flip_flop(cell: VendorCell, _: re.Match[str]) -> None:
    value = int(cell.text("REGSET", "RESET") == "SET")
    control = ("CP" if cell.text("SRMODE", "") == "ASYNC" else "RS")[value]
    pins = {
        "C": _through(cell, "CLK"),
        "D": cell["DI"],
        "E": _through(cell, "CE"),
        "R": _through(cell, "LSR"),
    }
    cell.reset_over_enable(control, False, value, **pins)


def _carry(cell: VendorCell, _: re.Match[str]) -> None:
    carry = cell["CIN"]
    for half in "01":
        contents, cut = cell.number(f"INIT{half}"), cell.text(f"INJECT1_{half}", "YES") == "YES"
        passes = cell.table([pin + half for pin in "ABCD"], contents)
        cell.give(f"S{half}", passes if cut else cell.gate(Kind.XOR, passes, carry))
        carry = cell.mux(
            passes, ZERO if cut else cell.table([f"A{half}", f"B{half}"], contents), carry
        )
    cell.give("COUT", carry)


MODELS: Models = {
    FLIP_FLOP: _flip_flop,
    "LUT(4)": look_up,
    "CCU2C": _carry,
    "TRELLIS_DPR16X4": lambda c, _: c.small_ram(
        _through(c, "WCK"),
        _through(c, "WRE"),
        lambda row, bit: c.number("INITVAL") >> 4 * row + bit,
    ),
    "PFUMX": lambda c, _: c.give("Z", c.mux(c["C0"], c["BLUT"], c["ALUT"])),
    "L6MUX21": lambda c, _: c.give("Z", c.mux(c["SD"], c["D0"], c["D1"])),
}
