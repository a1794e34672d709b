"""Reads ISCAS `.bench` files.

Gates are AND, NAND, OR, NOR, XOR, XNOR, NOT (INV), BUF (BUFF) and DFF, in any order and letter
case; `vdd` and `gnd` give constants. Net names are case-sensitive. Flip-flops share one implicit
clock and start at 0.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from ...common.files import read_lines
from ...hdl.export.names import Namespace
from ..builder import Builder
from ..graph import Clock, Kind, Netlist
from ..sources import Sources

__all__ = ["SUFFIXES", "parse", "read"]

SUFFIXES = (".bench",)

_NAME = r"[^\s(),=#]+"
_PORT = re.compile(rf"(INPUT|OUTPUT)\s*\(\s*({_NAME})\s*\)", re.IGNORECASE)
_GATE = re.compile(rf"({_NAME})\s*=\s*(\w+)\s*(?:\(([^()=]*)\))?")
_NET = re.compile(_NAME)
_KINDS = {
    **{name: Kind[name] for name in ("AND", "NAND", "OR", "NOR", "XOR", "XNOR", "NOT", "BUF")},
    **{"INV": Kind.NOT, "BUFF": Kind.BUF, "DFF": Kind.DFF, "VDD": Kind.ONE, "GND": Kind.ZERO},
}
_SOURCE_INPUTS = {Kind.DFF: 1, Kind.ONE: 0, Kind.ZERO: 0}


def read(sources: Sources) -> Netlist:
    path = sources.only_file()
    if sources.top not in (None, Path(path).stem):
        raise ValueError(f"{path}: a .bench file has no modules, so it takes no `top`")
    return _read(read_lines(path), str(path))


def parse(text: str, *, source: str = "bench") -> Netlist:
    return _read(text.splitlines(), source)


def _read(lines: Iterable[str], source: str) -> Netlist:
    builder = Builder(Path(source).stem, source=source)
    ports: dict[tuple[str, bool], str] = {}
    clocked = False
    for number, raw in enumerate(lines, 1):
        line = raw.partition("#")[0].strip()
        where = f"{source}:{number}"
        if gate := _GATE.fullmatch(line):
            clocked |= _add_gate(builder, gate, where) is Kind.DFF
        elif port := _PORT.fullmatch(line):
            name, is_input = port[2], port[1].upper() == "INPUT"
            if (name, is_input) in ports:
                raise ValueError(
                    f"{where}: {port[1].lower()} {name!r} is declared twice; "
                    f"the first is at {ports[name, is_input]}"
                )
            ports[name, is_input] = where
            builder.port(name, [name], is_input=is_input, where=where)
        elif line:
            cut = "; is the file truncated?" if line.count("(") != line.count(")") else ""
            raise ValueError(
                f"{where}: expected INPUT(net), OUTPUT(net) or net = GATE(nets), "
                f"not {line[:60]!r}{cut}"
            )
    if clocked:
        builder.clock = Clock(Namespace(name for name, _ in ports).claim("clk"))
    return builder.build()


def _add_gate(builder: Builder, gate: re.Match[str], where: str) -> Kind:
    name, keyword, arguments = gate.groups()
    kind = _KINDS.get(keyword.upper())
    if arguments is None and kind not in (Kind.ONE, Kind.ZERO):
        raise ValueError(f"{where}: gate {name!r} has no list of inputs; is the file truncated?")
    if kind is None:
        raise ValueError(f"{where}: unknown gate {keyword!r}; the gates are {', '.join(_KINDS)}")
    inputs = (
        [net.strip() for net in arguments.split(",")] if arguments and arguments.strip() else []
    )
    if not all(map(_NET.fullmatch, inputs)):
        raise ValueError(f"{where}: the inputs of {name!r} must be net names between commas")
    if len(inputs) != _SOURCE_INPUTS.get(kind, len(inputs)):
        raise ValueError(
            f"{where}: {keyword} {name!r} has {len(inputs)} inputs, not {_SOURCE_INPUTS[kind]}"
        )
    builder.add(name, kind, inputs, where=where)
    return kind
