"""Remembers a pattern that shows each fault."""

import numpy as np
from numpy.typing import NDArray

from ..engine.detections import NEVER
from ..stimulus.patterns import PatternSource

__all__ = ["Witnesses"]


class Witnesses:
    """For each fault, the first pattern offered for it, as a place in its source."""

    def __init__(self, faults: int) -> None:
        self._sources: list[PatternSource] = []
        self._source_of = np.full(faults, -1)
        self._index = np.zeros(faults, np.int64)

    def offer(self, source: PatternSource, first: NDArray[np.int64]) -> None:
        new = (self._source_of < 0) & (first != NEVER)
        self._source_of[new] = len(self._sources)
        self._index[new] = first[new]
        self._sources.append(source)

    def texts(self) -> list[str | None]:
        texts = [
            source.texts(self._index[self._source_of == number].tolist())
            for number, source in enumerate(self._sources)
        ]
        return [
            texts[source][index] if source >= 0 else None
            for source, index in zip(self._source_of.tolist(), self._index.tolist(), strict=True)
        ]
