"""What the models of vendors' cells are written with."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from ..graph import Kind
from ..lowering.raw import ZERO, Cell, RawDesign
from .yosys import add_cell

__all__ = ["Models", "VendorCell", "look_up"]


class VendorCell:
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

    def reset_over_enable(self, control: str, falling: bool, initial: int, **pins: int) -> None:
        """Drive Q. `control` is R or S (synchronous), or C or P (asynchronous)."""
        family, value = "SDFFE" if control in "RS" else "DFFE", int(control in "SP")
        kind = f"{family}_{'N' if falling else 'P'}P{value}P"
        self.give("Q", self.flip_flop(kind, initial, **pins))

    def small_ram(self, clock: int, write: int, initial: Callable[[int, int], int]) -> None:
        """16 words with one port each way. `initial(row, bit)` gives their contents."""
        outputs = []
        for bit, data in enumerate(self.pins["DI"]):
            contents = [initial(row, bit) & 1 for row in range(16)]
            stored = self.memory(clock, write, self.pins["WAD"], data, contents)
            outputs.append(self.pick(self.pins["RAD"], stored))
        self.give("DO", *outputs)


def look_up(cell: VendorCell, match: re.Match[str]) -> None:
    pins = "ABCD" if "Z" in cell.pins else [f"I{index}" for index in range(int(match[1]))]
    output = next((pin for pin in "ZFO" if pin in cell.pins), "O")
    cell.give(output, cell.table(pins, cell.number("INIT", cell.number("LUT_INIT"))))


# By the pattern of a cell's type.
Models = dict[str, Callable[[VendorCell, re.Match[str]], None]]
