"""Flattens Yosys's modules into a raw design."""

import re
from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from ..cells import add_vendor_cell
from ..cells.liberty import MARK, add_library_cell
from ..cells.yosys import add_cell, is_ignored
from ..lowering.memory_ports import RawMemory
from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO, Box, Cell, Label, RawDesign, RawPort
from ..memories import Memory
from .ghdl_verilog import HIDDEN_PREFIX
from .modules import Modules, base_name, flag, number, span_of, used_modules, wire_bit_names

__all__ = ["flatten"]

Pins = dict[str, list[int]]
Nets = Callable[[list[Any]], list[int]]

_CONSTANTS = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": FLOATING}
_PLACE = re.compile(r"([^|:]+):([1-9]\d*)")
_KEEPING = ("keep", "dont_touch", "DONT_TOUCH", "syn_noprune", "noprune")
_LIBRARY = re.compile(r"(techmap|cells_sim|_map\w*)\.v$")


def flatten(
    modules: Modules,
    top: str,
    source: str,
    *,
    mapped: bool,
    real_name: Callable[[str], str] = str,
    black_boxes: Collection[str] = (),
) -> RawDesign:
    """With `mapped`, the one-bit cells came from our own run of Yosys, not from the designer."""
    design = _Flattener(modules, top, source, mapped, real_name, black_boxes).design
    if unused := set(black_boxes) - {box.module for box in design.boxes}:
        raise ValueError(f"`black_box` {min(unused)!r} is no module that {top} instantiates")
    return design


class _Flattener:
    def __init__(
        self,
        modules: Modules,
        top: str,
        source: str,
        mapped: bool,
        real_name: Callable[[str], str],
        black_boxes: Collection[str],
    ) -> None:
        self.modules, self.mapped, self.real_name = modules, mapped, real_name
        self.black_boxes = black_boxes
        self.sizes = used_modules(modules, top, source)
        self.design = RawDesign(top, source)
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
        kept = self._label(module, scope, nets, here)
        for instance, cell in module.get("cells", {}).items():
            kind, where = cell["type"], self._place(cell, here)
            pins = {pin: nets(bits) for pin, bits in cell["connections"].items()}
            make = partial(Cell, scope=scope, where=where, written=False)
            if base_name(kind) in self.black_boxes:
                self._add_box(cell, prefix + instance, pins, where)
            elif kind in self.sizes:
                self._add_instance(kind, prefix + instance, pins, where)
            elif kind == "$mem_v2":
                self._add_memory(cell, prefix, pins, make(None, []))
            elif not kind.startswith("$") or kind in self.modules:
                parameters = cell.get("parameters", {})
                if add_vendor_cell(design, kind, prefix + instance, pins, parameters, make):
                    design.is_mapped = not self.mapped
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
            return add_library_cell(design, kind, scope, where, ports, pins, instantiate)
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

    def _add_box(self, cell: dict[str, Any], path: str, pins: Pins, where: str) -> None:
        ports = self.modules.get(cell["type"], {}).get("ports", {})
        ways = cell.get("port_directions") or {n: port["direction"] for n, port in ports.items()}
        self.design.boxes.append(Box(path, base_name(cell["type"]), pins, ways, where))

    def _add_memory(self, cell: dict[str, Any], prefix: str, pins: Pins, like: Cell) -> None:
        name = prefix + cell["parameters"]["MEMID"].removeprefix("\\")
        width, depth, lines = (number(cell, key) for key in ("WIDTH", "SIZE", "ABITS"))
        initial = cell["parameters"]["INIT"][::-1].replace("z", "x").ljust(width * depth, "x")
        offset = number(cell, "OFFSET", signed=True)
        stored = Memory(name, like.scope, width, depth, offset, initial.encode())
        memory = RawMemory(self.design, stored, like)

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
            )

    def _label(self, module: dict[str, Any], scope: str, nets: Nets, outer: str) -> set[int]:
        """Of several names for one net, an inner wire's is the likelier to be the gate's own.

        The result holds the nets that synthesis is told to keep.
        """
        design, ports, labelled, kept = self.design, module.get("ports", {}), set(), set()
        prefix = f"{scope}." if scope else ""
        wires = module.get("netnames", {})
        for name in sorted(
            wires, key=lambda name: (_is_temporary(name, wires[name]), name in ports)
        ):
            wire, bits = wires[name], nets(wires[name]["bits"])
            if "attributes" in wire and any(flag(wire, name) for name in _KEEPING):
                kept.update(bits)
            initial = wire.get("attributes", {}).get("init", "")
            digits = format(initial, f"0{len(bits)}b") if isinstance(initial, int) else initial
            design.initial |= {
                net: int(digit)
                for net, digit in zip(bits, digits[::-1], strict=False)
                if digit in "01"
            }
            if wire.get("hide_name", name.startswith("$")) or name.startswith(HIDDEN_PREFIX):
                continue
            where, temporary = self._place(wire, outer), _is_temporary(name, wire)
            for net, bit_name in zip(bits[::-1], wire_bit_names(prefix + name, wire), strict=True):
                if net > FLOATING and net not in labelled:
                    labelled.add(net)
                    design.labels.setdefault(net, []).append(
                        Label(bit_name, scope, where, temporary)
                    )
        return kept

    def _place(self, item: dict[str, Any], default: str) -> str:
        for file, line in _PLACE.findall(str(item.get("attributes", {}).get("src", ""))):
            if not _LIBRARY.search(file):
                return f"{self.real_name(file)}:{line}"
        return default


def _is_temporary(name: str, wire: dict[str, Any]) -> bool:
    """An `integer`, or a variable that Yosys made for a function call."""
    return "$func$" in name or (bool(wire.get("signed")) and len(wire["bits"]) == 32)
