"""Spells out the initial value that VHDL gives a number or enumeration: its leftmost.

GHDL's synthesis drops it, so a counter without a reset would start unknown.
"""

import re
from collections.abc import Sequence

from .source_text import code_only

__all__ = ["scalar_types", "with_explicit_defaults"]

_PREDEFINED = ("integer", "natural", "positive", "boolean", "bit")
_SCALAR_TYPE = re.compile(r"\btype\s+(\w+)\s+is\s*(?:\(|range\b)", re.IGNORECASE)
_OTHER_TYPE = re.compile(r"\btype\s+(\w+)\s+is\s+(?!range\b)\w", re.IGNORECASE)
_SUBTYPE = re.compile(r"\bsubtype\s+(\w+)\s+is\s+(\w+)", re.IGNORECASE)
_OBJECT = re.compile(
    r"\b(?:signal|variable)\s+\w+(?:\s*,\s*\w+)*\s*:\s*(\w+)"
    r"(?:\s+range\b([^;:]+?)\b(?:to|downto)\b[^;:]+)?\s*(?=;)",
    re.IGNORECASE,
)


def scalar_types(texts: Sequence[str]) -> set[str]:
    """In lower case. A name that some unit gives to another kind of type is left out."""
    code = "\n".join(map(code_only, texts)).lower()
    subtypes = _SUBTYPE.findall(code)
    scalars = {*_PREDEFINED, *_SCALAR_TYPE.findall(code)}
    while more := {name for name, base in subtypes if base in scalars} - scalars:
        scalars |= more
    others = {name for name, base in subtypes if base not in scalars}
    return scalars - others - set(_OTHER_TYPE.findall(code))


def with_explicit_defaults(vhdl: str, scalars: set[str]) -> str:
    code = code_only(vhdl)
    for found in reversed(list(_OBJECT.finditer(code))):
        is_parameter = code.count("(", 0, found.end()) != code.count(")", 0, found.end())
        if found[1].lower() in scalars and not is_parameter:
            left = vhdl[found.start(2) : found.end(2)] if found[2] else f"{found[1]}'left"
            if "\n" not in left:
                vhdl = f"{vhdl[: found.end()]} := {left}{vhdl[found.end() :]}"
    return vhdl
