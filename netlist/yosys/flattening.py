"""Flattens Yosys's modules into a raw design."""

import re
from collections.abc import Callable, Collection
from functools import partial
from itertools import islice
from typing import Any

from ..cells import add_vendor_cell
from ..cells.liberty import MARK, add_library_cell
from ..cells.yosys import add_cell, is_ignored
from ..graph import CLOCKED, STORAGE, Kind
from ..lowering.memory_ports import RawMemory
from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO, Box, Cell, RawDesign, RawPort
from ..origin import Foreign
from .modules import (
    Modules,
    base_name,
    flag,
    memory_of,
    number,
    source_place,
    span_of,
    used_modules,
    wins_over,
)
from .wires import Nets, label_wires, note_registers

__all__ = ["flatten"]

Pins = dict[str, list[int]]

_YOSYS_LIBRARY = re.compile(r"cells_\w+\.vh?:|\bshare[/\\]")
_CONSTANTS = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": FLOATING}


def flatten(
    modules: Modules,
    top: str,
    source: str,
    *,
    mapped: bool,
    real_name: Callable[[str], str] = str,
    black_boxes: Collection[str] = (),
    probed: bool = False,
) -> RawDesign:
    """With `mapped`, the one-bit cells came from our own run of Yosys, not from the designer."""
    design = RawDesign(top, source, probes={} if probed else None)
    _Flattener(modules, design, mapped, real_name, black_boxes)
    if unused := set(black_boxes) - {box.module for box in design.boxes}:
        raise ValueError(f"`black_box` {min(unused)!r} is no module that {top} instantiates")
    return design


def _declared_pins(module: dict[str, Any]) -> Pins:
    """Those of a user's own black box, all open: an unused one can show that it is no vendor's."""
    place = str(module.get("attributes", {}).get("src", ""))
    is_own = place and not _YOSYS_LIBRARY.search(place)
    return {pin: [] for pin in module.get("ports", {})} if is_own else {}


