"""Finds a design's arrays, and gives each word the range that Yosys takes it to have.

`read_verilog` writes to a part of a word as if the word were declared `[N:0]`. So `m[a][0:7]` lands
in the wrong half of a word `[0:15]`. Such an array is declared `[15:0]` here, and each select in
its words is turned into places from the right, which means the same to every tool.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .module_names import code_only, module_spans
from .scanning import Edit, Span, edited, groups_from, split_outside_groups

__all__ = [
    "ArrayDeclaration",
    "declared_arrays",
    "with_no_rows_below_zero",
    "with_plain_words",
    "with_rows_from_zero",
]

_DECLARATION = re.compile(r"(?<![\w$.`])(?:reg|logic|bit)\b(?:\s+(?:un)?signed\b)?")
_ASSIGNED = re.compile(r"\s*(?:<?=(?!=)|[,}])")
_NEGATIVE_BOUND = re.compile(r"\b(\w+)\s*\[(?:\s*-[^][:]+:|[^][:?]+:\s*-)")
_NAME = re.compile(r"\s*([A-Za-z_][\w$]*)")


class ArrayDeclaration(NamedTuple):
    """`word` is inside the brackets of its one range, if it has just one. `names` has the number
    of dimensions of each name that the statement declares, which is 0 for a plain register."""

    word: Span | None
    names: dict[str, int]


def declared_arrays(code: str, module: Span) -> Iterator[ArrayDeclaration]:
    """`code` has no comments or strings."""
    for keyword in _DECLARATION.finditer(code, *module):
        ranges = groups_from(code, keyword.end())
        start = ranges[-1].stop + 1 if ranges else keyword.end()
        names = {}
        for item in split_outside_groups(code, start, ",", until=";)"):
            if name := _NAME.match(code, *item):
                names[name[1]] = len(groups_from(code, name.end()))
        if any(names.values()):
            yield ArrayDeclaration(ranges[0] if len(ranges) == 1 else None, names)


def with_plain_words(verilog: str, *, even_plain: bool = False) -> str:
    """With `even_plain`, selects in a word `[N:0]` are rewritten too, which makes them unsigned."""
    code = code_only(verilog)
    edits = []
    for module in module_spans(code).values():
        declarations = list(declared_arrays(code, module))
        for declaration in declarations:
            others = [other for other in declarations if other is not declaration]
            # A name that is declared twice may mean either array.
            if all(declaration.names.keys().isdisjoint(other.names) for other in others):
                edits += _word_edits(code, module, declaration, even_plain)
    return edited(verilog, edits)


def with_rows_from_zero(verilog: str, name: str) -> str:
    """Yosys cannot make registers of an array with a negative index, so number its words from 0."""
    code = code_only(verilog)
    edits = []
    for module in module_spans(code).values():
        if [
            found.names[name] for found in declared_arrays(code, module) if name in found.names
        ] != [1]:
            continue
        selects = [
            groups[0] for use in _uses(code, module, name) if (groups := groups_from(code, use))
        ]
        declared, *indices = selects
        bounds = _bounds(code, declared)
        if bounds is None or bounds[1].startswith("((0) + "):
            continue
        left, right = bounds
        lowest = f"({left} < {right} ? {left} : {right})"
        lines = "\n" * code.count("\n", *declared)
        edits.append(Edit(*declared, f"0:(0) + {left} + {right} - 2 * {lowest}{lines}"))
        for start, stop in indices:
            edits += [Edit(start, start, "("), Edit(stop, stop, f") - {lowest}")]
    return edited(verilog, edits)


def with_no_rows_below_zero(verilog: str) -> str:
    """Both front ends wrap an unsigned index round to such rows, which it can never reach."""
    for name in dict.fromkeys(_NEGATIVE_BOUND.findall(code_only(verilog))):
        verilog = with_rows_from_zero(verilog, name)
    return verilog


def _uses(code: str, module: Span, name: str) -> Iterator[int]:
    """The end of each mention of a name, of which its declaration is the first."""
    pattern = re.compile(rf"(?<![\w$.`]){re.escape(name)}(?![\w$])")
    return (use.end() for use in pattern.finditer(code, *module))


def _bounds(code: str, span: Span | None) -> tuple[str, str] | None:
    """The left and right bound of a range, each on one line and in parentheses."""
    parts = list(split_outside_groups(code, span.start, ":", until="]")) if span else []
    texts = [f"({' '.join(code[start:stop].split())})" for start, stop in parts]
    return (texts[0], texts[1]) if len(texts) == 2 else None


def _word_edits(
    code: str, module: Span, declaration: ArrayDeclaration, even_plain: bool
) -> list[Edit]:
    """Only insertions, so that a select inside another's index is rewritten too."""
    word = declaration.word
    bounds = _bounds(code, word)
    if word is None or bounds is None:
        return []
    left, right = bounds
    if right == "(0)" and not left.startswith("(-") and not even_plain:
        return []
    place = _Place(left, right)
    edits = []
    is_needed = False
    for name, dimensions in declaration.names.items():
        for use in _uses(code, module, name):
            selects = groups_from(code, use)
            if len(selects) > dimensions:
                edits += place.edits(code, selects[dimensions])
                is_assigned = _ASSIGNED.match(code, selects[-1].stop + 1)
                is_needed |= dimensions > 0 and is_assigned is not None
    lines = "\n" * code.count("\n", *word)
    plain = f"({place.descends} ? {left} - {right} : {right} - {left}):0{lines}"
    return [Edit(word.start, word.stop, plain), *edits] if is_needed else []


class _Place:
    """Text around an index in a word `[left:right]`, which makes it a place from the right."""

    def __init__(self, left: str, right: str) -> None:
        self.descends = f"{left} >= {right}"
        # `$unsigned` keeps an index at its own width, but would spoil a negative one.
        own_width = "" if left.startswith("(-") or right.startswith("(-") else "$unsigned"
        self.before = f"$unsigned(({self.descends} ? 1 : -1) * ({own_width}("
        self.after = f") - {right}))"

    def edits(self, code: str, select: Span) -> Iterator[Edit]:
        parts = list(split_outside_groups(code, select.start, ":", until="]"))
        first = parts[0]
        sign = code[first.stop - 1] if len(parts) == 2 else ""
        if sign not in ("+", "-"):
            for start, stop in parts:
                yield Edit(start, start, self.before)
                yield Edit(stop, stop, self.after)
            return
        # In an ascending word, the same bits start at the other end.
        width = " ".join(code[parts[1].start : parts[1].stop].split())
        back = "-" if sign == "+" else "+"
        shift = f" {back} ({self.descends} ? 0 : ({width}) - 1) "
        yield Edit(first.start, first.start, self.before)
        yield Edit(first.stop - 1, first.stop - 1, self.after + shift)
