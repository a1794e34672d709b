"""Turns a raw design into a netlist: refuses what is not modelled, and notes what is assumed."""

from collections import Counter
from collections.abc import Hashable

from ...common.notes import Note, Topic
from ..builder import Builder
from ..graph import Kind, Netlist, bit_names
from .clocking import find_clock, reduce_controls
from .raw import FLOATING, ONE, UNKNOWN, ZERO, Label, RawDesign
from .simplify import dependencies, fold_constants, merge_operators

__all__ = ["lower"]


def lower(design: RawDesign) -> Netlist:
    return _Lowering(design).netlist()


class _Lowering:
    def __init__(self, design: RawDesign) -> None:
        self.design = design
        self.inputs = {net: port for port in design.ports if port.is_input for net in port.nets}
        self.clock_tree: set[int] = set()
        self.builder = Builder(design.name, source=design.source, notes=design.notes)

    def netlist(self) -> Netlist:
        design = self.design
        self._check_inputs()
        self._assume_unknowns()
        fold_constants(design)
        self._gather_names()
        outputs = [
            design.resolve(net) for port in design.ports if not port.is_input for net in port.nets
        ]
        for cell in design.cells.values():
            if cell.kind is Kind.DFF:
                reduce_controls(design, cell)
        self._drop_dead_logic(outputs)
        self._check_cells(outputs)
        merge_operators(design, set(outputs))
        self._add_ports()
        self._add_cells(self._names(outputs))
        return self.builder.build()

    def _check_inputs(self) -> None:
        design, seen = self.design, {}
        for port in (port for port in design.ports if port.is_input):
            for net in port.nets:
                if net in seen:
                    raise ValueError(
                        f"{port.where}: a net is driven twice, by the inputs {seen[net]!r} "
                        f"and {port.name!r}"
                    )
                if net <= FLOATING or net in design.cells or net in design.aliases:
                    where = design.cells[net].where if net in design.cells else port.where
                    raise ValueError(
                        f"{where}: a net is driven twice, once by the input {port.name!r}"
                    )
                seen[net] = port.name

    def _assume_unknowns(self) -> None:
        design = self.design
        readers = [
            cell for cell in design.cells.values() if UNKNOWN in map(design.resolve, cell.inputs)
        ]
        ports = [port for port in design.ports if UNKNOWN in map(design.resolve, port.nets)]
        if places := [item.where for item in (*ports, *readers)]:
            design.notes.append(
                Note(Topic.UNKNOWN_VALUES, f"x values are taken as 0 (one is at {places[0]}).")
            )
        design.aliases[UNKNOWN] = ZERO

    def _gather_names(self) -> None:
        design = self.design
        for net in list(design.aliases):
            root = design.resolve(net)
            if net in design.labels and root > FLOATING:
                design.labels.setdefault(root, []).extend(design.labels.pop(net))
            if net in design.initial:
                design.initial.setdefault(root, design.initial[net])

    def _drop_dead_logic(self, outputs: list[int]) -> None:
        """Keep what the designer named, even if no output depends on it; but not the clock tree."""
        design = self.design
        named = [
            net
            for net, cell in design.cells.items()
            if (cell.written or cell.kind in (Kind.DFF, None))
            and any(not label.temporary for label in design.labels.get(net, ()))
        ]
        live = dependencies(design, [*outputs, *named], through_flip_flops=True)
        refused = next((net for net in live if design.cells[net].kind is None), None)
        if refused is not None:
            cell = design.cells[refused]
            raise ValueError(
                f"{cell.where}: net {design.describe(refused)} is driven by "
                f"{cell.refusal}, which is not modelled"
            )
        flip_flops = [net for net in live if design.cells[net].kind is Kind.DFF]
        self.builder.clock, self.clock_tree = find_clock(design, flip_flops)
        roots = [*outputs, *(net for net in named if net not in self.clock_tree)]
        kept = set(dependencies(design, roots, through_flip_flops=True))
        design.cells = {net: cell for net, cell in design.cells.items() if net in kept}

    def _check_cells(self, outputs: list[int]) -> None:
        design, places = (
            self.design,
            [port.where for port in self.design.ports if not port.is_input for _ in port.nets],
        )
        uses = [(net, cell.where) for cell in design.cells.values() for net in cell.inputs]
        for net, where in [*zip(outputs, places, strict=True), *uses]:
            if net == FLOATING:
                raise ValueError(f"{where}: tri-state logic (a z value) is not modelled")
            if net in self.clock_tree:
                raise ValueError(
                    f"{where}: the clock {design.describe(net)} is also used as data, "
                    "which is not modelled"
                )
            if net > ONE and net not in design.cells and net not in self.inputs:
                declared = design.labels[net][0].where if net in design.labels else ""
                raise ValueError(f"{declared or where}: net {design.describe(net)} is undriven")

    def _add_ports(self) -> None:
        for port in self.design.ports:
            if not (port.is_input and port.nets[0] in self.clock_tree):
                keys = [self._key(self.design.resolve(net)) for net in port.nets]
                self.builder.port(
                    port.name,
                    keys,
                    is_input=port.is_input,
                    span=port.span,
                    signed=port.signed,
                    where=port.where,
                )

    def _names(self, outputs: list[int]) -> dict[int, str]:
        """A net is named in its driver's instance; an unnamed one after a net that it feeds."""
        design, names = self.design, {}
        taken = Counter(
            name
            for port in design.ports
            if port.is_input
            for name in bit_names(port.name, port.span)
        )
        for net, cell in design.cells.items():
            label = _best_label(design.labels.get(net, []), cell.scope, design.wrappers)
            if label is not None:
                taken[label.name] += 1
                names[net] = label.name + (f"${taken[label.name]}" if taken[label.name] > 1 else "")
        stack = [(net, name) for net, name in reversed(names.items())]
        stack = [(net, "net") for net in outputs if net not in names] + stack
        while stack:
            net, stem = stack.pop()
            if net in design.cells and (net not in names or names[net] == stem):
                if net not in names:
                    taken[stem + "$"] += 1
                    names[net] = f"{stem}$n{taken[stem + '$']}"
                stack += [
                    (source, stem) for source in design.cells[net].inputs if source not in names
                ]
        return names

    def _add_cells(self, names: dict[int, str]) -> None:
        design, unset = self.design, []
        for net, cell in design.cells.items():
            details: dict[str, str | int | None] = {"scope": cell.scope}
            if cell.kind is Kind.DFF:
                details["init"] = design.initial.get(net)
                unset += [names[net]] * (net not in design.initial)
                for level, value in cell.loads:
                    details |= {"reset_level": level, "reset_value": value}
            keys = [self._key(source) for source in cell.inputs]
            self.builder.add(
                net, cell.kind or Kind.BUF, keys, name=names[net], where=cell.where, **details
            )
        if unset:
            design.notes.append(
                Note(
                    Topic.INITIAL_VALUES,
                    f"{len(unset):,} flip-flops (such as {unset[0]}) have no initial value, "
                    "and are taken to start at 0.",
                )
            )

    def _key(self, net: int) -> Hashable:
        return net if net > ONE else self.builder.constant(net)


def _best_label(labels: list[Label], scope: str, wrappers: set[str]) -> Label | None:
    while True:
        local = [label for label in labels if label.scope == scope]
        if local and scope not in wrappers:
            return local[0]
        if not scope:
            return labels[0] if labels else None
        scope = scope.rpartition(".")[0]