class _Flattener:
    def __init__(
        self,
        modules: Modules,
        design: RawDesign,
        mapped: bool,
        real_name: Callable[[str], str],
        black_boxes: Collection[str],
    ) -> None:
        self.modules, self.mapped, self.real_name = modules, mapped, real_name
        self.design, self.black_boxes = design, black_boxes
        self.places: dict[str, str] = {}
        top, source = design.name, design.source
        self.sizes = used_modules(modules, top, source)
        for name in self.sizes:
            for port in modules[name].get("ports", {}).values():
                if port["direction"] not in ("input", "output", "inout"):
                    raise ValueError(f"{source}: {port['direction']!r} is no direction of a port")
        nets = self._instantiate(top, "", source, {})
        for name, port in modules[top].get("ports", {}).items():
            where = self._place(modules[top].get("netnames", {}).get(name, {}), source)
            if port["bits"]:
                way, bits, signed = port["direction"], nets(port["bits"])[::-1], port.get("signed")
                self.design.ports.append(
                    RawPort(
                        name,
                        way == "input",
                        bits,
                        where,
                        span_of(port),
                        bool(signed),
                        way == "inout",
                    )
                )

    def _instantiate(self, name: str, scope: str, outer: str, numbers: dict[int, int]) -> Nets:
        """Add a module's contents, and return the map from its bits to nets."""
        design, module = self.design, self.modules[name]

        def nets(bits: list[Any]) -> list[int]:
            return [
                _CONSTANTS[bit]
                if isinstance(bit, str)
                else numbers.get(bit) or numbers.setdefault(bit, design.new_nets())
                for bit in bits
            ]

        here, prefix = self._place(module, outer), f"{scope}." if scope else ""
        if scope and self.sizes[name] == 1:
            design.wrappers.add(scope)
        kept = label_wires(design, module, scope, nets, partial(self._place, default=here))
        if self.mapped and not flag(module, MARK):
            note_registers(design, module, scope, nets)
        for instance, cell in module.get("cells", {}).items():
            kind, where = cell["type"], self._place(cell, here)
            pins = {pin: nets(bits) for pin, bits in cell["connections"].items()}
            make = partial(Cell, scope=scope, where=where, written=False)
            if base_name(kind) in self.black_boxes:
                self._add_box(cell, prefix + instance, pins, where)
            elif kind in self.sizes:
                self._add_instance(kind, prefix + instance, pins, where)
            elif kind == "$mem_v2":
                self._add_memory(cell, pins, make(None, []))
            elif not kind.startswith("$") or kind in self.modules:
                parameters, before = cell.get("parameters", {}), self._state_of(pins)
                declared = _declared_pins(self.modules.get(kind, {})) | pins
                if add_vendor_cell(design, kind, prefix + instance, declared, parameters, make):
                    design.is_mapped = not self.mapped
                    self._note_foreign(prefix + instance, pins, before)
                else:
                    self._add_box(cell, prefix + instance, pins, where)
            elif not is_ignored(kind):
                operator = "src" in cell.get("attributes", {}) or flag(module, MARK)
                make = partial(make, written=not self.mapped, operator=operator)
                add_cell(design, kind, pins, flag(cell, "A_SIGNED", "parameters"), make)
                for net in pins.get("Q", ()):
                    if net in design.cells and (net in kept or flag(cell, "keep")):
                        design.cells[net].kept = True
        return nets

    def _add_instance(self, kind: str, scope: str, pins: Pins, where: str) -> None:
        design, ports = self.design, self.modules[kind].get("ports", {})
        if unknown := pins.keys() - ports.keys():
            raise ValueError(f"{where}: module {base_name(kind)!r} has no port {min(unknown)!r}")
        if flag(self.modules[kind], MARK):
            instantiate = partial(self._instantiate, kind, scope, where, {})
            before = self._state_of(pins)
            add_library_cell(design, kind, scope, where, ports, pins, instantiate)
            return self._note_foreign(scope, pins, before)
        # An inout is one net on both sides, with the drivers of both.
        shared = {
            bit: net
            for pin, outside in pins.items()
            if ports[pin]["direction"] == "inout"
            for bit, net in zip(ports[pin]["bits"], outside, strict=False)
            if isinstance(bit, int) and net > FLOATING
        }
        inner = self._instantiate(kind, scope, where, shared)
        for pin, outside in pins.items():
            way = ports[pin]["direction"]
            for inside, net in zip(inner(ports[pin]["bits"]), outside, strict=False):
                if way == "input" or (way == "inout" and net <= FLOATING < inside):
                    design.connect(inside, net, where)
                else:
                    design.connect(net, inside, where)

    def _state_of(self, pins: Pins) -> tuple[int, dict[str, int]]:
        """(the number of cells, how many drivers the nets on each pin have)."""
        design = self.design
        return len(design.cells), {
            pin: sum(
                (n in design.cells or n in design.aliases) + len(design.rivals.get(n, ()))
                for n in nets
            )
            for pin, nets in pins.items()
        }

    def _note_foreign(self, path: str, pins: Pins, before: tuple[int, dict[str, int]]) -> None:
        cells, drivers = self._state_of(pins)
        added = list(islice(reversed(self.design.cells.items()), cells - before[0]))
        stored = [net for net, cell in added if cell.kind in STORAGE]
        self.design.registers |= {(path, "", place): net for place, net in enumerate(stored)}
        outputs = frozenset(pin for pin in pins if drivers[pin] > before[1][pin])
        stores = any(cell.kind in (*CLOCKED, Kind.READ) for _, cell in added)
        self.design.foreign[path] = Foreign(outputs, stores=stores)

    def _add_box(self, cell: dict[str, Any], path: str, pins: Pins, where: str) -> None:
        ports = self.modules.get(cell["type"], {}).get("ports", {})
        ways = cell.get("port_directions") or {n: port["direction"] for n, port in ports.items()}
        self.design.boxes.append(Box(path, base_name(cell["type"]), pins, ways, where))

    def _add_memory(self, cell: dict[str, Any], pins: Pins, like: Cell) -> None:
        memory = RawMemory(self.design, memory_of(cell, like.scope), like)
        name, width, lines = memory.memory.name, memory.memory.width, number(cell, "ABITS")

        def part(pin: str, port: int, size: int) -> list[int]:
            return pins[pin][port * size : (port + 1) * size]

        for port in range(number(cell, "RD_PORTS")):
            word = memory.read(part("RD_ADDR", port, lines))
            for net, bit in zip(part("RD_DATA", port, width), word, strict=True):
                self.design.connect(net, bit, like.where)
        for port in range(number(cell, "WR_PORTS")):
            if not number(cell, "WR_CLK_ENABLE") >> port & 1:
                raise ValueError(
                    f"{like.where}: memory {name!r} is written without a clock, which is not "
                    "modelled; write it on a clock edge, or describe it as latches"
                )
            memory.write(
                pins["WR_CLK"][port],
                part("WR_ADDR", port, lines),
                part("WR_DATA", port, width),
                part("WR_EN", port, width),
                rising=bool(number(cell, "WR_CLK_POLARITY") >> port & 1),
                races=tuple(k for k in range(port) if not wins_over(cell, port, k)),
            )

    def _place(self, item: dict[str, Any], default: str) -> str:
        source = str(item.get("attributes", {}).get("src", ""))
        if (place := self.places.get(source)) is None:
            place = self.places[source] = source_place(item, self.real_name)
        return place or default
