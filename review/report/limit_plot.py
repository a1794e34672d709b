"""Improvement against voter size, under both laws."""

from collections.abc import Callable, Mapping

import numpy as np
from markupsafe import Markup

from ...reliability.models.voter_limit import LAWS
from .plots import COLOURS, LINES, MARKERS, inline_svg, new_axes

__all__ = ["limit_plot"]


def limit_plot(
    improvement: Callable[[str, float], float],
    used: str,
    module: float,
    marks: Mapping[str, float],
    unit: str = "gates",
) -> Markup:
    """`improvement` takes a law and a voter's size. `marks` are voters by name and size, placed on
    the curve of the law that is `used`. `module` is the module's size."""
    axes = new_axes(f"Voter size ({unit})", "Improvement over one module")
    largest = 3 * max(module, *marks.values())
    sizes = np.geomspace(min(1, *marks.values()), largest, 40)
    for law, line in zip(LAWS, LINES, strict=False):
        curve = [improvement(law, size) for size in sizes]
        axes.plot(sizes, curve, line, label=f"{law} law" + (" (used)" if law == used else ""))
    axes.axhline(1, color="black", linewidth=0.8, label="break-even")

    by_size: dict[float, list[str]] = {}
    for name, gates in marks.items():
        by_size.setdefault(gates, []).append(name)
    for index, (gates, names) in enumerate(sorted(by_size.items())):
        axes.plot(
            gates,
            improvement(used, gates),
            MARKERS[index % len(MARKERS)],
            color=COLOURS[2 + index % (len(COLOURS) - 2)],
            label=f"{', '.join(names)}: {gates:,.0f} {unit}",
        )
    axes.set(xscale="log", yscale="log")
    # Never less than a decade each way, or the labels of a flat curve would all be alike.
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, 0.1), max(high, 10))
    axes.legend(fontsize="small", loc="best")
    return inline_svg(axes, "Improvement over one module against voter size, under both laws")
