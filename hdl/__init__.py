"""Amaranth components for redundancy, and their export as Verilog."""

from .blocks import BLOCKS, generate, make_block
from .verilog import to_verilog
from .voter import VOTER_FORMS, Voter

__all__ = ["BLOCKS", "VOTER_FORMS", "Voter", "generate", "make_block", "to_verilog"]
