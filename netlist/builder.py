"""Assembles a netlist from parts in any order, and refuses a malformed one."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..hdl.parts.lanes import Voting
from .graph import GATES, MAX_NODES, STORAGE, Clock, Kind, Netlist, Node, Port, bit_names
from .memories import Memory

__all__ = ["Builder"]

_EXACT_INPUTS = {Kind.BUF: 1, Kind.NOT: 1, Kind.MUX: 3}


@dataclass(slots=True)
class _Part:
    name: str
    kind: Kind
    inputs: Sequence[Hashable]
    where: str
    details: dict[str, Any]

    @property
    def same_cycle_inputs(self) -> Sequence[Hashable]:
        """Without a clock pin, an asynchronous reset acts at once, so it too can close a loop."""
        if self.kind not in STORAGE:
            return self.inputs
        return self.inputs[1:] if self.details.get("edge") is None else ()


@dataclass(slots=True)
class _PortPart:
    name: str
    is_input: bool
    keys: Sequence[Hashable]
    span: tuple[int, int] | None
    where: str
    details: dict[str, Any]


@dataclass
class Builder:
    """Nets are known by any hashable key. `where` is a part's file and line, for messages."""

    name: str
    source: str = ""
    clock: Clock | None = None
    voting: Voting | None = None
    notes: list[str] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    # By the key of each one's `CLOCK` node.
    clock_nets: dict[Hashable, Clock] = field(default_factory=dict)
    split_vectors: dict[str, tuple[int, int]] = field(default_factory=dict)
    synonyms: dict[str, str] = field(default_factory=dict)
    declared: dict[str, str] = field(default_factory=dict)
    _parts: dict[Hashable, _Part] = field(default_factory=dict)
    _ports: list[_PortPart] = field(default_factory=list)

    def add(
        self,
        key: Hashable,
        kind: Kind,
        inputs: Sequence[Hashable] = (),
        *,
        name: str | None = None,
        where: str = "",
        **details: Any,
    ) -> Hashable:
        """Add the node that drives `key`. `details` are further fields of `Node`."""
        name = str(key) if name is None else name
        if key in self._parts:
            first = self._parts[key].where
            also = f"; its first driver is at {first}" if first else ""
            raise self._error(where, f"net {name!r} is driven twice{also}")
        if len(inputs) != _EXACT_INPUTS.get(kind, len(inputs)):
            raise self._error(
                where, f"{kind.name} {name!r} has {len(inputs)} inputs, not {_EXACT_INPUTS[kind]}"
            )
        if kind in GATES and not inputs:
            raise self._error(where, f"{kind.name} {name!r} has no inputs")
        if len(self._parts) >= MAX_NODES:
            raise self._error(where, f"the design is past the limit of {MAX_NODES:,} nets")
        self._parts[key] = _Part(name, kind, inputs, where, details)
        return key

    def __contains__(self, key: Hashable) -> bool:
        return key in self._parts

    def constant(self, value: int) -> Hashable:
        kind = Kind.ONE if value else Kind.ZERO
        if (kind,) not in self._parts:
            self.add((kind,), kind, name=f"1'b{value:d}")
        return (kind,)

    def name_of(self, key: Hashable) -> str:
        return self._parts[key].name

    def port(
        self,
        name: str,
        keys: Sequence[Hashable],
        *,
        is_input: bool,
        span: tuple[int, int] | None = None,
        where: str = "",
        **details: Any,
    ) -> None:
        """Add a port, leftmost bit first. An input port also adds its nodes."""
        if is_input:
            for key, bit_name in zip(keys, bit_names(name, span), strict=True):
                self.add(key, Kind.INPUT, name=bit_name, where=where)
        self._ports.append(_PortPart(name, is_input, keys, span, where, details))

    def build(self) -> Netlist:
        self._check_connected()
        order = self._sorted_keys()
        nets = {key: net for net, key in enumerate(order)}
        nodes = tuple(
            Node(part.name, part.kind, tuple([nets[key] for key in part.inputs]), **part.details)
            for part in map(self._parts.__getitem__, order)
        )
        ports = tuple(
            Port(
                port.name,
                port.is_input,
                tuple(nets[k] for k in port.keys),
                port.span,
                **port.details,
            )
            for port in self._ports
        )
        clocks = tuple(replace(clock, net=nets[key]) for key, clock in self.clock_nets.items())
        only_clock = clocks[0] if len(clocks) == 1 and not clocks[0].both_edges else self.clock
        return Netlist(
            self.name,
            nodes,
            ports,
            only_clock,
            self.voting,
            tuple(self.notes),
            tuple(self.memories),
            clocks,
            self.split_vectors,
            self.synonyms,
            self.declared,
        )

    def _check_connected(self) -> None:
        for part in self._parts.values():
            for key in part.inputs:
                if key not in self._parts:
                    raise self._error(
                        part.where, f"net {str(key)!r}, read by {part.name!r}, is undriven"
                    )
        outputs = [port for port in self._ports if not port.is_input]
        for port in outputs:
            for key, name in zip(port.keys, bit_names(port.name, port.span), strict=True):
                if key not in self._parts:
                    raise self._error(port.where, f"output {name!r} is undriven")
        if not outputs:
            raise self._error("", "the design has no outputs")

    def _sorted_keys(self) -> list[Hashable]:
        """Depth first and without recursion, so that the given order is kept where it is valid."""
        finished: dict[Hashable, None] = {
            key: None for key, part in self._parts.items() if not part.same_cycle_inputs
        }
        for root, part in self._parts.items():
            if root in finished:
                continue
            path = {root: None}
            stack = [(root, iter(part.same_cycle_inputs))]
            while stack:
                key, pending = stack[-1]
                for source in pending:
                    if source in path:
                        raise self._loop_error(list(path), source)
                    if source not in finished:
                        path[source] = None
                        stack.append((source, iter(self._parts[source].same_cycle_inputs)))
                        break
                else:
                    finished[key] = path.pop(key)
                    stack.pop()
        return list(finished)

    def _loop_error(self, path: list[Hashable], start: Hashable) -> ValueError:
        names = [self._parts[key].name for key in reversed(path[path.index(start) :])]
        shown = ", ".join(names[:8]) + (", ..." if len(names) > 8 else "")
        return self._error(
            self._parts[start].where,
            f"combinational loop through {shown}; describe it as a latch, or as a `black_box`",
        )

    def _error(self, where: str, cause: str) -> ValueError:
        return ValueError(f"{where or self.source or self.name}: {cause}")
