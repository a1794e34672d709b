"""Elaborates an Amaranth component into a `Design`.

This is the only file that uses Amaranth's private API (its netlist, NIR). The public back ends
lose the names and the grouping of gates as written. `pyproject.toml` bounds the version.
"""

import re
from typing import Any

from amaranth._toolchain.yosys import YosysError
from amaranth.back import rtlil, verilog
from amaranth.hdl import Fragment, Value, _ir, _nir
from amaranth.lib import wiring

from ...common.caches import wasmtime_cache
from .design import Design, Gate, NotGateLevel, Port, Register, Scope, Word
from .folding import fold_gates
from .names import name_cells
from .protection import MARK, protect

__all__ = ["Elaboration"]

# Pyright confuses NIR's `Value` with the language's.
nir: Any = _nir

_PORT = re.compile(r"^(  wire .*(?:input|output|inout)) \d+ ([ a-z]*\\)(\S+)$", re.MULTILINE)
_BITWISE = {"~": "not", "&": "and", "|": "or", "^": "xor"}
_REDUCING = {"r&": "and", "r|": "or", "b": "or", "r^": "xor"}


class Elaboration:
    """Runs the component's `elaborate` methods once, which is all that some components allow."""

    def __init__(self, component: wiring.Component, name: str = "top") -> None:
        if not isinstance(getattr(component, "signature", None), wiring.Signature):
            raise TypeError(f"expected an Amaranth component with a signature, not {component!r}")
        directions = {wiring.In: _ir.PortDirection.Input, wiring.Out: _ir.PortDirection.Output}
        ports: Any = {
            "__".join(map(str, path)): (Value.cast(value), directions[member.flow])
            for path, member, value in component.signature.flatten(component)
        }
        self._declared = list(ports)
        self._signed = {name for name, (value, _) in ports.items() if value.shape().signed}
        self._prepared = Fragment.get(component, None).prepare(ports=ports, hierarchy=(name,))

    def design(self) -> Design:
        """Raises `NotGateLevel` for arithmetic, memories, instances and asynchronous resets."""
        try:
            netlist = _ir.build_netlist(self._prepared)
        except nir.CombinationalCycle as error:
            raise ValueError(f"the design has a combinational loop. {error}") from None
        design = _Reader(netlist).design(self._declared, self._signed)
        fold_gates(design)
        name_cells(design)
        return design

    def rtlil(self, *, sources: bool = True) -> str:
        """With the top's ports in the same order as in `design`."""
        text, _ = rtlil.convert_fragment(self._prepared, emit_src=sources)
        top, end, rest = text.partition("\nend\n")
        found = [match[3] for match in _PORT.finditer(top)]
        order = [port for port in found if port not in self._declared] + self._declared
        return _PORT.sub(lambda m: f"{m[1]} {order.index(m[3]) + 1} {m[2]}{m[3]}", top) + end + rest

    def verilog(self) -> str:
        """From Amaranth's own back end, with the replicas protected."""
        text = self.rtlil(sources=False)
        try:
            with wasmtime_cache():
                return protect(verilog._convert_rtlil_text(text, strip_internal_attrs=True))
        except YosysError as error:
            if "Cannot allocate memory" in str(error):
                raise MemoryError("Amaranth's Yosys reserves over 4 GB of addresses") from None
            if "(os error" in str(error) or "[Errno" in str(error):
                raise OSError(f"Amaranth's Yosys: {str(error).splitlines()[-1].strip()}") from None
            raise


