"""Picks the reader for a design."""

from pathlib import Path

from . import bench
from .files import StrPath
from .graph import Netlist

__all__ = ["load"]


def load(path: StrPath) -> Netlist:
    """Read a design file; its ending gives its format."""
    if Path(path).suffix.lower() != ".bench":
        raise ValueError(f"{path}: unknown format; expected a .bench file")
    return bench.load(path)
