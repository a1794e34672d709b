"""One instance of a word-level design, as the text of a module."""

import re
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import groupby

from ...hdl.export import protection
from ...hdl.export.names import Namespace
from ...hdl.export.verilog import escape
from ...netlist.lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from ...netlist.words.design import Cell, Design, Scope, Wire, Word
from .expressions import Expressions, Net, block
from .hierarchy import Hierarchy, Port, signal_of
from .literals import attributes_text, number_text, place_comment, range_text, value_text
from .memory_text import array_lines, write_processes

__all__ = ["ModuleText"]

_STATEMENTS = ("if", "case")
_UNSIGNED = re.compile(r"\$unsigned\((\\\S+ |[^)]*)\)")


class ModuleText:
    """`define(scope)` writes an instance below, and gives its module's name. `names` gets the
    Verilog name of each instance's scope, instance cell, register's wire and array."""

    def __init__(
        self,
        design: Design,
        hierarchy: Hierarchy,
        scope: Scope,
        define: Callable[[Scope], str],
        names: dict[object, str],
        *,
        voter: str,
        protected: bool,
        reserved: Iterable[str] | None = None,
    ) -> None:
        """With `reserved` names, the ports keep theirs, whatever those are."""
        self.design, self.hierarchy, self.names = design, hierarchy, names
        self.voter, self.protected = voter, protected
        self.cells, self.ports = hierarchy.cells[scope], hierarchy.ports(scope)
        self.children = {child: define(child) for child in hierarchy.children[scope]}
        self._fixed = reserved is not None
        self._space = Namespace([*(reserved or ()), *(p.name for p in self.ports if self._fixed)])
        leaving = [bit for port in self.ports if port.direction != "input" for bit in port.carries]
        leaving += [bit for c in self.children for p in hierarchy.ports(c) for bit in p.carries]
        self._say = Expressions(self.cells, leaving, self._declare, self._wire_of)
        self._declarations: list[str] = []
        self._statements: list[str] = []
        # Cells whose outputs are declared, and whose statements are still to be written.
        self._due: list[Cell] = []
        # The outputs that are themselves a register or a cell's wire, with how each is declared.
        self._direct: dict[Port, str] = {}
        self._stem = "net"
        self._wake = ""
        self._read_registers: dict[Cell, list[Cell]] = {}
        self._name_all()

    def text(self) -> tuple[str, str]:
        """(the list of ports, the body)."""
        for child, module in self.children.items():
            pins = {port.name: port.bits for port in self.hierarchy.ports(child)}
            instance = self.design.instances[child]
            self._instantiate(
                attributes_text(instance.attributes) + module,
                self.names[child],
                pins,
                instance.where,
            )
        processes = write_processes(cell for cell in self.cells if cell.kind == "write")
        self._read_registers = self._pair_with_writes(processes)
        paired = {cell for cells in self._read_registers.values() for cell in cells}
        for cell in sorted(self.cells, key=_line_number):
            if cell in paired:
                continue
            if cell.kind in ("register", "instance", "vote", "drive") or cell.name:
                self._due.append(cell)
            self._write_due()
        for writes in processes:
            self._write_ports(writes)
        for port in self.ports:
            if port.direction != "input" and port not in self._direct:
                self._drive_port(port)
        self._write_due()
        header = [self._direct.get(port) or self._port_text(port, "wire") for port in self.ports]
        body = "\n\n".join(
            "\n".join(part) for part in (self._declarations, self._statements) if part
        )
        return ",\n".join(f"  {line}" for line in header), body

    def _name_all(self) -> None:
        """What the user named comes first, so that it keeps its name."""
        claim, names, say = self._space.claim, self.names, self._say
        wires: dict[Wire, list[Cell]] = {}
        for cell in sorted(self.cells, key=lambda cell: "replica" not in cell.settings):
            if cell.kind == "register":
                wires.setdefault(cell.register.wire, []).append(cell)
            elif cell.kind == "instance":
                names[cell] = claim(cell.name)
        names.update((child, claim(child[-1])) for child in self.children)
        outputs = {
            (p.name, p.bits): p for p in self.ports if p.direction == "output" and not self._fixed
        }
        for wire, cells in wires.items():
            self._declare_register(wire, cells, outputs)
        for array in dict.fromkeys(
            c.settings["array"] for c in self.cells if "array" in c.settings
        ):
            names[array] = say.arrays[array] = claim(array.name)
            counter = claim(f"{array.name}_row") if array.loads else ""
            self._declarations += array_lines(array, names[array], counter)
        for port in self.ports:
            port.name = port.name if self._fixed or port in self._direct else claim(port.name)
            if port.direction != "output":
                self._enter(
                    Net(escape(port.name), port.span, port.signed),
                    port.bits,
                    {b for b in port.carries if b not in say.drivers or port.direction != "input"},
                )
        self._outputs = {
            (p.name, p.bits): p
            for p in self.ports
            if p.direction == "output" and p not in self._direct
        }
        self._pins: dict[tuple[object, str], str] = {}
        for child in self.children:
            for port in (
                port for port in self.hierarchy.ports(child) if port.direction == "output"
            ):
                net = self._new_wire(f"{names[child]}_{port.name}", port.span, "wire")
                self._enter(net, port.bits, port.carries)
                self._pins[names[child], port.name] = net.name
        for cell in self.cells:
            if cell.kind != "register" and (cell.name or cell.kind == "drive"):
                self._declare(cell)
        self._due.clear()

    def _enter(self, net: Net, bits: Word, only: set[int] | None = None, first: int = 0) -> None:
        for place, bit in enumerate(bits, first):
            if bit > FLOATING and (only is None or bit in only):
                self._say.nets.setdefault(bit, (net, place))

    def _new_wire(
        self, name: str, span: tuple[int, int] | None, kind: str, before: str = ""
    ) -> Net:
        net = Net(self._space.claim(name), span)
        self._declarations.append(f"  {before}{kind} {range_text(span)}{net.name};")
        return net

    def _port_text(self, port: Port, kind: str) -> str:
        shape = "signed " * port.signed + range_text(port.span)
        before = attributes_text(port.attributes)
        return f"{before}{port.direction:<6} {kind} {shape}{escape(port.name)}"

    def _declare_register(
        self, wire: Wire, cells: list[Cell], outputs: dict[tuple[str, Word], Port]
    ) -> None:
        name = self.names[wire] = self._space.claim(wire.name)
        init, bits = [UNKNOWN] * len(wire.bits), [ZERO] * len(wire.bits)
        for cell in cells:
            part = slice(cell.register.first, cell.register.first + len(cell.output))
            init[part], bits[part] = cell.register.init, cell.output
            self._enter(Net(name, wire.span), cell.output, first=part.start)
        guarded = self.protected and not any(cell.register.in_ram for cell in cells)
        before = attributes_text(wire.attributes) + f"{protection.REGISTER} " * guarded
        value = f" = {number_text(tuple(init))}" * (min(init) <= ONE)
        if port := outputs.get((wire.name, tuple(bits))):
            port.name, port.span, port.signed, port.attributes = name, wire.span, False, {}
            self._direct[port] = before + self._port_text(port, "reg") + value
        else:
            self._declarations.append(f"  {before}reg {range_text(wire.span)}{name}{value};")

    def _declare(self, cell: Cell) -> None:
        kind = "reg" if cell.kind in (*_STATEMENTS, "later") else "wire"
        for pin, word in cell.outputs.items():
            signal = signal_of(cell, pin)
            name = signal.name if cell.name else self._invented_name(cell)
            span = (signal.low + len(word) - 1, signal.low) if len(word) > 1 else None
            if port := self._outputs.pop((name, word), None):
                self._direct[port] = self._port_text(port, kind)
                net = Net(escape(port.name), port.span, port.signed)
            elif cell.kind == "drive" and self._say.nets.keys() >= set(word):
                continue
            else:
                before = f"{protection.WIRE} " if "replica" in cell.settings else ""
                before += attributes_text(cell.settings.get("attributes", {})) * (
                    cell.kind != "instance"
                )
                net = self._new_wire(name, span, kind, before)
            self._enter(net, word)
            self._pins[cell, pin] = net.name
        self._due.append(cell)

    def _invented_name(self, cell: Cell) -> str:
        compared, value = cell.inputs.get("A", (ZERO,)), cell.inputs.get("B", (FLOATING,))
        if cell.kind == "eq" and max(value) <= ONE and compared[0] in self._say.nets:
            name = self._say.nets[compared[0]][0].name.removesuffix("_voted")
            return f"{name}_is_{sum(bit << place for place, bit in enumerate(value))}"
        return f"{self._stem}_{cell.kind.removeprefix('logic_').removeprefix('reduce_')}"

    def _wire_of(self, text: str, span: tuple[int, int]) -> str:
        name = self._new_wire(f"{self._stem}_whole", span, "wire").name
        self._add([f"assign {name} = {text};"])
        return name

    def _add(self, lines: Iterable[str], where: str = "") -> None:
        for number, line in enumerate(lines):
            if len(line) > 98:
                indent = " " * (6 + len(line) - len(line.lstrip()))
                line = (
                    textwrap.fill(
                        line,
                        98,
                        subsequent_indent=indent,
                        break_long_words=False,
                        break_on_hyphens=False,
                    )
                    if '"' not in line
                    else line
                )
            self._statements.append(f"  {line}" + (place_comment(where) if number == 0 else ""))

    def _write_due(self) -> None:
        while self._due:
            cell, say = self._due.pop(), self._say
            if cell.name or cell.kind == "register":
                self._stem = cell.name or cell.register.wire.name
            if cell.kind == "register":
                self._add(self._register_lines(cell), cell.where)
            elif cell.kind == "vote":
                pins = {f"x{lane}": word for lane, word in enumerate(cell.inputs.values())}
                name = self.names[cell] = self._space.claim(f"{cell.name}_voter")
                self._pins[name, "y"] = self._pins[cell, "Y"]
                self._instantiate(
                    f"{self.voter} #({len(cell.output)})", name, pins | {"y": cell.output}
                )
            elif cell.kind == "instance":
                self._pins |= {
                    (self.names[cell], pin): self._pins[cell, pin] for pin in cell.outputs
                }
                self._instantiate(
                    _type_text(cell), self.names[cell], cell.inputs | cell.outputs, cell.where
                )
            elif cell.kind == "later":
                clock = f"{self._pins[cell, 'Y']} <= {say.word(cell.inputs['A'])}"
                statement = f"{clock};  // In a simulator, the data settles first."
                self._add(self._woken("always @*", [statement]))
            elif cell.kind in _STATEMENTS:
                statement = say.choice(f"{self._pins[cell, 'Y']} =", cell)
                self._add(self._woken("always @*", statement), cell.where)
            else:
                target = (
                    self._target(cell.output) if cell.kind == "drive" else self._pins[cell, "Y"]
                )
                self._add([f"assign {target} = {say.of(cell)};"], cell.where)

    def _target(self, word: Word) -> str:
        return _UNSIGNED.sub(r"{\1}", self._say.word(word)) if word else ""

    def _instantiate(self, module: str, name: str, pins: dict[str, Word], where: str = "") -> None:
        texts = {
            pin: self._pins.get((name, pin)) or self._target(word) for pin, word in pins.items()
        }
        if any(pin.startswith("$") for pin in pins):  # By position, as for a module in no file.
            last = max(int(pin[1:]) for pin in pins)
            items = [texts.get(f"${place}", "") for place in range(1, last + 1)]
        else:
            items = [f".{escape(pin)}({text})" for pin, text in texts.items()]
        if len(items) <= 10:
            return self._add([f"{module} {name} ({', '.join(items)});"], where)
        self._add([f"{module} {name} (", f"  {', '.join(items)}", ");"], where)

    def _register_target(self, cell: Cell) -> str:
        register = cell.register
        net = Net(self.names[register.wire], register.wire.span)
        return f"{net.part(register.first, len(cell.output))} <="

    def _woken(self, head: str, lines: list[str]) -> list[str]:
        """An `always @*` that runs at time 0 too. In SystemVerilog an initial value is no event, so
        a block whose inputs never change would otherwise leave its output x."""
        if not self._wake:
            self._wake = self._space.claim("wake")
            self._declarations += [
                f"  reg {self._wake} = 1'b0;  // Starts each always @* at time 0, and is no logic.",
                "`ifndef SYNTHESIS",
                f"  initial {self._wake} <= 1'b1;",
                "`endif",
            ]
        return list(block(head, [f"if ({self._wake}) ;", *lines]))

    def _register_lines(self, cell: Cell) -> list[str]:
        say, register = self._say, cell.register
        target = self._register_target(cell)
        clock, lines = (
            say.word(cell.inputs["C"]),
            say.assignment(target, cell.inputs["D"], () if register.is_latch else cell.output),
        )
        events = [f"{('negedge', 'posedge')[register.edge]} {clock}"]
        if register.is_latch:
            lines = list(block(f"if ({'!' * (1 - register.edge)}{clock})", lines))
        for bit, (level, value) in reversed(
            list(zip(cell.inputs["R"], register.loads, strict=True))
        ):
            control = say.word((bit,))
            events.insert(1, f"{('negedge', 'posedge')[level]} {control}")
            lines = [
                f"if ({'!' * (1 - level)}{control}) {target} {number_text(value)};",
                *block("else", lines),
            ]
        # Without this, Yosys merges a replica's flip-flops that happen to have the same input.
        keep = "(* keep *) " * (self.protected and not register.in_ram)
        if register.is_latch:
            # A simulator settles the enable and the data in any order. With this, the last counts.
            held = f"else {target} {target.removesuffix(' <=')};"
            return self._woken(f"{keep}always @*", [*lines, "`ifndef SYNTHESIS", held, "`endif"])
        return list(block(f"{keep}always @({' or '.join(events)})", lines))

    def _pair_with_writes(self, processes: list[list[Cell]]) -> dict[Cell, list[Cell]]:
        """In a RAM with several ports, the read registers that belong in each one's process."""
        paired: dict[Cell, list[Cell]] = {}
        for cell in self.cells:
            if cell.kind != "register" or not cell.register.in_ram or cell.inputs["R"]:
                continue
            read = self._read_before(cell)
            own = [
                w for w, *_ in processes if read and w.settings["array"] is read.settings["array"]
            ]
            for write in own if read and len(own) > 1 else ():
                port = write.inputs["A"], write.inputs["C"], write.settings["edge"]
                if read and port == (read.inputs["A"], cell.inputs["C"], cell.register.edge):
                    paired.setdefault(write, []).append(cell)
                    break
        return paired

    def _read_before(self, register: Cell) -> Cell | None:
        """The read port that a register takes its data from, through multiplexers."""
        stack = [register.inputs["D"][0]]
        while stack:
            cell = self._say.drivers.get(stack.pop())
            if cell and cell.kind == "read":
                return cell
            if cell and cell.kind in ("mux", *_STATEMENTS):
                stack += (cell.inputs["A"] + cell.inputs["B"])[:: len(cell.output)]
        return None

    def _write_ports(self, writes: list[Cell]) -> None:
        say, array, lines = self._say, writes[0].settings["array"], []
        self._stem = array.name
        for cell in writes:
            word = f"{self.names[array]}[{say.word(cell.inputs['A'])}]"
            for enable, run in groupby(range(array.memory.width), cell.inputs["E"].__getitem__):
                places = list(run)
                part = f"[{places[-1]}:{places[0]}]" * (len(places) < array.memory.width)
                if enable != ZERO:
                    value = say.word(cell.inputs["D"][places[0] : places[-1] + 1])
                    lines.append(f"if ({say.word((enable,))}) {word}{part} <= {value};")
        for cell in self._read_registers.get(writes[0], ()):
            lines += say.assignment(self._register_target(cell), cell.inputs["D"], cell.output)
        edge = ("negedge", "posedge")[writes[0].settings["edge"]]
        self._add(
            list(block(f"always @({edge} {say.word(writes[0].inputs['C'])})", lines)), array.where
        )

    def _drive_port(self, port: Port) -> None:
        """An `inout` is driven only where it stands for another net."""
        net, self._stem = Net(escape(port.name), port.span), port.name
        places = [
            k
            for k, bit in enumerate(port.bits)
            if port.direction == "output"
            or self._say.nets.get(bit, (None,))[0] != replace(net, signed=port.signed)
        ]
        for _, run in groupby(enumerate(places), lambda item: item[1] - item[0]):
            part = [place for _, place in run]
            value = self._say.word(tuple(port.bits[place] for place in part))
            if port not in self._direct:
                self._add([f"assign {net.part(part[0], len(part))} = {value};"])


def _line_number(cell: Cell) -> tuple[str, int]:
    file, _, line = cell.where.rpartition(":")
    return file, int(line or 0)


def _type_text(cell: Cell) -> str:
    settings = cell.settings
    values = [
        value_text(value) if name.startswith("$") else f".{escape(name)}({value_text(value)})"
        for name, value in sorted(
            settings.get("parameters", {}).items(),
            key=lambda item: (len(item[0]) * item[0].startswith("$"), item[0]),
        )
    ]
    before = (
        f"{settings['replica']}\n  "
        if "replica" in settings
        else attributes_text(settings["attributes"])
    )
    return before + escape(settings["module"]) + f" #({', '.join(values)})" * bool(values)
