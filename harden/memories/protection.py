"""Protects a design's memories, in such a way that synthesis still takes them for RAM."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, replace

from ...netlist.words.design import Array, Cell, Design, Word
from ..options import Options
from ..voting import Voting
from .read_registers import ReadRegister, Wiring
from .scrubbing import Scrub, add_scrubber

__all__ = ["MemoryProtection", "Ports", "Treatment", "memory_ports"]

# Past one block RAM, a port for the scrubber is too dear to give it by default.
_OWN_PORT_BITS = 4096


@dataclass(frozen=True)
class Treatment:
    """What became of a memory: `scrub`, `vote`, `flip-flops` or `single`.

    A pass of its scrubber takes `pass_cycles` at best, through a `shared` or its `own` read port.
    """

    name: str
    bits: int
    treatment: str
    scrub_port: str | None = None
    pass_cycles: int | None = None


@dataclass
class Ports:
    reads: list[Cell]
    writes: list[Cell]

    @property
    def clocks(self) -> set[tuple[Word, int]]:
        return {(cell.inputs["C"], cell.settings["edge"]) for cell in self.writes}


def memory_ports(design: Design, stored: Collection[str]) -> dict[Array, Ports]:
    found: dict[Array, Ports] = defaultdict(lambda: Ports([], []))
    for cell in design.cells:
        if "array" in cell.settings and cell.settings["array"].memory.name in stored:
            ports = found[cell.settings["array"]]
            (ports.reads if cell.kind == "read" else ports.writes).append(cell)
    return found


class MemoryProtection:
    """`voted` are the registers that must be voted for it, and `unvoted` those that must not."""

    def __init__(self, voting: Voting, single: set[Cell], options: Options) -> None:
        self.design, self.voting, self.single, self.options = voting.design, voting, single, options
        self.voted: set[Cell] = set()
        self.unvoted: set[Cell] = set()
        self.scrubs: list[Scrub] = []
        self.treatments: list[Treatment] = []
        # The number of the replica, for a scrubber that takes turns.
        self.lane = self.design.new_word((options.modules - 1).bit_length())

    def protect(self, stored: Collection[str], crossing: Collection[str]) -> None:
        """`crossing` names the memories that are read on another clock than they are written on."""
        for array, ports in memory_ports(self.design, stored).items():
            wiring, written = (
                Wiring(self.design),
                {bit for cell in ports.writes for bit in cell.inputs["D"]},
            )
            registers = {read: wiring.data_register(read, written) for read in ports.reads}
            if ports.reads[0] in self.single:
                for read, found in registers.items():
                    self._keep_single(read, found, wiring)
                self.treatments.append(Treatment(array.memory.name, array.memory.bits, "single"))
                continue
            scrub = self._scrub(array, ports, registers, array.memory.name in crossing)
            for read, found in registers.items():
                if not (scrub and scrub.replaced and found and scrub.replaced in found.registers):
                    self._vote_read(read, found, wiring)
            done = Treatment(array.memory.name, array.memory.bits, "scrub" if scrub else "vote")
            if scrub:
                port = "shared" if scrub.replaced else "own"
                done = replace(done, scrub_port=port, pass_cycles=scrub.pass_cycles)
            self.treatments.append(done)

    def _keep_single(self, read: Cell, found: ReadRegister | None, wiring: Wiring) -> None:
        """With its port's register, or with a copy of its address register, it is one RAM."""
        if found is not None:
            self.single.update(found.registers, found.muxes)
            _leave_to_ram(found.registers)
        for cell in [] if found else wiring.address_registers(read):
            wire = replace(
                cell.register.wire, name=f"{cell.register.wire.name}_at_ram", direction=""
            )
            settings = {"register": replace(cell.register, wire=wire, in_ram=True)}
            twin = replace(
                cell,
                inputs=dict(cell.inputs),
                outputs={"Y": self.design.new_word(len(cell.output))},
                settings=settings,
            )
            others = dict(zip(cell.output, twin.output, strict=True))
            read.inputs["A"] = tuple(others.get(bit, bit) for bit in read.inputs["A"])
            self.design.cells.append(twin)
            self.single.add(twin)

    def _vote_read(self, read: Cell, found: ReadRegister | None, wiring: Wiring) -> None:
        """No voter may come between a RAM and its register, nor into that register's loop."""
        if found is not None and self.single.isdisjoint(found.registers):
            self.voting.hold_own(hold for cell in found.registers for hold in wiring.holds(cell))
            _leave_to_ram(found.registers)
            self.voted.update(found.registers)
            return
        if registers := wiring.address_registers(read):
            read.inputs["A"] = self.voting.own(read.inputs["A"])
            _leave_to_ram(registers)
        read.name = read.name or f"{read.settings['array'].name}_word"
        self.voting.vote_after(read, "Y", read.name)

    def _scrub(
        self, array: Array, ports: Ports, registers: dict[Cell, ReadRegister | None], crosses: bool
    ) -> Scrub | None:
        clocks = ports.clocks or {
            (c.inputs["C"], c.register.edge)
            for found in registers.values()
            if found
            for c in found.registers
        }
        if self.options.memories == "vote" or len(clocks) != 1:
            return None
        (clock,), choice, shared = clocks, self.options.scrub_port, None
        # With two write ports, a block RAM has no third one left, so each has one address.
        addresses = {cell.inputs["A"] for cell in ports.writes}
        is_full = (
            len({cell.settings.get("process") for cell in ports.writes}) > 1 and len(addresses) > 1
        )
        for read, found in registers.items():
            if found is None or found.bypassed or len(found.registers) > 1:
                continue
            cell, by_default = (
                next(iter(found.registers)),
                found.holds or array.memory.bits > _OWN_PORT_BITS,
            )
            fits = (cell.inputs["C"], cell.register.edge) == clock and not cell.inputs["R"]
            fits &= (
                found.in_order and len(cell.output) == len(read.output) and cell not in self.single
            )
            if is_full and choice == "auto":
                by_default = True
                fits &= shared is None or read.inputs["A"] in addresses
            if fits and (choice == "shared" or (choice == "auto" and by_default)):
                shared = read, found
        turns = (self.options.modules, self.lane) if crosses else (1, ())
        self.scrubs.append(
            scrub := add_scrubber(self.voting, array, ports.writes, clock, shared, *turns)
        )
        self.unvoted.update(scrub.registers.values())
        return scrub


def _leave_to_ram(registers: Collection[Cell]) -> None:
    for cell in registers:
        cell.settings["register"] = replace(cell.register, in_ram=True)
