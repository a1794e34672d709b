"""Finds the redundancy in a design from its structure alone, with no help from names or marks.

A *voter* is a net that carries the same value as three or more twins, and is computed from them.
A *comparator* is an XOR of two twins. The twins that feed either are *replicas*, and so are the
twin flip-flops behind them. Twins that feed neither are mere duplicates, which synthesis may merge.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ...netlist.graph import SOURCES, Kind, Netlist
from .twins import ONES, free_signatures, live_nets, run_signatures, twin_classes

__all__ = ["Group", "find_redundancy"]

_LARGEST_VOTER = 100_000
_MOST_CANDIDATES = 2000


@dataclass(frozen=True)
class Group:
    """At least `needed` of the `nets` must stay apart. `voters` depend on that."""

    kind: str
    nets: tuple[int, ...]
    needed: int
    voters: tuple[int, ...] = ()


def find_redundancy(netlist: Netlist) -> list[Group]:
    return _Search(netlist).groups()


class _Search:
    def __init__(self, netlist: Netlist) -> None:
        self.netlist, self.nodes = netlist, netlist.nodes
        self.live = live_nets(netlist)
        self.classes = twin_classes(netlist)
        twins = defaultdict(list)
        for net in sorted(self.live):
            twins[self.classes[net]].append(net)
        self.twins = [nets for nets in twins.values() if len(nets) > 1]
        self.on_twin_state = {
            net for nets in self.twins for net in nets if self.nodes[net].kind is Kind.DFF
        }
        for net, node in enumerate(self.nodes):
            if node.kind not in SOURCES and not self.on_twin_state.isdisjoint(node.inputs):
                self.on_twin_state.add(net)
        self.voters: dict[int, frozenset[int]] = {}
        self.covered: set[int] = set()

    def groups(self) -> list[Group]:
        if not self.twins:
            return []
        free = free_signatures(self.netlist, self.classes)
        self._find_voters([0 if value == ONES else value for value in free])
        groups = self._replicas()
        # A switch passes a replica's value on only in its legal states, which takes a real run.
        stored = (nets for nets in self.twins if self.nodes[nets[0]].kind is Kind.DFF)
        if any(len(nets) > 2 and self.classes[nets[0]] not in self.covered for nets in stored):
            self._find_voters(run_signatures(self.netlist))
            groups = self._replicas()
        return [*groups, *self._compared(), *self._redundant_voters(free)]

    def _find_voters(self, signatures: list[int]) -> None:
        alike = defaultdict(list)
        for net in sorted(self.live):
            if signatures[net] and self.nodes[net].kind not in SOURCES:
                alike[signatures[net]].append(net)
        for nets in self.twins:
            if len(nets) < 3 or self.classes[nets[0]] in self.covered:
                continue
            later = [net for net in alike.get(signatures[nets[0]], ()) if net > nets[0]]
            if len(later) > _MOST_CANDIDATES:
                later = later[-_MOST_CANDIDATES:]
            found = self._voters_among(
                [n for n in later if self.classes[n] != self.classes[nets[0]]], set(nets)
            )
            for voter, leaves in found.items():
                if not self._one_word(leaves) or self._reads_only(voter, leaves):
                    self.voters.setdefault(voter, leaves)

    def _one_word(self, nets: Iterable[int]) -> bool:
        """Equal bits of one word mostly come from sign extension, and meet in arithmetic."""
        return len({re.sub(r"(\[-?\d+\])?(\$.*)?$", "", self.nodes[net].name) for net in nets}) == 1

    def _reads_only(self, net: int, leaves: frozenset[int]) -> bool:
        stack, seen = [net], set(leaves)
        while stack:
            node = self.nodes[stack.pop()]
            if node.kind in (Kind.INPUT, Kind.DFF):
                return False
            stack += set(node.inputs) - seen
            seen.update(node.inputs)
        return True

    def _voters_among(self, candidates: list[int], twins: set[int]) -> dict[int, frozenset[int]]:
        """The first nets that gather the most twins; terms inside a voter gather fewer."""
        floor = min(self.netlist.levels[net] for net in twins)
        gathered: dict[int, frozenset[int]] = {}
        voters: dict[int, frozenset[int]] = {}
        for candidate in candidates:
            leaves, inner, seen, stack = set(), [], set(), list(self.nodes[candidate].inputs)
            while stack and len(seen) < _LARGEST_VOTER:
                net = stack.pop()
                if net in twins:
                    leaves.add(net)
                elif net in gathered:
                    leaves |= gathered[net]
                    inner.append(net)
                elif net not in seen and self.netlist.levels[net] > floor:
                    seen.add(net)
                    stack += self.nodes[net].inputs
            gathered[candidate] = frozenset(leaves)
            if len(leaves) >= 3 and all(gathered[net] != leaves for net in inner):
                voters[candidate] = gathered[candidate]
                for net in inner:
                    voters.pop(net, None)
        return voters

    def _replicas(self) -> list[Group]:
        by_leaves = defaultdict(list)
        for voter, leaves in self.voters.items():
            by_leaves[leaves].append(voter)
        seen: set[frozenset[int]] = set()
        return [
            g
            for leaves, voters in by_leaves.items()
            for g in self._behind(leaves, tuple(voters), seen)
        ]

    def _behind(
        self, leaves: frozenset[int], voters: tuple[int, ...], seen: set[frozenset[int]]
    ) -> Iterator[Group]:
        """Walk back from the leaves in step, for as long as the lanes stay apart."""
        stack = [leaves]
        while stack:
            nets = stack.pop()
            first = min(nets)
            if nets in seen:
                continue
            seen.add(nets)
            self.covered.add(self.classes[first])
            if self.nodes[first].kind is Kind.DFF:
                yield Group("flip-flops", tuple(sorted(nets)), len(leaves), voters)
            if first not in self.voters:
                sources = defaultdict(set)
                for source in (source for net in nets for source in self.nodes[net].inputs):
                    sources[self.classes[source]].add(source)
                stack += [
                    frozenset(part)
                    for part in sources.values()
                    if len(part) >= len(leaves) and min(part) in self.live
                ]
        if min(leaves) not in self.on_twin_state:
            yield Group("logic", tuple(sorted(leaves)), len(leaves), voters)

    def _compared(self) -> Iterator[Group]:
        seen: set[frozenset[int]] = set()
        for net in sorted(self.live):
            node = self.nodes[net]
            if node.kind in (Kind.XOR, Kind.XNOR) and len(set(node.inputs)) == 2:
                first, second = set(node.inputs)
                twins = self.classes[first] == self.classes[second] and first in self.live
                new = twins and self.classes[first] not in self.covered
                if new and not self._one_word(node.inputs) and not self._inside_voter(first):
                    yield from self._behind(frozenset(node.inputs), (net,), seen)

    def _inside_voter(self, net: int) -> bool:
        return any(self.classes[source] in self.covered for source in self.nodes[net].inputs)

    def _redundant_voters(self, free: list[int]) -> Iterator[Group]:
        for nets in self.twins:
            by_leaves = defaultdict(list)
            for net in nets:
                leaves = self.voters.get(net) or self._majority_of(net, free)
                if leaves:
                    by_leaves[leaves].append(net)
            yield from (
                Group("voters", tuple(same), len(same))
                for same in by_leaves.values()
                if len(same) > 1
            )

    def _majority_of(self, net: int, free: list[int]) -> frozenset[int] | None:
        """For an instance that is a three-way voter of unrelated lanes, those lanes."""
        scope, leaves, seen, stack = self.nodes[net].scope, set(), set(), [net]
        while stack and scope and len(seen) < 12 and len(leaves) <= 3:
            here = stack.pop()
            if self.nodes[here].kind in SOURCES or self.nodes[here].scope != scope:
                leaves.add(here)
            elif here not in seen:
                seen.add(here)
                stack += self.nodes[here].inputs
        if stack or len({free[leaf] for leaf in leaves}) != 3 or len(leaves) != 3:
            return None
        first, second, third = (free[leaf] for leaf in leaves)
        return frozenset(leaves) if free[net] == first & second | third & (first | second) else None
