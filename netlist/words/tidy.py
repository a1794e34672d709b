"""Clears from a word-level design what parameters switch off, and what Yosys's processes add.

Nothing here changes what the design does, given that an x is 0, and no equal logic is merged.
"""

from collections import Counter, defaultdict
from dataclasses import replace

from ..lowering.raw import FLOATING, ONE, UNKNOWN, ZERO
from .design import Cell, Design, Word, widened

__all__ = ["MUXES", "tidy"]

MUXES = ("mux", "if")


def tidy(design: Design) -> None:
    _split_shared_nets(design)
    _simplify_writes(design)
    given = {bit for port in design.ports if port.direction != "output" for bit in port.bits}
    given.update(bit for cell in design.cells for bit in cell.driven_bits())
    read = {bit for cell in design.cells for bit in cell.read_bits()}
    read.update(bit for wire in design.wires for bit in wire.bits)
    design.substitute(
        dict.fromkeys({bit for bit in read - given if bit > FLOATING} | {UNKNOWN}, ZERO)
    )
    _fold(design)
    _merge_enables(design)
    drivers = design.drivers()
    for cell in list(design.cells):
        if cell.kind == "register":
            _settle_controls(design, cell, drivers)
    boxes = [
        c
        for c in design.cells
        if c.kind == "instance" and (c.settings["foreign"].is_box or "on_pad" in c.settings)
    ]
    design.drop_unused((bit for port in design.ports for bit in port.bits), boxes)
    _name_outputs(design)


def _split_shared_nets(design: Design) -> None:
    """Give each driver of a pad, or of a net with several, an output of its own."""
    counts = Counter(bit for cell in design.cells for bit in cell.driven_bits())
    pads = {bit for port in design.ports if port.direction == "inout" for bit in port.bits}
    shared = {bit for bit, count in counts.items() if count > 1} | pads
    for cell in list(design.cells) if shared else ():
        for pin, word in list(cell.outputs.items()):
            if cell.kind == "instance" and not pads.isdisjoint(word):
                cell.inputs[pin] = cell.outputs.pop(pin)  # It may read the pad too.
                cell.settings["on_pad"] = True
            elif places := [place for place, bit in enumerate(word) if bit in shared]:
                own = dict(zip(places, design.new_word(len(places)), strict=True))
                cell.outputs[pin] = tuple(own.get(place, bit) for place, bit in enumerate(word))
                outputs = {"Y": tuple(word[place] for place in places)}
                design.cells.append(
                    Cell("drive", cell.scope, {"A": tuple(own.values())}, outputs, cell.where)
                )


def _simplify_writes(design: Design) -> None:
    """An idle write port has x for its address and data, through multiplexers that are no logic."""
    named = {bit for wire in design.wires for bit in wire.bits}
    places = {
        bit: (c, at) for c in design.cells if c.kind in MUXES for at, bit in enumerate(c.output)
    }

    def busy_value(bit: int) -> int:
        while bit in places and bit not in named:
            cell, place = places[bit]
            low, high = cell.inputs["A"][place], cell.inputs["B"][place]
            if UNKNOWN not in (low, high):
                break
            bit = high if low == UNKNOWN else low
        return bit

    for cell in design.cells:
        if cell.kind == "write":
            cell.inputs |= {pin: tuple(map(busy_value, cell.inputs[pin])) for pin in "AD"}


def _merge_enables(design: Design) -> None:
    """A write's enable is worked out for each bit; do that once for those that are alike."""
    muxes = [cell for cell in design.cells if cell.kind in (*MUXES, "case")]
    places = {bit: (cell, place) for cell in muxes for place, bit in enumerate(cell.output)}
    named = {bit for wire in design.wires for bit in wire.bits}
    made: dict[object, int] = {}

    def single(bit: int, depth: int = 0) -> int:
        if bit not in places or bit in named or depth > 100:
            return bit
        if bit not in made:
            cell, place = places[bit]
            low, high = (
                tuple(single(b, depth + 1) for b in cell.inputs[pin][place :: len(cell.output)])
                for pin in "AB"
            )
            shape = cell.kind, cell.inputs["S"], low, high
            if shape not in made:
                plain = cell.kind == "mux" and (low, high) == ((ZERO,), (ONE,))
                if set(high) == set(low) or plain:
                    made[shape] = cell.inputs["S"][0] if plain else low[0]
                else:
                    (made[shape],) = design.add(
                        cell.kind, cell, 1, S=cell.inputs["S"], A=low, B=high
                    )
            made[bit] = made[shape]
        return made[bit]

    for cell in [cell for cell in design.cells if cell.kind == "write"]:
        cell.inputs["E"] = tuple(map(single, cell.inputs["E"]))
    design.cells = [c for c in design.cells if c.kind != "write" or set(c.inputs["E"]) != {ZERO}]


def _fold(design: Design) -> None:
    readers: dict[int, list[Cell]] = defaultdict(list)
    for cell in design.cells:
        for bit in set(cell.read_bits()):
            readers[bit].append(cell)
    same: dict[int, int] = {}

    def root(bit: int) -> int:
        while bit in same:
            bit = same[bit]
        return bit

    gone, stack = set(), design.cells[::-1]
    while stack:
        if (cell := stack.pop()) not in gone:
            cell.inputs = {pin: tuple(map(root, word)) for pin, word in cell.inputs.items()}
            result = _simplified(cell)
            if result is not None and set(result).isdisjoint(cell.output):
                gone.add(cell)
                for bit, other in zip(cell.output, result, strict=True):
                    same[bit] = other
                    stack += readers[bit]
                    readers[other] += readers[bit] * (other > FLOATING)
    design.cells = [cell for cell in design.cells if cell not in gone]
    design.substitute({bit: root(bit) for bit in same})


