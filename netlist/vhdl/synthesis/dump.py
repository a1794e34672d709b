"""Parses the listing that `ghdl --synth --out=dump` prints.

It lists each gate with its source line, parameters and nets. Unlike GHDL's Verilog, it says
just what GHDL means, and it has hardly changed between releases.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .gates import Place, Value

__all__ = ["DumpedGate", "DumpedModule", "DumpedPort", "Net", "parse_dump", "with_generics_from"]

_MODULE = re.compile(r"  module \{m\d+\} (.*)")
_GENERIC = re.compile(r"    parameter \\(.*): (?:pval\.)?(\S+)")
_PORT = re.compile(r"    (input|output) (.*?)(?:\[(\?|\d+)(?::0)?\])?;")
_PLACE = re.compile(r"    # (.*):(\d+):(\d+)")
_ATTRIBUTE = re.compile(r"    attribute (\S+) of (.*?)(\{i\d+\})? := (.*);")
_INSTANCE = re.compile(r"    instance (.*)\{i\d+\}: (.*)")
_NET = re.compile(r"\{n(\d+)w(\d+)\}")
_GENERIC_VALUE = re.compile(r'\\(\S+?)=(".*?"(?= \\\w+=|$)|\S+)')
_VERILOG_GENERICS = re.compile(r"^  \S+ #\(\n((?:    \..*,\n)*    \..*)\)$", re.MULTILINE)
# An extended identifier, a plain one, or the number of a process or of a pass of a loop.
_STEP = re.compile(r"\\(\\.*?\\)(?=\.|$)|%(\d+)|\\?([^.]+)")


class Net(NamedTuple):
    number: int
    width: int


@dataclass
class DumpedPort:
    path: tuple[str, ...]
    is_input: bool
    width: int
    attributes: dict[str, Value] = field(default_factory=dict)


@dataclass(eq=False)
class DumpedGate:
    """`kind` starts with `$` for one of GHDL's own. An input that is left open is `None`."""

    path: tuple[str | int, ...]
    kind: str
    place: Place | None
    attributes: dict[str, Value]
    inputs: list[Net | None] = field(default_factory=list)
    outputs: list[Net] = field(default_factory=list)
    parameters: str = ""

    @property
    def numbers(self) -> list[int]:
        return [int(text.rpartition("=")[2]) for text in self.parameters.split()]

    def generics(self, types: dict[str, str]) -> dict[str, Value]:
        values = {}
        for name, text in _GENERIC_VALUE.findall(self.parameters):
            kind = types.get(name, "")
            if kind in ("string", "real"):
                values[name] = Value(kind, text[1:-1] if kind == "string" else text)
            elif kind in ("vector", "boolean"):
                values[name] = Value("bits", text.strip('"'))
            else:
                values[name] = Value("integer", text)
        return values


@dataclass
class DumpedModule:
    """The first gate stands for the module itself: it reads the outputs and drives the inputs."""

    name: str
    generic_types: dict[str, str] = field(default_factory=dict)
    ports: list[DumpedPort] = field(default_factory=list)
    gates: list[DumpedGate] = field(default_factory=list)


def parse_dump(text: str) -> list[DumpedModule]:
    """The user's modules, the top one first."""
    modules: list[DumpedModule] = []
    module = DumpedModule("")
    place: Place | None = None
    attributes: dict[str, Value] = {}
    for line in text.splitlines():
        if line.startswith("      "):
            _add_detail(module, line.strip())
        elif line.startswith("    connect"):
            continue
        elif found := _INSTANCE.fullmatch(line):
            kind = found[2].removeprefix("\\")
            module.gates.append(DumpedGate(_path(found[1]), kind, place, attributes))
            place = None
            attributes = {}
        elif found := _PLACE.fullmatch(line):
            place = Place(found[1], int(found[2]), int(found[3]))
        elif found := _ATTRIBUTE.fullmatch(line):
            owner = attributes if found[3] else module.ports[-1].attributes
            owner[found[1]] = _attribute_value(found[4])
        elif found := _PORT.fullmatch(line):
            width = {None: 1, "?": 0}.get(found[3])
            path = tuple(map(str, _path(found[2])))
            module.ports.append(
                DumpedPort(path, found[1] == "input", int(found[3]) + 1 if width is None else width)
            )
        elif found := _GENERIC.fullmatch(line):
            module.generic_types[found[1]] = found[2]
        elif found := _MODULE.fullmatch(line):
            module = DumpedModule(found[1].removeprefix("\\"))
            if not found[1].startswith("$"):
                modules.append(module)
    return modules


def with_generics_from(modules: list[DumpedModule], verilog: Callable[[], str]) -> None:
    """Before GHDL 6, the listing leaves out the generics of a component that is bound to nothing.
    Take them from GHDL's Verilog, which has the same instances in the same order."""
    types = {module.name: module.generic_types for module in modules}
    text = ""
    for module in modules:
        gates = [gate for gate in module.gates if "=generic" in gate.parameters]
        if not gates:
            continue
        text = text or verilog()
        body = re.search(rf"^module {re.escape(module.name)}\s.*?^endmodule", text, re.M | re.S)
        lists = _VERILOG_GENERICS.findall(body[0] if body else "")
        if len(lists) != len(gates):
            raise ValueError(f"{gates[0].place}: GHDL does not show the generics of this instance")
        for gate, listed in zip(gates, lists, strict=True):
            values = []
            for name, value in re.findall(r"^ +\.(\w+)\((.*)\),?$", listed, re.MULTILINE):
                if bits := re.fullmatch(r"\d+'b(\w+)", value):
                    value = bits[1]
                if bits and types[gate.kind].get(name) == "integer":
                    value = int(value, 2) - (int(value[0]) << len(value))
                values.append(f"\\{name}={value}")
            gate.parameters = " ".join(values)


def _add_detail(module: DumpedModule, line: str) -> None:
    keyword, _, rest = line.partition(" ")
    nets = [Net(int(number), int(width)) for number, width in _NET.findall(rest)]
    if keyword == "input":
        module.gates[-1].inputs.append(nets[-1] if nets else None)
    elif keyword == "outputs":
        module.gates[-1].outputs = nets
    elif keyword == "parameters":
        module.gates[-1].parameters = rest


def _path(name: str) -> tuple[str | int, ...]:
    steps = _STEP.findall(name)
    return tuple(int(count) if count else extended or plain for extended, count, plain in steps)


def _attribute_value(text: str) -> Value:
    """The listing has no types: it shows a number or a Boolean as a string of its bits."""
    value = text[1:-1]
    return Value("bits" if re.fullmatch(r"[01]+", value) else "string", value)
