"""Named gates in an Amaranth module."""

import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

__all__ = ["Gates", "bits_of", "join_bits"]


class Gates:
    """Adds gates to a module. Each call makes one gate a bit, and a signal with its name.

    The name matters: it ends the gate, so the netlist never folds it into a neighbour, and it
    is the net's name in the Verilog and in fault lists. A one-bit input of a wider gate goes to
    every bit. An AND or OR of a single input is a wire.
    """

    def __init__(self, module: Module) -> None:
        self.module = module

    def not_(self, name: str, value: Value) -> Value:
        return self.named(name, ~value)

    def and_(self, name: str, *inputs: Value) -> Value:
        return inputs[0] if len(inputs) == 1 else self.named(name, _join(operator.and_, inputs))

    def or_(self, name: str, *inputs: Value) -> Value:
        return inputs[0] if len(inputs) == 1 else self.named(name, _join(operator.or_, inputs))

    def xor(self, name: str, *inputs: Value) -> Value:
        return self.named(name, _join(operator.xor, inputs))

    def nand(self, name: str, *inputs: Value) -> Value:
        return self.named(name, ~_join(operator.and_, inputs))

    def nor(self, name: str, *inputs: Value) -> Value:
        return self.named(name, ~_join(operator.or_, inputs))

    def mux(self, name: str, select: Value, when_low: Value, when_high: Value) -> Value:
        """One two-way multiplexer a bit. `select` is one bit for all, or a bit for each."""
        if len(select) == 1:
            return self.named(name, Mux(select, when_high, when_low))
        bits = (Mux(select[bit], when_high[bit], when_low[bit]) for bit in range(len(select)))
        return self.named(name, join_bits(bits))

    def named(self, name: str, value: Value) -> Value:
        signal = Signal(len(value), name=name)
        self.module.d.comb += signal.eq(value)
        return signal


def bits_of(value: Value) -> list[Value]:
    return [Value.cast(value[bit]) for bit in range(len(value))]


def join_bits(parts: Iterable[Value]) -> Value:
    """The parts as one word, the first lowest."""
    return Value.cast(Cat(*parts))


def _join(operation: Callable[[Value, Value], Value], inputs: Sequence[Value]) -> Value:
    width = max(len(value) for value in inputs)
    level: list[Any] = [
        value if len(value) == width else value.replicate(width) for value in inputs
    ]
    # Pairwise, since Amaranth recurses through expressions and gates get hundreds of inputs.
    while len(level) > 1:
        paired = [operation(*pair) for pair in zip(level[::2], level[1::2], strict=False)]
        level = paired + level[2 * len(paired) :]
    return level[0]
