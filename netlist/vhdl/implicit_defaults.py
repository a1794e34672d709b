"""Spells out the initial value that VHDL gives a number or enumeration: its leftmost.

GHDL's synthesis drops it, so a counter without a reset would start unknown.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from .source_text import code_only

__all__ = ["leftmost_values", "with_explicit_defaults"]

_PREDEFINED = ("integer", "natural", "positive", "boolean", "bit")
_SCALAR_TYPE = re.compile(r"\btype\s+(\w+)\s+is\s*(?:\(|range\b)", re.IGNORECASE)
_OTHER_TYPE = re.compile(r"\btype\s+(\w+)\s+is\s+(?!range\b)\w", re.IGNORECASE)
_SUBTYPE = re.compile(r"\bsubtype\s+(\w+)\s+is\s+(\w+)([^;]*)", re.IGNORECASE)
_OBJECT = re.compile(
    r"\b(?:signal|variable)\s+\w+(?:\s*,\s*\w+)*\s*:\s*(\w+)"
    r"(?:\s+range\b([^;:]+?)\b(?:to|downto)\b[^;:]+)?\s*(?=;)",
    re.IGNORECASE,
)


def leftmost_values(texts: Sequence[str]) -> dict[str, str]:
    """An expression for each scalar type, by its name in lower case.

    GHDL 2.0 crashes on the `'left` of a subtype whose range depends on a generic, so a subtype is
    known only if it starts at a number or keeps its base's range. Nor is a name with two meanings.
    """
    code = "\n".join(map(code_only, texts)).lower()
    meanings: dict[str, set[str | None]] = defaultdict(set)
    for name in (*_PREDEFINED, *_SCALAR_TYPE.findall(code)):
        meanings[name].add(f"{name}'left")
    for name in _OTHER_TYPE.findall(code):
        meanings[name].add(None)
    for name, base, constraint in _SUBTYPE.findall(code):
        number = re.match(r"\s*range\s+(-?\d+)\s+(?:down)?to\b", constraint)
        is_whole = base in _PREDEFINED and not constraint.strip()
        meanings[name].add(number[1] if number else f"{base}'left" if is_whole else None)
    return {name: left for name, (left, *others) in meanings.items() if left and not others}


def with_explicit_defaults(vhdl: str, leftmost: Mapping[str, str]) -> str:
    code = code_only(vhdl)
    for found in reversed(list(_OBJECT.finditer(code))):
        is_parameter = code.count("(", 0, found.end()) != code.count(")", 0, found.end())
        if found[1].lower() in leftmost and not is_parameter:
            left = vhdl[found.start(2) : found.end(2)] if found[2] else leftmost[found[1].lower()]
            if "\n" not in left:
                vhdl = f"{vhdl[: found.end()]} := {left}{vhdl[found.end() :]}"
    return vhdl
