"""Writes GHDL's mended netlist as RTLIL, Yosys's own text form, which leaves nothing to infer."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby

from ...lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from ...origin import REGISTER_MARK
from .gates import EDGES, Gate, Module, Place, Port, Ram, Value, Word

__all__ = ["module_text", "plain_name"]

# GHDL's operators by Yosys's names. Those that start with `s` below are signed.
_UNSIGNED = {
    **{kind: kind for kind in ("and", "or", "xor", "xnor", "not", "neg", "add", "sub", "eq", "ne")},
    **{f"u{kind}": kind for kind in ("mul", "div", "mod", "lt", "le", "gt", "ge")},
    **{f"red_{kind}": f"reduce_{kind}" for kind in ("and", "or", "xor")},
    "lsl": "shl",
    "lsr": "shr",
}
_SIGNED = {
    **{f"s{kind}": kind for kind in ("mul", "div", "lt", "le", "gt", "ge")},
    "srem": "mod",
    "asr": "sshr",
}
Parameters = Mapping[str, int | Word | Value]


def module_text(module: Module, ports: list[Port]) -> str:
    """`ports` are the module's, in the order in which they are to be declared."""
    return "".join(f"{line}\n" for line in _Writer(module).lines(ports))


def plain_name(name: str) -> str:
    """An extended identifier loses its backslashes and blanks."""
    return re.sub(r"[^!-~]|\\", "_", name.strip("\\"))


def _identifier(name: str) -> str:
    return "\\" + plain_name(name)


def _constant(value: int | Word | Value) -> str:
    if isinstance(value, int):
        return str(value)
    if not isinstance(value, Value):
        return f"{len(value)}'" + "".join("01xz"[bit] for bit in reversed(value))
    if value.kind == "bits":
        return f"{len(value.text)}'" + re.sub(r"[^01z]", "x", value.text.lower())
    if value.kind == "integer":
        return f"32'{int(value.text) & 0xFFFFFFFF:032b}"
    return '"' + re.sub(r"[^ -~]", "?", re.sub(r'["\\]', r"\\\g<0>", value.text)) + '"'


