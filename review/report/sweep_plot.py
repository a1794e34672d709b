"""A sweep as a plot."""

from typing import Any

import numpy as np

from ...common.option_checks import check_choice
from ...reliability import Sweep
from ...reliability.catalogue.options import OPTIONS
from .plots import COLOURS, LINES, image, new_axes

__all__ = ["plot_sweep"]

_UNITS = {"time": " (hours)", "rate": " (per hour)"}
_FIRST_CHOICES = ("unreliability", "error_probability", "unavailability")


def plot_sweep(sweep: Sweep, quantity: str | None = None, *, kind: str = "svg") -> bytes:
    """An `svg` or `png` image of one quantity against the first swept option.

    Each combination of the other swept options is a curve. An axis whose values span more than
    two decades is logarithmic, unless they are evenly spaced.
    """
    check_choice("plot", kind, ("svg", "png"))
    rows = sweep.rows()
    numeric = [
        key
        for key in sweep.quantities
        if all(isinstance(row[key], int | float | None) for row in rows)
    ]
    if quantity is None:
        quantity = next((key for key in (*_FIRST_CHOICES, *numeric) if key in numeric), "")
    check_choice("quantity", quantity, numeric)
    across, *others = sweep.options
    unit = " (hours)" if quantity in ("mttf", "mission_time") else ""
    axes = new_axes(_label(across) + _UNITS.get(OPTIONS[across].kind, ""), _label(quantity) + unit)
    axes.set_title(sweep.model)

    curves: dict[str, list[dict[str, Any]]] = {}
    for row in rows:
        label = ", ".join(f"{_label(key)} {_text(row[key])}" for key in others)
        curves.setdefault(label, []).append(row)
    positions = [row[across] for row in next(iter(curves.values()))]
    named = not all(type(position) in (int, float) for position in positions)
    logarithmic = _spans_decades([row[quantity] for row in rows if row[quantity]])
    for index, (label, curve) in enumerate(curves.items()):
        values = np.array([row[quantity] for row in curve], float)
        axes.plot(
            [_text(position) for position in positions] if named else positions,
            np.where(values > 0, values, np.nan) if logarithmic else values,
            linestyle="none" if named else LINES[index // len(COLOURS) % len(LINES)],
            marker="o" if len(curve) <= 20 else None,
            label=label,
        )
    if logarithmic:
        axes.set_yscale("log")
    if (
        not named
        and _spans_decades(positions)
        and not np.allclose(np.diff(positions, 2), 0, atol=1e-9 * max(positions))
    ):
        axes.set_xscale("log")
    if others:
        axes.legend(fontsize="small")
    return image(axes, kind)


def _label(name: str) -> str:
    return name.replace("_", " ")


def _text(value: object) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value).replace("$", r"\$")


def _spans_decades(values: list[float]) -> bool:
    return bool(values) and max(values) > 100 * min(values) > 0
