"""Reads the hardened Verilog, and says what each of its ports and stored bits claims to copy.

The claims are only the hypothesis of the proof: a wrong one makes that fail.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...common.files import working_folder
from ...common.notes import Note
from ...netlist.formats import hdl
from ...netlist.graph import Netlist
from ...netlist.lowering.raw import RawDesign
from ...netlist.sources import LIBERTY, Sources
from ...netlist.words.design import Cell, Design, Scope, Wire
from ..memories.scrubbing import Scrub
from ..verilog.file_text import FileText

__all__ = ["Claims", "ScrubClaim", "read_back"]

_SUFFIX = re.compile(r"(\$enable|\[-?\d+\])$")


@dataclass(frozen=True)
class ScrubClaim:
    """`registers[name][replica]` has the nodes of a scrubber's register, or constants in their
    place. It stands in for the original's flip-flops `replaced`."""

    memory: str
    registers: dict[str, list[list[str | int]]]
    replaced: tuple[str, ...]


@dataclass
class Claims:
    """Each map is from the hardened design's names to the original's. `outputs` has the place of
    each output among the original's, or `None` for the error output."""

    replicas: list[str]
    inputs: dict[str, str] = field(default_factory=dict)
    outputs: list[int | None] = field(default_factory=list)
    stored: dict[str, str] = field(default_factory=dict)
    memories: dict[str, str] = field(default_factory=dict)
    scrubs: list[ScrubClaim] = field(default_factory=list)
    # The flip-flops that have a voter of their own.
    voted: set[str] = field(default_factory=set)
    voters: set[str] = field(default_factory=set)
    # The clocks that come once a replica, with the name of the copy that clocks what is single.
    first_clocks: dict[str, str] = field(default_factory=dict)

    def replica_of(self, scope: str) -> str | None:
        return first if (first := scope.partition(".")[0]) in self.replicas else None


def read_back(
    text: str,
    original: Netlist,
    file: FileText,
    parts: tuple[Design, Design],
    ports: dict[Wire, list[str]],
    scrubs: list[Scrub],
) -> tuple[Netlist, Claims]:
    """`parts` are the replica and the single part. The copies of a clock are joined into one."""
    reader = _Reader(original, file, parts, ports)
    given = original.origin and original.origin.sources
    with working_folder() as folder:
        (path := folder / "hardened.v").write_text(text, encoding="utf-8")
        boxes = sorted(
            {
                cell.settings["module"]
                for _, cell in reader.instances
                if cell.settings["foreign"].is_box
            }
        )
        clocks = [reader.new_names.get(clock.name, clock.name) for clock in original.clock_nets]
        files = [path, *(given.files_of(LIBERTY) if given else ())]
        sources = Sources(
            files,
            file.name,
            yosys=given and given.yosys,
            black_boxes=boxes,
            clocks=clocks,
            confirm=given is None or given.confirm is not False,
        )
        netlist = hdl.read(sources, reader.adapt)
    claims = reader.claims(netlist, scrubs)
    notes = tuple(_without_folder(note, folder) for note in netlist.notes)
    shown = replace(netlist, notes=notes)
    return shown.read_from(netlist.origin) if netlist.origin else shown, claims


def _without_folder(note: str, folder: Path) -> str:
    text = note.replace(f"{folder}{os.sep}", "")
    return Note(note.kind, text) if isinstance(note, Note) else text


