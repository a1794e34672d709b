"""Clocks and asynchronous controls that come through a voter."""

from collections.abc import Collection, Iterator

from ..hdl.forms import FORMS
from ..netlist.lowering.raw import FLOATING
from ..netlist.words.design import Cell, Design, Word

__all__ = ["delay_divided_clocks", "refuse_glitches"]


def refuse_glitches(design: Design, single: Collection[Cell], form: str) -> None:
    """A glitch from a voter must reach neither a clock nor an asynchronous control."""
    drivers, seen = design.drivers(), set()
    for cell in () if FORMS[form].glitch_free else _clocked(design):
        pins = (*cell.inputs["C"], *cell.inputs.get("R", ()))
        for reader, source in _cone(cell, pins, drivers, seen):
            if source and (source.kind == "vote" or (reader in single and source not in single)):
                name = (
                    cell.register.nodes[0]
                    if cell.kind == "register"
                    else cell.settings["array"].name
                )
                safe = ", ".join(name for name, other in FORMS.items() if other.glitch_free)
                raise ValueError(
                    f"the clock or asynchronous reset of {name!r} would come through a voter, and "
                    f"`form` {form} can glitch; use {safe}, or `exclude` its source"
                )


def delay_divided_clocks(design: Design, single: set[Cell]) -> None:
    """In a simulator, a clock from a flip-flop would race with the data through their voters. A
    nonblocking assignment lets the data settle first, and is only a wire in synthesis."""
    drivers, later = design.drivers(), {}
    for cell in (c for c in _clocked(design) if c.kind == "write" or not c.register.is_latch):
        key = cell.inputs["C"], cell in single
        if key not in later:
            sources = [source for _, source in _cone(cell, key[0], drivers, set())]
            later[key] = key[0]
            if all(source and source.kind != "instance" for source in sources):
                later[key] = design.add(
                    "later", cell if key[1] else drivers[key[0][0]], 1, A=key[0]
                )
                single.update(design.cells[-1:] * key[1])
        cell.inputs["C"] = later[key]


def _clocked(design: Design) -> list[Cell]:
    return [cell for cell in design.cells if cell.kind in ("register", "write")]


def _cone(
    cell: Cell, word: Word, drivers: dict[int, Cell], seen: set[Cell]
) -> Iterator[tuple[Cell, Cell | None]]:
    """Each (reader, driver) back to registers and instances. An input port has no driver."""
    stack = [(cell, bit) for bit in word]
    while stack:
        reader, bit = stack.pop()
        yield reader, (source := drivers.get(bit))
        if source and source not in seen and source.kind not in ("register", "instance"):
            seen.add(source)
            stack += [(source, bit) for bit in source.read_bits() if bit > FLOATING]
