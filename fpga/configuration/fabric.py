"""The circuit that a bitstream sets up, in three values, with a probe on each wire."""

import re
from collections.abc import Sequence
from dataclasses import replace

from ...netlist.graph import Kind, bit_names
from ...netlist.lowering.raw import ONE, ZERO, RawDesign, RawPort
from ..placement import Placement
from .bits import Tile
from .hard_blocks import HARD_BLOCKS, HardBlock
from .rails import RailGates, Rails, constant
from .routes import Routes

__all__ = ["CARRY", "CLOCKED", "SETS", "TABLE", "UNCLOCKED_RESET", "Fabric"]

# Among the twenty bits of a logic cell: its table's entries, and its four controls.
TABLE = (4, 14, 15, 5, 6, 16, 17, 7, 3, 13, 12, 2, 1, 11, 10, 0)
CARRY, CLOCKED, SETS, UNCLOCKED_RESET = 8, 9, 18, 19

_CELL_OUTPUT = re.compile(r"lutff_(\d)/(out|lout|cout)")
_IDLES_HIGH = re.compile(r".*(cen|CLKE)")
_CLOCK_PIN = re.compile(r".*(clk|CLK)")


class Fabric:
    """`rails` has every wire that carries a signal, with the inputs that nothing drives.

    `reads` has the pins that a cell's output follows at once. `entries` has the probes of each
    table, and `reset_values` those of each flip-flop, by their output's wire.
    """

    def __init__(self, routes: Routes, placement: Placement, ports: Sequence[RawPort]) -> None:
        self.routes, self.design = routes, RawDesign("bitstream", "the bitstream", is_mapped=True)
        self.gates = RailGates(self.design)
        self.rails: dict[int, Rails] = {}
        self.reads: dict[int, list[int]] = {}
        self.entries: dict[int, list[tuple[int, int]]] = {}
        self.reset_values: dict[int, Rails] = {}
        self.clocks: dict[int, int] = {}
        self.pads: dict[tuple[Tile, int], int] = {}
        self._given: dict[int, Rails] = {}
        self._waiting: list[int] = []
        self._add_ports(ports, placement)
        self.blocks = [HardBlock(self, c) for c in placement.cells if c.kind in HARD_BLOCKS]
        for block in self.blocks:
            self._given |= block.outputs
        for wire in routes.parents:
            self.at(wire)
        while self._waiting:
            self._drive(self._waiting.pop())

    def at(self, wire: int) -> Rails:
        if wire not in self.rails:
            self.rails[wire] = self.gates.new()
            self._waiting.append(wire)
        return self.rails[wire]

    def probes(self, wire: int) -> Rails:
        """A wire with one reader shares that reader's."""
        while self._passes_on(wire):
            (wire,) = self.routes.children[wire]
        return self.rails[wire]

    def level(self, wire: int) -> int:
        """The net with a wire's value while all is well."""
        root = self.routes.path(wire)[-1]
        return self.clocks.get(root) or self.at(root).high

    def fixed_level(self, wire: int) -> int | None:
        root = self.routes.path(wire)[-1]
        x, y, name = self.routes.chip.pins[root]
        if root == wire:
            return int(_IDLES_HIGH.fullmatch(name) is not None)
        if (output := _CELL_OUTPUT.fullmatch(name)) and output[2] == "out":
            digits = self.routes.setting((x, y), f"LC_{output[1]}")
            pins = (self.routes.chip.wires[x, y, f"lutff_{output[1]}/in_{k}"] for k in range(4))
            if digits[CLOCKED] == "0" and self.routes.parents.keys().isdisjoint(pins):
                return int(digits[TABLE[0]])
        return None

    def _passes_on(self, wire: int) -> bool:
        is_plain = wire in self.routes.parents and wire not in self.routes.chip.pins
        return is_plain and len(self.routes.children.get(wire, ())) == 1

    def _add_ports(self, ports: Sequence[RawPort], placement: Placement) -> None:
        design, routes, second_rail = self.design, self.routes, []
        for port in ports:
            signals = []
            for name in bit_names(port.name, port.span):
                pad = placement.pad(name)
                pin = f"io_{pad.place}/D_{'IN' if port.is_input else 'OUT'}_0"
                wire = self.pads[pad.tile, pad.place] = routes.chip.wires[*pad.tile, pin]
                signals.append(self._add_input(wire) if port.is_input else self.at(wire))
            design.ports.append(replace(port, nets=[signal.high for signal in signals]))
            if not port.is_input:
                nets = [signal.low for signal in signals]
                second_rail.append(replace(port, name=f"$low.{port.name}", nets=nets))
        design.ports += second_rail

    def _add_input(self, wire: int) -> Rails:
        """A pure clock's wires only say whether it is unknown. That keeps it out of the logic, so
        that a design with one clock is simulated by cycles."""
        given = self._given[wire] = self.gates.known(self.design.new_nets())
        if all(_CLOCK_PIN.fullmatch(self.routes.name(end)) for end in self.routes.ends(wire)):
            self._given[wire], self.clocks[wire] = constant(0), given.high
        return given

    def _drive(self, wire: int) -> None:
        parent = self.routes.parents.get(wire)
        source = self._root(wire) if parent is None else self.at(parent)
        for net, level in zip(self.rails[wire], source, strict=True):
            if self._passes_on(wire):
                self.design.connect(net, level, self.design.source)
            else:
                self.gates.probe(level, net)

    def _root(self, wire: int) -> Rails:
        if wire in self._given:
            return self._given[wire]
        x, y, name = self.routes.chip.pins[wire]
        if name == "carry_in_mux":
            return constant(int(self.routes.setting((x, y), "CarryInSet")))
        if not (output := _CELL_OUTPUT.fullmatch(name)):
            return constant(self.fixed_level(wire) or 0)
        number, reads = int(output[1]), self.reads.setdefault(wire, [])
        digits, cell = self.routes.setting((x, y), f"LC_{number}"), f"lutff_{number}"

        def pins(*names: str) -> list[Rails]:
            wires = [self.routes.chip.wires[x, y, name] for name in names]
            reads.extend(wires)
            return [self.at(pin) for pin in wires]

        if output[2] == "cout":
            carry = f"lutff_{number - 1}/cout" if number else "carry_in_mux"
            return self.gates.majority(*pins(f"{cell}/in_1", f"{cell}/in_2", carry))
        if output[2] == "lout":
            address = pins(*(f"{cell}/in_{k}" for k in range(4)))
            value, self.entries[wire] = self.gates.table(address, "".join(digits[k] for k in TABLE))
            return value
        if digits[CLOCKED] == "0":
            return pins(f"{cell}/lout")[0]
        signals = pins(f"{cell}/lout", "lutff_global/cen", "lutff_global/clk", "lutff_global/s_r")
        clock = self.level(reads[2])
        del reads[: 3 if digits[UNCLOCKED_RESET] == "1" else 4]
        return self._flip_flop(wire, digits, clock, *signals)

    def _flip_flop(
        self,
        wire: int,
        digits: str,
        clock: int,
        data: Rails,
        enable: Rails,
        pin: Rails,
        reset: Rails,
    ) -> Rails:
        """While its clock `pin` is unknown, so is its state."""
        gates, (x, y, name) = self.gates, self.routes.chip.pins[wire]
        value = self.reset_values[wire] = Rails(*map(gates.probe, constant(int(digits[SETS]))))
        at_once, stored = digits[UNCLOCKED_RESET] == "1", []
        data = gates.mux(enable, self.at(wire), data if at_once else gates.mux(reset, data, value))
        rising = self.routes.setting((x, y), "NegClk") == "0"
        for rail, initial in enumerate(constant(0)):
            loads = [(gates.is_unknown(pin), ONE)]
            if at_once:
                may_load = gates.gate(Kind.AND, reset.high, value[rail])
                must_clear = gates.gate(Kind.NOR, reset.low, value[rail])
                loads = [(gates.gate(Kind.OR, loads[0][0], may_load), ONE), (must_clear, ZERO)]
            label = f"X{x}Y{y}.{name}.{rail}"
            stored.append(gates.flip_flop(label, data[rail], clock, rising, initial, *loads))
        return Rails(*stored)
