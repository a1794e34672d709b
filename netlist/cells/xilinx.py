"""The cells of Xilinx 7-series."""

import re

from ..graph import Kind
from ..lowering.raw import ONE, ZERO
from .model import Models, VendorCell, look_up

__all__ = ["FLIP_FLOP", "MODELS"]

FLIP_FLOP = r"FD([RSCP])E(_1|)"


def _flip_flop(cell: VendorCell, match: re.Match[str]) -> None:
    names = {"C": "C", "D": "D", "E": "CE", "R": {"C": "CLR", "P": "PRE"}.get(match[1], match[1])}
    pins = {
        ours: cell.gate(Kind.XOR, cell[pin], cell.number(f"IS_{pin}_INVERTED"))
        for ours, pin in names.items()
    }
    cell.reset_over_enable(
        match[1], bool(match[2]), cell.number("INIT", int(match[1] in "SP")), **pins
    )


def _carry(cell: VendorCell, _: re.Match[str]) -> None:
    carries = [cell.gate(Kind.OR, cell["CI"], cell["CYINIT"])]
    for passes, data in zip(cell.pins["S"], cell.pins["DI"], strict=True):
        carries.append(cell.mux(passes, data, carries[-1]))
    cell.give(
        "O", *(cell.gate(Kind.XOR, *pair) for pair in zip(cell.pins["S"], carries, strict=False))
    )
    cell.give("CO", *carries[1:])


def _ram(cell: VendorCell, match: re.Match[str]) -> None:
    rows = int(match[1])
    clock = cell.gate(Kind.XOR, cell["WCLK"], cell.number("IS_WCLK_INVERTED"))
    for bank in (
        bank for bank in "ABCD" if f"DI{bank}" in cell.pins and f"ADDR{bank}" in cell.pins
    ):
        outputs = []
        for bit, data in enumerate(cell.pins[f"DI{bank}"]):
            contents = [
                cell.number(f"INIT_{bank}") >> 64 // rows * row + bit & 1 for row in range(rows)
            ]
            stored = cell.memory(clock, cell["WE"], cell.pins["ADDRD"], data, contents)
            outputs.append(cell.pick(cell.pins[f"ADDR{bank}"], stored))
        cell.give(f"DO{bank}", *outputs)


def _shifter(cell: VendorCell, match: re.Match[str]) -> None:
    clock, stages = cell.gate(Kind.XOR, cell["CLK"], cell.number("IS_CLK_INVERTED")), [cell["D"]]
    for place in range(int(match[1])):
        stages.append(
            cell.flip_flop(
                "DFFE_PP", cell.number("INIT") >> place & 1, C=clock, D=stages[-1], E=cell["CE"]
            )
        )
    cell.give(
        "Q", cell.pick(cell.pins.get("A") or [cell[f"A{line}"] for line in range(4)], stages[1:])
    )
    cell.give(f"Q{len(stages) - 2}", stages[-1])


MODELS: Models = {
    FLIP_FLOP: _flip_flop,
    "LUT([1-6])": look_up,
    "CARRY4": _carry,
    "RAM(32|64)M": _ram,
    "SRLC?(16|32)E": _shifter,
    "MUXF[7-9]": lambda c, _: c.give("O", c.mux(c["S"], c["I0"], c["I1"])),
    "IBUF|OBUF|BUFG": lambda c, _: c.give("O", c["I"]),
    "INV": lambda c, _: c.give("O", c.gate(Kind.NOT, c["I"])),
    "GND": lambda c, _: c.give("G", ZERO),
    "VCC": lambda c, _: c.give("V" if "V" in c.pins else "P", ONE),
}
