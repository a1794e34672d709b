"""Chooses the cells of a design that stay single: excluded ones, borders and tri-state drivers."""

import re
from collections.abc import Callable, Collection, Hashable
from dataclasses import replace
from itertools import groupby

from ..common.name_patterns import matcher, scope_matcher, select
from ..netlist.graph import bit_names
from ..netlist.lowering.raw import FLOATING
from ..netlist.words.design import Cell, Design, Scope
from .options import Options

__all__ = ["choose_single", "excluded_nets", "path_of", "split_registers"]

_IO_CELL = re.compile(r"(IO|I|O|T)BUF\w*|BUF[GH]\w*|SB_GB\w*|BB\w*|[IO]BZ?|TRELLIS_IO")
_PASSING = ("mux", "if", "case", "drive")


def path_of(scope: Scope, name: str) -> str:
    return ".".join([*scope, name])


def split_registers(design: Design, key: Callable[[Cell, int], Hashable]) -> None:
    """Cut each register where the key of its bits changes."""
    cells = []
    for cell in design.cells:
        if cell.kind != "register" or len(cell.output) == 1:
            cells.append(cell)
            continue
        for _, run in groupby(range(len(cell.output)), lambda place, cell=cell: key(cell, place)):
            places, old = list(run), cell.register
            part = slice(places[0], places[-1] + 1)
            loads = tuple((level, value[part]) for level, value in old.loads)
            new = replace(
                old,
                first=old.first + places[0],
                nodes=old.nodes[part],
                init=old.init[part],
                loads=loads,
            )
            inputs = cell.inputs | {"D": cell.inputs["D"][part]}
            cells.append(
                replace(
                    cell,
                    inputs=inputs,
                    outputs={"Y": cell.output[part]},
                    settings={"register": new},
                )
            )
    design.cells = cells


def excluded_nets(design: Design, patterns: Collection[str]) -> set[int]:
    """Those with a name that matches, where their driver is at or below that name's instance."""
    drivers, named = design.drivers(), []
    for wire in design.wires:
        for name, bit in zip(bit_names(wire.name, wire.span), wire.bits[::-1], strict=True):
            if bit not in drivers or drivers[bit].scope[: len(wire.scope)] == wire.scope:
                named.append((path_of(wire.scope, name), bit))
    for cell in design.cells:
        if cell.kind == "register":
            named += zip(cell.register.nodes, cell.output, strict=True)
        elif cell.kind == "gate":
            named.append((cell.name, cell.output[0]))
    others = {_own_name(cell) for cell in design.cells} | {
        ".".join(scope) for scope in design.instances
    }
    optional = [
        p
        for p in patterns
        if any(map(matcher(p), others)) or any(scope_matcher(p)(n) for n, _ in named)
    ]
    chosen = {
        named[k][1]
        for k in select("exclude", list(patterns), [n for n, _ in named], optional=optional)
    }
    # A netlist of gates has its instances only in its names.
    inside = [scope_matcher(pattern) for pattern in patterns] if len(design.instances) == 1 else []
    return chosen | {bit for name, bit in named if any(match(name) for match in inside)}


def _own_name(cell: Cell) -> str:
    if "array" in cell.settings:
        return cell.settings["array"].memory.name
    return cell.settings.get("path", "")


def choose_single(design: Design, options: Options, nets: Collection[int]) -> set[Cell]:
    """`nets` are to stay single, and no register mixes them with others."""
    single = _tri_state_drivers(design)
    boxes = [
        cell for cell in design.cells if cell.kind == "instance" and cell.settings["foreign"].is_box
    ]
    paths = [cell.settings["path"] for cell in boxes]
    kinds = [cell.settings["module"] for cell in boxes]
    chosen = select("copy_box", options.copy_box, paths + kinds, paths + paths)
    copied = {boxes[k % len(boxes)] for k in chosen}
    if on_pad := [cell for cell in copied if "on_pad" in cell.settings]:
        raise ValueError(
            f"`copy_box`: {on_pad[0].settings['path']} is on a pad, so it stays single"
        )
    tests = [(matcher(pattern), scope_matcher(pattern)) for pattern in options.exclude]
    scopes = {s for s in design.instances if any(inside(".".join(s)) for _, inside in tests)}
    for cell in design.cells:
        named = bool(_own_name(cell)) and any(matches(_own_name(cell)) for matches, _ in tests)
        on_nets = cell.kind != "read" and any(bit in nets for bit in cell.driven_bits())
        at_pins = cell.kind == "instance" and (
            "on_pad" in cell.settings or _IO_CELL.fullmatch(cell.settings["module"])
        )
        if named or on_nets or at_pins or cell.scope in scopes:
            single.add(cell)
    return single | (set(boxes) - copied) | _write_conditions(design, single)


def _write_conditions(design: Design, single: Collection[Cell]) -> set[Cell]:
    """The `if`s around a single memory's writes. Through a voter, synthesis would no longer see
    that a write and a read exclude each other."""
    drivers, found = design.drivers(), set()
    stack = [bit for cell in single if cell.kind == "write" for bit in cell.inputs["E"]]
    while stack:
        cell = drivers.get(stack.pop())
        if cell and cell.kind in ("if", "case") and cell not in found:
            found.add(cell)
            stack += cell.inputs["A"] + cell.inputs["B"]
    return found


def _tri_state_drivers(design: Design) -> set[Cell]:
    """The multiplexers through which a z gets to a port or a shared net."""
    floating, cells = {FLOATING}, [c for c in design.cells if c.kind in (*_PASSING, "register")]
    pads = {bit for port in design.ports if port.direction == "inout" for bit in port.bits}

    def passed(cell: Cell) -> set[int]:
        return {bit for pin in "ABD" for bit in cell.inputs.get(pin, ())}

    while found := [c for c in cells if not floating.isdisjoint(passed(c))]:
        floating.update(
            bit
            for cell in found
            if cell.kind != "register"
            for bit in cell.output
            if bit not in pads
        )
        cells = [cell for cell in cells if cell not in found]
        named = {bit for wire in design.wires for bit in wire.bits if bit > FLOATING}
        for cell in (c for c in found if c.kind == "register" and (floating & passed(c)) - named):
            raise ValueError(
                f"{cell.where}: the register {cell.register.wire.name!r} holds z, which cannot be "
                "voted; register its level and its enable, and drive the z after them"
            )
    drivers, single = design.drivers(), {cell for cell in design.cells if cell.kind == "drive"}
    stack = [bit for port in design.ports for bit in port.bits]
    stack += [bit for cell in single for bit in cell.inputs["A"]]
    while stack:
        if (bit := stack.pop()) in floating and bit in drivers and drivers[bit] not in single:
            single.add(drivers[bit])
            stack += passed(drivers[bit])
    return single