class _Writer:
    def __init__(self, module: Module) -> None:
        self.module = module
        self.drivers = module.drivers()
        self.wires: list[str] = []
        self.body: list[str] = []
        # For each bit, the wire that holds it and its place there.
        self.holders: dict[int, tuple[str, int]] = {}
        self.taken: set[str] = set()

    def lines(self, ports: list[Port]) -> Iterator[str]:
        module = self.module
        names = self._declare_ports(ports)
        for gate in module.gates:
            self._declare_outputs(gate)
        for access in (access for ram in module.rams for access in ram.ports):
            if access.edge is None:
                self._declare(f"${len(self.wires)}", access.data)
        for gate in module.gates:
            self._write(gate)
        for ram in module.rams:
            self._write_ram(ram)
        for port, name in names.items():
            if port.direction != "input" and not module.is_box:
                self._connect(name, self._signal(port.bits))
        attributes = {"blackbox": 1} if module.is_box else module.attributes
        yield from self._attributes(module.place, attributes)
        yield f"module {_identifier(module.name)}"
        yield from self.wires
        yield from self.body
        yield "end"

    def _declare_ports(self, ports: list[Port]) -> dict[Port, str]:
        names = {}
        for position, port in enumerate((port for port in ports if port.bits), 1):
            name = names[port] = self._claim(port.name)
            self.wires += self._attributes(port.place or self.module.place, port.attributes)
            self.wires.append(f"wire width {len(port.bits)} {port.direction} {position} {name}")
            if port.direction == "input":
                self.holders |= {bit: (name, place) for place, bit in enumerate(port.bits)}
        return names

    def _claim(self, wanted: str) -> str:
        """Joined with underscores, a label and a signal in it may spell another's name."""
        name = _identifier(wanted)
        while name in self.taken:
            name += "_"
        self.taken.add(name)
        return name

    def _declare_outputs(self, gate: Gate) -> None:
        if gate.kind == "signal" and any(isinstance(step, str) for step in gate.path):
            attributes: dict[str, int | Value] = dict(gate.attributes)
            sources = (self.drivers[bit][0] for bit in gate.inputs[0] if bit in self.drivers)
            if any(source.kind in ("dff", "dlatch") for source in sources):
                attributes[REGISTER_MARK] = 1
            self.wires += self._attributes(gate.place, attributes)
            self._declare(self._claim(gate.name), gate.output)
            return
        if gate.kind in ("dff", "dlatch") and min(gate.inputs[-1]) <= ONE:
            initial = tuple(min(bit, UNKNOWN) for bit in gate.inputs[-1])
            self.wires += self._attributes(None, {"init": initial})
        for word in gate.outputs:
            self._declare(f"${len(self.wires)}", word)

    def _declare(self, name: str, word: Word) -> None:
        self.wires.append(f"wire width {len(word)} {name}")
        self.holders |= {bit: (name, place) for place, bit in enumerate(word)}

    def _attributes(self, place: Place | None, attributes: Parameters) -> Iterator[str]:
        if place is not None:
            yield f'attribute \\src "{place}.{place.column}-{place.line}.{place.column}"'
        for name, value in attributes.items():
            yield f"attribute {_identifier(name)} {_constant(value)}"

    def _signal(self, word: Word) -> str:
        """A bit that nothing drives is x."""
        places = [
            self.holders.get(bit) or ("", bit if bit <= FLOATING else UNKNOWN) for bit in word
        ]

        def run(position: int) -> tuple[str, int]:
            name, place = places[position]
            return name, place - position if name else 0

        parts = []
        for (name, _), positions in groupby(range(len(word)), run):
            bits = tuple(places[position][1] for position in positions)
            parts.append(f"{name} [{bits[-1]}:{bits[0]}]" if name else _constant(bits))
        return "{ " + " ".join(reversed(parts)) + " }"

    def _connect(self, target: str, source: str) -> None:
        self.body.append(f"connect {target} {source}")

    def _cell(
        self,
        kind: str,
        gate: Gate,
        parameters: Parameters,
        pins: Iterable[tuple[str, Word]],
        name: str = "",
    ) -> None:
        self.body += self._attributes(gate.place, gate.attributes)
        self.body.append(f"cell {kind} {name or f'{kind}${len(self.body)}'}")
        for key, value in parameters.items():
            flags = {"integer": "signed ", "real": "real "}
            flag = flags.get(value.kind, "") if isinstance(value, Value) else ""
            self.body.append(f"parameter {flag}{_identifier(key)} {_constant(value)}")
        for pin, word in pins:
            self._connect(_identifier(pin), self._signal(word))
        self.body.append("end")

    def _write(self, gate: Gate) -> None:
        kind = gate.kind
        if kind in _UNSIGNED or kind in _SIGNED:
            self._write_operator(gate)
        elif kind in ("mux2", "pmux", "tri"):
            self._write_choice(gate)
        elif kind in ("dff", "dlatch"):
            self._write_storage(gate)
        elif kind in ("signal", "resolver"):
            for word in gate.inputs[:1] if kind == "signal" else gate.inputs:
                # A z drives nothing, and must not replace the net's other drivers.
                places = [place for place, bit in enumerate(word) if bit != FLOATING]
                driven = tuple(gate.output[place] for place in places)
                self._connect(self._signal(driven), self._signal(tuple(word[p] for p in places)))
        elif gate.module is not None:
            self._write_instance(gate, gate.module)
        elif kind in ("mdff", "midff"):
            raise ValueError(
                f"{gate.place}: a signal is assigned at the edges of two clocks, which no "
                "flip-flop can do; give each clock a signal of its own"
            )
        elif kind == "unconnected":
            raise ValueError(f"{gate.place}: GHDL's synthesis loses the logic of this statement")
        elif kind not in EDGES:
            raise ValueError(
                f"{gate.place}: GHDL makes a {kind} gate of this, which is not modelled"
            )

    def _write_operator(self, gate: Gate) -> None:
        operands = dict(zip("AB", gate.inputs, strict=False))
        parameters = {"Y_WIDTH": len(gate.output)}
        for pin, word in operands.items():
            is_distance = gate.kind == "asr" and pin == "B"
            parameters[f"{pin}_WIDTH"] = len(word)
            parameters[f"{pin}_SIGNED"] = int(gate.kind in _SIGNED and not is_distance)
        kind = _SIGNED.get(gate.kind) or _UNSIGNED[gate.kind]
        self._cell(f"${kind}", gate, parameters, [*operands.items(), ("Y", gate.output)])

    def _write_choice(self, gate: Gate) -> None:
        selects, default, *words = gate.inputs
        parameters = {"WIDTH": len(gate.output)}
        # Named as Yosys names a process's, so that the hardener writes `if` and `case` again.
        name = f"$procmux${len(self.body)}"
        if gate.kind == "tri":
            words = [default]
            default = (FLOATING,) * len(default)
            name = ""
        if gate.kind == "pmux":
            parameters["S_WIDTH"] = len(selects)
        chosen = tuple(bit for word in words for bit in word)
        pins = {"S": selects, "A": default, "B": chosen, "Y": gate.output}
        self._cell("$pmux" if gate.kind == "pmux" else "$mux", gate, parameters, pins.items(), name)

    def _clock(self, edge: int, place: Place | None) -> tuple[Word, int]:
        """(the clock, 1 for its rising edge)."""
        gate, _ = self.drivers.get(edge, (None, 0))
        if gate is None or gate.kind not in EDGES:
            raise ValueError(f"{place}: GHDL's synthesis finds no clock edge for this register")
        return gate.inputs[0], int(gate.kind == "posedge")

    def _write_storage(self, gate: Gate) -> None:
        parameters: dict[str, int | Word] = {"WIDTH": len(gate.output)}
        pins = {"Q": gate.output}
        if gate.kind == "dlatch":
            pins["D"], pins["EN"], _ = gate.inputs
            return self._cell("$dlatch", gate, parameters | {"EN_POLARITY": 1}, pins.items())
        edge, pins["D"], reset, loaded, _ = gate.inputs
        pins["CLK"], parameters["CLK_POLARITY"] = self._clock(edge[0], gate.place)
        loaded = tuple(map(self._behind_signals, loaded))
        if reset == (ZERO,):
            kind = "$dff"
        elif max(loaded) <= FLOATING:
            kind = "$adff"
            pins["ARST"] = reset
            parameters |= {"ARST_POLARITY": 1, "ARST_VALUE": loaded}
        else:
            kind = "$aldff"
            pins |= {"ALOAD": reset, "AD": loaded}
            parameters["ALOAD_POLARITY"] = 1
        self._cell(kind, gate, parameters, pins.items())

    def _behind_signals(self, bit: int) -> int:
        """The constant that a signal has, or else the bit itself."""
        found = bit
        seen = set()
        while found in self.drivers and found not in seen:
            seen.add(found)
            gate, place = self.drivers[found]
            if gate.kind == "signal":
                found = gate.inputs[0][place]
        return found if found <= FLOATING else bit

    def _write_instance(self, gate: Gate, module: Module) -> None:
        words = [*gate.inputs, *gate.outputs]
        ports = [*module.inputs, *module.outputs]
        pins = [(port.name, word) for port, word in zip(ports, words, strict=True) if word]
        self._cell(_identifier(module.name), gate, gate.generics, pins, self._claim(gate.name))

    def _write_ram(self, ram: Ram) -> None:
        """A later write port wins over each earlier one of its process, which has its own edge."""
        reads = [access for access in ram.ports if access.edge is None]
        writes = [access for access in ram.ports if access.edge is not None]
        clocks = [self._clock(access.edge or ZERO, ram.gate.place) for access in writes]
        lines = max(1, *(len(access.address) for access in ram.ports))
        name = self._claim(ram.gate.name)

        def joined(words: Iterable[Word], width: int) -> Word:
            return tuple(bit for word in words for bit in word + (ZERO,) * (width - len(word)))

        none = (ZERO,) * len(reads)
        no_words = (UNKNOWN,) * (len(reads) * ram.width)
        no_pairs = (ZERO,) * max(len(reads) * len(writes), 1)
        priority = [
            int(earlier < later and writes[earlier].edge == writes[later].edge)
            for later in range(len(writes))
            for earlier in range(len(writes))
        ]
        parameters = {
            "MEMID": Value("string", name),
            "SIZE": len(ram.initial) // ram.width,
            "OFFSET": 0,
            "ABITS": lines,
            "WIDTH": ram.width,
            "INIT": tuple(min(self._initial_value(bit), UNKNOWN) for bit in ram.initial),
            "RD_PORTS": len(reads),
            **dict.fromkeys(["RD_CLK_ENABLE", "RD_CLK_POLARITY", "RD_CE_OVER_SRST"], none),
            "RD_WIDE_CONTINUATION": none,
            **dict.fromkeys(["RD_TRANSPARENCY_MASK", "RD_COLLISION_X_MASK"], no_pairs),
            **dict.fromkeys(["RD_ARST_VALUE", "RD_SRST_VALUE", "RD_INIT_VALUE"], no_words),
            "WR_PORTS": len(writes),
            "WR_CLK_ENABLE": (ONE,) * len(writes) or (ZERO,),
            "WR_CLK_POLARITY": tuple(rising for _, rising in clocks) or (ZERO,),
            "WR_WIDE_CONTINUATION": (ZERO,) * max(len(writes), 1),
            "WR_PRIORITY_MASK": tuple(priority) or (ZERO,),
        }
        pins = {
            "RD_CLK": (UNKNOWN,) * len(reads),
            "RD_EN": (ONE,) * len(reads),
            "RD_ARST": none,
            "RD_SRST": none,
            "RD_ADDR": joined((access.address for access in reads), lines),
            "RD_DATA": joined((access.data for access in reads), ram.width),
            "WR_CLK": joined((clock for clock, _ in clocks), 1),
            "WR_EN": joined(((access.enable,) * ram.width for access in writes), ram.width),
            "WR_ADDR": joined((access.address for access in writes), lines),
            "WR_DATA": joined((access.data for access in writes), ram.width),
        }
        self._cell("$mem_v2", ram.gate, parameters, pins.items(), name)

    def _initial_value(self, bit: int) -> int:
        """A ROM that is a signal has its contents as that signal's initial value or driver."""
        gate, place = self.drivers.get(bit, (None, 0))
        if gate is None or gate.kind != "signal":
            return bit
        return min(self._behind_signals(bit), gate.inputs[1][place])
