"""Amaranth components for redundancy, and their export as Verilog."""

from .adaptive import AdaptiveVoter
from .blocks import BLOCKS, generate, make_block
from .cascade import Cascade
from .detector import Detector
from .duplex import Duplex
from .export.protection import protect
from .export.verilog import to_verilog
from .forms import VOTER_FORMS
from .hybrid import Hybrid
from .memory import VotedMemory
from .redundant import Redundant
from .register import VotedRegister
from .replica import replica
from .switch import Switch
from .voter import Voter
from .word_voter import WordVoter

__all__ = [
    "BLOCKS",
    "VOTER_FORMS",
    "AdaptiveVoter",
    "Cascade",
    "Detector",
    "Duplex",
    "Hybrid",
    "Redundant",
    "Switch",
    "VotedMemory",
    "VotedRegister",
    "Voter",
    "WordVoter",
    "generate",
    "make_block",
    "protect",
    "replica",
    "to_verilog",
]
