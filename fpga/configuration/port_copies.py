"""The board around a design whose ports come once a replica."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import combinations

from ...netlist.graph import Kind
from ...netlist.lowering.raw import Cell, RawDesign, RawPort

__all__ = ["join_copies"]


def join_copies(design: RawDesign) -> None:
    """`NAME_0`, `NAME_1`, … become one port: an input feeds them all, and outputs are voted."""
    groups: dict[tuple[str, bool, int], list[RawPort]] = defaultdict(list)
    for port in design.ports:
        groups[re.sub(r"_\d+$", "", port.name), port.is_input, len(port.nets)].append(port)
    like, joined = Cell(None, [], "", design.source, written=False), {}
    for (name, is_input, _), ports in groups.items():
        names = {f"{name}_{copy}" for copy in range(len(ports) | 1)}
        if len(ports) < 3 or {port.name for port in ports} != names:
            continue
        nets = []
        for copies in zip(*(port.nets for port in ports), strict=True):
            if is_input:
                nets.append(design.new_nets())
                design.aliases |= dict.fromkeys(copies, nets[-1])
            else:
                quorums = combinations(copies, len(copies) // 2 + 1)
                terms = [design.gate(Kind.AND, list(quorum), like) for quorum in quorums]
                nets.append(design.gate(Kind.OR, terms, like))
        joined |= dict.fromkeys(names) | {ports[0].name: replace(ports[0], name=name, nets=nets)}
    if not joined:
        raise ValueError("`triplicated_ports` found no ports such as NAME_0, NAME_1 and NAME_2")
    design.ports = [new for port in design.ports if (new := joined.get(port.name, port))]