class _Reader:
    def __init__(self, netlist: Any) -> None:
        self.netlist = netlist
        self.aliases: dict[int, int] = {}
        for index, cell in enumerate(netlist.cells):
            source = _wired_from(cell)
            if source is not None:
                self.aliases[nir.Net.from_cell(index, 0)] = source
        # A register's reset belongs to the register, not to the logic before it.
        self.resets: dict[int, Any] = {}
        named = {net for value in netlist.signals.values() for net in value}
        for cell in netlist.cells:
            if isinstance(cell, nir.FlipFlop):
                self._find_reset(cell, named)
        self.spare_net = (len(netlist.cells) + 1) << 16

    def design(self, declared: list[str], signed: set[str]) -> Design:
        top = self.netlist.modules[0]
        if top.io_ports:
            raise NotGateLevel
        names = [name for name in top.ports if name not in declared] + declared
        ports = [
            Port(
                name,
                name in self.netlist.top.ports_i,
                self._word(top.ports[name][0]),
                name in signed,
            )
            for name in names
        ]
        attributes: dict[tuple[str, Word], dict[str, object]] = {}
        for signal, value in self.netlist.signals.items():
            if signal.attrs and signal.name != MARK and len(signal):
                attributes.setdefault((signal.name, self._word(value)), {}).update(signal.attrs)
        return Design([port for port in ports if port.word], self._scope(top), attributes)

    def _scope(self, module: Any) -> Scope:
        signals = [
            (signal.name, self._word(self.netlist.signals[signal]))
            for signal in sorted(module.signal_names, key=lambda signal: signal.duid)
            if signal.name and not signal.name.startswith("$") and len(signal)
        ]
        scope = Scope(module.name[-1], signals, is_replica=any(name == MARK for name, _ in signals))
        for index in module.cells:
            cell = self.netlist.cells[index]
            if not isinstance(cell, nir.Top) and _wired_from(cell) is None:
                self._add_cell(scope, index, cell)
        children = (self._scope(self.netlist.modules[index]) for index in module.submodules)
        scope.children = [child for child in children if child.cells or child.children]
        return scope

    def _add_cell(self, scope: Scope, index: int, cell: Any) -> None:
        output = tuple(sorted(map(int, cell.output_nets(index))))
        if isinstance(cell, nir.FlipFlop) and cell.clk_edge == "pos" and cell.arst == 0:
            reset = self.resets.get(cell.data[0].cell) if cell.data[0].is_cell else None
            data = self._word(cell.data)
            if reset is not None and len(self.netlist.cells[cell.data[0].cell].assignments) == 1:
                data = self._word(self.netlist.cells[cell.data[0].cell].default)
            reset_net = None if reset is None else self._net(reset.cond)
            scope.registers.append(
                Register(data, output, cell.init, self._net(cell.clk), reset_net)
            )
        elif isinstance(cell, nir.AssignmentList):
            self._add_multiplexers(scope, cell, output, has_reset=index in self.resets)
        elif isinstance(cell, nir.Operator):
            scope.gates.append(self._gate(cell, output))
        else:
            raise NotGateLevel

    def _gate(self, cell: Any, output: Word) -> Gate:
        inputs = [self._word(value) for value in cell.inputs]
        if not all(inputs):
            raise NotGateLevel
        if cell.operator in _BITWISE:
            return Gate(_BITWISE[cell.operator], inputs, output)
        if cell.operator in _REDUCING:
            return Gate(_REDUCING[cell.operator], [(net,) for net in inputs[0]], output)
        if cell.operator == "m":
            select, when_high, when_low = inputs
            return Gate("mux", [select, when_low, when_high], output)
        raise NotGateLevel

    def _add_multiplexers(self, scope: Scope, cell: Any, output: Word, *, has_reset: bool) -> None:
        assignments = cell.assignments[:-1] if has_reset else cell.assignments
        value = self._word(cell.default)
        for assignment in assignments:
            if len(assignment.value) != len(output):
                raise NotGateLevel
            result = output if assignment is assignments[-1] else self._spare_word(len(output))
            inputs = [(self._net(assignment.cond),), value, self._word(assignment.value)]
            scope.gates.append(Gate("mux", inputs, result))
            value = result

    def _find_reset(self, flip_flop: Any, named: set[int]) -> None:
        # Named conditional assignments are another signal's, and may have other readers.
        if not flip_flop.data or not flip_flop.data[0].is_cell or flip_flop.data[0] in named:
            return
        index = flip_flop.data[0].cell
        driver = self.netlist.cells[index]
        init = nir.Value.from_const(flip_flop.init, len(flip_flop.data))
        if isinstance(driver, nir.AssignmentList) and driver.assignments[-1].value == init:
            self.resets[index] = driver.assignments[-1]

    def _spare_word(self, width: int) -> Word:
        self.spare_net += width
        return tuple(range(self.spare_net - width, self.spare_net))

    def _net(self, net: int) -> int:
        while net in self.aliases:
            net = self.aliases[net]
        return int(net)

    def _word(self, value: Any) -> Word:
        return tuple(map(self._net, value))


def _wired_from(cell: Any) -> int | None:
    """The net that a cell merely passes on, as the test of a one-bit `If` does."""
    if isinstance(cell, nir.Matches) and tuple(cell.patterns) == ("1",):
        return cell.value[0]
    if isinstance(cell, nir.PriorityMatch) and cell.en == 1 and len(cell.inputs) == 1:
        return cell.inputs[0]
    if isinstance(cell, nir.Operator) and cell.operator in _REDUCING and len(cell.inputs[0]) == 1:
        return cell.inputs[0][0]
    return None
