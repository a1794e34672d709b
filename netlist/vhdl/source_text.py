"""Finds entities, their headers and attributes in VHDL text, without parsing it."""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ..verilog.scanning import line_at

__all__ = [
    "AttributeSpecification",
    "Declaration",
    "Header",
    "assigns_metavalue",
    "attribute_specifications",
    "code_only",
    "context_before",
    "declared_entities",
    "entity_header",
    "instantiated_units",
    "without_literal_attributes_of_ports",
]

_TEXTS_KEPT = 512
_NOT_CODE = re.compile(r"""--[^\n]*|/\*.*?\*/|(?<![\w)])'.'|"[^"\n]*"|\\[^\\\n]*\\""", re.DOTALL)
_ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b", re.IGNORECASE)
_INSTANCE = re.compile(
    r":\s*(?:entity\s+(?:\w+\.)?|component\s+)?(\w+)\s*(?:\(\s*\w+\s*\)\s*)?(?:generic|port)\s+map\b",
    re.IGNORECASE,
)
_CONTEXT_ITEM = re.compile(r"\s*(?:library|use|context)\s[\w\s.,\"]*", re.IGNORECASE)
_CLAUSE = re.compile(r"\s*(generic|port)\s*\(", re.IGNORECASE)
_DECLARATION = re.compile(
    r"\s*(?:(?:signal|constant)\s)?(.*?):\s*(?:(?:in|out|inout|buffer|linkage)\s)?(.*)",
    re.IGNORECASE | re.DOTALL,
)
_ASSIGNED_METAVALUE = re.compile(
    r"""(?:<=|:=|=>|&|,|\b(?:else|return)\b)[\s(]*[xob]?(?:'[-XUWZ]'|"[01]*[-XUWZ][-01XUWZ]*")""",
    re.IGNORECASE,
)
_SPECIFICATION = re.compile(
    r"\battribute\s+(\w+)\s+of\s+([^:;]+):\s*(\w+)\s+is\b([^;]*);", re.IGNORECASE
)


class Declaration(NamedTuple):
    """Of generics or ports. `subtype` ends with the default value, if there is one."""

    names: tuple[str, ...]
    subtype: str
    line: int


class Header(NamedTuple):
    """`context` has the `library` and `use` clauses in front of an entity."""

    context: str
    generics: tuple[Declaration, ...]
    ports: tuple[Declaration, ...]


class AttributeSpecification(NamedTuple):
    """`attribute NAME of TARGET : CLASS is VALUE`, for one target, inside the design `unit`."""

    name: str
    target: str
    entity_class: str
    value: str
    unit: str
    line: int


@lru_cache(_TEXTS_KEPT)
def code_only(vhdl: str) -> str:
    """With blanks for comments and for what is quoted, so that every place stays where it is."""

    def blank(found: re.Match[str]) -> str:
        if found[0][0] in "-/":
            return re.sub(r".", " ", found[0])
        return found[0][0] + "_" * (len(found[0]) - 2) + found[0][-1]

    return _NOT_CODE.sub(blank, vhdl)


@lru_cache(_TEXTS_KEPT)
def _without_comments(vhdl: str) -> str:
    def blank(found: re.Match[str]) -> str:
        return re.sub(r".", " ", found[0]) if found[0][0] in "-/" else found[0]

    return _NOT_CODE.sub(blank, vhdl)


def declared_entities(vhdl: str) -> list[str]:
    return _ENTITY.findall(code_only(vhdl))


def instantiated_units(vhdl: str) -> list[str]:
    return _INSTANCE.findall(code_only(vhdl))


def assigns_metavalue(vhdl: str) -> bool:
    """Whether a literal such as `'-'` or `"1X"` is given to something, and not just compared."""
    return _ASSIGNED_METAVALUE.search(_without_comments(vhdl)) is not None


def context_before(vhdl: str, position: int) -> str:
    """The `library`, `use` and `context` clauses that end at this position."""
    *statements, _ = _without_comments(vhdl)[:position].split(";")
    clauses: list[str] = []
    while statements and _CONTEXT_ITEM.fullmatch(statements[-1]):
        clauses.insert(0, " ".join(statements.pop().split()) + ";")
    return " ".join(clauses)


def entity_header(vhdl: str, entity: str) -> Header | None:
    """`None` if this text does not declare the entity."""
    code = code_only(vhdl)
    starts = [found for found in _entities(code) if found[1].lower() == entity.lower()]
    if not starts:
        return None
    text = _without_comments(vhdl)
    clauses: dict[str, list[Declaration]] = {"generic": [], "port": []}
    position = starts[-1].end()
    while clause := _CLAUSE.match(code, position):
        for start, position in _list_items(code, clause.end()):
            if found := _DECLARATION.fullmatch(text[start:position]):
                names = tuple(name.strip() for name in found[1].split(","))
                line = line_at(text, start + found.start(1))
                clauses[clause[1].lower()].append(Declaration(names, found[2].strip(), line))
        position = code.find(";", position) + 1 or len(code)
    context = context_before(vhdl, starts[-1].start())
    return Header(context, tuple(clauses["generic"]), tuple(clauses["port"]))


@lru_cache(_TEXTS_KEPT)
def _entities(code: str) -> tuple[re.Match[str], ...]:
    return tuple(_ENTITY.finditer(code))


def _list_items(code: str, start: int) -> Iterator[tuple[int, int]]:
    """The spans between the semicolons of a list, up to its closing parenthesis."""
    depth = 0
    for mark in re.compile(r"[();]").finditer(code, start):
        depth += {"(": 1, ")": -1, ";": 0}[mark[0]]
        if depth < 0 or (depth == 0 and mark[0] == ";"):
            yield start, mark.start()
            start = mark.end()
        if depth < 0:
            return


def attribute_specifications(vhdl: str) -> Iterator[AttributeSpecification]:
    """The unit of an architecture is its entity."""
    code = code_only(vhdl)
    text = _without_comments(vhdl)
    heading = r"\b(?:entity|architecture\s+\w+\s+of|package(?:\s+body)?)\s+(\w+)\s+is\b"
    units = [(found.start(), found[1]) for found in re.finditer(heading, code, re.IGNORECASE)]
    for found in _SPECIFICATION.finditer(code):
        unit = max((unit for unit in units if unit[0] < found.start()), default=(0, ""))[1]
        value = text[found.start(4) : found.end(4)].strip()
        line = line_at(code, found.start())
        for target in text[found.start(2) : found.end(2)].split(","):
            yield AttributeSpecification(
                found[1], target.strip(), found[3].lower(), value, unit, line
            )


def without_literal_attributes_of_ports(vhdl: str) -> str:
    """With blanks for each specification that gives a literal to ports that this text declares."""
    code = code_only(vhdl)
    specifications = list(_SPECIFICATION.finditer(code))
    headers = [entity_header(vhdl, name) for name in declared_entities(vhdl) if specifications]
    ports = [port for header in headers if header for port in header.ports]
    names = {name.lower() for port in ports for name in port.names}
    for found in specifications:
        targets = {target.strip().lower() for target in found[2].split(",")}
        is_literal = re.fullmatch(r'\s*(?:"_*"|-?\d+|true|false)\s*', found[4], re.IGNORECASE)
        # The design may read the value, as in `pin'loc`.
        is_read = re.search(rf"'\s*{found[1]}\b", code, re.IGNORECASE)
        if targets <= names and is_literal and not is_read:
            vhdl = vhdl[: found.start()] + re.sub(r"\S", " ", found[0]) + vhdl[found.end() :]
    return vhdl
