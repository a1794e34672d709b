"""Improvement against voter size, under both laws."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from ...reliability import VoterLimit
from ...reliability.models.voter_limit import LAWS
from .plots import COLOURS, LINES, MARKERS, inline_svg, new_axes

__all__ = ["limit_plot"]


def limit_plot(limit: VoterLimit, marks: Mapping[str, int]) -> Markup:
    """`marks` are voters by name and gate count, placed on the curve of `limit`'s own law."""
    axes = new_axes("Voter size (gates)", "Improvement over one module")
    largest = 3 * max(float(limit.module_gates or 1), *marks.values())
    sizes = np.geomspace(1, largest, 90)
    for law, line in zip(LAWS, LINES, strict=False):
        curve = replace(limit, law=law, voter_gates=sizes).improvement()
        axes.plot(sizes, curve, line, label=f"{law} law" + (" (used)" if law == limit.law else ""))
    axes.axhline(1, color="black", linewidth=0.8, label="break-even")

    by_size: dict[int, list[str]] = {}
    for name, gates in marks.items():
        by_size.setdefault(gates, []).append(name)
    for index, (gates, names) in enumerate(sorted(by_size.items())):
        axes.plot(
            gates,
            replace(limit, voter_gates=gates).improvement(),
            MARKERS[index % len(MARKERS)],
            color=COLOURS[2 + index % (len(COLOURS) - 2)],
            label=f"{', '.join(names)}: {gates:,} gates",
        )
    axes.set(xscale="log", yscale="log")
    axes.legend(fontsize="small", loc="best")
    return inline_svg(axes, "Improvement over one module against voter size, under both laws")
