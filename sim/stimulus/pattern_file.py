"""Reads pattern files: a line a pattern, a character an input, in the inputs' declared order.

HOPE's `1: 0101` is read too. `#`, `*` and `//` start comments; blanks, commas and underscores
between the bits are ignored.
"""

import re
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from ...common.files import StrPath, read_lines
from .patterns import PatternSource, StoredPatterns, Words, pack

__all__ = ["SpooledPatterns", "pattern_lines"]

_COMMENT = re.compile(r"#|\*|//")
_NUMBER = re.compile(r"^\s*(?:test\s+)?\d+\s*:", re.IGNORECASE)
_SPACING = re.compile(r"[\s,_]+")
_BATCH = 1024


def pattern_lines(path: StrPath, inputs: int) -> Iterator[str]:
    found = False
    for number, line in enumerate(read_lines(path, max_bytes=None), 1):
        if len(line) != inputs or line.strip("01"):
            content = _COMMENT.split(line, maxsplit=1)[0]
            if not content.strip() or content.strip().upper() == "END":
                continue
            line = _SPACING.sub("", _NUMBER.sub("", content))
            if stray := line.strip("01"):
                raise ValueError(
                    f"{path}:{number}: a pattern may hold only 0 and 1, not {stray[0]!r}"
                )
            if len(line) != inputs:
                raise ValueError(
                    f"{path}:{number}: the pattern has {len(line)} bits, "
                    f"but the design has {inputs} inputs"
                )
        found = True
        yield line
    if not found:
        raise ValueError(f"{path}: the file holds no patterns")


class SpooledPatterns(PatternSource):
    """Patterns packed into a temporary file, so that their number costs no memory."""

    def __init__(self, lines: Iterable[str], inputs: int, description: str) -> None:
        self.inputs = inputs
        self.count = 0
        self.description = description
        self._lock = threading.Lock()
        self._file = tempfile.SpooledTemporaryFile(max_size=1 << 20)  # noqa: SIM115 (lives with us)
        weakref.finalize(self, self._file.close)
        remaining = iter(lines)
        while batch := list(islice(remaining, _BATCH)):
            characters = np.frombuffer("".join(batch).encode(), np.uint8)
            rows = (characters == ord("1")).astype(np.uint8).reshape(len(batch), inputs)
            self._file.write(pack(rows).T.tobytes())
            self.count += len(batch)

    def __reduce__(self) -> tuple[Any, ...]:
        """For a worker on another machine, which cannot read the file."""
        words = self.stretch(0, self.count)
        arguments = words, self.count, self.description
        return StoredPatterns.from_words, arguments, {"timeline": self.timeline}

    def words(self, first: int, last: int) -> Words:
        with self._lock:
            self._file.seek(8 * first * self.inputs)
            raw = self._file.read(8 * (last - first) * self.inputs)
        return np.frombuffer(raw, np.uint64).reshape(last - first, self.inputs).T.copy()
