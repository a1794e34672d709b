"""Reads a design's Verilog once more, through Slang, which shares no code with `read_verilog`.

Slang gets the files as the user wrote them. The result keeps an x wherever the language has one,
since the two front ends need not agree there.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from ...hdl.export.verilog import escape
from ..graph import Netlist
from ..lowering.lower import lower
from ..lowering.memory_ports import expand_memory
from ..lowering.raw import RawDesign
from ..origin import Elaborated, Origin, Snapshot
from ..sources import Sources
from ..yosys.flattening import flatten
from ..yosys.modules import Modules, base_name, instances_of, modules_of, top_module
from .run import slang_gates

__all__ = ["read_with_slang"]

_MOST_EXPANDED_BITS = 1 << 17
Cell = dict[str, Any]


def read_with_slang(
    first: Netlist,
    snapshot: Snapshot,
    elaborated: Elaborated,
    sources: Sources,
    adapt: Callable[[RawDesign], None] | None = None,
) -> Netlist:
    """`first` is the other front end's reading. It only says which instances are foreign, and
    which arrays are memories. If Slang cannot read the design, that is a `ValueError`."""
    first_modules = elaborated.decoded()
    cells = dict(instances_of(first_modules, elaborated.top))
    foreign = {path: cells[path] for path in elaborated.foreign}
    stubs = "".join(_stubs(foreign, first_modules, elaborated))
    modules = modules_of(slang_gates(snapshot, sources.black_boxes, stubs), "Slang")
    top = top_module(modules, None, "Slang")
    for path, cell in modules[top]["cells"].items():
        if path in foreign:
            _connect_like(cell, foreign[path])
    source = str(sources.files[0])
    design = flatten(modules, top, source, mapped=True, black_boxes=sources.black_boxes)
    del modules
    if adapt is not None:
        adapt(design)
    _expand_other_memories(design, first)
    netlist = lower(design, clocks=[clock.name for clock in first.clock_nets], keep_x=True)
    return netlist.read_from(Origin(elaborated=Elaborated(b"", top, design.register_nodes(), {})))


def _stubs(foreign: dict[str, Cell], modules: Modules, elaborated: Elaborated) -> Iterator[str]:
    """Slang wants each module declared. One that no file has gets its instances' pins."""
    paths_by_type: dict[str, list[str]] = {}
    for path, cell in foreign.items():
        if cell["type"] not in modules:
            paths_by_type.setdefault(base_name(cell["type"]), []).append(path)
    for module, paths in paths_by_type.items():
        widths: dict[str, int] = {}
        for path in paths:
            for pin, bits in foreign[path]["connections"].items():
                widths[pin] = max(widths.get(pin, 1), len(bits))
        outputs = {pin for path in paths for pin in elaborated.foreign[path].outputs}
        parameters = {name for path in paths for name in foreign[path].get("parameters", {})}
        declared = ", ".join(f"parameter {escape(name)} = 0" for name in _in_order(parameters))
        pins = ", ".join(
            f"{'output' if pin in outputs else 'input'} [{widths[pin] - 1}:0] {escape(pin)}"
            for pin in _in_order(set(widths))
        )
        head = f"#({declared})" if declared else ""
        yield f"(* blackbox *) module {escape(module)} {head} ({pins}); endmodule\n"


def _in_order(names: set[str]) -> list[str]:
    """Yosys calls those that are given by position `$1`, `$2` and so on."""
    positions = [int(name[1:]) for name in names if re.fullmatch(r"\$\d+", name)]
    by_position = [f"${number}" for number in range(1, max(positions, default=0) + 1)]
    return by_position + sorted(names.difference(by_position))


def _connect_like(cell: Cell, first: Cell) -> None:
    """Slang fills the pins that an instance leaves open, and gives it a stub's defaults."""
    cell["connections"] = {
        pin: cell["connections"].get(pin, [])[: len(bits)]
        for pin, bits in first["connections"].items()
    }
    if not first["type"].startswith("$"):
        given = first.get("parameters", {})
        parameters = cell.get("parameters", {}).items()
        cell["parameters"] = {name: value for name, value in parameters if name in given}
    cell["port_directions"] = first.get("port_directions", {})


def _expand_other_memories(design: RawDesign, first: Netlist) -> None:
    """Slang makes a memory of every array, where `read_verilog` may have made registers."""
    kept = {memory.name for memory in first.memories}
    others = [
        (number, memory)
        for number, memory in enumerate(design.memories)
        if memory.name not in kept and memory.bits <= _MOST_EXPANDED_BITS
    ]
    for number, memory in others:
        for bit, net in enumerate(expand_memory(design, number, memory.depth)):
            # Of an array from below 0, the first reading numbers the words from 0 too.
            row, place = divmod(bit, memory.width)
            design.registers["", f"{memory.name}[{row + max(memory.offset, 0)}]", place] = net
