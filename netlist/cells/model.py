"""The cells that Yosys maps to on iCE40, ECP5, Gowin and Xilinx 7-series, as gates.

A look-up table becomes a tree of multiplexers, and distributed RAM becomes flip-flops. Block RAM,
multipliers and clock managers are not modelled.
"""

import re
from collections.abc import Callable, Sequence
from typing import Any

from .graph import Kind
from .raw import ONE, ZERO, Cell, RawDesign
from .yosys_cells import add_cell

__all__ = ["add_vendor_cell", "is_flip_flop", "is_vendor_cell"]

_ICE40_FLIP_FLOP = r"SB_DFF(N?)(E?)(SR|R|SS|S|)"
_GOWIN_FLIP_FLOP = r"DFF(N?)([RSCP]?)(E?)"
_XILINX_FLIP_FLOP = r"FD([RSCP])E(_1|)"
_FLIP_FLOP = re.compile(f"{_ICE40_FLIP_FLOP}|{_GOWIN_FLIP_FLOP}|{_XILINX_FLIP_FLOP}|TRELLIS_FF")


class _Cell:
    def __init__(
        self,
        design: RawDesign,
        pins: dict[str, list[int]],
        parameters: dict[str, Any],
        make: Callable[..., Cell],
    ) -> None:
        self.design, self.pins, self.parameters, self.make = design, pins, parameters, make

    def __getitem__(self, pin: str) -> int:
        return (self.pins.get(pin) or [ZERO])[0]

    def number(self, name: str, default: int = 0) -> int:
        value = self.parameters.get(name, default)
        return value if isinstance(value, int) else int(value.replace("x", "0") or "0", 2)

    def text(self, name: str, default: str) -> str:
        return str(self.parameters.get(name, default)).strip()

    def gate(self, kind: Kind, *inputs: int) -> int:
        return self.design.drive(self.design.new_nets(), self.make(kind, list(inputs)))

    def mux(self, select: int, low: int, high: int) -> int:
        return low if low == high else self.gate(Kind.MUX, select, low, high)

    def pick(self, address: Sequence[int], choices: Sequence[int]) -> int:
        for select in address:
            choices = [
                self.mux(select, *pair) for pair in zip(choices[::2], choices[1::2], strict=True)
            ]
        return choices[0]

    def table(self, pins: Sequence[str], contents: int) -> int:
        return self.pick(
            [self[pin] for pin in pins], [contents >> row & 1 for row in range(1 << len(pins))]
        )

    def give(self, pin: str, *sources: int) -> None:
        for net, source in zip(self.pins.get(pin, ()), sources, strict=False):
            self.design.connect(net, source, self.make(None, []).where)

    def flip_flop(self, kind: str, initial: int, **pins: int) -> int:
        output = self.design.new_nets()
        wires = {name: [net] for name, net in {**pins, "Q": output}.items()}
        add_cell(self.design, f"$_{kind}_", wires, False, self.make)
        self.design.initial[output] = initial
        return output

    def memory(
        self, clock: int, write: int, address: Sequence[int], data: int, contents: Sequence[int]
    ) -> list[int]:
        """One bit wide."""
        enables = [write]
        for line in address:
            enables = [
                self.gate(Kind.AND, enable, level)
                for level in (self.gate(Kind.NOT, line), line)
                for enable in enables
            ]
        return [
            self.flip_flop("DFFE_PP", bit, C=clock, D=data, E=e)
            for e, bit in zip(enables, contents, strict=True)
        ]


def _look_up(cell: _Cell, match: re.Match[str]) -> None:
    pins = "ABCD" if "Z" in cell.pins else [f"I{index}" for index in range(int(match[1]))]
    output = next((pin for pin in "ZFO" if pin in cell.pins), "O")
    cell.give(output, cell.table(pins, cell.number("INIT", cell.number("LUT_INIT"))))