def _truth(word: Word) -> int | None:
    return 1 if ONE in word else 0 if set(word) == {ZERO} else None


def _simplified(cell: Cell) -> Word | None:
    """The word that a cell merely passes on, if there is one."""
    kind, a, b = cell.kind, cell.inputs.get("A", ()), cell.inputs.get("B", ())
    if kind in MUXES:
        return {ZERO: a, ONE: b}.get(cell.inputs["S"][0], a if a == b else None)
    if kind == "case":
        items = [
            (s, b[k * len(a) :][: len(a)]) for k, s in enumerate(cell.inputs["S"]) if s != ZERO
        ]
        cell.inputs |= {"S": tuple(s for s, _ in items), "B": tuple(x for _, w in items for x in w)}
        return a if not items else items[0][1] if cell.inputs["S"] == (ONE,) else None
    if kind in ("logic_and", "logic_or"):
        deciding = int(kind == "logic_or")
        free = [word for word in (a, b) if _truth(word) is None]
        if deciding in (_truth(a), _truth(b)) or not free:
            return (deciding if deciding in (_truth(a), _truth(b)) else 1 - deciding,)
        return free[0] if len(free) == len(free[0]) == 1 else None
    if kind in ("logic_not", "reduce_or", "reduce_bool") and (truth := _truth(a)) is not None:
        return (truth ^ (kind == "logic_not"),)
    if kind in ("reduce_or", "reduce_bool", "reduce_and") and len(a) == 1:
        return a
    signed = cell.settings.get("signed", ())
    if kind in ("eq", "ne"):
        pairs = list(
            zip(
                *(widened(w, max(len(a), len(b)), signed=bool(signed)) for w in (a, b)), strict=True
            )
        )
        differs = any(x != y and max(x, y) <= ONE for x, y in pairs)
        if differs or all(x == y for x, y in pairs):
            return (differs ^ (kind == "eq"),)
        free = [(max(x, y), min(x, y)) for x, y in pairs if x != y]
        return free[0][:1] if len(free) == 1 and free[0][1] == (kind == "eq") else None
    if kind in ("and", "or", "not", "pos"):
        a, b = (widened(word, len(cell.output), signed=bool(signed)) for word in (a, b))
        if kind in ("pos", "not"):
            return a if kind == "pos" else tuple(1 - bit for bit in a) if max(a) <= ONE else None
        deciding = int(kind == "or")
        if all(min(x, y) <= ONE for x, y in zip(a, b, strict=True)):
            return tuple(
                deciding if deciding in (x, y) else max(x, y) if max(x, y) > ONE else x
                for x, y in zip(a, b, strict=True)
            )
    return None


def _settle_controls(design: Design, cell: Cell, drivers: dict[int, Cell]) -> None:
    """Leave the controls that can act, each with the constant that it loads."""
    controls, loads = [], []
    for number, (control, (level, _)) in enumerate(
        zip(cell.inputs["R"], cell.register.loads, strict=True)
    ):
        value, data = cell.inputs.pop(f"V{number}"), cell.inputs["D"]
        source = drivers.get(control)
        inverts = source and source.kind in ("not", "logic_not") and source.output[0] == control
        if source and inverts and len(source.inputs["A"]) == 1:
            control, level = source.inputs["A"][0], 1 - level
        if value == cell.output:  # A bit that a process's reset leaves out.
            low, high = (data, value) if level else (value, data)
            cell.inputs["D"] = design.add("if", cell, len(data), S=(control,), A=low, B=high)
        elif control != 1 - level:
            controls.append(control)
            loads.append((level, value))
    cell.inputs["R"] = tuple(controls)
    cell.settings["register"] = replace(cell.register, loads=tuple(loads))


def _name_outputs(design: Design) -> None:
    """After the user's wire that an output is, or is a part of."""
    holders: dict[tuple[object, int], list[tuple[int, int, str, int]]] = defaultdict(list)
    wires = sorted(design.wires, key=lambda wire: (wire.direction == "input", bool(wire.direction)))
    for number, wire in enumerate(wires):
        for place, bit in enumerate(wire.bits):
            if bit > FLOATING:
                holders[wire.scope, bit].append((number, place, wire.name, wire.index(place)))
    for cell in design.cells:
        if cell.name or "Y" not in cell.outputs or cell.kind == "register":
            continue
        word = cell.output
        found = [
            h for h in holders[cell.scope, word[0]] if wires[h[0]].bits[h[1] :][: len(word)] == word
        ]
        for number, place, name, index in sorted(found, key=lambda h: len(wires[h[0]].bits))[:1]:
            wire = wires[number]
            whole, low = len(wire.bits) == len(word), min(index, wire.index(place + len(word) - 1))
            cell.name, cell.low = name if whole else f"{name}_{low}", max(low, 0) * (len(word) > 1)
            cell.settings["attributes"] = wire.attributes
