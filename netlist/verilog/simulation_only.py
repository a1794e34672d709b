"""Finds the places in a source that a simulator and synthesis read differently."""

import re
from collections.abc import Iterator

from .module_names import code_only
from .scanning import line_at

__all__ = ["hidden_from_synthesis", "listed_sensitivities"]

_TRANSLATE_OFF = re.compile(
    r"(?://|/\*|--)\s*(?:synthesis|synopsys|pragma)[ \t]+(?:translate|synthesis)[ _]off\b", re.I
)
_ON_SYNTHESIS = re.compile(r"`(?:ifn?def|elsif)\s+SYNTHESIS\b")
_LISTED = re.compile(r"\balways\s*@\s*\((?![^)]*(?:\*|\b(?:pos|neg)?edge\b))")


def hidden_from_synthesis(text: str) -> Iterator[int]:
    """The line on which each such region starts, in Verilog or VHDL."""
    for pattern in (_TRANSLATE_OFF, _ON_SYNTHESIS):
        yield from (line_at(text, found.start()) for found in pattern.finditer(text))


def listed_sensitivities(verilog: str) -> Iterator[int]:
    """The line of each `always` block without a clock that names the signals it waits for."""
    code = code_only(verilog)
    return (line_at(code, found.start()) for found in _LISTED.finditer(code))
