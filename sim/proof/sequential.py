"""Proves that two sequential netlists give the same outputs for ever, by model checking.

A value is a pair of literals: (surely 1, surely 0). With neither it is x.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import reduce

from ...netlist.graph import CONTROLLING, GATES, INVERTING, STORAGE, Kind, Netlist, Node
from .aig import FALSE, TRUE, Aig, TooLarge

__all__ = ["prove_sequential"]

Value = tuple[int, ...]

_ONE, _ZERO, _X = (TRUE, FALSE), (FALSE, TRUE), (FALSE, FALSE)
_MOST_MEMORY_BITS, _MOST_LATCHES_WITH_X = 1 << 16, 3000
_MOST_GATES, _MOST_GATES_WITH_RAM = 20_000, 3000


def prove_sequential(reference: Netlist, other: Netlist) -> tuple[bool | None, str]:
    """(the verdict, what it covers or why there is none). The ports must be in the same order."""
    bits = reference.memory_bits + other.memory_bits
    if bits > _MOST_MEMORY_BITS or reference.gates > (
        _MOST_GATES_WITH_RAM if bits else _MOST_GATES
    ):
        return None, "the design is too large for a proof"
    timed = reference.event_driven or other.event_driven
    has_x = bool(reference.memories) or any(node.init is None for node in reference.nodes)
    # An x of the reference may be any value, so 0 is tried first: that is far easier.
    for ternary in (False, True)[: 1 + has_x]:
        graph = Aig()
        try:
            wrong = _miter(graph, reference, other, timed, ternary)
        except TooLarge:
            return None, "the design is too large for a proof, or has a loop of latches"
        if ternary and len(graph.latches) > _MOST_LATCHES_WITH_X:
            break
        differs = graph.can_rise(wrong)
        if differs is False:
            return True, "for all inputs, in every cycle" + " where the source is defined" * ternary
        # Any timing of clocks is allowed, and a RAM cell's x is cautious: neither may be real.
        if differs and ternary == has_x and not timed and not other.memories:
            return False, "some sequence of inputs gives different outputs"
    return None, "no proof was found"


def _miter(graph: Aig, reference: Netlist, other: Netlist, timed: bool, ternary: bool) -> int:
    """High when the reference has a value that the other has not. The other's x may be anything."""

    def anything() -> Value:
        return (literal := graph.input()), -literal

    inputs: dict[object, Value] = defaultdict(anything)
    ours = _Machine(graph, reference, inputs, timed, ternary, lambda: _X if ternary else _ZERO)
    theirs = _Machine(graph, other, inputs, timed, False, anything)
    return graph.any_of(
        graph.both(wanted[level], -found[level])
        for wanted, found in zip(ours.outputs, theirs.outputs, strict=True)
        for level in (0, 1)
    )


