"""Cells as gates: a file for each family, and its name in `_FAMILIES`."""

import re
from collections.abc import Callable
from typing import Any

from ..lowering.raw import Cell, RawDesign
from . import ecp5, gowin, ice40, xilinx
from .model import VendorCell

__all__ = ["add_vendor_cell", "is_flip_flop"]

_FAMILIES = (ice40, ecp5, gowin, xilinx)

_MODELS = {pattern: model for family in _FAMILIES for pattern, model in family.MODELS.items()}
_FLIP_FLOP = re.compile("|".join(family.FLIP_FLOP for family in _FAMILIES))


def is_flip_flop(kind: str) -> bool:
    return _FLIP_FLOP.fullmatch(kind) is not None


def add_vendor_cell(
    design: RawDesign,
    kind: str,
    path: str,
    pins: dict[str, list[int]],
    parameters: dict[str, Any],
    make: Callable[..., Cell],
) -> bool:
    """Add the instance `path`, if it is a vendor's cell; the result says whether it is."""
    for pattern, model in _MODELS.items():
        if match := re.fullmatch(pattern, kind):
            model(VendorCell(design, pins, parameters, make), match)
            return True
    return False
