"""Fault simulation. Importing this package loads Numba."""

from .campaign import Campaign, CheckFailed, FaultList
from .injection import inject, simulate
from .proof.equivalence import Equivalence, check_equivalence
from .replay import replay
from .stimulus.kinds import Exhaustive, PatternFile, Patterns, Random, Stimulus, VcdFile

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
