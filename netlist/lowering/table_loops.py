"""Gives a delay to the loops of look-up tables with which an FPGA without latches builds one."""

from ...common.notes import Note, Topic
from ..graph import STORAGE, Kind
from .raw import ONE, Cell, RawDesign

__all__ = ["latch_table_loops"]


def latch_table_loops(design: RawDesign) -> None:
    """An open latch on a table's output stores what the loop does."""
    place = {net: index for index, net in enumerate(design.sources_first(design.cells))}
    # Each loop has a net that is read before it is driven.
    closing = {
        source
        for net, cell in design.cells.items()
        if cell.kind not in STORAGE
        for source in cell.inputs
        if place.get(source, -1) >= place[net]
    }
    for net in sorted(closing):
        table = design.cells[net]
        design.cells[level := design.new_nets()] = table
        design.cells[net] = Cell(
            Kind.LATCH, [level], table.scope, table.where, clock=ONE, kept=True
        )
    if closing:
        text = f"{len(closing):,} loops of look-up tables are taken as latches."
        design.notes.append(Note(Topic.CLOCKS, text))
