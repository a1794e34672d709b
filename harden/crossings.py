"""Finds where a signal passes from one clock to another, and the synchronisers there."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from ..netlist.graph import CLOCKED, CONSTANTS, GATES, STORAGE, Kind, Netlist

__all__ = ["Crossing", "Domains"]


@dataclass(frozen=True)
class Crossing:
    """`name` is the register or memory that receives. `kind` is `synchroniser`, `memory`, or
    `unsynchronised` for a register whose output is used at once."""

    name: str
    source: str
    destination: str
    kind: str


class Domains:
    """A gated or divided clock belongs to the clock that it comes from.

    `chains` has each synchroniser's flip-flops, by name. `marked` names those that start one
    even if no other clock is behind them.
    """

    def __init__(self, netlist: Netlist, marked: Collection[str]) -> None:
        self.nodes, self.clocks = netlist.nodes, netlist.clock_nets
        self.crossings: list[Crossing] = []
        self.chains: list[list[str]] = []
        if len(self.clocks) < 2 and not marked:
            return
        self._of_pin: dict[int, int] = {}
        self._readers: dict[int, list[int]] = defaultdict(list)
        for net, node in enumerate(self.nodes):
            for source in node.inputs:
                self._readers[source].append(net)
        for net in netlist.outputs:
            self._readers[net] += [net, net]
        # For each net, a bit for each clock whose flip-flops it depends on within a cycle.
        sources = [
            self._domain(net) if node.kind in STORAGE else 0 for net, node in enumerate(self.nodes)
        ]
        written: dict[int, int] = defaultdict(int)
        for net, node in enumerate(self.nodes):
            if node.kind is Kind.WRITE and node.access:
                written[node.access.memory] |= self._domain(net)
        memories: list[frozenset[int]] = [frozenset()] * len(self.nodes)
        for net, node in enumerate(self.nodes):
            if node.kind is Kind.READ and node.access:
                memories[net] = frozenset([node.access.memory])
            for source in node.inputs if node.kind not in CLOCKED else ():
                sources[net] |= sources[source]
                memories[net] = (
                    memories[net] | memories[source] if memories[source] else memories[net]
                )
        found: dict[Crossing, None] = {}
        for net, node in enumerate(self.nodes):
            if node.kind in STORAGE:
                own, data = self._domain(net), node.inputs[0]
                if (others := sources[data] & ~own) or node.name in marked:
                    self.chains += [chain] if len(chain := self._chain(net)) > 1 else []
                    kind, name = (
                        "synchroniser" if len(chain) > 1 else "unsynchronised",
                        re.sub(r"\[-?\d+\]$", "", node.name),
                    )
                    found |= {self._crossing(name, others, own, kind): None} if others else {}
                for memory in memories[data]:
                    if others := written[memory] & ~own:
                        found[
                            self._crossing(netlist.memories[memory].name, others, own, "memory")
                        ] = None
        self.crossings = sorted(found, key=lambda crossing: crossing.name)

    def _crossing(self, name: str, source: int, destination: int, kind: str) -> Crossing:
        names = (
            " or ".join(clock.name for place, clock in enumerate(self.clocks) if mask >> place & 1)
            for mask in (source, destination)
        )
        return Crossing(name, next(names), next(names), kind)

    def _domain(self, stored: int) -> int:
        node = self.nodes[stored]
        if node.edge is None:
            return 0
        if (pin := node.inputs[-1]) not in self._of_pin:
            self._of_pin[pin], cone, stack = 0, {pin}, [pin]
            while stack:
                if self.nodes[net := stack.pop()].kind in GATES:
                    stack += set(self.nodes[net].inputs) - cone
                    cone.update(self.nodes[net].inputs)
            mask = sum(1 << place for place, clock in enumerate(self.clocks) if clock.net in cone)
            for divider in (
                [] if mask else [net for net in cone if self.nodes[net].kind is Kind.DFF]
            ):
                mask |= self._domain(divider)
            self._of_pin[pin] = mask
        return self._of_pin[pin]

    def _chain(self, net: int) -> list[str]:
        """The flip-flop, and those that follow it with no logic between but a reset."""
        stages, here = [net], net
        while len(self._readers[here]) == 1:
            node = self.nodes[reader := self._readers[here][0]]
            resets = (
                node.kind is Kind.MUX
                and node.inputs[0] != here
                and any(self.nodes[n].kind in CONSTANTS for n in node.inputs)
            )
            if (
                node.kind is Kind.DFF
                and node.inputs[0] == here
                and reader not in stages
                and self._domain(reader) == self._domain(net)
            ):
                stages.append(reader)
            elif not (resets or node.kind is Kind.BUF):
                break
            here = reader
        return [self.nodes[stage].name for stage in stages]
