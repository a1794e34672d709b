"""Makes modules of GHDL's listing. Constants, slices and concatenations become plain wiring."""

from ...lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from .dump import DumpedGate, DumpedModule, Net
from .gates import Gate, Module, Port, Ram, RamPort, Word, number, unknown

__all__ = ["modules_of_dump"]

_MEMORIES = ("memory", "memory_init")
_MEMORY_PORTS = ("mem_rd", "mem_rd_sync", "mem_wr_sync")
_CHECKS = ("assert", "assume", "cover", "assert_cover")
_FILLED = {"const_0": ZERO, "const_1": ONE, "const_X": UNKNOWN, "const_Z": FLOATING}
# By a bit's value, and whether it is marked as no plain value.
_LOGIC = {(0, 0): ZERO, (1, 0): ONE, (0, 1): FLOATING, (1, 1): UNKNOWN}


def modules_of_dump(dumped: list[DumpedModule]) -> list[Module]:
    modules = {source.name: Module(source.name) for source in dumped}
    types = {source.name: source.generic_types for source in dumped}
    for source in {source.name: source for source in dumped}.values():
        _Wiring(source, modules, types).fill()
    return list(modules.values())


class _Wiring:
    def __init__(
        self,
        source: DumpedModule,
        modules: dict[str, Module],
        generic_types: dict[str, dict[str, str]],
    ) -> None:
        self.source = source
        self.module = modules[source.name]
        self.modules = modules
        self.generic_types = generic_types
        self.words: dict[Net, Word] = {}
        self.same: dict[int, int] = {}
        self.drivers = {net: gate for gate in source.gates for net in gate.outputs}

    def fill(self) -> None:
        module = self.module
        if not self.source.gates:
            for port in self.source.ports:
                way = "input" if port.is_input else "output"
                ports = module.inputs if port.is_input else module.outputs
                ports.append(Port(port.path, way, module.new_word(port.width)))
            return
        itself, *gates = self.source.gates
        module.is_box = False
        module.place = itself.place
        self._add_ports(itself)
        for gate in gates:
            self._add(gate)
        module.substitute(self.same)

    def word(self, net: Net | None, width: int = 0) -> Word:
        """An open input is x."""
        if net is None:
            return unknown(width)
        if net not in self.words:
            self.words[net] = self.module.new_word(net.width)
        return self.words[net]

    def _join(self, net: Net, word: Word) -> None:
        for bit, other in zip(self.word(net), word, strict=True):
            root = other
            while root in self.same:
                root = self.same[root]
            self.same[bit] = UNKNOWN if root == bit else root

    def _add_ports(self, itself: DumpedGate) -> None:
        module = self.module
        given = iter(itself.outputs)
        shown = iter(itself.inputs)
        for port in self.source.ports:
            if port.is_input:
                bits = self.word(next(given))
                module.inputs.append(Port(port.path, "input", bits, port.attributes))
                continue
            net = next(shown)
            driver = self.drivers.get(net) if net else None
            way = "inout" if driver and driver.kind in ("$inout", "$iinout") else "output"
            attributes = port.attributes
            if driver and driver.kind in ("$output", "$ioutput", "$inout", "$iinout"):
                attributes = attributes | driver.attributes
            module.outputs.append(Port(port.path, way, self.word(net, port.width), attributes))
        # Before GHDL 6, those of the entity and of its inputs are listed together.
        module.attributes = itself.attributes

    def _add(self, gate: DumpedGate) -> None:
        kind = gate.kind.removeprefix("$")
        if not gate.kind.startswith("$"):
            self._add_instance(gate)
        elif kind in _MEMORIES:
            self._add_ram(gate)
        elif kind in (*_MEMORY_PORTS, *_CHECKS) or not gate.outputs[0].width:
            return
        elif (word := self._wired(kind, gate)) is not None:
            self._join(gate.outputs[0], word)
        else:
            self._add_gate(kind, gate)

    def _wired(self, kind: str, gate: DumpedGate) -> Word | None:
        """The output, if the gate has no logic."""
        width = gate.outputs[0].width
        if kind.startswith("const_"):
            return _constant(kind, gate.numbers, width)
        if kind.startswith("concat"):
            return tuple(bit for net in reversed(gate.inputs) for bit in self.word(net))
        word: Word = self.word(gate.inputs[0] if gate.inputs else None, width)
        if kind == "extract":
            return word[gate.numbers[0] :][:width]
        if kind in ("utrunc", "strunc", "nop", "port", "enable"):
            return word[:width]
        if kind in ("uextend", "sextend"):
            filler = word[-1] if kind == "sextend" and word else ZERO
            return word + (filler,) * (width - len(word))
        return None

    def _add_gate(self, kind: str, dumped: DumpedGate) -> None:
        width = dumped.outputs[0].width
        inputs = [self.word(net, width) for net in dumped.inputs]
        gate = Gate(kind, inputs, [self.word(dumped.outputs[0])], dumped.place)
        if kind in ("signal", "isignal", "output", "ioutput"):
            gate.kind = "signal"
            gate.inputs = [*inputs, unknown(width)][:2]
            if kind.endswith("signal"):
                gate.path = dumped.path
                gate.attributes = dumped.attributes
            if dumped.inputs[0] is None:
                gate.inputs[0] = gate.inputs[1]
        elif kind in ("inout", "iinout"):
            gate.kind = "resolver"
            gate.inputs = inputs[:1] if dumped.inputs[0] else []
            self._join(dumped.outputs[1], gate.output)
        elif None in dumped.inputs and not kind.endswith("dff"):
            gate.kind = "unconnected"
        elif kind in ("dff", "idff", "adff", "iadff"):
            gate.kind = "dff"
            reset = inputs[2:4] if "adff" in kind else [(ZERO,), unknown(width)]
            initial = inputs[-1] if kind.startswith("i") else unknown(width)
            gate.inputs = [*inputs[:2], *reset, initial]
        elif kind == "dlatch":
            gate.inputs.append(unknown(width))
        else:
            gate.numbers = dumped.numbers
        if gate.kind == "memidx":
            self._widen_index(gate, dumped)
        self.module.gates.append(gate)

    def _widen_index(self, index: Gate, dumped: DumpedGate) -> None:
        """A slice starts at a constant plus or less the index. GHDL 2.0 works that out in the
        index's own width, but its listing has the whole constant."""
        total = self.drivers.get(dumped.inputs[0]) if dumped.inputs[0] else None
        if total is None or total.kind not in ("$add", "$sub"):
            return
        offset, variable = total.inputs if total.kind == "$sub" else total.inputs[::-1]
        constant = self.drivers.get(offset) if offset else None
        lines = self.word(variable)
        is_cut = index.numbers[1] >= (1 << len(lines)) - 1
        if constant is None or constant.kind != "$const_SB32" or not is_cut:
            return
        bias = (constant.numbers[0] + (1 << 31)) % (1 << 32) - (1 << 31)
        highest = max(bias, 0) + (1 << len(lines))
        width = highest.bit_length()
        lines += (ZERO,) * (width - len(lines))
        index.inputs[0] = self.module.add(
            total.kind[1:], index.place, width, number(bias, width), lines
        )
        index.numbers[1] = max(index.numbers[1], highest)

    def _add_instance(self, dumped: DumpedGate) -> None:
        inputs = [self.word(net) for net in dumped.inputs]
        outputs = [self.word(net) for net in dumped.outputs]
        gate = Gate("instance", inputs, outputs, dumped.place, dumped.path)
        gate.generics = dumped.generics(self.generic_types[dumped.kind])
        gate.attributes = dumped.attributes
        gate.module = self.modules[dumped.kind]
        self.module.gates.append(gate)

    def _add_ram(self, memory: DumpedGate) -> None:
        """Its ports form a ring, which starts and ends at the memory's own gate."""
        following = {
            gate.inputs[0]: gate for gate in self.source.gates if gate.kind[1:] in _MEMORY_PORTS
        }
        size = memory.outputs[0].width
        initial = self.word(memory.inputs[1]) if memory.kind == "$memory_init" else unknown(size)
        named = Gate("ram", [], [], memory.place, memory.path, attributes=memory.attributes)
        ram = Ram(named, initial, [])
        link = memory.outputs[0]
        while link in following:
            port = following.pop(link)
            ram.ports.append(self._ram_port(port))
            depth = size // len(ram.ports[-1].data)
            ram.joins_indices |= depth.bit_count() > 1 and self._is_joined(port, memory)
            link = port.outputs[0]
        self.module.rams.append(ram)

    def _is_joined(self, port: DumpedGate, memory: DumpedGate) -> bool:
        """A concatenation of the design's own is listed before the memory."""
        address = self.drivers.get(port.inputs[1]) if port.inputs[1] else None
        if address is None or not address.kind.startswith("$concat"):
            return False
        return self.source.gates.index(address) > self.source.gates.index(memory)

    def _ram_port(self, port: DumpedGate) -> RamPort:
        address, *pins = (self.word(net) for net in port.inputs[1:])
        if port.kind == "$mem_wr_sync":
            edge, enable, data = pins
            return RamPort(address, data, edge[0], enable[0] if enable else ONE)
        data = self.word(port.outputs[1])
        if port.kind == "$mem_rd":
            return RamPort(address, data)
        edge, enable = pins
        read = self.module.new_word(len(data))
        taken = self.module.choose(port.place, enable[0] if enable else ONE, data, read)
        inputs = [edge, taken, (ZERO,), unknown(len(data)), unknown(len(data))]
        self.module.gates.append(Gate("dff", inputs, [data], port.place))
        return RamPort(address, read)


def _constant(kind: str, numbers: list[int], width: int) -> Word:
    """A wide constant is listed in parts of 32 bits, each followed by its marks if it has any."""

    def joined(parts: list[int]) -> Word:
        bits = [bit for part in parts for bit in number(part, 32)]
        filler = bits[-1] if kind == "const_SB32" else ZERO
        return (*bits, *[filler] * (width - len(bits)))[:width]

    if kind in _FILLED:
        return (_FILLED[kind],) * width
    if kind in ("const_UL32", "const_log"):
        pairs = zip(joined(numbers[::2]), joined(numbers[1::2]), strict=True)
        return tuple(_LOGIC[pair] for pair in pairs)
    return joined(numbers)
