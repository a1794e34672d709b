"""Opens a netlist's multiplexers into gates, so that the faults inside them can be classed."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...netlist.graph import Kind, Netlist, Node
from .scales import is_true_multiplexer

__all__ = ["with_open_multiplexers"]

_INNER_GATES = 4


def with_open_multiplexers(netlist: Netlist) -> tuple[Netlist, NDArray[np.int64]]:
    """(the new netlist, the old node that each of its nodes is part of)."""
    opened = [is_true_multiplexer(netlist, node) for node in netlist.nodes]
    sizes = 1 + _INNER_GATES * np.array(opened)
    places, nodes = (np.cumsum(sizes) - 1).tolist(), []
    for node, is_opened in zip(netlist.nodes, opened, strict=True):
        inputs, first = tuple(places[net] for net in node.inputs), len(nodes)
        if is_opened:
            select, low, high = inputs
            # The buffer keeps the select pin one site, as it was.
            inner = {
                "select": (Kind.BUF, (select,)),
                "deselect": (Kind.NOT, (first,)),
                "low": (Kind.AND, (low, first + 1)),
                "high": (Kind.AND, (high, first)),
            }
            nodes += [
                Node(f"{node.name}${k}", *gate, scope=node.scope) for k, gate in inner.items()
            ]
            node, inputs = replace(node, kind=Kind.OR), (first + 2, first + 3)
        nodes.append(replace(node, inputs=inputs))
    ports = tuple(replace(p, nets=tuple(places[net] for net in p.nets)) for p in netlist.ports)
    return replace(netlist, nodes=tuple(nodes), ports=ports), np.repeat(
        np.arange(len(sizes)), sizes
    )
