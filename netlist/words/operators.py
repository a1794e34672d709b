"""Yosys's word-wide cells as those of a word-level design."""

from typing import Any

from ..lowering.raw import FLOATING, ONE, ZERO
from ..yosys.modules import flag, number
from .design import Cell, Design, Word, widened

__all__ = [
    "BINARY",
    "ONE_BIT",
    "UNARY",
    "NotWordLevel",
    "add_operator",
    "constant",
    "storage_inputs",
]

# With Verilog's sign for each.
UNARY = {
    **{"not": "~", "pos": "", "neg": "-", "logic_not": "!", "reduce_bool": "|"},
    **{"reduce_and": "&", "reduce_or": "|", "reduce_xor": "^", "reduce_xnor": "~^"},
}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}
BINARY = {
    **{"and": "&", "or": "|", "xor": "^", "xnor": "~^", "logic_and": "&&", "logic_or": "||"},
    **{"add": "+", "sub": "-", "mul": "*", "div": "/", "mod": "%", "eqx": "===", "nex": "!=="},
    **{"shl": "<<", "shr": ">>", "sshl": "<<<", "sshr": ">>>", **_COMPARISONS},
}
ONE_BIT = {
    *(kind for kind in (*UNARY, *BINARY) if kind.startswith(("logic_", "reduce_"))),
    *("eqx", "nex", *_COMPARISONS),
}


class NotWordLevel(Exception):
    """A cell of this type has no word-level form here."""


def constant(value: int, width: int) -> Word:
    return tuple(value >> place & 1 for place in range(width))


def add_operator(
    design: Design, cell: dict[str, Any], pins: dict[str, Word], like: Cell, in_process: bool
) -> Word:
    """The result is the word that the cell's output is."""
    kind, width = cell["type"][1:], len(pins.get("Y", ()))
    inputs = {pin: word for pin, word in pins.items() if pin != "Y"}
    if kind in (*UNARY, *BINARY, "shift", "shiftx"):
        signed = {pin for pin in inputs if flag(cell, f"{pin}_SIGNED", "parameters")}
        # Amaranth makes words of no bits, which Verilog does not have.
        inputs = {pin: word or (int(kind == "reduce_and"),) for pin, word in inputs.items()}
        result = design.add(kind, like, 1 if kind in ONE_BIT else width, **inputs)
        design.cells[-1].settings["signed"] = signed
        return widened(result, width)
    if kind in ("mux", "pmux"):
        return design.add(
            "case" if kind == "pmux" else "if" if in_process else "mux", like, width, **inputs
        )
    if kind == "tribuf":
        return design.add("mux", like, width, S=pins["EN"], A=(FLOATING,) * width, B=pins["A"])
    if kind == "buf":
        return pins["A"]
    if kind == "bmux":
        words = [pins["A"][start : start + width] for start in range(0, len(pins["A"]), width)]
        for line in pins["S"]:
            pairs = zip(words[::2], words[1::2], strict=True)
            words = [
                design.add("mux", like, width, S=(line,), A=low, B=high) for low, high in pairs
            ]
        return words[0]
    if kind == "bwmux":
        bits = zip(pins["S"], pins["A"], pins["B"], strict=True)
        return tuple(design.add("mux", like, 1, S=(s,), A=(a,), B=(b,))[0] for s, a, b in bits)
    if kind == "demux":
        size, lines = len(pins["A"]), pins["S"] or (ZERO,)
        hits = [
            design.add("eq", like, 1, A=lines, B=constant(n, len(lines)))
            for n in range(width // size)
        ]
        return tuple(
            b
            for hit in hits
            for b in design.add("mux", like, size, S=hit, A=(ZERO,) * size, B=pins["A"])
        )
    raise NotWordLevel(cell["type"])


def storage_inputs(
    design: Design, cell: dict[str, Any], pins: dict[str, Word], like: Cell
) -> tuple[Word, Word, int, list[tuple[Word, int, Word]]]:
    """(the data, the clock, its active level, the controls). A control is (a net for each bit,
    the level at which it is active, the value that it loads)."""
    kind, width = cell["type"][1:], len(pins["Q"])
    if "dff" not in kind and "dlatch" not in kind:
        raise NotWordLevel(cell["type"])
    data, clock = pins["D"], "EN" if "dlatch" in kind else "CLK"

    def value(name: str) -> Word:
        digits = cell["parameters"][name]
        number = digits if isinstance(digits, int) else int(digits.replace("x", "0"), 2)
        return constant(number, width)

    def unless(pin: str, level: int, chosen: Word) -> Word:
        low, high = (data, chosen) if level else (chosen, data)
        return design.add("if", like, width, S=pins[pin], A=low, B=high)

    steps = ["SRST", "EN"] if kind == "sdffce" else ["EN", "SRST"]
    for pin in (pin for pin in steps if pin in pins and pin != clock):
        level = number(cell, f"{pin}_POLARITY")
        data = (
            unless(pin, 1 - level, pins["Q"])
            if pin == "EN"
            else unless(pin, level, value("SRST_VALUE"))
        )
    loaded = {"CLR": (ZERO,) * width, "SET": (ONE,) * width, "ALOAD": pins.get("AD", ())}
    controls = [
        (
            widened(pins[pin], width, signed=True),
            number(cell, f"{pin}_POLARITY"),
            loaded.get(pin) or value("ARST_VALUE"),
        )
        for pin in ("ARST", "ALOAD", "CLR", "SET")
        if pin in pins
    ]
    return data, pins[clock], number(cell, f"{clock}_POLARITY"), controls
