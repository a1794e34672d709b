"""Pairs the ports, registers and memories of two readings of one source, by their names."""

import re
from collections import Counter

from ...netlist.graph import STORAGE, Netlist

__all__ = ["Correspondence"]

# The front ends number unnamed generate blocks differently.
_UNNAMED_BLOCK = re.compile(r"\bgenblk\d+\.")
_LAST_INDEX = re.compile(r"\[-?\d+\]$")


class Correspondence:
    """Each map is from our nets or memories' numbers to theirs.

    `other_port` names a port of the design's own that the two do not share.
    """

    def __init__(self, ours: Netlist, theirs: Netlist) -> None:
        self.stored = _pair_registers(ours, theirs)
        shapes = {_plain(m.name): (number, m) for number, m in enumerate(theirs.memories)}
        self.memories: dict[int, int] = {}
        for number, memory in enumerate(ours.memories):
            twin, other = shapes.pop(_plain(memory.name), (0, None))
            shape = memory.width, memory.depth, memory.offset
            if other and shape == (other.width, other.depth, other.offset):
                self.memories[number] = twin
        # A clock that one reading does not need is a plain input there.
        clocks = {clock.name for netlist in (ours, theirs) for clock in netlist.clocks}
        different = (_port_bits(ours) ^ _port_bits(theirs)) - {(name, True) for name in clocks}
        self.other_port = min(different)[0] if different else None


def _plain(name: str) -> str:
    return _UNNAMED_BLOCK.sub("", name)


def _port_bits(netlist: Netlist) -> set[tuple[str, bool]]:
    """Those of pads and black boxes depend on what a reading finds to be driven."""
    pads = {name for port in netlist.ports if port.enable for name in (port.name, port.enable)}
    own = [port for port in netlist.ports if not port.border and port.name not in pads]
    outputs = {port.name for port in own if not port.is_input}
    return {
        (name, port.is_input)
        for port in own
        if not (port.is_input and port.name in outputs)
        for name in port.bit_names
    }


def _pair_registers(ours: Netlist, theirs: Netlist) -> dict[int, int]:
    their_nets = _stored_by_name(theirs)
    our_nets = _stored_by_name(ours)
    # The words of an array of two dimensions have other widths, so equal names mean other bits.
    our_widths = _array_widths(ours)
    their_widths = _array_widths(theirs)
    pairs: dict[int, int] = {}
    for name, net in our_nets.items():
        array = _LAST_INDEX.sub("", _LAST_INDEX.sub("", name))
        if name in their_nets and our_widths.get(array) == their_widths.get(array):
            pairs.setdefault(net, their_nets[name])
    uses = Counter(pairs.values())
    return {net: twin for net, twin in pairs.items() if uses[twin] == 1}


def _stored_by_name(netlist: Netlist) -> dict[str, int]:
    """Under every name that is not ambiguous, the declared ones first."""
    nets = {node.name: net for net, node in enumerate(netlist.nodes) if node.kind in STORAGE}
    names = [(declared, nets[name]) for name, declared in netlist.declared.items() if name in nets]
    names += nets.items()
    names += [(other, nets[name]) for other, name in netlist.synonyms.items() if name in nets]
    distinct = dict.fromkeys((_plain(name), net) for name, net in names)
    counts = Counter(name for name, _ in distinct)
    return {name: net for name, net in distinct if counts[name] == 1}


def _array_widths(netlist: Netlist) -> dict[str, int]:
    """For each array of registers, the highest bit that any of its words stores."""
    highest: dict[str, int] = {}
    for name in _stored_by_name(netlist):
        if found := re.fullmatch(r"(.*)\[-?\d+\]\[(-?\d+)\]", name):
            highest[found[1]] = max(highest.get(found[1], 0), int(found[2]))
    return highest
