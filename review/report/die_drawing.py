"""An FPGA's die, with its replicas and fatal bits, as the page's template draws it."""

from typing import Any

from ...fpga.configuration.results import Die

__all__ = ["die_drawing"]

# Told apart with any colour vision, and from the red of a fatal bit.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#56b4e9", "#cc79a7", "#f0e442")
_SINGLE = "#555555"


def die_drawing(die: Die) -> dict[str, Any]:
    replicas = sorted({r for cells in die.cells.values() for r in cells if r is not None})
    colours = {None: _SINGLE} | {r: _COLOURS[r % len(_COLOURS)] for r in replicas}
    return {
        "width": max(x for x, _ in die.tiles) + 1,
        "height": max(y for _, y in die.tiles) + 1,
        "most": max(die.fatal.values(), default=0),
        "legend": [*((f"replica {r}", colours[r]) for r in replicas), ("single", _SINGLE)],
        "tiles": [
            {
                "x": x,
                "y": y,
                "kind": kind,
                "fatal": die.fatal[x, y],
                "cells": sorted(colours[replica] for replica in die.cells.get((x, y), ())),
            }
            for (x, y), kind in die.tiles.items()
        ],
    }