class _Reader:
    def __init__(
        self,
        original: Netlist,
        file: FileText,
        parts: tuple[Design, Design],
        ports: dict[Wire, list[str]],
    ) -> None:
        self.original, self.file, self.parts, self.ports = original, file, parts, ports
        self.replicas = [file.single_names[c] for c in parts[1].cells if "replica" in c.settings]
        self.instances = [
            (f"{path}{names[cell]}", cell)
            for path, names, cell in self._cells()
            if "foreign" in cell.settings
        ]
        pins = {
            f"{path}.{pin}": f"{c.settings['path']}.{pin}"
            for path, c in self.instances
            for pin in (*c.inputs, *c.outputs)
        }
        self.new_names = {old: new for new, old in pins.items()}
        self.old_names = pins | {name: port.name for port, names in ports.items() for name in names}

    def _cells(self) -> Iterator[tuple[str, dict[object, str], Cell]]:
        """Each copy of each cell that is more than logic, after the path of its instance."""
        sides = [(f"{r}.", self.file.replica_names, self.parts[0]) for r in self.replicas]
        for start, names, part in (*sides, ("", self.file.single_names, self.parts[1])):
            for cell in part.cells:
                if cell.kind in ("register", "instance", "read", "vote"):
                    yield start + _path(cell.scope, names), names, cell

    def adapt(self, design: RawDesign) -> None:
        cells, clocks = dict(self.instances), {clock.name for clock in self.original.clocks}
        for number, box in enumerate(design.boxes):
            if box.path in cells:
                ways = {p: "output" if p in cells[box.path].outputs else "inout" for p in box.pins}
                design.boxes[number] = replace(box, directions=ways)
        by_name = {port.name: port for port in design.ports}
        for port, (first, *others) in self.ports.items():
            if port.name in clocks and port.direction == "input":
                by_name[first].name = port.name
                for copy in map(by_name.__getitem__, others):
                    design.ports.remove(copy)
                    design.aliases[copy.nets[0]] = by_name[first].nets[0]

    def claims(self, netlist: Netlist, scrubs: list[Scrub]) -> Claims:
        claims, original = Claims(self.replicas), self.original
        for port in netlist.ports:
            if port.is_input:
                claims.inputs |= {
                    name: self._old_port(port.name) + name.removeprefix(port.name)
                    for name in port.bit_names
                }
        claims.inputs |= {clock.name: self._old_port(clock.name) for clock in netlist.clocks}
        claims.first_clocks = {
            p.name: names[0] for p, names in self.ports.items() if len(names) > 1
        }
        places, first = {}, 0
        for port in (port for port in original.ports if not port.is_input):
            places[port.name], first = range(first, first + len(port.nets)), first + len(port.nets)
        for port in (port for port in netlist.ports if not port.is_input):
            claims.outputs += places.get(self._old_port(port.name)) or [None] * len(port.nets)

        ours, theirs = (
            n.origin.elaborated.registers if n.origin and n.origin.elaborated else {}
            for n in (netlist, original)
        )
        voted = {
            bit for cell in self.parts[0].cells if cell.kind == "vote" for bit in cell.inputs["A"]
        }
        nodes: dict[Cell, list[list[str | int]]] = {}
        for path, names, cell in self._cells():
            if cell.kind == "register":
                name, first = names[cell.register.wire], cell.register.first
                found = [ours.get((path[:-1], name, first + k), 0) for k in range(len(cell.output))]
                nodes.setdefault(cell, []).append(found)
                pairs = zip(found, cell.register.nodes, strict=True)
                claims.stored |= {new: old for new, old in pairs if isinstance(new, str) and old}
                claims.voted.update(str(new) for new in found if cell.output[0] in voted)
            elif cell.kind == "vote":
                claims.voters.add(path + names[cell])
            elif cell.kind == "read":
                claims.memories[path + names[cell.settings["array"]]] = cell.settings[
                    "array"
                ].memory.name
        paths = {path: cell.settings["path"] for path, cell in self.instances}
        for (path, wire, place), node in ours.items():
            if (
                not wire
                and isinstance(node, str)
                and isinstance(old := theirs.get((paths[path], "", place)), str)
            ):
                claims.stored[node] = old
                claims.voted.add(node)
        for memory in netlist.memories:
            path, _, name = memory.name.rpartition(".")
            claims.memories |= {memory.name: f"{paths[path]}.{name}"} if path in paths else {}
        for scrub in scrubs:
            registers = {
                name: nodes[cell] for name, cell in scrub.registers.items() if cell in nodes
            }
            claims.voted.update(str(node) for copy in registers.get("held", ()) for node in copy)
            claims.scrubs.append(
                ScrubClaim(
                    scrub.array.memory.name,
                    registers,
                    scrub.replaced.register.nodes if scrub.replaced else (),
                )
            )
        return claims

    def _old_port(self, name: str) -> str:
        if name in self.old_names:
            return self.old_names[name]
        stem = _SUFFIX.sub("", name)
        return self.old_names.get(stem, stem) + name.removeprefix(stem)


def _path(scope: Scope, names: dict[object, str]) -> str:
    return "".join(f"{names[scope[:depth]]}." for depth in range(1, len(scope) + 1))