def _ice40_flip_flop(cell: _Cell, match: re.Match[str]) -> None:
    falling, enable, control = match.groups()
    value = int(control in ("SS", "S"))
    family = "DFF" if len(control) < 2 else "SDFFC" if enable else "SDFF"
    levels = ("N" if falling else "P") + (f"P{value}" if control else "") + ("P" if enable else "")
    pins = {"C": cell["C"], "D": cell["D"], "E": cell["E"], "R": cell["S" if value else "R"]}
    cell.give("Q", cell.flip_flop(f"{family}{enable}_{levels}", 0, **pins))


def _reset_over_enable(cell: _Cell, control: str, falling: bool, initial: int, **pins: int) -> None:
    """`control` is R or S (synchronous), or C or P (asynchronous)."""
    family, value = "SDFFE" if control in "RS" else "DFFE", int(control in "SP")
    cell.give("Q", cell.flip_flop(f"{family}_{'N' if falling else 'P'}P{value}P", initial, **pins))


def _gowin_flip_flop(cell: _Cell, match: re.Match[str]) -> None:
    control = match[2] or "R"
    reset = cell[{"R": "RESET", "S": "SET", "C": "CLEAR", "P": "PRESET"}[control]]
    pins = {"C": cell["CLK"], "D": cell["D"], "E": cell["CE"] if match[3] else ONE, "R": reset}
    _reset_over_enable(cell, control, bool(match[1]), int(control in "SP"), **pins)


def _xilinx_flip_flop(cell: _Cell, match: re.Match[str]) -> None:
    names = {"C": "C", "D": "D", "E": "CE", "R": {"C": "CLR", "P": "PRE"}.get(match[1], match[1])}
    pins = {
        ours: cell.gate(Kind.XOR, cell[pin], cell.number(f"IS_{pin}_INVERTED"))
        for ours, pin in names.items()
    }
    _reset_over_enable(
        cell, match[1], bool(match[2]), cell.number("INIT", int(match[1] in "SP")), **pins
    )


def _through(cell: _Cell, pin: str) -> int:
    """An ECP5 pin after its multiplexer."""
    choice = cell.text(f"{pin}MUX", "1" if pin == "CE" else pin)
    if choice in ("0", "1"):
        return int(choice)
    return cell.gate(Kind.NOT, cell[pin]) if choice == "INV" else cell[pin]


def _ecp5_flip_flop(cell: _Cell, _: re.Match[str]) -> None:
    value = int(cell.text("REGSET", "RESET") == "SET")
    control = ("CP" if cell.text("SRMODE", "") == "ASYNC" else "RS")[value]
    pins = {
        "C": _through(cell, "CLK"),
        "D": cell["DI"],
        "E": _through(cell, "CE"),
        "R": _through(cell, "LSR"),
    }
    _reset_over_enable(cell, control, False, value, **pins)


def _ecp5_carry(cell: _Cell, _: re.Match[str]) -> None:
    carry = cell["CIN"]
    for half in "01":
        contents, cut = cell.number(f"INIT{half}"), cell.text(f"INJECT1_{half}", "YES") == "YES"
        passes = cell.table([pin + half for pin in "ABCD"], contents)
        cell.give(f"S{half}", passes if cut else cell.gate(Kind.XOR, passes, carry))
        carry = cell.mux(
            passes, ZERO if cut else cell.table([f"A{half}", f"B{half}"], contents), carry
        )
    cell.give("COUT", carry)


def _gowin_adder(cell: _Cell, _: re.Match[str]) -> None:
    adds = {0: ONE, 1: ZERO, 2: cell["I3"]}.get(cell.number("ALU_MODE"))
    if adds is None:
        raise ValueError(f"{cell.make(None, []).where}: this mode of a Gowin ALU is not modelled")
    passes = cell.gate(Kind.XNOR, cell["I0"], cell["I1"], adds)
    cell.give("SUM", cell.gate(Kind.XOR, passes, cell["CIN"]))
    cell.give("COUT", cell.mux(passes, cell["I0"], cell["CIN"]))


