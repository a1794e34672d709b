"""What a result had to assume, in words for people and with a kind for code."""

from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Any, Self

__all__ = ["Note", "Topic", "without"]


class Topic(StrEnum):
    UNKNOWN_VALUES = auto()
    INITIAL_VALUES = auto()
    REMOVED_STATE = auto()
    UNDRIVEN = auto()
    BORDERS = auto()
    CLOCKS = auto()
    RESET = auto()
    WAVEFORM = auto()
    RECORDED_OUTPUTS = auto()
    ACTIVITY = auto()
    STIMULUS = auto()
    COVERAGE = auto()
    HARDENING = auto()
    NOT_CHECKED = auto()
    PINS = auto()
    MEASURED = auto()
    ENCODING = auto()


class Note(str):
    """Its text, so that it prints and serialises as any string does."""

    kind: Topic

    def __new__(cls, kind: Topic, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __reduce__(self) -> tuple[Any, ...]:
        return Note, (self.kind, str(self))


def without(notes: Iterable[str], *kinds: Topic) -> list[str]:
    """A user's own `Netlist` may hold plain strings, which have no kind."""
    return [note for note in notes if not (isinstance(note, Note) and note.kind in kinds)]
