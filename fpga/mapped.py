"""A mapped design as the FPGA's cells: what there is, and what became of the source's names."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

from ..netlist.cells import is_flip_flop
from ..netlist.yosys.modules import Modules, is_box, wire_bit_names

__all__ = ["MappedDesign"]

_LUTS = {r"(SB_)?LUT\d|INV|ALU": 1, "CCU2C": 2}
# Logic on a path that takes no look-up table of its own.
_FREE_LOGIC = re.compile(r"SB_CARRY|CARRY4|PFUMX|L6MUX21|MUX2_LUT\d|MUXF\d|[IO]BUF")


@dataclass(frozen=True)
class _Cell:
    kind: str
    inputs: frozenset[int]
    outputs: tuple[int, ...]

    @property
    def luts(self) -> int:
        return next((n for pattern, n in _LUTS.items() if re.fullmatch(pattern, self.kind)), 0)


class MappedDesign:
    """Flattened. `instances` are the module instances that synthesis left whole."""

    def __init__(self, modules: Modules, top: str) -> None:
        self._modules = modules
        self._cells: list[_Cell] = []
        self._names: dict[str, int] = {}
        self._nets = 0
        self._joined: dict[int, int] = {}
        self.instances: set[str] = set()
        nets = self._flatten(top, "")
        ports = modules[top]["ports"]
        self.port_bits = [bit for name, port in ports.items() for bit in wire_bit_names(name, port)]
        self._outputs = [
            net
            for port in ports.values()
            if port["direction"] != "input"
            for net in nets(port["bits"])
        ]
        self._cells = [
            _Cell(
                cell.kind,
                frozenset(map(self._root, cell.inputs)) - {0},
                tuple(map(self._root, cell.outputs)),
            )
            for cell in self._cells
        ]
        self._drivers = {
            net: index for index, cell in enumerate(self._cells) for net in cell.outputs
        }

    @property
    def cells(self) -> dict[str, int]:
        return dict(sorted(Counter(cell.kind for cell in self._cells).items()))

    @property
    def luts(self) -> int:
        return sum(cell.luts for cell in self._cells)

    @property
    def flip_flops(self) -> int:
        return sum(is_flip_flop(cell.kind) for cell in self._cells)

    @cached_property
    def depth(self) -> int | None:
        """The most look-up tables on a path between ports and storage; `None` with a loop."""
        logic = {
            i: cell
            for i, cell in enumerate(self._cells)
            if cell.luts or _FREE_LOGIC.fullmatch(cell.kind)
        }
        feeds = {
            i: {self._drivers.get(net, -1) for net in cell.inputs} & logic.keys()
            for i, cell in logic.items()
        }
        depths: dict[int, int] = {}
        try:
            for index in TopologicalSorter(feeds).static_order():
                depths[index] = bool(logic[index].luts) + max(
                    (depths[i] for i in feeds[index]), default=0
                )
        except CycleError:
            return None
        return max(depths.values(), default=0)

    def source_of(self, name: str) -> int | None:
        """The net that a name stands for, behind any buffers and inverters, if it is in use."""
        net, passed = self._root(self._names.get(name, 0)), set()
        while net in self._drivers and net not in passed:
            passed.add(net)
            cell = self._cells[self._drivers[net]]
            if len(cell.inputs) != 1 or not (cell.luts or _FREE_LOGIC.fullmatch(cell.kind)):
                break
            (net,) = cell.inputs
        return net if self._drivers.get(net) in self._live else None

    def is_flip_flop(self, net: int) -> bool:
        return is_flip_flop(self._cells[self._drivers[net]].kind)

    def readers(self, net: int) -> int:
        """How many cells in use read a net, looking through buffers and inverters."""
        cells = (self._cells[index] for index in self._readers[net])
        return sum(
            max(1, sum(map(self.readers, cell.outputs)))
            if cell.luts and len(cell.inputs) == 1
            else 1
            for cell in cells
        )

    @cached_property
    def _readers(self) -> dict[int, list[int]]:
        readers = defaultdict(list)
        for index in self._live:
            for net in self._cells[index].inputs:
                readers[net].append(index)
        return readers

    @cached_property
    def _live(self) -> set[int]:
        live: set[int] = set()
        stack = [self._root(net) for net in self._outputs]
        # A cell that is no plain logic may act on the world by itself.
        stack += [
            net
            for cell in self._cells
            if not (cell.luts or is_flip_flop(cell.kind) or _FREE_LOGIC.fullmatch(cell.kind))
            for net in cell.inputs
        ]
        while stack:
            index = self._drivers.get(stack.pop())
            if index is not None and index not in live:
                live.add(index)
                stack += self._cells[index].inputs
        return live

    def _flatten(self, name: str, prefix: str) -> Any:
        module, numbers = self._modules[name], {}

        def nets(bits: list[Any]) -> list[int]:
            """Net 0 stands for every constant."""
            for bit in bits:
                if isinstance(bit, int) and bit not in numbers:
                    self._nets = numbers[bit] = self._nets + 1
            return [numbers.get(bit, 0) for bit in bits]

        for wire_name, wire in module["netnames"].items():
            self._names.update(
                zip(wire_bit_names(prefix + wire_name, wire), nets(wire["bits"])[::-1], strict=True)
            )
        for instance, cell in module["cells"].items():
            kind, pins = (
                cell["type"],
                {pin: nets(bits) for pin, bits in cell["connections"].items()},
            )
            if kind in self._modules and not is_box(self._modules[kind]):
                self.instances.add(prefix + instance)
                inner = self._flatten(kind, f"{prefix}{instance}.")
                for pin, outside in pins.items():
                    for ends in zip(
                        inner(self._modules[kind]["ports"][pin]["bits"]), outside, strict=False
                    ):
                        low, high = sorted(map(self._root, ends))
                        if low != high:
                            self._joined[high] = low
            elif kind != "$scopeinfo":
                driven = {
                    pin for pin, way in cell.get("port_directions", {}).items() if way == "output"
                }
                inputs = frozenset(net for pin in pins.keys() - driven for net in pins[pin])
                self._cells.append(
                    _Cell(kind, inputs, tuple(net for pin in driven for net in pins.get(pin, ())))
                )
        return nets

    def _root(self, net: int) -> int:
        while net in self._joined:
            net = self._joined[net]
        return net
