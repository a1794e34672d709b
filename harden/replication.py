"""Builds the replica of a hardened design, and the whole design around copies of it.

The replica holds the protected logic and flip-flops, with a voter after the flip-flops chosen.
It reads its peers' flip-flops through ports, so that all copies are one module. What stays single
(output voters and excluded logic) is at the top.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from ..hdl.export.names import Namespace
from ..netlist.builder import Builder
from ..netlist.graph import CONSTANTS, Clock, Kind, Netlist, Node, bit_names

__all__ = ["Plan", "Replication"]

_ERROR_FAN_IN = 16


@dataclass(frozen=True)
class Plan:
    """The sets hold nets of the original: left single, voted flip-flops, inputs given N times."""

    name: str
    voter: Netlist
    single: frozenset[int]
    voted: frozenset[int]
    copied_inputs: frozenset[int]
    copy_outputs: bool
    error_output: str | None

    @property
    def modules(self) -> int:
        return len(self.voter.inputs)


class Replication:
    """`pins[k]` names the whole design's net on each port of replica k. `origins` gives the
    original net of each of its inputs and flip-flops by name, and `output_origins` the original
    output of each of its own (`None` for the error output)."""

    def __init__(
        self, original: Netlist, plan: Plan, port_names: dict[tuple[str, bool], list[str]]
    ) -> None:
        self.original, self.plan, self.port_names = original, plan, port_names
        reserved = [name for names in port_names.values() for name in names]
        self._space = Namespace(["clk", f"{plan.name}_replica"])
        self._top_space = Namespace(
            [*reserved, plan.name, *(f"replica{k}" for k in range(plan.modules))]
        )
        self._single_names = {
            net: self._top_space.claim(original.nodes[net].name) for net in sorted(plan.single)
        }
        self._names = [self._space.claim(node.name) for node in original.nodes]
        self._lane = Builder(
            f"{plan.name}_replica", clock=original.clock and Clock("clk", 0, original.clock.rising)
        )
        # For each input of the replica: the original net, and how many lanes on it comes from.
        self._taken: dict[str, tuple[int, int | None]] = {}
        self._given: dict[Hashable, None] = {}
        self._votes: dict[int, Hashable] = {}
        self.origins: dict[str, int] = {}
        self.output_origins: list[int | None] = []
        self._error = self._fill_replica()
        if not self._given:
            raise ValueError(f"{original.name} has no logic left to protect that reaches an output")
        self.replica = self._lane.build()
        self._top = Builder(plan.name, clock=original.clock)
        self._top_votes: dict[int, Hashable] = {}
        self.pins: list[dict[str, Hashable]] = []
        self.netlist = self._whole()

    def _is_protected(self, net: int) -> bool:
        kind = self.original.nodes[net].kind
        return net not in self.plan.single and kind is not Kind.INPUT and kind not in CONSTANTS

    def _claim(self, builder: Builder, name: str) -> str:
        return (self._space if builder is self._lane else self._top_space).claim(name)

    def _copy(
        self,
        builder: Builder,
        key: Hashable,
        node: Node,
        inputs: Sequence[Hashable],
        name: str,
        scope: str = "",
    ) -> None:
        details = {
            "init": node.init,
            "reset_value": node.reset_value,
            "reset_level": node.reset_level,
        }
        builder.add(key, node.kind, inputs, name=name, scope=scope, **details)

    def _add_voter(self, builder: Builder, lanes: Sequence[Hashable], stem: str) -> Hashable:
        voter = self.plan.voter
        keys: dict[int, Hashable] = dict(zip(voter.inputs, lanes, strict=True))
        for net, node in enumerate(voter.nodes):
            if net not in keys:
                name = self._claim(
                    builder, f"{stem}_voted" if net in voter.outputs else f"{stem}_{node.name}"
                )
                keys[net] = builder.add(name, node.kind, [keys[source] for source in node.inputs])
        return keys[voter.outputs[0]]

    def _fill_replica(self) -> Hashable | None:
        nodes, plan = self.original.nodes, self.plan
        for net, node in enumerate(nodes):
            if self._is_protected(net):
                self._copy(
                    self._lane,
                    self._names[net],
                    node,
                    [self._in_lane(n) for n in node.inputs],
                    self._names[net],
                )
        read_by_single = [
            source for reader in sorted(plan.single) for source in nodes[reader].inputs
        ]
        for net in filter(self._is_protected, read_by_single):
            self._give(self._names[net])
        for net in filter(self._is_protected, self.original.outputs):
            self._give(self._lane_vote(net) if plan.copy_outputs else self._names[net])
        if plan.error_output is None:
            return None
        for net in sorted(plan.voted):
            self._lane_vote(net)
        differences = [
            self._differs(self._lane, self._names[net], vote) for net, vote in self._votes.items()
        ]
        return self._give(self._any(self._lane, differences)) if differences else None

    def _in_lane(self, net: int) -> Hashable:
        kind = self.original.nodes[net].kind
        if kind in CONSTANTS:
            return self._lane.constant(kind is Kind.ONE)
        if not self._is_protected(net):
            return self._take(self._names[net], net, None)
        return self._lane_vote(net) if net in self.plan.voted else self._names[net]

    def _lane_vote(self, net: int) -> Hashable:
        if net not in self._votes:
            own = self._names[net]
            peers = [
                self._take(self._space.claim(f"{own}_peer{step}"), net, step)
                for step in range(1, self.plan.modules)
            ]
            self._votes[net] = self._add_voter(self._lane, [self._give(own), *peers], own)
        return self._votes[net]

    def _take(self, name: str, net: int, step: int | None) -> str:
        if name not in self._taken:
            self._taken[name] = net, step
            self._lane.port(name, [name], is_input=True)
        return name

    def _give(self, key: Hashable) -> Hashable:
        if key not in self._given:
            self._given[key] = None
            self._lane.port(str(key), [key], is_input=False)
        return key

    def _differs(self, builder: Builder, own: Hashable, vote: Hashable) -> Hashable:
        return builder.add(self._claim(builder, f"{vote}_differs"), Kind.XOR, [own, vote])

    def _any(self, builder: Builder, keys: list[Hashable]) -> Hashable:
        while len(keys) > 1:
            groups = (
                keys[start : start + _ERROR_FAN_IN] for start in range(0, len(keys), _ERROR_FAN_IN)
            )
            keys = [
                g[0]
                if len(g) == 1
                else builder.add(self._claim(builder, "any_differs"), Kind.OR, g)
                for g in groups
            ]
        return keys[0]

    def _whole(self) -> Netlist:
        original, plan, top = self.original, self.plan, self._top
        first_output = 0
        for port in original.ports:
            names = self.port_names[port.name, port.is_input]
            for copy, name in enumerate(names):
                if port.is_input:
                    keys: list[Hashable] = [("input", net, copy) for net in port.nets]
                    self.origins |= dict(zip(bit_names(name, port.span), port.nets, strict=True))
                else:
                    keys = [
                        self._output(net, copy if plan.copy_outputs else None) for net in port.nets
                    ]
                    self.output_origins += range(first_output, first_output + len(port.nets))
                top.port(name, keys, is_input=port.is_input, span=port.span, signed=port.signed)
            first_output += 0 if port.is_input else len(port.nets)
        for net, name in self._single_names.items():
            node = original.nodes[net]
            self._copy(top, name, node, [self._at_top(source) for source in node.inputs], name)
            self.origins[name] = net
        for copy in range(plan.modules):
            self._add_replica(copy)
        if plan.error_output is not None:
            flags = [(copy, self._error) for copy in range(plan.modules) if self._error is not None]
            flags += [
                self._differs(top, (copy, self._names[net]), vote)
                for net, vote in self._top_votes.items()
                for copy in range(plan.modules)
                if self._is_protected(net)
            ]
            top.port(
                plan.error_output, [self._any(top, [*flags] or [top.constant(0)])], is_input=False
            )
            self.output_origins.append(None)
        self.pins = [{pin: top.name_of(key) for pin, key in pins.items()} for pins in self.pins]
        return top.build()

    def _output(self, net: int, copy: int | None) -> Hashable:
        if copy is None or not self._is_protected(net):
            return self._at_top(net, copy)
        return copy, self._votes[net]

    def _at_top(self, net: int, copy: int | None = None) -> Hashable:
        """A net as single logic sees it; or, for one that is not protected, as a replica does."""
        kind, lanes = self.original.nodes[net].kind, range(self.plan.modules)
        if kind in CONSTANTS:
            return self._top.constant(kind is Kind.ONE)
        if kind is Kind.INPUT and (copy is not None or net not in self.plan.copied_inputs):
            return "input", net, (copy or 0) if net in self.plan.copied_inputs else 0
        if net in self.plan.single:
            return self._single_names[net]
        if net not in self._top_votes:
            copies = [
                ("input", net, k) if kind is Kind.INPUT else (k, self._names[net]) for k in lanes
            ]
            self._top_votes[net] = self._add_voter(self._top, copies, self._names[net])
        return self._top_votes[net]

    def _add_replica(self, copy: int) -> None:
        keys: list[Hashable] = []
        for node in self.replica.nodes:
            if node.kind is Kind.INPUT:
                net, step = self._taken[node.name]
                keys.append(
                    self._at_top(net, copy)
                    if step is None
                    else ((copy + step) % self.plan.modules, self._names[net])
                )
            else:
                keys.append(
                    self._top.constant(node.kind is Kind.ONE)
                    if node.kind in CONSTANTS
                    else (copy, node.name)
                )
        scope = f"replica{copy}"
        for key, node in zip(keys, self.replica.nodes, strict=True):
            if node.kind is not Kind.INPUT and node.kind not in CONSTANTS:
                self._copy(
                    self._top,
                    key,
                    node,
                    [keys[net] for net in node.inputs],
                    f"{scope}.{node.name}",
                    scope,
                )
        self.pins.append({port.name: keys[port.nets[0]] for port in self.replica.ports})
        for net, node in enumerate(self.original.nodes):
            if node.kind is Kind.DFF and self._is_protected(net):
                self.origins[f"{scope}.{self._names[net]}"] = net
