"""Turns a raw design into a netlist: refuses what is not modelled, and notes what is assumed."""

from collections.abc import Collection

from ...common.notes import Note, Topic
from ..graph import CLOCKED, STORAGE, Kind, Netlist
from .assembly import assemble
from .clocking import Clocking, find_clocks, plain_clock, reduce_controls
from .memory_ports import expand_small_roms, merge_enables, skip_idle_values
from .raw import FLOATING, UNKNOWN, ZERO, Cell, RawDesign
from .real_state import needed_by, remove_phantom_state
from .simplify import fold_constants, merge_operators
from .table_loops import latch_table_loops
from .tristates import resolve_drivers

__all__ = ["finish", "lower", "prepare"]


def lower(design: RawDesign, *, clocks: Collection[str] = (), keep_x: bool = False) -> Netlist:
    """`clocks` names inputs that are clocks. With `keep_x`, an x is not folded away as a 0."""
    prepare(design, keep_x=keep_x)
    # A design whose registers all go still takes a pattern a cycle, without its clock.
    idle = plain_clock(design)
    notes = remove_phantom_state(design)
    return finish(design, clocks, idle, notes)


def prepare(design: RawDesign, *, keep_x: bool = False, past_aliases: bool = True) -> None:
    """Leave one driver a net, with no aliases on any pin, and no constants in mapped gates."""
    resolve_drivers(design)
    _check_inputs(design)
    _fill_below_arrays(design)
    skip_idle_values(design)
    expand_small_roms(design)
    _assume_unknowns(design, keep_x)
    fold_constants(design, past_aliases=past_aliases)
    for net in list(design.aliases):
        root = design.resolve(net)
        if net in design.labels and root > FLOATING:
            design.labels.setdefault(root, []).extend(design.labels.pop(net))
        if net in design.initial:
            design.initial.setdefault(root, design.initial[net])
    merge_enables(design)
    if design.is_mapped:
        latch_table_loops(design)
    for net, cell in list(design.cells.items()):
        if cell.kind in STORAGE:
            reduce_controls(design, net, cell)


def finish(
    design: RawDesign,
    clocks: Collection[str] = (),
    idle: Clocking | None = None,
    notes: Collection[Note] = (),
) -> Netlist:
    kept = [net for net, cell in design.cells.items() if cell.kept]
    live = needed_by(design, [*design.output_nets, *kept])
    _check_drivers(design, live)
    stateless = not any(design.cells[net].kind in CLOCKED for net in live if net in design.cells)
    if stateless and idle and idle.tree.isdisjoint(live):
        clocking = idle
    else:
        clocking = find_clocks(design, live, clocks)
    _drop_dead_logic(design, kept, clocking)
    merge_operators(
        design, {*design.output_nets, *(c.clock or ZERO for c in design.cells.values())}
    )
    return assemble(design, clocking, notes)


def _check_inputs(design: RawDesign) -> None:
    seen = {}
    for port in (port for port in design.ports if port.is_input):
        for net in port.nets:
            if net in seen:
                raise ValueError(
                    f"{port.where}: a net is driven twice, by the inputs {seen[net]!r} "
                    f"and {port.name!r}"
                )
            if net <= FLOATING or net in design.cells or net in design.aliases:
                where = design.cells[net].where if net in design.cells else port.where
                raise ValueError(f"{where}: a net is driven twice, once by the input {port.name!r}")
            seen[net] = port.name


def _fill_below_arrays(design: RawDesign) -> None:
    """Of an array `[1:4]` that becomes registers, Yosys makes a word 0 too. An index outside the
    array reads x."""
    inputs = set(design.input_nets)
    for words in design.arrays:
        for number in sorted(words)[:-1]:
            nets = [design.resolve(net) for net in words[number]]
            if any(net <= FLOATING or net in design.cells or net in inputs for net in nets):
                break
            design.aliases |= dict.fromkeys(nets, UNKNOWN)


def _assume_unknowns(design: RawDesign, keep_x: bool) -> None:
    readers = [c for c in design.cells.values() if UNKNOWN in map(design.resolve, c.inputs)]
    ports = [port for port in design.ports if UNKNOWN in map(design.resolve, port.nets)]
    if places := [item.where for item in (*ports, *readers)]:
        text = f"x values are taken as 0 (one is at {places[0]})."
        design.notes.append(Note(Topic.UNKNOWN_VALUES, text))
    for cell in design.cells.values():
        cell.loads = tuple((k, ZERO if design.resolve(v) == UNKNOWN else v) for k, v in cell.loads)
    unknown = Cell(Kind.ZERO, [], "", design.source)
    design.aliases[UNKNOWN] = design.drive(design.new_nets(), unknown) if keep_x else ZERO


def _check_drivers(design: RawDesign, live: Collection[int]) -> None:
    inputs = set(design.input_nets)
    for net in live:
        cell = design.cells.get(net)
        if cell is None and net not in inputs:
            where = design.labels[net][0].where if net in design.labels else ""
            raise ValueError(
                f"{where or design.source}: net {design.describe(net)} is undriven, and may reach "
                "an output; give it a value"
            )
        if cell is not None and cell.kind is None:
            raise ValueError(
                f"{cell.where}: net {design.describe(net)} is driven by {cell.refusal}"
            )


def _drop_dead_logic(design: RawDesign, kept: list[int], clocking: Clocking) -> None:
    """Keep what the designer named, even if no output depends on it; but not the clock tree."""
    on_clock = set(clocking.tree)
    for net in design.sources_first(design.cells) if on_clock else ():
        cell = design.cells[net]
        if cell.kind not in CLOCKED and not on_clock.isdisjoint(cell.inputs):
            on_clock.add(net)
    named = [net for net, cell in design.cells.items() if cell.written and design.is_named(net)]
    used = needed_by(design, [*design.output_nets, *kept, *(n for n in named if n not in on_clock)])
    design.cells = {n: c for n, c in design.cells.items() if n in used and n not in on_clock}
    design.ports = [
        port
        for port in design.ports
        if not (port.border and port.is_input) or any(n in used or n in on_clock for n in port.nets)
    ]
