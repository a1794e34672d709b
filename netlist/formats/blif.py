"""Reads BLIF: `.names`, `.latch`, and `.subckt` of other models in the file, or of black boxes.

A cover becomes one gate where it is one (AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF), and otherwise a
sum of products. Net names are case-sensitive. A file must close with `.end`, since nothing else
shows that a cover is whole.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from ...common.files import read_lines
from ..cells.yosys import add_cell, is_primitive
from ..graph import Kind, Netlist
from ..lowering.lower import lower
from ..lowering.raw import ONE, ZERO, Box, Cell, Label, RawDesign, RawPort
from ..sources import Sources

__all__ = ["SUFFIXES", "parse", "read"]

SUFFIXES = (".blif", ".eblif")

MAX_DEPTH = 100

_IGNORED = frozenset(
    [
        ".cname",
        ".attr",
        ".param",
        ".area",
        ".delay",
        ".wire_load_slope",
        ".wire",
        ".cycle",
        ".clock_event",
    ]
)
_IGNORED_PREFIXES = (".default_", ".input_", ".output_", ".max_input_load")


@dataclass
class _Statement:
    keyword: str
    words: list[str]
    where: str
    rows: list[tuple[list[str], str]] = field(default_factory=list)


@dataclass
class _Model:
    name: str
    # Where each (name, is an input) is declared.
    ports: dict[tuple[str, bool], str] = field(default_factory=dict)
    body: list[_Statement] = field(default_factory=list)


def read(sources: Sources) -> Netlist:
    path = sources.only_file()
    return _read(read_lines(path), str(path), sources.top, sources.clocks)


def parse(text: str, *, source: str = "blif", top: str | None = None) -> Netlist:
    return _read(text.splitlines(), source, top)


def _read(
    lines: Iterable[str], source: str, top: str | None, clocks: Collection[str] = ()
) -> Netlist:
    models = _models(_statements(lines, source), source)
    if top is not None and top not in models:
        raise ValueError(f"{source}: `top` {top!r} is not among the models: {', '.join(models)}")
    model = models[top] if top is not None else next(iter(models.values()))
    design = RawDesign(model.name, source)
    nets = _Instance(design, models, "", 0).flatten(model)
    design.ports = [
        RawPort(name, is_input, [nets[name]], where)
        for (name, is_input), where in model.ports.items()
    ]
    return lower(design, clocks=clocks)


def _statements(lines: Iterable[str], source: str) -> Iterator[_Statement]:
    statement, words, where = None, [], source
    for number, line in enumerate(lines, 1):
        text = line.partition("#")[0].strip()
        where = where if words else f"{source}:{number}"
        words += text.removesuffix("\\").split()
        if text.endswith("\\") or not words:
            continue
        if words[0].startswith("."):
            yield from [statement] if statement else []
            statement = _Statement(words[0].lower(), words[1:], where)
        elif statement is not None and statement.keyword == ".names":
            statement.rows.append((words, where))
        else:
            raise ValueError(f"{where}: expected a command such as .names, not {words[0][:40]!r}")
        words = []
    if statement is None or statement.keyword != ".end" or words:
        last = where if statement else source
        raise ValueError(f"{last}: the file does not close with .end; is it truncated?")
    yield statement


def _models(statements: Iterable[_Statement], source: str) -> dict[str, _Model]:
    models: dict[str, _Model] = {}
    model = None
    for statement in statements:
        keyword, where = statement.keyword, statement.where
        if keyword == ".model" or (model is None and keyword != ".end"):
            name = statement.words[0] if keyword == ".model" and statement.words else "top"
            if name in models:
                raise ValueError(f"{where}: model {name!r} is defined twice")
            model = models[name] = _Model(name)
        if keyword == ".end" or model is None:
            model = None
        elif keyword in (".inputs", ".outputs", ".clock"):
            for name in statement.words:
                port = name, keyword != ".outputs"
                if port not in model.ports:
                    model.ports[port] = where
                elif keyword != ".clock":
                    raise ValueError(f"{where}: port {name!r} is declared twice")
        elif keyword not in (".model", *_IGNORED) and not keyword.startswith(_IGNORED_PREFIXES):
            model.body.append(statement)
    if not models:
        raise ValueError(f"{source}: the file has no model")
    return models


class _Instance:
    def __init__(
        self, design: RawDesign, models: dict[str, _Model], scope: str, depth: int
    ) -> None:
        self.design, self.models, self.scope, self.depth = design, models, scope, depth
        self.nets: dict[str, int] = {}

    def flatten(self, model: _Model) -> dict[str, int]:
        for (name, _), where in model.ports.items():
            self._net(name, where)
        for number, statement in enumerate(model.body):
            keyword, words, where = statement.keyword, statement.words, statement.where
            if keyword == ".names" and words:
                self._add_cover([self._net(name, where) for name in words], statement)
            elif keyword == ".latch" and 2 <= len(words) <= 5:
                self._add_latch(words, where)
            elif keyword == ".conn" and len(words) == 2:
                self.design.connect(self._net(words[1], where), self._net(words[0], where), where)
            elif keyword in (".gate", ".mlatch") and words and words[0] not in self.models:
                raise ValueError(
                    f"{where}: {words[0]!r} is a black box from a gate library, which BLIF does "
                    "not hold; write the netlist as Verilog, and give its Liberty file"
                )
            elif keyword in (".subckt", ".gate", ".mlatch") and words:
                self._add_instance(words, f"{words[0]}_{number}", where)
            else:
                raise ValueError(f"{where}: {keyword} is unknown, or has the wrong number of words")
        return self.nets

    def _net(self, name: str, where: str) -> int:
        if name not in self.nets:
            self.nets[name] = net = self.design.new_nets()
            self.design.labels[net] = [Label(self._path(name), self.scope, where)]
        return self.nets[name]

    def _path(self, name: str) -> str:
        return f"{self.scope}.{name}" if self.scope else name

    def _add_cover(self, nets: list[int], statement: _Statement) -> None:
        *inputs, output = nets
        cubes, values = [], set()
        for words, where in statement.rows:
            cube, value = "".join(words[:-1]), words[-1]
            if len(cube) != len(inputs) or cube.strip("01-") or value not in ("0", "1"):
                raise ValueError(
                    f"{where}: a row here needs {len(inputs)} of 0, 1 or -, and then 0 or 1"
                )
            cubes.append(
                [(net, bit == "1") for net, bit in zip(inputs, cube, strict=True) if bit != "-"]
            )
            values.add(value)
        if len(values) > 1:
            raise ValueError(f"{statement.where}: the rows must all end in 1, or all in 0")
        inverted, cell = values == {"0"}, Cell(Kind.BUF, [], self.scope, statement.where)
        if not cubes or not all(cubes):
            self.design.connect(output, ONE if bool(cubes) != inverted else ZERO, statement.where)
            return
        kinds, cell.inputs = self._recognise(cubes, inputs, cell)
        cell.kind = kinds[inverted]
        self.design.drive(output, cell)

    def _recognise(
        self, cubes: list[list[tuple[int, bool]]], inputs: list[int], like: Cell
    ) -> tuple[tuple[Kind, Kind], list[int]]:
        """((the gate for a cover of ones, for a cover of zeros), its inputs)."""
        literals = [literal for cube in cubes for literal in cube]
        nets, signs = [net for net, _ in literals], {sign for _, sign in literals}
        positive = signs == {True}
        if len(literals) == 1:
            return (Kind.BUF, Kind.NOT) if positive else (Kind.NOT, Kind.BUF), nets
        if len(signs) == 1 and len(cubes) == 1:
            return (Kind.AND, Kind.NAND) if positive else (Kind.NOR, Kind.OR), nets
        if len(signs) == 1 and len(cubes) == len(literals):
            return (Kind.OR, Kind.NOR) if positive else (Kind.NAND, Kind.AND), nets
        parities = {sum(sign for _, sign in cube) % 2 for cube in cubes}
        whole = {tuple(cube) for cube in cubes if len(cube) == len(inputs)}
        if len(parities) == 1 and len(whole) == len(cubes) == 1 << len(inputs) - 1:
            return (Kind.XOR, Kind.XNOR) if parities == {1} else (Kind.XNOR, Kind.XOR), inputs
        terms = [[self._literal(net, sign, like) for net, sign in cube] for cube in cubes]
        if len(terms) == 1:
            return (Kind.AND, Kind.NAND), terms[0]
        products = [t[0] if len(t) == 1 else self.design.gate(Kind.AND, t, like) for t in terms]
        return (Kind.OR, Kind.NOR), products

    def _literal(self, net: int, positive: bool, like: Cell) -> int:
        # An inverter for each use, so that covers stay as independent as they were written.
        return net if positive else self.design.gate(Kind.NOT, [net], like)

    def _add_latch(self, words: list[str], where: str) -> None:
        data, output = (self._net(name, where) for name in words[:2])
        kind, control = words[2:4] if len(words) >= 4 else ("re", "NIL")
        initial = words[-1] if len(words) % 2 else "3"
        if initial not in ("0", "1", "2", "3") or kind.lower() not in (
            "re",
            "fe",
            "ah",
            "al",
            "as",
        ):
            raise ValueError(f"{where}: expected .latch INPUT OUTPUT [re|fe CLOCK] [0|1|2|3]")
        clock = None if control.upper() == "NIL" else self._net(control, where)
        cell = Cell(Kind.DFF, [data], self.scope, where, clock=clock, kept=True)
        cell.rising = kind.lower() in ("re", "ah")
        if kind.lower() == "as":
            cell.kind = None
            cell.refusal = "an asynchronous latch, which is not modelled; give it a control"
        elif kind.lower() in ("ah", "al"):
            cell.kind = Kind.LATCH
        self.design.drive(output, cell)
        if initial in "01":
            self.design.initial[output] = int(initial)

    def _add_box(self, words: list[str], model: _Model | None, path: str, where: str) -> None:
        pairs = (word.partition("=") for word in words[1:])
        pins = {formal: [self._net(actual, where)] for formal, _, actual in pairs if actual}
        if model is None and is_primitive(words[0]):
            try:
                add_cell(
                    self.design, words[0], pins, False, partial(Cell, scope=self.scope, where=where)
                )
            except KeyError as pin:
                raise ValueError(f"{where}: this {words[0]} has no pin {pin}") from None
            return
        ways = {
            name: "input" if is_input else "output"
            for name, is_input in (model.ports if model else ())
        }
        self.design.boxes.append(Box(path, words[0], pins, ways, where))

    def _add_instance(self, words: list[str], name: str, where: str) -> None:
        model = self.models.get(words[0])
        if model is None or any(statement.keyword == ".blackbox" for statement in model.body):
            return self._add_box(words, model, self._path(name), where)
        if self.depth >= MAX_DEPTH:
            raise ValueError(
                f"{where}: model {words[0]!r} contains itself, or nests past {MAX_DEPTH}"
            )
        inner = _Instance(self.design, self.models, self._path(name), self.depth + 1).flatten(model)
        directions = dict(model.ports.keys())
        for formal, _, actual in (word.partition("=") for word in words[1:]):
            if formal not in directions or not actual:
                raise ValueError(f"{where}: model {words[0]!r} has no port {formal!r}")
            if directions[formal]:
                self.design.connect(inner[formal], self._net(actual, where), where)
            else:
                self.design.connect(self._net(actual, where), inner[formal], where)
