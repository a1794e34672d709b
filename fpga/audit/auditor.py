"""Checks that the redundancy of a source is still there in its mapped netlist.

Each group of replicas is settled by the first of these that can tell:

1. Its members are in different module instances that synthesis left whole.
2. Their names still lead to different cells, or to fewer than there were.
3. Enough mapped flip-flops behave as they do in simulation.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from ...netlist.graph import Kind, Netlist
from ..mapped import MappedDesign
from .redundancy import Group, find_redundancy
from .twins import run_signatures

__all__ = ["Audit", "Finding", "audit"]


@dataclass(frozen=True)
class Finding:
    """`kind` is `merged` or `removed` for replicas, `voters merged`, or `voter vanished`."""

    kind: str
    names: tuple[str, ...]
    remaining: int

    def __str__(self) -> str:
        left = f" ({self.remaining} of {len(self.names)} left)" if len(self.names) > 1 else ""
        return f"{self.kind}: {', '.join(self.names)}{left}"


@dataclass(frozen=True)
class Audit:
    """`groups` counts the sets of replicas and redundant voters in the source. `unchecked` names
    those of which nothing could be told; they too keep the audit from passing."""

    groups: int
    findings: tuple[Finding, ...]
    unchecked: tuple[tuple[str, ...], ...]

    @property
    def intact(self) -> bool:
        return not self.findings and not self.unchecked


def audit(source: Netlist, cells: MappedDesign, mapped: Netlist | None) -> Audit:
    auditor, groups = _Auditor(source, cells, mapped), find_redundancy(source)
    findings: list[Finding] = []
    unchecked, vanished = [], set()
    for group in groups:
        remaining, names = (
            auditor.remaining(group),
            tuple(source.nodes[net].name for net in group.nets),
        )
        if remaining is None:
            unchecked.append(names)
        elif remaining < group.needed:
            kind = (
                "voters merged" if group.kind == "voters" else "merged" if remaining else "removed"
            )
            findings.append(Finding(kind, names, remaining))
            if remaining <= 1 and auditor.feeds_directly(group):
                vanished.update(group.voters)
    gone = dict.fromkeys(source.nodes[net].name for net in sorted(vanished))
    findings = [f for f in findings if f.kind != "voters merged" or not gone.keys() >= set(f.names)]
    findings += [Finding("voter vanished", (name,), 0) for name in gone]
    return Audit(len(groups), tuple(findings), tuple(unchecked))


class _Auditor:
    def __init__(self, source: Netlist, cells: MappedDesign, mapped: Netlist | None) -> None:
        self.source, self.cells, self.mapped = source, cells, mapped

    def remaining(self, group: Group) -> int | None:
        nodes = [self.source.nodes[net] for net in group.nets]
        instances = {self._whole_instance(node.scope) for node in nodes}
        if len(instances) >= group.needed:
            return len(instances)
        found = {self.cells.source_of(node.name) for node in nodes}
        nets = {net for net in found if net is not None}
        if group.kind == "logic":
            return max(len(nets), 1)
        if group.kind == "voters":
            return max(len(nets), self._fewest_readers(group.nets[0]), 1)
        stored = sum(map(self.cells.is_flip_flop, nets))
        if stored >= group.needed or (stored and None not in found):
            return stored
        return max(stored, self._behaving_like(group.nets[0])) or None

    def feeds_directly(self, group: Group) -> bool:
        """Whether the group's voters have no other state between them and it."""
        stack, seen = list(group.voters), set()
        while stack:
            net = stack.pop()
            if net not in seen:
                seen.add(net)
                stack += (
                    []
                    if self.source.nodes[net].kind is Kind.DFF or net in group.nets
                    else self.source.nodes[net].inputs
                )
        return seen >= set(group.nets)

    def _whole_instance(self, scope: str) -> str:
        while scope and scope not in self.cells.instances:
            scope = scope.rpartition(".")[0]
        return scope

    def _fewest_readers(self, voter: int) -> int:
        """Voters may be absorbed into other look-up tables; each copy still reads every lane."""
        stack, counts = list(self.source.nodes[voter].inputs), []
        while stack and len(counts) < 64:
            node = self.source.nodes[stack.pop()]
            if node.kind is Kind.DFF and (net := self.cells.source_of(node.name)) is not None:
                counts.append(self.cells.readers(net))
            elif node.kind is not Kind.DFF:
                stack += node.inputs
                counts += [] if node.inputs else [0]
        return min(counts, default=0)

    def _behaving_like(self, net: int) -> int:
        return self._mapped_behaviours[self._behaviours[net]] if self._behaviours[net] else 0

    @cached_property
    def _behaviours(self) -> list[int]:
        return run_signatures(self.source)

    @cached_property
    def _mapped_behaviours(self) -> Counter[int]:
        if self.mapped is None:
            return Counter()
        pairs = zip(self.mapped.nodes, run_signatures(self.mapped), strict=True)
        return Counter(signature for node, signature in pairs if node.kind is Kind.DFF)
