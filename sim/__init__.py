"""Fault simulation. Importing this package loads Numba."""

from .campaign import inject, simulate
from .equivalence import Equivalence, check_equivalence
from .replay import replay
from .results import Campaign, CheckFailed, FaultList
from .stimulus import Exhaustive, PatternFile, Patterns, Random, Stimulus, VcdFile

__all__ = [
    "Campaign",
    "CheckFailed",
    "Equivalence",
    "Exhaustive",
    "FaultList",
    "PatternFile",
    "Patterns",
    "Random",
    "Stimulus",
    "VcdFile",
    "check_equivalence",
    "inject",
    "replay",
    "simulate",
]
