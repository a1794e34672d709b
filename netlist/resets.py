"""Finds a design's reset inputs, and the level at which each is active."""

import re

from .evaluation import known_values
from .graph import STORAGE, Kind, Netlist

__all__ = ["RESET_NAME", "asynchronous_resets", "find_resets"]

RESET_NAME = re.compile(r"(^|_)[ansi]?(rst|reset)(_?[nbil]|_ni|_in)?$", re.IGNORECASE)


def asynchronous_resets(netlist: Netlist) -> dict[int, int]:
    """{input net: active level} for the inputs wired to flip-flops' reset pins."""
    found = {}
    for node in netlist.nodes:
        for net, level, _ in node.controls if node.kind in STORAGE else ():
            while netlist.nodes[net].kind in (Kind.BUF, Kind.NOT):
                level ^= netlist.nodes[net].kind is Kind.NOT
                net = netlist.nodes[net].inputs[0]
            if netlist.nodes[net].kind is Kind.INPUT:
                found[net] = level
    return found


def find_resets(netlist: Netlist) -> dict[int, int]:
    """Those too that are named like a reset, at the level that forces more flip-flops."""
    found = asynchronous_resets(netlist)
    for net in netlist.inputs if netlist.flip_flops else ():
        if net not in found and RESET_NAME.search(netlist.nodes[net].name):
            low, high = (_forced_flip_flops(netlist, net, level) for level in (0, 1))
            if low != high:
                found[net] = int(high > low)
    return found


def _forced_flip_flops(netlist: Netlist, held: int, level: int) -> int:
    known = known_values(netlist, {held: level})
    return sum(
        node.inputs[0] in known or any(known.get(net) == level for net, level, _ in node.controls)
        for node in netlist.nodes
        if node.kind in STORAGE
    )
