"""Makes a word-level design of Yosys's modules, with the registers that the netlist has."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache
from itertools import groupby
from pathlib import PurePath
from typing import Any

from ..cells.yosys import is_ignored
from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from ..origin import REGISTER_MARK, Elaborated
from ..yosys.modules import (
    Modules,
    base_name,
    flag,
    memory_of,
    number,
    source_place,
    span_of,
    wins_over,
)
from .attributes import user_attributes
from .design import Array, Cell, Design, Instance, Register, Scope, Wire, Word
from .operators import add_operator, constant, storage_inputs

__all__ = ["Importer"]

_CONSTANTS = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": FLOATING}
Words = Callable[[list[Any]], Word]


class Importer:
    """`elaborated` says what became of the registers and foreign cells. Without it, all stay.

    `assumed` gets the inputs of the registers that something reads, and that became constants.
    """

    def __init__(self, design: Design, modules: Modules, elaborated: Elaborated | None) -> None:
        self.design, self.modules, self.elaborated = design, modules, elaborated
        self.assumed: Word = ()
        self._same: dict[int, int] = {}
        self._module_names: dict[Scope, str] = {}
        self._read_bits = cache(lambda name: _read_bits(modules[name]))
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
        self.assumed = self._resolved(self.assumed)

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

        self._module_names[scope] = name
        design.instances[scope] = Instance(
            base_name(name), self._place(cell), user_attributes(cell), user_attributes(module)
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
                user_attributes(found),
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
                "attributes": user_attributes(cell),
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
                if bit in self._read_bits(self._module_names[like.scope]):
                    self.assumed += (data[place], *clock, *(nets[place] for nets, _, _ in controls))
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
        name = cell["parameters"]["MEMID"].removeprefix("\\")
        memory = memory_of(cell, ".".join(like.scope))
        module = self._module_names[like.scope]
        array = Array(name, like.scope, memory, like.where, user_attributes(cell), module)
        lines = number(cell, "ABITS")

        def part(pin: str, port: int, size: int) -> Word:
            return pins[pin][port * size : (port + 1) * size]

        rows: dict[Word, Word] = {}

        def address(pin: str, port: int) -> Word:
            word = part(pin, port, lines) or (ZERO,)
            if memory.offset < 0 and word not in rows:
                added = constant(-memory.offset, len(word))
                rows[word] = self.design.add("add", like, len(word), A=word, B=added)
            return rows.get(word, word)

        for port in range(number(cell, "RD_PORTS")):
            inputs = {"A": address("RD_ADDR", port)}
            outputs = {"Y": part("RD_DATA", port, memory.width)}
            self.design.cells.append(
                Cell("read", like.scope, inputs, outputs, like.where, settings={"array": array})
            )
        for port, process in enumerate(_processes(cell)):
            inputs = {
                "A": address("WR_ADDR", port),
                "C": part("WR_CLK", port, 1),
                "D": part("WR_DATA", port, memory.width),
                "E": part("WR_EN", port, memory.width),
            }
            edge = number(cell, "WR_CLK_POLARITY") >> port & 1
            settings = {"array": array, "edge": edge, "process": process}
            self.design.cells.append(
                Cell("write", like.scope, inputs, {}, like.where, settings=settings)
            )

    def _place(self, item: dict[str, Any]) -> str:
        return source_place(
            item, lambda file: PurePath(self._names.get(file.removeprefix("./"), file)).name
        )


def _is_hidden(name: str) -> bool:
    return name.startswith("$") or "$func$" in name


def _initial(wire: dict[str, Any], place: int) -> int:
    digits = wire.get("attributes", {}).get("init", "")
    digit = str(digits >> place & 1) if isinstance(digits, int) else digits[::-1][place : place + 1]
    return int(digit) if digit in ("0", "1") else UNKNOWN


def _processes(memory: dict[str, Any]) -> list[int]:
    """A number for each write port, which is the same where one must override the other."""
    numbers = list(range(number(memory, "WR_PORTS")))
    for port in range(len(numbers)):
        joined = {numbers[earlier] for earlier in range(port) if wins_over(memory, port, earlier)}
        numbers = [port if found in joined else found for found in numbers]
    return numbers


def _read_bits(module: dict[str, Any]) -> set[Any]:
    """Those that a port or any pin but a register's output is on."""
    words = [port["bits"] for port in module["ports"].values()]
    for cell in module["cells"].values():
        words += [bits for pin, bits in cell["connections"].items() if pin != "Q"]
    return {bit for word in words for bit in word}
