"""Cells as gates: a file for each family, and its name in `_FAMILIES`."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from ...common.notes import Note, Topic
from ..lowering.raw import Cell, RawDesign
from . import ecp5, gowin, ice40, xilinx
from .model import Model

__all__ = ["add_vendor_cell", "is_flip_flop", "is_vendor_cell", "takes_parameters"]

_FAMILIES = (ice40, ecp5, gowin, xilinx)

_FLIP_FLOP = re.compile("|".join(family.FLIP_FLOP for family in _FAMILIES))
_MODELS: dict[str, list[Model]] = defaultdict(list)
for _model in (model for family in _FAMILIES for model in family.MODELS):
    _MODELS[_model.kind].append(_model)


def is_flip_flop(kind: str) -> bool:
    return _FLIP_FLOP.fullmatch(kind) is not None


def is_vendor_cell(kind: str) -> bool:
    return kind in _MODELS


def takes_parameters(kind: str) -> bool:
    return any(model.parameters for model in _MODELS.get(kind, ()))


def add_vendor_cell(
    design: RawDesign,
    kind: str,
    path: str,
    pins: dict[str, list[int]],
    parameters: dict[str, Any],
    make: Callable[..., Cell],
) -> bool:
    """Add the instance `path`, if it is a vendor's cell; the result says whether it is."""
    misfits = []
    for model in _MODELS.get(kind, ()):
        misfits.append(model.misfits(pins, parameters))
        if not misfits[-1]:
            model.add(design, path, pins, parameters, make)
            return True
    lead = f"An instance of {kind} is not taken for the FPGA cell of that name"
    if misfits and not any(note.startswith(lead) for note in design.notes):
        text = f"{lead}: {path} has {min(misfits, key=len)[0]}. To simulate it, make it fit."
        design.notes.append(Note(Topic.BORDERS, text))
    return False