def _xilinx_carry(cell: _Cell, _: re.Match[str]) -> None:
    carries = [cell.gate(Kind.OR, cell["CI"], cell["CYINIT"])]
    for passes, data in zip(cell.pins["S"], cell.pins["DI"], strict=True):
        carries.append(cell.mux(passes, data, carries[-1]))
    cell.give(
        "O", *(cell.gate(Kind.XOR, *pair) for pair in zip(cell.pins["S"], carries, strict=False))
    )
    cell.give("CO", *carries[1:])


def _small_ram(cell: _Cell, match: re.Match[str]) -> None:
    ecp5, outputs = match[0].startswith("TRELLIS"), []
    clock = _through(cell, "WCK") if ecp5 else cell["CLK"]
    for bit, data in enumerate(cell.pins["DI"]):
        contents = [
            cell.number("INITVAL") >> 4 * row + bit & 1
            if ecp5
            else cell.number(f"INIT_{bit}") >> row & 1
            for row in range(16)
        ]
        stored = cell.memory(clock, _through(cell, "WRE"), cell.pins["WAD"], data, contents)
        outputs.append(cell.pick(cell.pins["RAD"], stored))
    cell.give("DO", *outputs)


def _xilinx_ram(cell: _Cell, match: re.Match[str]) -> None:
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


def _xilinx_shifter(cell: _Cell, match: re.Match[str]) -> None:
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


_MODELS: dict[str, Callable[[_Cell, re.Match[str]], None]] = {
    r"(?:SB_)?LUT([1-6])": _look_up,
    _ICE40_FLIP_FLOP: _ice40_flip_flop,
    _GOWIN_FLIP_FLOP: _gowin_flip_flop,
    _XILINX_FLIP_FLOP: _xilinx_flip_flop,
    "TRELLIS_FF": _ecp5_flip_flop,
    "CCU2C": _ecp5_carry,
    "ALU": _gowin_adder,
    "CARRY4": _xilinx_carry,
    "TRELLIS_DPR16X4|RAM16SDP[124]": _small_ram,
    r"RAM(32|64)M": _xilinx_ram,
    r"SRLC?(16|32)E": _xilinx_shifter,
    "SB_CARRY": lambda c, _: c.give(
        "CO", c.mux(c.gate(Kind.XOR, c["I0"], c["I1"]), c["I0"], c["CI"])
    ),
    "PFUMX": lambda c, _: c.give("Z", c.mux(c["C0"], c["BLUT"], c["ALUT"])),
    "L6MUX21": lambda c, _: c.give("Z", c.mux(c["SD"], c["D0"], c["D1"])),
    "MUX2_LUT[5-8]": lambda c, _: c.give("O", c.mux(c["S0"], c["I0"], c["I1"])),
    "MUXF[7-9]": lambda c, _: c.give("O", c.mux(c["S"], c["I0"], c["I1"])),
    "IBUF|OBUF|BUFG": lambda c, _: c.give("O", c["I"]),
    "INV": lambda c, _: c.give("O", c.gate(Kind.NOT, c["I"])),
    "GND": lambda c, _: c.give("G", ZERO),
    "VCC": lambda c, _: c.give("V" if "V" in c.pins else "P", ONE),
}
_ANY = re.compile("|".join(_MODELS))


def is_vendor_cell(kind: str) -> bool:
    return _ANY.fullmatch(kind) is not None


def is_flip_flop(kind: str) -> bool:
    return _FLIP_FLOP.fullmatch(kind) is not None


def add_vendor_cell(
    design: RawDesign,
    kind: str,
    pins: dict[str, list[int]],
    parameters: dict[str, Any],
    make: Callable[..., Cell],
) -> None:
    for pattern, model in _MODELS.items():
        if match := re.fullmatch(pattern, kind):
            model(_Cell(design, pins, parameters, make), match)
