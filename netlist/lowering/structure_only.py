"""Cuts away what is not modelled, so that the structure of the rest can still be analysed."""

from ..graph import Kind
from .raw import FLOATING, ZERO, RawDesign, RawPort

__all__ = ["open_up"]


def open_up(design: RawDesign) -> None:
    """Black boxes, latches and undriven nets become ports, and all clocks become one.

    The result no longer behaves as the design does.
    """
    design.aliases[FLOATING] = ZERO
    for net, cell in list(design.cells.items()):
        cell.clock, cell.rising = None, True
        if cell.kind is None or len(cell.loads) > 1:
            design.opaque += design.cells.pop(net).inputs
        elif cell.kind is Kind.DFF:
            cell.loads = tuple((level, ZERO) for level, _ in cell.loads)
    used = [net for cell in design.cells.values() for net in cell.inputs]
    used += [net for port in design.ports if not port.is_input for net in port.nets]
    given = {net for port in design.ports if port.is_input for net in port.nets}
    for net in dict.fromkeys(map(design.resolve, [*used, *design.opaque])):
        if net > FLOATING and net not in design.cells and net not in given:
            design.ports.append(RawPort(f"$opaque{net}", True, [net], design.source))
    seen = [net for net in map(design.resolve, design.opaque) if net in design.cells]
    design.ports += [
        RawPort(f"$seen{net}", False, [net], design.source) for net in dict.fromkeys(seen)
    ]
