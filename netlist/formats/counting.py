"""Refuses a flat file with too many gates, much sooner than reading it would."""

import os
import re
from collections.abc import Iterator

from ...common.files import StrPath, read_lines
from ..graph import MAX_NODES

__all__ = ["checked_lines"]

_FEWEST_BYTES_A_GATE = 8


def checked_lines(path: StrPath, gate: str, end: str | None = None) -> Iterator[str]:
    """The file's lines. `gate` matches those that are a gate, and counting stops at `end`."""
    if os.path.isfile(path) and os.path.getsize(path) > _FEWEST_BYTES_A_GATE * MAX_NODES:
        match = re.compile(gate if end is None else f"{gate}|({end})", re.IGNORECASE).match
        for count, found in enumerate(filter(None, map(match, read_lines(path)))):
            if found.lastindex:
                break
            if count >= MAX_NODES:
                raise ValueError(f"{path}: the design is past the limit of {MAX_NODES:,} nets")
    return read_lines(path)
