"""Gets the word-level design of a netlist, or adds an Amaranth component to one."""

import json
import zlib
from collections.abc import Mapping
from functools import cache
from typing import Any

from amaranth.back import rtlil
from amaranth.lib import wiring

from ...common.caches import wasmtime_cache
from ...common.files import working_folder
from ...common.notes import Note, Topic
from ...common.webassembly import amaranth_yosys_command
from ..graph import Netlist
from ..origin import Elaborated
from ..yosys.modules import Modules
from ..yosys.tools import run_tool
from .design import Design, Scope, Word
from .from_netlist import design_of_gates
from .from_yosys import Importer
from .operators import NotWordLevel
from .tidy import tidy

__all__ = ["add_component", "design_of"]


def design_of(netlist: Netlist, notes: list[str]) -> tuple[Design, dict[str, str | int]]:
    """(the design, its top's parameters as Yosys gives their values)."""
    elaborated = netlist.origin and netlist.origin.elaborated
    if elaborated is not None:
        modules = json.loads(zlib.decompress(elaborated.modules).decode(errors="replace"))[
            "modules"
        ]
        design = Design(netlist.name)
        try:
            Importer(design, modules, elaborated).add(elaborated.top, (), {})
        except NotWordLevel as kind:
            text = f"The design has a {kind} cell, so it is hardened gate by gate."
            notes.append(Note(Topic.HARDENING, text))
        else:
            tidy(design)
            return design, _parameters(netlist, elaborated, modules[elaborated.top])
    return design_of_gates(netlist), {}


def _parameters(
    netlist: Netlist, elaborated: Elaborated, top: dict[str, Any]
) -> dict[str, str | int]:
    """In the source's order. A file's name is the user's, and not that of our copy."""
    known, sources = (
        top.get("parameter_default_values", {}),
        netlist.origin and netlist.origin.sources,
    )
    values = {name: known[name] for name in (*elaborated.parameters, *known) if name in known}
    for name, value in values.items():
        values[name] = elaborated.file_names.get(str(value), value)
    for name, value in sources.parameters.items() if sources else ():
        if name not in known or known[name] in elaborated.file_names:
            text = str(value).strip('"')
            values[name] = int(text) if text.lstrip("-").isdecimal() else text
    return values


def add_component(
    design: Design, component: wiring.Component, module: str, scope: Scope, pins: Mapping[str, Word]
) -> dict[str, Word]:
    """Add it as the instance `scope`, with these inputs. The result has all of its ports."""
    part = Design(module, nets=design.nets)
    Importer(part, _modules_of(rtlil.convert(component, emit_src=False)), None).add("top", (), {})
    tidy(part)
    design.nets = part.nets
    ports = {port.name: port.bits for port in part.ports}
    part.substitute(
        {bit: net for pin, word in pins.items() for bit, net in zip(ports[pin], word, strict=True)}
    )
    for item in (*part.cells, *part.wires):
        item.scope = scope
    design.cells += part.cells
    design.wires += part.wires
    design.instances[scope] = part.instances[()]
    design.instances[scope].module = module
    return {wire.name: wire.bits for wire in part.wires if wire.direction}


@cache
def _modules_of(text: str) -> Modules:
    """With Amaranth's own small Yosys, which starts at once."""
    with working_folder() as folder, wasmtime_cache():
        (folder / "part.il").write_text(text, encoding="utf-8")
        script = "read_rtlil part.il; proc -noopt; write_json part.json"
        run_tool("Yosys", [*amaranth_yosys_command(), "-q", "-p", script], folder)
        return json.loads((folder / "part.json").read_text("utf-8"))["modules"]
