"""Finds a raw design's one clock, and reduces its flip-flops to the kinds that are modelled."""

from ..graph import Clock, Kind
from .raw import ONE, Cell, RawDesign

__all__ = ["find_clock", "reduce_controls"]


def find_clock(design: RawDesign, flip_flops: list[int]) -> tuple[Clock | None, set[int]]:
    """The clock, and the nets of its port, buffers and inverters."""
    tree: set[int] = set()
    clocks: dict[tuple[int | None, bool], int] = {}
    for net in flip_flops:
        cell = design.cells[net]
        source, rising, passed = cell.clock, cell.rising, set()
        while source is not None and (source := design.resolve(source)) not in passed:
            passed.add(source)
            driver = design.cells.get(source)
            if driver is None or driver.kind not in (Kind.BUF, Kind.NOT):
                break
            source, rising = driver.inputs[0], rising != (driver.kind is Kind.NOT)
        tree |= passed
        clocks.setdefault((source, rising), net)
    if not clocks:
        return None, tree

    ports = {
        port.nets[0]: place
        for place, port in enumerate(design.ports)
        if port.is_input and len(port.nets) == 1
    }
    for (source, _), net in clocks.items():
        if source is not None and source not in ports:
            raise ValueError(
                f"{design.cells[net].where}: flip-flop {design.describe(net)} is clocked by "
                f"{_name(design, source)}, which is no one-bit input; gated and derived clocks "
                "are not modelled"
            )
    (source, rising), *others = clocks
    if others:
        named = [f"{('negedge', 'posedge')[edge]} {_name(design, net)}" for net, edge in clocks]
        raise ValueError(
            f"{design.cells[clocks[others[0]]].where}: several clocks are not modelled: "
            + ", ".join(named[:4])
        )
    if source is None:
        taken = {port.name for port in design.ports}
        return Clock(
            next(n for n in ("clk" + "_" * i for i in range(len(taken) + 1)) if n not in taken)
        ), tree
    return Clock(design.ports[ports[source]].name, ports[source], rising), tree


def _name(design: RawDesign, net: int | None) -> str:
    if net is None:
        return "the implicit clock"
    return "a constant" if net <= ONE else f"the net {design.describe(net)}"


def reduce_controls(design: RawDesign, cell: Cell) -> None:
    """Leave at most one asynchronous control, which loads a constant; else mark the refusal."""
    data, *controls = cell.inputs
    active = [
        (control, level, design.resolve(value))
        for control, (level, value) in zip(controls, cell.loads, strict=True)
        if control != 1 - level
    ]
    cell.inputs = [data, *(control for control, _, _ in active)]
    cell.loads = tuple((level, value) for _, level, value in active)
    if len(active) > 1:
        cell.kind, cell.refusal = None, "a flip-flop with both an asynchronous set and reset"
    elif active and active[0][2] > ONE:
        cell.kind, cell.refusal = None, "a flip-flop with an asynchronous load"