class _Machine:
    """A step is a clock cycle, or if `timed` any change of inputs and clocks. `unknown` gives the
    value of an x. A missing initial value is x if `ternary`, and else 0."""

    def __init__(
        self,
        graph: Aig,
        netlist: Netlist,
        inputs: dict[object, Value],
        timed: bool,
        ternary: bool,
        unknown: Callable[[], Value],
    ) -> None:
        self.graph, self.netlist, self.nodes, self.timed = graph, netlist, netlist.nodes, timed
        self._ternary, self._x = ternary, unknown
        self._inputs, self._later = inputs, []
        self._values: dict[int, Value] = {net: inputs[k] for k, net in enumerate(netlist.inputs)}
        self._values |= {c.net: inputs[c.name] for c in netlist.clock_nets if c.net is not None}
        self._words: dict[int, list[Value]] = {}
        self._contents: dict[int, list[Value]] = {}
        self.outputs = [self._value(net) for net in netlist.outputs]
        while self._later:
            self._later.pop()()

    def _value(self, wanted: int) -> Value:
        values, stack, opened = self._values, [wanted], set()
        while stack:
            if (net := stack.pop()) in values:
                continue
            if missing := [source for source in self._needed_now(net) if source not in values]:
                if net in opened:
                    raise TooLarge
                opened.add(net)
                stack += [net, *missing]
            else:
                values[net] = self._new_value(net, self.nodes[net])
        return values[wanted]

    def _needed_now(self, net: int) -> Sequence[int]:
        node = self.nodes[net]
        if node.kind is Kind.READ and node.access and self.timed:
            ports = (self.nodes[n] for n in self._write_ports(node.access.memory))
            return [*node.inputs, *(port.inputs[-1] for port in ports if port.edge is not None)]
        return node.inputs[1:] if node.kind is Kind.DFF else node.inputs

    def _new_value(self, net: int, node: Node) -> Value:
        if node.kind in GATES:
            return self._gate(node.kind, [self._values[source] for source in node.inputs])
        if node.kind in STORAGE:
            return self._stored(net, node)
        if node.kind is Kind.READ and node.access:
            self._words[net] = self._read(node.access.memory, node.inputs)
        elif node.kind is Kind.READ_BIT and node.access:
            return self._words[node.inputs[0]][node.access.number]
        return _ONE if node.kind is Kind.ONE else self._x() if node.init is None else _ZERO

    def _register(self, init: int | None, data: Callable[[], Value]) -> Value:
        """The value of `data` one step ago."""
        graph = self.graph
        high = graph.latch(init or 0)
        low = graph.latch(int(init == 0)) if self._ternary else -high

        def connect() -> None:
            value = data()
            graph.set_next(low, value[1])
            graph.set_next(high, value[0])

        self._later.append(connect)
        return high, low

    def _clock(self, node: Node) -> Value:
        """High after an active edge, or while a latch is open."""
        if node.edge is not None:
            return self._values[node.inputs[-1]][:: 1 if node.edge else -1]
        clock = self.netlist.clock
        return self._inputs[clock.name][:: 1 if clock.rising else -1] if clock else _ZERO

    def _edge(self, node: Node) -> Value:
        now = self._clock(node)
        return self._gate(Kind.AND, [now, self._register(1, lambda: now)[::-1]])

    def _stored(self, net: int, node: Node) -> Value:
        def controlled(value: Value) -> Value:
            for control, level, loaded in reversed(node.controls):
                active = self._values[control][:: 1 if level else -1]
                value = self._choose(active, value, _ONE if loaded else _ZERO)
            return value

        if not self.timed:
            return controlled(
                self._register(node.init, lambda: controlled(self._value(node.inputs[0])))
            )
        before = self._register(node.init, lambda: self._values[net])
        if node.kind is Kind.LATCH:
            return controlled(self._choose(self._clock(node), before, self._values[node.inputs[0]]))
        data = self._register(0, lambda: self._value(node.inputs[0]))
        return controlled(self._choose(self._edge(node), before, data))

    def _write_ports(self, number: int) -> list[int]:
        ports = [
            (node.access.number, net)
            for net, node in enumerate(self.nodes)
            if node.kind is Kind.WRITE and node.access and node.access.memory == number
        ]
        return [net for _, net in sorted(ports)]

    def _read(self, number: int, address: Sequence[int]) -> list[Value]:
        memory, graph = self.netlist.memories[number], self.graph
        bits, lines = self._memory(number), [self._values[net] for net in address]
        hits = [self._is_row(lines, number, row)[0] for row in range(memory.depth)]
        outside, word = -graph.any_of(hits), []
        for column in range(memory.width):
            pairs = [*zip(hits, bits[column :: memory.width], strict=True), (outside, self._x())]
            high, low = (graph.any_of(graph.both(h, bit[k]) for h, bit in pairs) for k in (0, 1))
            word.append((high, low if self._ternary else -high))
        return word

    def _is_row(self, lines: Sequence[Value], number: int, row: int) -> Value:
        address = row + self.netlist.memories[number].offset
        wanted = [line[:: 1 if address >> k & 1 else -1] for k, line in enumerate(lines)]
        return _ZERO if address >= 1 << len(lines) else self._gate(Kind.AND, wanted[::-1])

    def _memory(self, number: int) -> list[Value]:
        """Its bits as they are now."""
        if number not in self._contents:
            initial = self.netlist.memories[number].initial
            later: list[Value] = []

            def next_bit(bit: int) -> Value:
                if not later:
                    later.extend(
                        self._contents[number] if self.timed else self._written(number, bits)
                    )
                return later[bit]

            bits = [
                self._register({48: 0, 49: 1}.get(digit), lambda bit=bit: next_bit(bit))
                for bit, digit in enumerate(initial)
            ]
            self._contents[number] = self._written(number, bits) if self.timed else bits
        return self._contents[number]

    def _written(self, number: int, bits: list[Value]) -> list[Value]:
        memory, bits = self.netlist.memories[number], list(bits)
        for node in (self.nodes[net] for net in self._write_ports(number)):
            assert node.access is not None
            nets, count = (
                node.inputs[: len(node.inputs) - (node.edge is not None)],
                node.access.data_pins,
            )
            if self.timed:
                pins = [self._register(0, lambda net=net: self._value(net)) for net in nets]
            else:
                pins = [self._value(net) for net in nets]
            edge, word = self._edge(node) if self.timed else _ONE, pins[-count:]
            for row in range(memory.depth):
                hit = self._is_row(pins[:-count], number, row)
                for column, enable in enumerate(node.access.enables):
                    chosen = self._gate(Kind.AND, [edge, hit, word[memory.width + enable]])
                    bit = row * memory.width + column
                    bits[bit] = self._choose(chosen, bits[bit], word[column])
        return bits

    def _choose(self, select: Value, low: Value, high: Value) -> Value:
        graph = self.graph
        if low == high:
            return low
        sure = select[0] == -select[1]
        ones, zeros = (
            [
                graph.both(select[0], high[k]),
                graph.both(select[1], low[k]),
                FALSE if sure else graph.both(low[k], high[k]),
            ]
            for k in (0, 1)
        )
        one = graph.any_of(ones)
        return one, -one if sure and low[0] == -low[1] and high[0] == -high[1] else graph.any_of(
            zeros
        )

    def _gate(self, kind: Kind, inputs: list[Value]) -> Value:
        if kind is Kind.MUX:
            return self._choose(*inputs)
        if kind in CONTROLLING:
            way = -1 if CONTROLLING[kind] else 1
            highs, lows = ([value[::way][k] for value in inputs] for k in (0, 1))
            value = (self.graph.all_of(highs), self.graph.any_of(lows))[::way]
        else:
            value = reduce(lambda first, second: self._choose(first, second, second[::-1]), inputs)
        return value[::-1] if kind in INVERTING else value
