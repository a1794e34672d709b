"""Fault simulation. Importing this package loads Numba."""

from .campaign import inject, simulate
from .replay import replay
from .results import Campaign, CheckFailed, FaultList
from .stimulus import Exhaustive, PatternFile, Patterns, Random, Stimulus, VcdFile

__all__ = [
    "Campaign",
    "CheckFailed",
    "Exhaustive",
    "FaultList",
    "PatternFile",
    "Patterns",
    "Random",
    "Stimulus",
    "VcdFile",
    "inject",
    "replay",
    "simulate",
]
