# amaranth: UnusedElaboratable=no
"""Wires the `Scrubber` component to one of a design's memories."""

from dataclasses import dataclass, replace

from ...hdl.parts.scrubber import Scrubber
from ...netlist.graph import word_span
from ...netlist.lowering.raw import UNKNOWN, ZERO
from ...netlist.words.design import Array, Cell, Design, Register, Wire, Word, widened
from ...netlist.words.loading import add_component
from ..voting import Voting
from .read_registers import ReadRegister, Wiring

__all__ = ["Scrub", "add_scrubber"]


@dataclass(frozen=True)
class Scrub:
    """`registers` has the scrubber's by their names, and the RAM's own as `word`. If it shares a
    read port, it stands in for the register `replaced`."""

    array: Array
    registers: dict[str, Cell]
    replaced: Cell | None
    pass_cycles: int


def add_scrubber(
    voting: Voting,
    array: Array,
    writes: list[Cell],
    clock: tuple[Word, int],
    shared: tuple[Cell, ReadRegister] | None,
    turns: int,
    lane: Word,
) -> Scrub:
    design, memory = voting.design, array.memory
    like = Cell("", array.scope, {}, {}, array.where, settings={"array": array})
    enables = tuple(
        dict.fromkeys(bit for cell in writes for bit in cell.inputs["E"] if bit != ZERO)
    )
    write = _joint_write(design, like, _borrowed(writes, shared[0] if shared else None), clock)
    has_one_address = len({cell.settings.get("process") for cell in writes}) > 1 and (
        shared is not None and shared[0].inputs["A"] == write.inputs["A"]
    )
    addresses = [write.inputs["A"], *([shared[0].inputs["A"]] if shared else [])]
    lines = max(array.words[-1].bit_length(), *map(len, addresses))
    distinct = tuple(dict.fromkeys(write.inputs["E"]))
    component = Scrubber(
        bits=memory.width,
        words=array.words,
        address_bits=lines,
        enables=len(distinct),
        shared=bool(shared),
        turns=turns,
    )

    ram_word, voted_place = design.new_word(memory.width), design.new_word(len(component["place"]))
    pins = {"clk": clock[0], "word": design.new_word(memory.width), "voted_place": voted_place}
    pins["writing"] = (
        design.add("reduce_or", like, 1, A=enables) if len(enables) > 1 else widened(enables, 1)
    )
    pins |= {"write_address": widened(write.inputs["A"], lines), "write_data": write.inputs["D"]}
    pins |= {"write_enables": distinct} | ({"lane": lane} if turns > 1 else {})
    replaced = shared[1].registers[0] if shared else None
    only_held = replaced is not None and Wiring(design).is_only_held(replaced)
    if shared and replaced:
        pins |= {
            "reading": shared[1].enable(design),
            "read_address": widened(shared[0].inputs["A"], lines),
        }
        pins |= {"ram_word": ram_word, "kept": replaced.inputs["D"]}
    scope, first = (*array.scope, f"{array.name}$scrubber"), len(design.cells)
    ports = add_component(design, component, "scrubber", scope, pins)
    registers = {c.register.wire.name: c for c in design.cells[first:] if c.kind == "register"}
    for cell in registers.values():
        cell.settings["register"] = replace(cell.register, edge=clock[1])

    enable_of = dict(zip(distinct, ports["ram_write_enables"], strict=True))
    write.inputs |= {"A": ports["ram_write_address"], "D": ports["ram_write_data"]}
    write.inputs["E"] = tuple(map(enable_of.__getitem__, write.inputs["E"]))
    # The scrubber's two addresses are equal then, and synthesis must see that they are one.
    read_address = ports["ram_write_address" if has_one_address else "ram_read_address"]
    read = design.add("read", like, memory.width, A=read_address)
    design.cells[-1].settings["array"] = array
    name = replaced.register.wire.name if replaced else f"{array.name}_scrubbed"
    wire = Wire(name, array.scope, ram_word, word_span(memory.width))
    register = Register(
        wire, 0, ("",) * memory.width, (UNKNOWN,) * memory.width, clock[1], in_ram=True
    )
    data = design.add("if", like, memory.width, S=ports["ram_reading"], A=ram_word, B=read)
    registers["word"] = Cell(
        "register",
        array.scope,
        {"D": data, "C": clock[0], "R": ()},
        {"Y": ram_word},
        array.where,
        settings={"register": register},
    )
    design.cells.append(registers["word"])
    voting.add(like, f"{array.name}_scrubbed", ram_word, pins["word"])
    voting.add(like, f"{array.name}_place", ports["place"], voted_place)
    if shared and replaced:
        held = registers["held"]
        held.settings["register"] = replace(held.register, init=replaced.register.init)
        # A voter only to hold it would be a sixth of the scrubber; a RAM's register has none.
        kept = ports["shown"] if only_held else replaced.output
        design.cells = [cell for cell in design.cells if cell not in (replaced, shared[0])]
        same = dict(zip(shared[0].output + replaced.output, kept + kept, strict=True))
        for cell in shared[1].muxes:
            cell.inputs |= {pin: tuple(same.get(b, b) for b in cell.inputs[pin]) for pin in "AB"}
        idle = [cell for cell in shared[1].muxes if cell.inputs["A"] == cell.inputs["B"] == kept]
        same = {b: k for cell in (shared[0], *idle) for b, k in zip(cell.output, kept, strict=True)}
        design.cells = [cell for cell in design.cells if cell not in idle]
        design.substitute(same)
        voting.add(replaced, name, ports["shown"], replaced.output)
    return Scrub(array, registers, replaced, 2 * memory.depth * turns)


def _borrowed(writes: list[Cell], read: Cell | None) -> list[Cell]:
    """The ports up to the one to borrow: the last with the shared read's address, or the last."""
    fitting = [cell for cell in writes if read and cell.inputs["A"] == read.inputs["A"]]
    has_processes = len({cell.settings.get("process") for cell in writes}) > 1
    return writes[: writes.index(fitting[-1]) + 1] if fitting and has_processes else writes


def _joint_write(design: Design, like: Cell, writes: list[Cell], clock: tuple[Word, int]) -> Cell:
    """The port that the scrubber borrows. Those that write parts of one word become one."""
    nothing = (ZERO,) * like.settings["array"].memory.width
    if not writes:
        inputs = {"A": (ZERO,), "C": clock[0], "D": nothing, "E": nothing}
        design.cells.append(
            replace(like, kind="write", inputs=inputs, settings=like.settings | {"edge": clock[1]})
        )
        return design.cells[-1]
    *earlier, last = writes
    for cell in reversed(earlier):
        pairs = list(zip(cell.inputs["E"], last.inputs["E"], strict=True))
        if cell.inputs["A"] != last.inputs["A"] or any(ZERO not in pair for pair in pairs):
            break
        for pin in "DE":
            bits = zip(pairs, cell.inputs[pin], last.inputs[pin], strict=True)
            last.inputs[pin] = tuple(
                theirs if pair[0] != ZERO else ours for pair, theirs, ours in bits
            )
        design.cells.remove(cell)
        for other in (c for c in design.cells if c.settings.get("array") is like.settings["array"]):
            if other.settings.get("process") == cell.settings["process"]:
                other.settings["process"] = last.settings["process"]
    return last
