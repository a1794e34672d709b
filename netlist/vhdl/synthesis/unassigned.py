"""Gives the bits that nothing assigns their initial values.

GHDL's synthesis makes them z, as if the designer had, and only its warnings tell the two apart.
"""

import re
from collections.abc import Callable

from ...lowering.raw import FLOATING, UNKNOWN
from .gates import Module, Word

__all__ = ["fill_unassigned", "initial_value_of", "unassigned_names"]

_WARNING = re.compile(r'^(\S+?):\d+:\d+: ?warning: no assignment for .*"(.+)"', re.MULTILINE)


def unassigned_names(log: str) -> set[tuple[str, str]]:
    """(the file, the name) of each signal and port with such bits."""
    return {(file, name.lower()) for file, name in _WARNING.findall(log)}


def fill_unassigned(
    module: Module, names: set[tuple[str, str]], default_of: Callable[[int], Word]
) -> None:
    """`default_of` gives the initial value of an output, by its number."""
    file = module.place.file if module.place else ""
    for signal in module.signals:
        name = str(signal.path[-1]).lower() if signal.path else ""
        if signal.place and (signal.place.file, name) in names:
            signal.inputs[0] = _filled(*signal.inputs)
    drivers = module.drivers()
    for number, port in enumerate(module.outputs):
        if port.direction == "inout" or (file, port.path[0].lower()) not in names:
            continue
        initial = default_of(number)
        port.bits = _filled(port.bits, initial)
        for bit, value in zip(port.bits, initial, strict=True):
            gate, place = drivers.get(bit, (None, 0))
            if gate and gate.kind == "signal" and not gate.path:
                word = gate.inputs[0]
                gate.inputs[0] = (
                    word[:place] + _filled(word[place:][:1], (value,)) + word[place + 1 :]
                )


def _filled(word: Word, initial: Word) -> Word:
    return tuple(
        start if bit == FLOATING else bit for bit, start in zip(word, initial, strict=True)
    )


def initial_value_of(module: Module, output: int) -> Word:
    """In a netlist that GHDL has not cleaned, where each output has a signal of its own."""
    drivers = module.drivers()
    values = []
    for bit in module.outputs[output].bits:
        gate, place = drivers.get(bit, (None, 0))
        values.append(gate.inputs[1][place] if gate and gate.kind == "signal" else UNKNOWN)
    return tuple(values)
