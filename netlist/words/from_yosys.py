"""Makes a word-level design of Yosys's modules, with the registers that the netlist has."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from itertools import groupby
from pathlib import PurePath
from typing import Any

from ..cells.yosys import is_ignored
from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from ..origin import Elaborated
from ..yosys.ghdl_verilog import HIDDEN_PREFIX
from ..yosys.mapping import REGISTER_MARK
from ..yosys.modules import Modules, base_name, flag, memory_of, number, source_place, span_of
from .design import Array, Cell, Design, Instance, Register, Scope, Wire, Word
from .operators import add_operator, storage_inputs

__all__ = ["Importer"]

_CONSTANTS = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": FLOATING}
# Yosys's own notes, which mean nothing to another tool.
_INTERNAL = re.compile(
    r"src|init|top|hdlname|dynports|cells_not_processed|module_not_derived|unused_bits|nosync|wiretype"
    r"|enum_.*|force_(up|down)to|single_bit_vector|always_.*|logic|outvote_.*|amaranth.*|generator|reg|wire"
)
Words = Callable[[list[Any]], Word]


class Importer:
    """`elaborated` says what became of the registers and foreign cells. Without it, all stay."""

    def __init__(self, design: Design, modules: Modules, elaborated: Elaborated | None) -> None:
        self.design, self.modules, self.elaborated = design, modules, elaborated
        self._same: dict[int, int] = {}
        self._names: Mapping[str, str] = elaborated.file_names if elaborated else {}

    def add(self, module: str, scope: Scope, pins: Mapping[str, Word]) -> None:
        """Add an instance and all below it. Its outputs in `pins` must have no driver yet."""
        first_cell, first_wire = len(self.design.cells), len(self.design.wires)
        self._instantiate(module, scope, pins, {})
        for cell in self.design.cells[first_cell:]:
            cell.inputs = {pin: self._resolved(word) for pin, word in cell.inputs.items()}
            cell.outputs = {pin: self._resolved(word) for pin, word in cell.outputs.items()}
        for wire in self.design.wires[first_wire:]:
            wire.bits = self._resolved(wire.bits)

    def _resolved(self, word: Word) -> Word:
        return tuple([self._root(bit) for bit in word])

    def _root(self, bit: int) -> int:
        while bit in self._same:
            bit = self._same[bit]
        return bit

    def _join(self, first: Word, second: Word) -> None:
        """The older net, or the constant, stands for both. A z drives nothing."""
        for pair in zip(first, second, strict=False):
            low, high = sorted(map(self._root, pair))
            if low != high and low != FLOATING and high > FLOATING:
                self._same[high] = low

    def _instantiate(
        self, name: str, scope: Scope, pins: Mapping[str, Word], cell: dict[str, Any]
    ) -> None:
        design, module, numbers = self.design, self.modules[name], {}

        def words(bits: list[Any]) -> Word:
            for bit in bits:
                if bit not in _CONSTANTS and bit not in numbers:
                    (numbers[bit],) = design.new_word(1)
            return tuple([_CONSTANTS[bit] if bit in _CONSTANTS else numbers[bit] for bit in bits])

        design.instances[scope] = Instance(
            base_name(name), self._place(cell), _attributes(cell), _attributes(module)
        )
        ports, wires = module["ports"], module["netnames"]
        for pin, outside in pins.items():
            self._join(words(ports[pin]["bits"]), outside)
        # For each bit, the wires that hold it: registers first, but hidden ones last.
        holders: dict[Any, list[tuple[Wire, int]]] = defaultdict(list)
        named: list[Wire] = []
        for wire_name in sorted(
            wires, key=lambda n: (_is_hidden(n), not flag(wires[n], REGISTER_MARK), n in ports)
        ):
            found = wires[wire_name]
            way = ports.get(wire_name, {}).get("direction", "")
            wire = Wire(
                wire_name,
                scope,
                words(found["bits"]),
                span_of(found),
                way,
                bool(found.get("signed")),
                _attributes(found),
            )
            for place, bit in enumerate(found["bits"]):
                holders[bit].append((wire, place))
            named += [wire] * (bool(wire.bits) and not _is_hidden(wire_name))
        order = {port: place for place, port in enumerate(ports)}
        named.sort(key=lambda wire: order.get(wire.name, len(order)))
        design.wires += named
        for instance, inner in module["cells"].items():
            self._add_cell(instance, inner, scope, words, holders, wires)

    def _add_cell(
        self,
        name: str,
        cell: dict[str, Any],
        scope: Scope,
        words: Words,
        holders: Mapping[Any, list[tuple[Wire, int]]],
        wires: dict[str, Any],
    ) -> None:
        kind, pins = cell["type"], {pin: words(bits) for pin, bits in cell["connections"].items()}
        like = Cell("", scope, {}, {}, self._place(cell))
        foreign = self.elaborated.foreign.get(".".join([*scope, name])) if self.elaborated else None
        if foreign is not None:
            outputs = {pin: pins.pop(pin) for pin in sorted(foreign.outputs)}
            derived = (
                self.modules[kind].get("parameter_default_values", {}) if kind[0] == "$" else {}
            )
            settings = {
                "module": base_name(kind),
                "foreign": foreign,
                "attributes": _attributes(cell),
            }
            settings |= {
                "parameters": cell.get("parameters") or derived,
                "path": ".".join([*scope, name]),
            }
            self.design.cells.append(
                Cell("instance", scope, pins, outputs, like.where, name, 0, settings)
            )
        elif kind in self.modules:
            self._instantiate(kind, (*scope, name), pins, cell)
        elif kind == "$mem_v2":
            self._add_memory(cell, pins, like)
        elif "Q" in pins and not kind.startswith("$_"):
            self._add_register(cell, pins, like, holders, wires)
        elif not is_ignored(kind) and pins.get("Y") != ():
            result = add_operator(self.design, cell, pins, like, name.startswith("$procmux"))
            self._join(pins["Y"], result)

    def _add_register(
        self,
        cell: dict[str, Any],
        pins: dict[str, Word],
        like: Cell,
        holders: Mapping[Any, list[tuple[Wire, int]]],
        wires: dict[str, Any],
    ) -> None:
        data, clock, edge, controls = storage_inputs(self.design, cell, pins, like)
        path, bits = ".".join(like.scope), []
        for place, bit in enumerate(cell["connections"]["Q"]):
            wire, index = holders[bit][0]
            node = self.elaborated.registers[path, wire.name, index] if self.elaborated else ""
            starts = (_initial(wires[w.name], at) for w, at in holders[bit])
            if isinstance(node, int):
                self._join((node,), pins["Q"][place : place + 1])
            else:
                bits.append((place, wire, index, node, min(starts)))

        def run(item: tuple[int, tuple[int, Wire, int, str, int]]) -> object:
            count, (place, wire, index, _, _) = item
            # A control that loads no constant is split by bit, for `tidy` to look at.
            loading = [place for _, _, value in controls if value[place] > ONE]
            return (
                wire,
                place - count,
                index - count,
                [nets[place] for nets, _, _ in controls],
                loading,
            )

        for _, group in groupby(enumerate(bits), run):
            places, (wire, *_), (first, *_), nodes, init = zip(
                *(item for _, item in group), strict=True
            )
            part = slice(places[0], places[-1] + 1)
            loads = tuple((level, ()) for _, level, _ in controls)
            inputs = {
                "D": data[part],
                "C": clock,
                "R": tuple(nets[places[0]] for nets, _, _ in controls),
            }
            inputs |= {f"V{k}": value[part] for k, (_, _, value) in enumerate(controls)}
            register = Register(wire, first, nodes, init, edge, "dlatch" in cell["type"], loads)
            self.design.cells.append(
                Cell(
                    "register",
                    like.scope,
                    inputs,
                    {"Y": pins["Q"][part]},
                    like.where,
                    settings={"register": register},
                )
            )

    def _add_memory(self, cell: dict[str, Any], pins: dict[str, Word], like: Cell) -> None:
        name, path = cell["parameters"]["MEMID"].removeprefix("\\"), ".".join(like.scope)
        memory = memory_of(cell, path)
        array, lines = (
            Array(name, like.scope, memory, like.where, _attributes(cell)),
            number(cell, "ABITS"),
        )

        def part(pin: str, port: int, size: int) -> Word:
            return pins[pin][port * size : (port + 1) * size]

        for port in range(number(cell, "RD_PORTS")):
            inputs, outputs = (
                {"A": part("RD_ADDR", port, lines) or (ZERO,)},
                {"Y": part("RD_DATA", port, memory.width)},
            )
            self.design.cells.append(
                Cell("read", like.scope, inputs, outputs, like.where, settings={"array": array})
            )
        for port in range(number(cell, "WR_PORTS")):
            inputs = {"A": part("WR_ADDR", port, lines) or (ZERO,), "C": part("WR_CLK", port, 1)}
            inputs |= {
                "D": part("WR_DATA", port, memory.width),
                "E": part("WR_EN", port, memory.width),
            }
            settings = {"array": array, "edge": number(cell, "WR_CLK_POLARITY") >> port & 1}
            self.design.cells.append(
                Cell("write", like.scope, inputs, {}, like.where, settings=settings)
            )

    def _place(self, item: dict[str, Any]) -> str:
        return source_place(
            item, lambda file: PurePath(self._names.get(file.removeprefix("./"), file)).name
        )


def _is_hidden(name: str) -> bool:
    return name.startswith(("$", HIDDEN_PREFIX)) or "$func$" in name


def _initial(wire: dict[str, Any], place: int) -> int:
    digits = wire.get("attributes", {}).get("init", "")
    digit = str(digits >> place & 1) if isinstance(digits, int) else digits[::-1][place : place + 1]
    return int(digit) if digit in ("0", "1") else UNKNOWN


def _attributes(item: dict[str, Any]) -> dict[str, Any]:
    found = item.get("attributes", {}).items()
    return {name: value for name, value in found if not _INTERNAL.fullmatch(name)}
