"""Fault sites, and the equivalence classes of their stuck-at faults.

A site is a stem (an input, gate output or flip-flop output) or, where a stem has more than one
sink, each branch. An output port is a sink. Constants and the clock have no sites. Fault
`2 * site + value` holds the site at `value`.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from ...common.name_patterns import select
from ...netlist.graph import CONSTANTS, CONTROLLING, INVERTING, Kind, Netlist
from ..engine.circuit import Circuit

__all__ = ["Sites"]

Integers = NDArray[np.int64]


class Sites:
    """Every site of a netlist, each stem followed by its branches.

    `nets[site]` is the net that the site is on, and `pins[site]` a branch's pin, or -1.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.netlist = netlist
        nodes = netlist.nodes
        self._pin_nets = np.fromiter(
            chain(chain.from_iterable(node.inputs for node in nodes), netlist.outputs), np.int64
        )
        counts = [len(node.inputs) for node in nodes] + [1] * len(netlist.outputs)
        # Outputs are numbered after the nodes.
        self._pin_sinks = np.repeat(np.arange(len(counts)), counts)
        self._first_pins = np.cumsum([0, *counts])

        faultable = np.array([node.kind not in CONSTANTS for node in nodes])
        branching = faultable & (np.bincount(self._pin_nets, minlength=len(nodes)) > 1)
        stems = np.flatnonzero(faultable)
        branches = np.flatnonzero(branching[self._pin_nets])
        nets = np.concatenate([stems, self._pin_nets[branches]])
        order = np.argsort(nets, kind="stable")
        self.nets: Integers = nets[order]
        self.pins: Integers = np.concatenate([np.full(len(stems), -1), branches])[order]

    def __len__(self) -> int:
        return len(self.nets)

    def name(self, site: int) -> str:
        """`net` for a stem, `net->gate` for a branch and `net->port:name` for one to an output.

        `#position` is added where a gate reads the same net twice.
        """
        nodes = self.netlist.nodes
        net, pin = int(self.nets[site]), int(self.pins[site])
        if pin < 0:
            return nodes[net].name
        sink = int(self._pin_sinks[pin])
        if sink >= len(nodes):
            return f"{nodes[net].name}->port:{self.netlist.output_names[sink - len(nodes)]}"
        twice = nodes[sink].inputs.count(net) > 1
        position = f"#{pin - self._first_pins[sink]}" if twice else ""
        return f"{nodes[net].name}->{nodes[sink].name}{position}"

    def scopes(self, sites: Integers) -> list[str]:
        """The instance of each site: a stem's is its driver's, and a branch's is its reader's."""
        scopes = [node.scope for node in self.netlist.nodes] + [""] * len(self.netlist.outputs)
        owners = np.where(self.pins[sites] < 0, self.nets[sites], self._pin_sinks[self.pins[sites]])
        return [scopes[owner] for owner in owners.tolist()]

    def matching(self, patterns: Sequence[str], among: Integers | None = None) -> Integers:
        """The sites that match a name pattern, or all where there is none."""
        sites = np.arange(len(self)) if among is None else among
        if not patterns:
            return sites
        names = [self.name(site) for site in sites.tolist()]
        return sites[select("sites", patterns, names, self.scopes(sites))]

    def points(self, circuit: Circuit) -> Integers:
        return np.where(self.pins < 0, circuit.net_points[self.nets], circuit.pin_points[self.pins])

    @cached_property
    def representatives(self) -> Integers:
        """For each fault, the equivalent fault nearest the outputs."""
        nodes = self.netlist.nodes
        is_stem = self.pins < 0
        stem_sites = np.full(len(nodes), -1)
        stem_sites[self.nets[is_stem]] = np.flatnonzero(is_stem)
        pin_sites = stem_sites[self._pin_nets]
        pin_sites[self.pins[~is_stem]] = np.flatnonzero(~is_stem)

        pins = np.flatnonzero((pin_sites >= 0) & (self._pin_sinks < len(nodes)))
        gates = self._pin_sinks[pins]
        inverting = np.array([node.kind in INVERTING for node in nodes])
        parents = np.arange(2 * len(self))
        for value in (0, 1):
            passing = {Kind.BUF, Kind.NOT} | {k for k, v in CONTROLLING.items() if v == value}
            through = np.array([node.kind in passing for node in nodes])[gates]
            parents[2 * pin_sites[pins[through]] + value] = 2 * stem_sites[gates[through]] + (
                value ^ inverting[gates[through]]
            )
        while not np.array_equal(parents, further := parents[parents]):
            parents = further
        return parents
