"""Turns memories into registers and multiplexers."""

from collections.abc import Collection

from ...netlist.lowering.raw import UNKNOWN, ZERO
from ...netlist.words.design import Array, Cell, Design, Register, Wire
from ...netlist.words.operators import constant
from ..options import Options
from .protection import Ports, Treatment, memory_ports

__all__ = ["expand_memories"]

_TINY_BITS = 32
_MOST_EXPANDED_BITS = 1 << 17


def expand_memories(
    design: Design, stored: Collection[str], single: set[Cell], options: Options
) -> list[Treatment]:
    """Turn those that are to be flip-flops into registers."""
    expanded = []
    for array, ports in memory_ports(design, stored).items():
        memory = array.memory
        wanted = options.memories == "flip-flops" or (memory.bits <= _TINY_BITS and not array.loads)
        if wanted and len(ports.clocks) == 1 and ports.reads[0] not in single:
            if memory.bits > _MOST_EXPANDED_BITS:
                raise ValueError(
                    f"`memories` flip-flops is for up to {_MOST_EXPANDED_BITS:,} bits, and "
                    f"{memory.name} has {memory.bits:,}"
                )
            _expand(design, array, ports)
            array.loads = ()
            expanded.append(Treatment(memory.name, memory.bits, "flip-flops"))
    return expanded


def _expand(design: Design, array: Array, ports: Ports) -> None:
    memory, ((clock, edge),), like = array.memory, ports.clocks, ports.writes[0]
    width, words = memory.width, {}
    for number, row in enumerate(array.words):
        stored = data = words[row] = design.new_word(width)
        for write in ports.writes:
            address, enables = write.inputs["A"], write.inputs["E"]
            if row >= 1 << len(address):
                continue
            hit = design.add("eq", write, 1, A=address, B=constant(row, len(address)))
            for enable in dict.fromkeys(bit for bit in enables if bit != ZERO):
                new = tuple(
                    d if e == enable else old
                    for d, e, old in zip(write.inputs["D"], enables, data, strict=True)
                )
                data = design.add(
                    "if",
                    write,
                    width,
                    S=design.add("logic_and", write, 1, A=(enable,), B=hit),
                    A=data,
                    B=new,
                )
        bits = range(number * width, (number + 1) * width)
        wire = Wire(
            f"{array.name}_{row}",
            array.scope,
            stored,
            (width - 1, 0) if width > 1 else None,
        )
        init = tuple({48: 0, 49: 1}.get(memory.initial[bit], UNKNOWN) for bit in bits)
        register = Register(wire, 0, tuple(map(memory.bit_name, bits)), init, edge)
        design.cells.append(
            Cell(
                "register",
                array.scope,
                {"D": data, "C": clock, "R": ()},
                {"Y": stored},
                like.where,
                settings={"register": register},
            )
        )
    same = {}
    for read in ports.reads:
        rows, nothing = words, (ZERO,) * width
        for line in read.inputs["A"]:
            rows = {
                row: design.add(
                    "mux",
                    read,
                    width,
                    S=(line,),
                    A=rows.get(2 * row, nothing),
                    B=rows.get(2 * row + 1, nothing),
                )
                for row in dict.fromkeys(row // 2 for row in rows)
            }
        same |= dict(zip(read.output, rows.get(0, nothing), strict=True))
    design.cells = [cell for cell in design.cells if cell.settings.get("array") is not array]
    design.substitute(same)
