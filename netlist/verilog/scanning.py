"""Steps over the brackets of Verilog code, and edits it by position."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

__all__ = ["Edit", "Span", "edited", "groups_from", "line_at", "split_outside_groups"]

_MARK = re.compile(r"::|[][(){},;:?]")
_OPENING = re.compile(r"\s*\[")


class Span(NamedTuple):
    start: int
    stop: int


class Edit(NamedTuple):
    start: int
    stop: int
    text: str


def line_at(text: str, position: int) -> int:
    """Counted from 1."""
    return text.count("\n", 0, position) + 1


def edited(text: str, edits: Iterable[Edit]) -> str:
    """Edits at one place go in in the order in which they are given."""
    pieces = []
    copied = 0
    for edit in sorted(edits, key=lambda edit: edit.start):
        pieces += [text[copied : edit.start], edit.text]
        copied = edit.stop
    return "".join(pieces) + text[copied:]


def split_outside_groups(code: str, start: int, separator: str, *, until: str) -> Iterator[Span]:
    """The items of a list that ends at any mark in `until`. The colon of a `?:` is no separator."""
    depth = 0
    choices = 0
    for found in _MARK.finditer(code, start):
        mark = found[0]
        if depth == 0 and mark in until:
            yield Span(start, found.start())
            return
        if mark in "([{":
            depth += 1
        elif mark in ")]}":
            depth -= 1
        elif depth == 0 and mark == "?":
            choices += 1
        elif depth == 0 and mark == ":" and choices:
            choices -= 1
        elif depth == 0 and mark == separator:
            yield Span(start, found.start())
            start = found.end()


def groups_from(code: str, position: int) -> list[Span]:
    """The insides of the square brackets that follow one another from here."""
    groups = []
    while opening := _OPENING.match(code, position):
        inside = next(split_outside_groups(code, opening.end(), "", until="]"), None)
        if inside is None:
            break
        groups.append(inside)
        position = inside.stop + 1
    return groups
