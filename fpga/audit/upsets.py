"""Asks what a design does when one of some twins is wrong, and what when all of them are."""

import heapq
import random
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

from ...netlist.evaluation import evaluate, gate_value
from ...netlist.graph import GATES, Kind
from ...sim.proof.cnf import FALSE, TRUE, Formula
from .twins import Twins, gate_cone

__all__ = ["Undecided", "Upsets"]

Key = TypeVar("Key")

_PATTERNS, _CONFLICTS = 64, 50_000
_BLOCK = (1 << _PATTERNS) - 1


class Undecided(Exception):
    """SAT ran out of conflicts."""


class Upsets:
    """All other inputs and flip-flops are free, except that twins agree.

    A set of twins is tried in *cases*: all low, all high, and then each alone wrong in those two.
    """

    def __init__(self, twins: Twins) -> None:
        self.twins, self.nodes, self.formula = twins, twins.nodes, Formula()
        self.readers: dict[int, list[int]] = defaultdict(list)
        # What leaves the logic, with the flip-flop that takes it, if one does.
        self.sinks: dict[int, int | None] = dict.fromkeys(twins.netlist.outputs)
        for net in sorted(twins.live):
            node = self.nodes[net]
            if node.kind is Kind.DFF:
                self.sinks[node.inputs[0]] = net
            for source in node.inputs if node.kind in GATES else ():
                self.readers[source].append(net)
        self._literals: dict[int, int] = {}
        self._variables: dict[int, int] = {}

    def nearby(self, members: Sequence[int]) -> tuple[dict[int, frozenset[int]], bool]:
        """By simulation: (the first nets that seem to vote, with their lanes; whether a net seems
        to compare). It follows the logic only a short way."""
        count, phases = len(members), self.twins.phases
        copies = sum(1 << _PATTERNS * case for case in range(2 + 2 * count))
        ones, both = copies * _BLOCK, sum(1 << 2 * _PATTERNS * pair for pair in range(1 + count))
        highs, pair = both * (_BLOCK << _PATTERNS), (1 << 2 * _PATTERNS) - 1
        values = {
            net: highs ^ ones * phases[net] ^ pair << 2 * _PATTERNS * (1 + place)
            for place, net in enumerate(members)
        }
        lanes = {net: frozenset([net]) for net in members}
        due = sorted({reader for net in members for reader in self.readers[net]})
        voters, compares, left = {}, False, 200 + 10 * count * count
        while due and left:
            if (net := heapq.heappop(due)) in lanes:
                continue
            node, left = self.nodes[net], left - 1
            inputs = [values[n] if n in values else self._sample[n] * copies for n in node.inputs]
            value = values[net] = gate_value(node.kind, inputs, ones)
            lanes[net] = frozenset().union(*(lanes.get(source, ()) for source in node.inputs))
            steady = (value ^ value >> _PATTERNS) & _BLOCK == 0
            if value != (value & pair) * both:
                compares |= steady and len(lanes[net]) > 1
                for reader in self.readers[net]:
                    heapq.heappush(due, reader)
            elif not steady and len(lanes[net]) > 2:
                voters[net] = lanes[net]
        return voters, compares

    def always_masks(self, voter: int, members: Sequence[int]) -> bool:
        low, high, *wrong = self._outcomes(members, [voter])[voter]
        shows = [
            self.formula.differ(*pair)
            for pair in zip(wrong, [low, high] * len(members), strict=True)
        ]
        return not self._possible(self.formula.any_of(shows))

    def masking_sinks(
        self, members: Sequence[int], *, always: bool
    ) -> Iterator[tuple[int, frozenset[int]]]:
        """Those that can follow all of three or more members but no single one, with the lanes."""
        formula, claims, shows = self._new_formula(), {}, {}
        for sink, lanes, (low, high, *wrong) in self._meetings(members, 3):
            same = [
                -formula.differ(*pair)
                for pair in zip(wrong, [low, high] * len(members), strict=True)
            ]
            claims[sink, lanes] = formula.all_of([formula.differ(low, high), *same])
            shows[sink] = -formula.all_of(same)
        spoilt = set(self._witnesses(shows)) if always else set()
        return self._witnesses({key: x for key, x in claims.items() if key[0] not in spoilt})

    def detected_at(self, members: Sequence[int]) -> frozenset[int] | None:
        """The lanes of a sink that takes every disagreement alike, and that one can drive to one
        level but never to the other. An adder's sum of equal operands goes either way."""
        formula, claims, uneven = self._new_formula(), {}, {}
        for sink, lanes, (low, high, *wrong) in self._meetings(members, 2):
            shown = [x for place, x in enumerate(wrong) if members[place // 2] in lanes]
            uneven[sink] = formula.any_of(formula.differ(shown[0], x) for x in shown)
            for sign in (1, -1):
                levels = [-sign * low, -sign * high, *(sign * x for x in shown)]
                claims[sink, lanes, sign] = formula.all_of(levels)
        # First, since in a multiplier these are easy to find, and the claims hard to refute.
        spoilt = set(self._witnesses(uneven))
        claims = {key: literal for key, literal in claims.items() if key[0] not in spoilt}
        for sink, lanes, sign in self._witnesses(claims):
            if not self._possible(claims[sink, lanes, -sign]):
                return lanes
        return None

    def flags_other_codes(self, state: Sequence[int], codes: Sequence[Sequence[int]]) -> bool:
        """Whether a sink is raised by some code one bit from a legal one, and by no legal one."""
        formula, sinks = self.formula, [n for n in self._reach(state) if n in self.sinks]
        sinks = [net for net in sinks if self.sinks[net] not in state]
        near = [
            [b ^ (k == j) for k, b in enumerate(code)] for code in codes for j in range(len(code))
        ]
        legal, other = (
            self._forced(state, some, sinks)
            for some in (codes, [code for code in near if code not in codes])
        )
        for sink in sinks:
            for sign in (1, -1):
                stored = self.sinks[sink]
                quiet = TRUE if stored is None else -sign * self._literal(stored)
                sound, struck = (
                    formula.all_of([quiet, formula.any_of(sign * case[sink] for case in cases)])
                    for cases in (legal, other)
                )
                if not self._possible(sound) and self._possible(struck):
                    return True
        return False

    def _new_formula(self) -> Formula:
        """Each solution costs by the size of the formula, so no large question is kept."""
        self.formula, self._literals, self._variables = Formula(), {}, {}
        return self.formula

    def _witnesses(self, claims: Mapping[Key, int]) -> Iterator[Key]:
        left = {key: literal for key, literal in claims.items() if literal != FALSE}
        while left and self._possible(self.formula.any_of(left.values())):
            found = [key for key, literal in left.items() if self.formula.value(literal)]
            left = {key: literal for key, literal in left.items() if key not in found}
            yield from found

    def _possible(self, literal: int) -> bool:
        found = literal != FALSE and self.formula.solve([literal], _CONFLICTS)
        if found is None:
            raise Undecided
        return found

    def _reach(self, members: Sequence[int]) -> dict[int, frozenset[int]]:
        """The nets that they feed within a cycle, in order, each with the members that do."""
        found, stack = set(members), list(members)
        while stack:
            new = set(self.readers[stack.pop()]) - found
            found |= new
            stack += new
        lanes = {net: frozenset([net]) for net in members}
        for net in sorted(found.difference(members)):
            lanes[net] = frozenset().union(*(lanes.get(n, ()) for n in self.nodes[net].inputs))
        return lanes

    def _meetings(
        self, members: Sequence[int], fewest: int
    ) -> list[tuple[int, frozenset[int], list[int]]]:
        reach = self._reach(members)
        sinks = [net for net, lanes in reach.items() if net in self.sinks and len(lanes) >= fewest]
        return [(n, reach[n], cases) for n, cases in self._outcomes(members, sinks).items()]

    def _outcomes(self, members: Sequence[int], nets: Sequence[int]) -> dict[int, list[int]]:
        """Each net's literal in each case."""
        cases = [
            [level ^ self.twins.phases[net] ^ (net == wrong) for net in members]
            for wrong in (None, *members)
            for level in (0, 1)
        ]
        found = self._forced(members, cases, nets)
        return {net: [case[net] for case in found] for net in nets}

    def _forced(
        self, members: Sequence[int], cases: Sequence[Sequence[int]], nets: Sequence[int]
    ) -> list[dict[int, int]]:
        """For each list of the members' levels, the literals of these nets."""
        between, found = dict.fromkeys(members), []
        for net in sorted(gate_cone(self.twins.netlist, nets)):
            if self.nodes[net].kind in GATES and any(n in between for n in self.nodes[net].inputs):
                between[net] = None
        for levels in cases:
            literals = {n: TRUE if x else FALSE for n, x in zip(members, levels, strict=True)}
            for net in (net for net in between if net not in literals):
                inputs = [literals.get(n) or self._literal(n) for n in self.nodes[net].inputs]
                literals[net] = self.formula.gate(self.nodes[net].kind, inputs)
            found.append({net: literals.get(net) or self._literal(net) for net in nets})
        return found

    def _literal(self, wanted: int) -> int:
        known, stack = self._literals, [wanted]
        while stack:
            node = self.nodes[net := stack.pop()]
            if net in known:
                continue
            if node.kind in (Kind.INPUT, Kind.DFF):
                number = self.twins.classes[net]
                self._variables[number] = self._variables.get(number) or self.formula.variable()
                known[net] = self._variables[number] * (-1 if self.twins.phases[net] else 1)
            elif node.kind not in GATES:
                known[net] = TRUE if node.kind is Kind.ONE else FALSE
            elif missing := [source for source in node.inputs if source not in known]:
                stack += [net, *missing]
            else:
                known[net] = self.formula.gate(node.kind, [known[n] for n in node.inputs])
        return known[wanted]

    @cached_property
    def _sample(self) -> list[int]:
        rng, twins = random.Random(0), self.twins
        by_class: dict[int, int] = defaultdict(lambda: rng.getrandbits(_PATTERNS))
        sources = {
            net: by_class[twins.classes[net]] ^ _BLOCK * twins.phases[net]
            for net, node in enumerate(self.nodes)
            if node.kind in (Kind.INPUT, Kind.DFF)
        }
        return evaluate(twins.netlist, sources, _BLOCK)
