"""Draws an architecture from top to bottom, narrow enough for a phone."""

from itertools import pairwise
from typing import NamedTuple

from markupsafe import Markup, escape

from ...common.schedules import SHARED, steps_of
from ..search.architecture import Architecture

__all__ = ["block_diagram"]

_WIDTH, _ROW, _HEIGHT, _MOST_BOXES = 380, 56, 28, 5
_STYLES = {
    "module": 'fill="#e6f0f7" stroke="#0072b2"',
    "spare": 'fill="#fff" stroke="#0072b2" stroke-dasharray="4 3"',
    "logic": 'fill="#fdf1e0" stroke="#8a5a00"',
    "yours": 'fill="#f4f5f7" stroke="#6b737c" stroke-dasharray="4 3"',
    "text": 'fill="#fff"',
}


class _Box(NamedTuple):
    """One that `joins` reads the whole row above it. One with no label is a wire."""

    label: str = ""
    style: str = "module"
    joins: bool = False


def block_diagram(built: Architecture) -> Markup:
    rows, wires, boxes = _rows(built), [], []

    def middle(row: list[_Box], place: int) -> float:
        return round(_WIDTH * (place + 0.5) / len(row), 1)

    for level, (above, below) in enumerate(pairwise(rows)):
        top, bottom = level * _ROW + _HEIGHT + 1, (level + 1) * _ROW + 1
        for place, box in enumerate(below):
            every = box.joins or len(above) != len(below)
            for source in range(len(above)) if every else [place]:
                wires.append(f"M{middle(above, source)} {top}L{middle(below, place)} {bottom}")
    for level, row in enumerate(rows):
        width, top = min(_WIDTH / len(row) - 6, 300), level * _ROW + 1
        for place, box in enumerate(row):
            x = middle(row, place)
            if not box.label:
                wires.append(f"M{x} {top}v{_HEIGHT}")
                continue
            boxes.append(
                f'<rect x="{x - width / 2:.1f}" y="{top}" width="{width:.1f}" height="{_HEIGHT}" '
                f'rx="4" {_STYLES[box.style]}/><text x="{x}" y="{top + 18.5}" font-size="13" '
                f'text-anchor="middle">{escape(box.label)}</text>'
            )
    return Markup(
        f'<svg class="diagram" role="img" aria-label="Block diagram of {escape(built.name)}" '
        f'viewBox="0 0 {_WIDTH} {(len(rows) - 1) * _ROW + _HEIGHT + 2}">'
        f'<path d="{"".join(wires)}" fill="none" stroke="#6b737c"/>{"".join(boxes)}</svg>'
    )


def _rows(built: Architecture) -> list[list[_Box]]:
    voter = _Box(f"{built.form} voter", "logic", joins=True)
    outputs = ["outputs" if built.hardened else "y", built.alarm]
    end = [[_Box(", ".join(filter(None, outputs)), "text")]]
    if built.voted_by_receiver:
        end = [[_Box("the receiver's voter", "yours")]]
    if built.block == "cascade":
        return [*_stages(built), *([] if built.voted_by_receiver else [[voter]]), *end]
    word = "replica" if built.hardened else "module"
    modules = [_Box(f"{word} {number}") for number in range(built.lanes)]
    modules += [_Box(f"spare {number + 1}", "spare") for number in range(built.spares)]
    if len(modules) > _MOST_BOXES:
        modules[_MOST_BOXES - 2 : -1] = [_Box(f"{len(modules) - _MOST_BOXES + 1} more", "text")]
    if built.alarm and built.kind != "duplex":
        voter = voter._replace(label=f"{voter.label} and detector")
    middle = {
        "simplex": [],
        "duplex": [[_Box("comparator", "logic")]],
        "spares": [[_Box("switch, steered by the detector", "logic")], [voter]],
        "adaptive": [[_Box("takes the vote from failed modules", "logic")], [voter]],
    }.get(built.kind, [[voter]])
    if built.hardened:
        inner = [[_Box("state voters", "logic", joins=True)] * len(modules)]
        middle = inner * (built.hardened.voters != "outputs") + middle * (
            not built.voted_by_receiver
        )
    return [modules, *middle, *end]


def _stages(built: Architecture) -> list[list[_Box]]:
    """The first two and the last."""
    steps, rows = steps_of(built.topology, None), []
    for stage in range(min(built.stages - 1, 2)):
        step, voter = steps[stage % len(steps)], _Box("voter", "logic", joins=True)
        rows.append([_Box(f"stage {stage + 1}")] * 3)
        rows.append(
            [voter] if step == SHARED else [voter if step >> k & 1 else _Box() for k in range(3)]
        )
    if built.stages > 3:
        rows.append([_Box(f"{built.stages - 3} more", "text")] * 3)
    return [*rows, [_Box(f"stage {built.stages}" if built.stages > 1 else "module")] * 3]
