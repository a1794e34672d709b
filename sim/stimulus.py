"""What to apply to a design's inputs. In a sequential design, a pattern is a clock cycle."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..netlist.files import StrPath
from ..netlist.graph import Netlist
from .cones import counter_positions
from .pattern_file import SpooledPatterns, pattern_lines
from .patterns import CountingPatterns, PatternSource, RandomPatterns, StoredPatterns

__all__ = ["Exhaustive", "PatternFile", "Patterns", "Random", "Stimulus"]

MAX_EXHAUSTIVE_INPUTS = 32
MAX_PATTERNS = 1 << 40
DEFAULT_RANDOM_PATTERNS = 4096
# Patterns times nets that take a few seconds.
_QUICK_WORK = 1 << 34
_QUICK_INPUTS = 24


class Stimulus(ABC):
    @abstractmethod
    def patterns(self, netlist: Netlist) -> PatternSource: ...


@dataclass(frozen=True)
class Exhaustive(Stimulus):
    """Every input combination, counting up with the first input as the highest bit.

    In a voter, or a design with too many inputs for that, each independent cone counts through
    its own inputs. The cones cannot affect each other, so they share the same patterns.
    """

    def patterns(self, netlist: Netlist) -> PatternSource:
        if netlist.flip_flops:
            raise ValueError(
                f"`exhaustive` needs a combinational design, and {netlist.name} has "
                f"{netlist.flip_flops} flip-flops; use `random` or `patterns`"
            )
        source = _counting(netlist)
        if source.count > 1 << MAX_EXHAUSTIVE_INPUTS:
            raise ValueError(
                f"`exhaustive` is limited to cones of {MAX_EXHAUSTIVE_INPUTS} inputs, and "
                f"{netlist.name} has one of {source.count.bit_length() - 1}; "
                "use `random` or `patterns`"
            )
        return source


@dataclass(frozen=True)
class Random(Stimulus):
    """`count` uniformly random patterns. A larger count starts with the same ones."""

    count: int
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1 <= self.count <= MAX_PATTERNS:
            raise ValueError(f"`random` must be from 1 to 2^40 patterns, not {self.count}")
        if self.seed < 0:
            raise ValueError(f"`seed` must not be negative, not {self.seed}")

    def patterns(self, netlist: Netlist) -> PatternSource:
        return RandomPatterns(len(netlist.inputs), self.count, self.seed)


@dataclass(frozen=True)
class PatternFile(Stimulus):
    """A text file with a pattern a line: `0101`, or HOPE's `1: 0101`."""

    path: StrPath

    def patterns(self, netlist: Netlist) -> PatternSource:
        inputs = len(netlist.inputs)
        return SpooledPatterns(pattern_lines(self.path, inputs), inputs, Path(self.path).name)


@dataclass(frozen=True)
class Patterns(Stimulus):
    """Patterns in memory: strings such as `"0101"`, or rows of 0 and 1."""

    rows: Sequence[str] | Sequence[Sequence[int]] | np.ndarray

    def patterns(self, netlist: Netlist) -> PatternSource:
        inputs = len(netlist.inputs)
        if len(self.rows) == 0 or any(len(row) != inputs for row in self.rows):
            raise ValueError(f"give one or more patterns, each with the design's {inputs} inputs")
        rows = np.array(
            [[ord(bit) - ord("0") for bit in r] if isinstance(r, str) else r for r in self.rows]
        )
        if not np.isin(rows, (0, 1)).all():
            raise ValueError("a pattern may hold only 0 and 1")
        return StoredPatterns(rows.astype(np.uint8), "given patterns")


def quick_exhaustive(netlist: Netlist) -> PatternSource | None:
    """Exhaustive patterns, where they take seconds at most."""
    if netlist.flip_flops:
        return None
    source = _counting(netlist)
    quick = source.count <= 1 << _QUICK_INPUTS and source.count * len(netlist.nodes) <= _QUICK_WORK
    return source if quick else None


def _counting(netlist: Netlist) -> PatternSource:
    inputs = len(netlist.inputs)
    if netlist.voting is None and inputs <= _QUICK_INPUTS:
        return CountingPatterns(np.arange(inputs)[::-1], "exhaustive")
    positions = counter_positions(netlist)
    cones = int((positions == 0).sum())
    return CountingPatterns(
        positions, f"exhaustive in each of {cones} cones" if cones > 1 else "exhaustive"
    )
