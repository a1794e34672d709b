"""Converts a user's VHDL to modules for Yosys: GHDL's synthesis, with what it gets wrong mended."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cache, partial

from ...common.notes import Note, Topic
from ..sources import Sources
from ..yosys.staging import Staging
from ..yosys.tools import ToolError
from .entities import entities_wanted, stage_libraries, staged_generics
from .entity import Entity, EntityPort, StoredSignal
from .exact_operators import LIBRARY, ExactOperators
from .ghdl import CRASHED, STANDARDS, TESTED_VERSIONS, Ghdl, explained, find_ghdl
from .implicit_defaults import leftmost_values, with_explicit_defaults
from .source_text import (
    Header,
    attribute_specifications,
    entity_header,
    without_literal_attributes_of_ports,
)
from .synthesis.attributes import apply_attributes
from .synthesis.dump import parse_dump, with_generics_from
from .synthesis.expansion import expand_gates
from .synthesis.gates import Module, Place, Port, Word, unknown
from .synthesis.rtlil import module_text, plain_name
from .synthesis.storage import (
    add_missed_storage,
    forward_writes,
    has_lost_logic,
    restore_initial_values,
)
from .synthesis.unassigned import fill_unassigned, initial_value_of, unassigned_names
from .synthesis.wiring import modules_of_dump

__all__ = ["Converted", "convert_vhdl"]

_OPERATORS_FILE = "outvote_exact.vhd"
# Keep latches, and leave indices to us.
_SYNTHESIS = ("--latches", "-de", "--out=dump")
_NO_MEMORIES = "-dm"
# Infer no flip-flop or latch either, and keep the gates of the outputs.
_NO_INFERENCE = ("-di", "-dc", _NO_MEMORIES)
_RIGHT_TABLES = ("5.0", "6.0")


@dataclass(frozen=True)
class Converted:
    """`top` is the top module if that is an entity. `dropped` names what the modules lack, and
    `texts` has the staged VHDL."""

    entities: tuple[Entity, ...] = ()
    top: str | None = None
    notes: tuple[Note, ...] = ()
    dropped: tuple[str, ...] = ()
    texts: Mapping[str, str] = field(default_factory=dict)


def convert_vhdl(sources: Sources, staging: Staging) -> Converted:
    libraries = stage_libraries(sources, staging)
    if not libraries["work"] and len(libraries) == 1:
        return Converted()
    converter = _Converter(libraries, staging)
    names, is_top = entities_wanted(sources)
    generics = staged_generics(sources.parameters if is_top else {}, staging)
    with converter.exact_operators():
        entities = tuple(converter.convert(name, generics, rename=not is_top) for name in names)
    notes = converter.notes
    if entities and (version := entities[0].ghdl.version) not in TESTED_VERSIONS:
        text = (
            f"GHDL {version} is not among the releases that Outvote was tested with "
            f"({', '.join(TESTED_VERSIONS)}). See reading_check in the result."
        )
        notes.append(Note(Topic.NOT_CHECKED, text))
    top = entities[0].module if is_top else None
    return Converted(entities, top, tuple(notes), tuple(converter.dropped), converter.texts)


class _Converter:
    def __init__(self, libraries: Mapping[str, tuple[str, ...]], staging: Staging) -> None:
        self.libraries = libraries
        self.staging = staging
        self.folder = staging.folder
        files = [name for names in libraries.values() for name in names]
        self.program = find_ghdl(staging.real_names(files[0]))
        self.texts = {name: (self.folder / name).read_text("ascii") for name in files}
        self.dropped: list[str] = []
        self.notes: list[Note] = []
        self.unassigned: set[tuple[str, str]] = set()
        self._lines = cache(lambda name: (self.folder / name).read_text("ascii").split("\n"))

    @contextmanager
    def exact_operators(self) -> Iterator[None]:
        """Only synthesis sees our operators: the simulator is to run the source as it is."""
        operators = ExactOperators(list(self.texts.values()))
        leftmost = leftmost_values(list(self.texts.values()))
        for name, text in self.texts.items():
            # GHDL 2.0 crashes on an attribute of an input, and we have its value from the text.
            plain = with_explicit_defaults(without_literal_attributes_of_ports(text), leftmost)
            (self.folder / name).write_text(operators.with_aliases(plain), "ascii")
        (self.folder / _OPERATORS_FILE).write_text(operators.packages(), "ascii")
        yield
        (self.folder / _OPERATORS_FILE).unlink()
        for name, text in self.texts.items():
            (self.folder / name).write_text(text, "ascii")

    def text_at(self, place: Place | None) -> str:
        if place is None or place.file not in self.texts:
            return ""
        return self._lines(place.file)[place.line - 1].expandtabs()[place.column - 1 :].lower()

    def convert(self, name: str, generics: tuple[str, ...], *, rename: bool) -> Entity:
        """With `rename`, the module is spelt as `name` is, and not as it was declared."""
        errors = []
        for standard in STANDARDS:
            ghdl = Ghdl(self.program, standard, self.libraries, generics)
            try:
                modules = self._inferred_modules(ghdl, name)
                break
            except ToolError as error:
                errors.append(error)
        else:
            raise explained(errors[0], name, self.staging.real_names)
        if rename:
            modules[0].name = name
        try:
            self._mend(ghdl, name, modules)
            self._apply_attributes(modules)
            return _described(name, ghdl, self._header(name), modules)
        except ValueError as error:
            raise ValueError(self.staging.real_names(str(error))) from error

    def _header(self, entity: str) -> Header | None:
        headers = (entity_header(self.texts[name], entity) for name in self.libraries["work"][::-1])
        return next(filter(None, headers), None)

    def _inferred_modules(self, ghdl: Ghdl, entity: str) -> list[Module]:
        try:
            return self._modules(ghdl, entity)
        except ToolError as error:
            if CRASHED not in error.log:
                raise
        modules = self._modules(ghdl, entity, _NO_MEMORIES)
        text = (
            f"GHDL {ghdl.version} crashes while it looks for memories in {entity}, so each array "
            "is read as registers. A newer GHDL may keep the RAMs."
        )
        self.notes.append(Note(Topic.REMOVED_STATE, text))
        return modules

    def _modules(self, ghdl: Ghdl, entity: str, *options: str) -> list[Module]:
        if (self.folder / _OPERATORS_FILE).stat().st_size:
            ghdl = replace(ghdl, libraries={LIBRARY: (_OPERATORS_FILE,), **ghdl.libraries})
        printed = ghdl.synthesize(self.folder, entity, *_SYNTHESIS, *options)
        self.unassigned |= unassigned_names(printed)
        dumped = parse_dump(printed)
        if not dumped:
            raise ValueError(f"GHDL {ghdl.version} lists its netlist in a form that is not known")
        with_generics_from(dumped, lambda: ghdl.synthesize(self.folder, entity, "--out=verilog"))
        for module in dumped:
            place = None
            for gate in module.gates:
                # A gate in the body of a library's function belongs to the line that calls it.
                is_own = gate.place is not None and gate.place.file in self.texts
                place = gate.place = gate.place if is_own else place and place._replace(column=1)
        modules = modules_of_dump(dumped)
        for module in modules:
            expand_gates(module, self.text_at)
        return modules

    def _mend(self, ghdl: Ghdl, entity: str, modules: list[Module]) -> None:
        @cache
        def synthesized(*options: str) -> list[Module]:
            try:
                return self._modules(ghdl, entity, *options)
            except ToolError as error:
                raise explained(error, entity, str) from None

        for number, module in enumerate(modules):
            plain = partial(lambda place: synthesized(*_NO_INFERENCE)[place], number)
            if has_lost_logic(module, plain):
                self._take_logic(module, plain(), f"GHDL {ghdl.version} loses a latch")
            elif ghdl.version not in _RIGHT_TABLES and any(r.joins_indices for r in module.rams):
                cause = f"GHDL {ghdl.version} misreads an array of several dimensions"
                self._take_logic(module, synthesized(_NO_MEMORIES)[number], cause)
            defaults = partial(self._output_default, module, plain)
            fill_unassigned(module, self.unassigned, defaults)
            forward_writes(module)
            add_missed_storage(module)
            restore_initial_values(module, defaults)

    def _take_logic(self, module: Module, other: Module, cause: str) -> None:
        """`other` is the same entity without memories."""
        if module.rams:
            text = f"{cause} in {module.name}, so each array in that entity is read as plain logic."
            self.notes.append(Note(Topic.REMOVED_STATE, text))
        module.take_logic_of(other)

    def _entity_of(self, module: Module) -> str:
        """Its name in lower case. That of the module also tells its generics."""
        declared = re.match(r"\w+", self.text_at(module.place))
        return declared[0] if declared else ""

    def _output_default(self, module: Module, plain: Callable[[], Module], number: int) -> Word:
        """The initial value of an output, which only the `plain` netlist still has."""
        port = module.outputs[number]
        text = self.texts.get(module.place.file, "") if module.place else ""
        header = entity_header(text, self._entity_of(module))
        for declaration in header.ports if header else ():
            if ":=" in declaration.subtype and port.path[0].lower() in map(
                str.lower, declaration.names
            ):
                return initial_value_of(plain(), number)
        return unknown(len(port.bits))

    def _apply_attributes(self, modules: list[Module]) -> None:
        by_entity: dict[str, list[Module]] = {}
        for module in (module for module in modules if not module.is_box):
            by_entity.setdefault(self._entity_of(module), []).append(module)
        specifications = {
            found: name
            for name, text in self.texts.items()
            for found in attribute_specifications(text)
        }
        for entity, copies in by_entity.items():
            own = [found for found in specifications if found.unit.lower() == entity]
            applied = {found for module in copies for found in apply_attributes(module, own)}
            for found in (found for found in own if found not in applied):
                place = f"{self.staging.real_names(specifications[found])}:{found.line}"
                self.dropped.append(f"the attribute {found.name} of {found.target} ({place})")


def _as_declared(module: Module, header: Header | None) -> list[Port]:
    """The ports in the order of the source, each with its line. GHDL lists the inputs first."""
    declarations = header.ports if header else ()
    lines = {name.lower(): item.line for item in declarations for name in item.names}
    order = {name: position for position, name in enumerate(lines)}
    ports = [*module.inputs, *module.outputs]
    for port in ports:
        if module.place and (line := lines.get(port.path[0].lower())):
            port.place = module.place._replace(line=line)
    return sorted(ports, key=lambda port: order.get(port.path[0].lower(), len(order)))


def _described(name: str, ghdl: Ghdl, header: Header | None, modules: list[Module]) -> Entity:
    top, *others = modules
    ports = _as_declared(top, header)
    texts = [module_text(top, ports)]
    texts += [module_text(module, _as_declared(module, None)) for module in others]
    return Entity(
        name=name,
        module=top.name,
        ghdl=ghdl,
        header=header,
        ports=tuple(
            EntityPort(plain_name(port.name), ".".join(port.path), port.direction, len(port.bits))
            for port in ports
            if port.bits
        ),
        stored=tuple(_stored_signals(top, (), ())),
        boxes=tuple(module.name for module in others if module.is_box),
        rtlil="".join(texts),
    )


def _stored_signals(
    module: Module, path: tuple[str | int, ...], scope: tuple[str, ...]
) -> Iterator[StoredSignal]:
    stored = {bit for gate in module.gates if gate.kind in ("dff", "dlatch") for bit in gate.output}
    words = [(gate.path, gate.name, gate.inputs[0]) for gate in module.signals if gate.path]
    own = {gate.output: gate.inputs[0] for gate in module.signals if not gate.path}
    words += [(port.path, port.name, own.get(port.bits, port.bits)) for port in module.outputs]
    for own_path, name, word in words:
        if not stored.isdisjoint(word):
            yield StoredSignal((*path, *own_path), ".".join(scope), plain_name(name), len(word))
    for gate in module.gates:
        if gate.module is not None:
            below = (*scope, plain_name(gate.name))
            yield from _stored_signals(gate.module, (*path, *gate.path), below)
