"""Reads the JSON that Yosys's `write_json` makes, flattening its hierarchy."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

from ..cells import add_vendor_cell, is_vendor_cell
from ..cells.yosys import add_cell, is_ignored, is_primitive
from ..graph import MAX_NODES, bit_names
from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO, Cell, Label, RawDesign, RawPort

__all__ = [
    "Modules",
    "flatten",
    "is_box",
    "modules_of",
    "needs_mapping",
    "top_module",
    "wire_bit_names",
    "without_unused_boxes",
]

Modules = dict[str, dict[str, Any]]

_CONSTANTS = {"0": ZERO, "1": ONE, "x": UNKNOWN, "z": FLOATING}
_PLACE = re.compile(r"([^|:]+):([1-9]\d*)")
_LIBRARY = re.compile(r"(techmap|cells_sim|_map\w*)\.v$")


def modules_of(text: str, source: str) -> Modules:
    try:
        modules = json.loads(text)["modules"]
    except json.JSONDecodeError as error:
        cut = "; is the file truncated?" if error.pos >= len(text.rstrip()) - 1 else ""
        line = min(error.lineno, max(text.count("\n"), 1))
        raise ValueError(f"{source}:{line}: not valid JSON: {error.msg}{cut}") from None
    except (KeyError, TypeError, RecursionError):
        modules = None
    if not isinstance(modules, dict) or not modules:
        raise ValueError(f"{source}: this is not a netlist from Yosys: it has no modules")
    return modules


def flag(item: dict[str, Any], name: str, table: str = "attributes") -> bool:
    return bool(str(item.get(table, {}).get(name, "")).strip("0 "))


def is_box(module: dict[str, Any]) -> bool:
    return flag(module, "blackbox") or flag(module, "whitebox")


def top_module(modules: Modules, top: str | None, source: str) -> str:
    used = {
        cell["type"] for module in modules.values() for cell in module.get("cells", {}).values()
    }
    own = [name for name, module in modules.items() if not is_box(module)]
    if top is not None and top not in own:
        raise ValueError(f"{source}: `top` {top!r} is not among the modules: {', '.join(own[:20])}")
    tops = [top] if top else [name for name in own if flag(modules[name], "top")]
    tops = tops or [name for name in own if name not in used]
    if len(tops) != 1:
        raise ValueError(f"{source}: choose the `top` module among {', '.join((tops or own)[:20])}")
    return tops[0]


def used_modules(modules: Modules, top: str, source: str) -> dict[str, int]:
    """The modules under the top, each with its number of cells once flattened."""
    sizes: dict[str, int] = {}

    def measure(name: str, path: tuple[str, ...]) -> int:
        if name not in modules or is_box(modules[name]):
            return 1
        if name in path or len(path) > 100:
            raise ValueError(f"{source}: module {name!r} contains itself, or nests past 100 levels")
        if name not in sizes:
            cells = modules[name].get("cells", {}).values()
            sizes[name] = sum(
                measure(cell["type"], (*path, name))
                for cell in cells
                if not is_ignored(cell["type"])
            )
        return sizes[name]

    if measure(top, ()) > 2 * MAX_NODES:
        raise ValueError(f"{source}: the design is past the limit of {MAX_NODES:,} nets")
    return sizes


def needs_mapping(modules: Modules, top: str, source: str) -> set[str]:
    """The cell types under the top that are neither gates nor modules of the design."""
    used = used_modules(modules, top, source)
    kinds = {cell["type"] for name in used for cell in modules[name].get("cells", {}).values()}
    return {kind for kind in kinds if kind not in used and not is_primitive(kind)}


def without_unused_boxes(modules: Modules) -> str:
    """As JSON. Yosys writes out its whole cell library, which can be megabytes."""
    used = {
        cell["type"]
        for module in modules.values()
        if not is_box(module)
        for cell in module["cells"].values()
    }
    kept = {
        name: {**m, "cells": {}} if is_box(m) else m
        for name, m in modules.items()
        if name in used or not is_box(m)
    }
    return json.dumps({"modules": kept}, indent=1)


def wire_bit_names(name: str, wire: dict[str, Any]) -> list[str]:
    """From the leftmost bit."""
    return bit_names(name, _span(wire)) if wire["bits"] else []


def flatten(
    modules: Modules,
    top: str,
    source: str,
    *,
    mapped: bool,
    real_name: Callable[[str], str] = str,
    boxes: bool = False,
) -> RawDesign:
    """With `mapped`, the one-bit cells came from our own run of Yosys, not from the designer.

    With `boxes`, black boxes and inout ports are let through, for `open_up`.
    """
    return _Flattener(modules, top, source, mapped, real_name, boxes).design


class _Flattener:
    def __init__(
        self,
        modules: Modules,
        top: str,
        source: str,
        mapped: bool,
        real_name: Callable[[str], str],
        boxes: bool,
    ) -> None:
        self.modules, self.mapped, self.real_name, self.boxes = modules, mapped, real_name, boxes
        self.sizes = used_modules(modules, top, source)
        self.design = RawDesign(top, source)
        for name in self.sizes:
            for port in modules[name].get("ports", {}).values():
                if port["direction"] not in ("input", "output", "inout"):
                    raise ValueError(f"{source}: {port['direction']!r} is no direction of a port")
        nets = self._instantiate(top, "", source)
        for name, port in modules[top].get("ports", {}).items():
            where = self._place(modules[top].get("netnames", {}).get(name, {}), source)
            if port["direction"] == "inout" and not boxes:
                raise ValueError(f"{where}: port {name!r} is an inout; tri-states are not modelled")
            if port["bits"]:
                is_input, bits = port["direction"] == "input", nets(port["bits"])[::-1]
                self.design.ports.append(
                    RawPort(name, is_input, bits, where, _span(port), bool(port.get("signed")))
                )

    def _instantiate(self, name: str, scope: str, outer: str) -> Callable[[list[Any]], list[int]]:
        """Add a module's contents, and return the map from its bits to nets."""
        design, module, numbers = self.design, self.modules[name], {}

        def nets(bits: list[Any]) -> list[int]:
            return [
                _CONSTANTS[bit]
                if isinstance(bit, str)
                else numbers.get(bit) or numbers.setdefault(bit, design.new_nets())
                for bit in bits
            ]

        here = self._place(module, outer)
        if scope and self.sizes[name] == 1:
            design.wrappers.add(scope)
        self._label(module, scope, nets, here)
        for instance, cell in module.get("cells", {}).items():
            kind, where = cell["type"], self._place(cell, here)
            pins = {pin: nets(bits) for pin, bits in cell["connections"].items()}
            if kind in self.sizes:
                self._add_instance(kind, f"{scope}.{instance}" if scope else instance, pins, where)
            elif is_vendor_cell(kind) and (kind in self.modules or not self.mapped):
                make = partial(Cell, scope=scope, where=where, written=False)
                add_vendor_cell(design, kind, pins, cell.get("parameters", {}), make)
            elif self.boxes and not is_primitive(kind):
                design.opaque += [net for word in pins.values() for net in word]
            elif not kind.startswith("$") or kind in self.modules:
                raise ValueError(
                    f"{where}: instance {instance!r} of {kind!r} is a black box, "
                    f"which is not modelled"
                )
            elif not is_ignored(kind):
                operator = "src" in cell.get("attributes", {})
                make = partial(
                    Cell, scope=scope, where=where, written=not self.mapped, operator=operator
                )
                add_cell(design, kind, pins, flag(cell, "A_SIGNED", "parameters"), make)
        return nets

    def _add_instance(self, kind: str, scope: str, pins: dict[str, list[int]], where: str) -> None:
        inner, ports = self._instantiate(kind, scope, where), self.modules[kind].get("ports", {})
        for pin, outside in pins.items():
            if pin not in ports:
                raise ValueError(f"{where}: module {kind!r} has no port {pin!r}")
            if ports[pin]["direction"] == "inout" and not self.boxes:
                raise ValueError(f"{where}: port {pin!r} is an inout; tri-states are not modelled")
            for inside, net in zip(inner(ports[pin]["bits"]), outside, strict=False):
                if ports[pin]["direction"] == "input":
                    self.design.connect(inside, net, where)
                else:
                    self.design.connect(net, inside, where)

    def _label(
        self, module: dict[str, Any], scope: str, nets: Callable[[list[Any]], list[int]], outer: str
    ) -> None:
        """Of several names for one net, an inner wire's is the likelier to be the gate's own."""
        design, ports, labelled = self.design, module.get("ports", {}), set()
        prefix = f"{scope}." if scope else ""
        wires = module.get("netnames", {})
        for name in sorted(
            wires, key=lambda name: (_is_temporary(name, wires[name]), name in ports)
        ):
            wire, bits = wires[name], nets(wires[name]["bits"])
            initial = wire.get("attributes", {}).get("init", "")
            digits = format(initial, f"0{len(bits)}b") if isinstance(initial, int) else initial
            design.initial |= {
                net: int(digit)
                for net, digit in zip(bits, digits[::-1], strict=False)
                if digit in "01"
            }
            if wire.get("hide_name", name.startswith("$")) or not bits:
                continue
            where, temporary = self._place(wire, outer), _is_temporary(name, wire)
            for net, bit_name in zip(bits[::-1], wire_bit_names(prefix + name, wire), strict=True):
                if net > FLOATING and net not in labelled:
                    labelled.add(net)
                    design.labels[net] = [Label(bit_name, scope, where, temporary)]

    def _place(self, item: dict[str, Any], default: str) -> str:
        for file, line in _PLACE.findall(str(item.get("attributes", {}).get("src", ""))):
            if not _LIBRARY.search(file):
                return f"{self.real_name(file)}:{line}"
        return default


def _span(wire: dict[str, Any]) -> tuple[int, int] | None:
    low, width = wire.get("offset", 0), len(wire["bits"])
    if width == 1 and low == 0:
        return None
    return (low, low + width - 1) if wire.get("upto") else (low + width - 1, low)


def _is_temporary(name: str, wire: dict[str, Any]) -> bool:
    """An `integer`, or a variable that Yosys made for a function call."""
    return "$func$" in name or (bool(wire.get("signed")) and len(wire["bits"]) == 32)
