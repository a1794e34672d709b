"""Keeps GHDL's synthesis from cutting an integer to the width of the vector beside it.

It makes `address < 16` into `address < 0` if the address has four bits, and its netlist keeps no
trace of the 16. So each architecture gets aliases, on a line that it already has, which hide the
library's operators behind ours. Ours pass an integer that fits on to the library's, and so give
the same gates wherever GHDL was right. `resize` of a signed number is replaced in the same way,
since GHDL drops the sign.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..verilog.scanning import Edit, edited
from .source_text import code_only, context_before, entity_header

__all__ = ["LIBRARY", "ExactOperators"]

LIBRARY = "outvote_exact"

_COMPARISONS = ("<", "<=", ">", ">=", "=", "/=")
_UNIT = re.compile(r"\b(?:architecture\s+\w+\s+of\s+(\w+)|package\s+body\s+(\w+))\s+is\b", re.I)
_OWN_FUNCTION = re.compile(r'\bfunction\s+("\S+?"|resize(?=\s*\([^:]*:[\w\s.]*\bsigned\b))', re.I)
# A statement that returns the library's result if the integer fits, and else goes on.
_IF_IT_FITS = """
    if vector'length > 30 or vector'length < 1 then return {plain};
    elsif number >= {lowest} and number < 2 ** ({bits}) then return {plain};
    end if;"""
_IF_TOO_WIDE = """
    if vector'length > 31 or vector'length < 1 then return {plain}; end if;"""
_SIGNED = "ieee.numeric_std.signed"
_RESIZE = f"""
    if new_size < 1 or new_size >= arg'length then return ieee.numeric_std.resize(arg, new_size);
    end if;
    return {_SIGNED}(ieee.numeric_std.resize(ieee.numeric_std."&"(arg(arg'left),
      ieee.numeric_std.resize(ieee.numeric_std.unsigned(arg), new_size - 1)), new_size));"""


class _Operands(NamedTuple):
    """The IEEE `package` that has operators for this `vector` type and this `integer` type.

    Synopsys's packages cut the integer too, but to a signed number of one bit more.
    """

    package: str
    vector: str
    integer: str
    is_signed: bool = False
    is_synopsys: bool = False


_OPERANDS = (
    _Operands("numeric_std", "ieee.numeric_std.unsigned", "natural"),
    _Operands("numeric_std", "ieee.numeric_std.signed", "integer", is_signed=True),
    _Operands("numeric_std_unsigned", "ieee.std_logic_1164.std_ulogic_vector", "natural"),
    _Operands("std_logic_arith", "ieee.std_logic_arith.unsigned", "integer", is_synopsys=True),
    _Operands(
        "std_logic_unsigned", "ieee.std_logic_1164.std_logic_vector", "integer", is_synopsys=True
    ),
)


class _Function(NamedTuple):
    """`name` has quotes if it is an operator."""

    name: str
    signature: str
    heading: str
    body: str


class ExactOperators:
    """For a design with these source texts."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts = texts
        # An operator that the design declares itself would clash with our alias.
        self._declared = {name.lower() for text in texts for name in _OWN_FUNCTION.findall(text)}
        self._has_numeric_std = any("numeric_std" in text.lower() for text in texts)
        self._used: set[str] = set()

    def with_aliases(self, text: str) -> str:
        edits = []
        for unit in _UNIT.finditer(code_only(text)):
            if aliases := " ".join(self._aliases(self._context(text, unit))):
                edits.append(Edit(*unit.span(), f"library ieee, {LIBRARY}; {unit[0]} {aliases} "))
        return edited(text, edits)

    def packages(self) -> str:
        """The text of our library, with all that the aliases so far name."""
        parts = []
        for package in sorted(self._used):
            functions = list(_functions(package))
            parts.append(f"library ieee; use ieee.std_logic_1164.all;\npackage {package} is")
            parts += [f"  {function.heading};" for function in functions]
            parts.append(f"end;\npackage body {package} is")
            parts += [f"  {item.heading} is begin{item.body}\n  end;" for item in functions]
            parts.append("end;")
        return "".join(f"{part}\n" for part in parts)

    def _context(self, text: str, unit: re.Match[str]) -> str:
        """The clauses that hold in a unit: its own, and those of its entity or package."""
        clauses = [context_before(text, unit.start())]
        for other in self._texts:
            if unit[1] and (header := entity_header(other, unit[1])):
                clauses.append(header.context)
            elif unit[2] and (found := re.search(rf"(?i)\bpackage\s+{unit[2]}\s+is\b", other)):
                clauses.append(context_before(other, found.start()))
        return " ".join(clauses).lower()

    def _aliases(self, context: str) -> Iterator[str]:
        for package in dict.fromkeys(operands.package for operands in _OPERANDS):
            # The types of numeric_std are its own, so its operators are safe to declare anywhere.
            anywhere = package == "numeric_std" and self._has_numeric_std
            if anywhere or f"ieee.{package}." in context:
                self._used.add(package)
                for name, signature, _, _ in _functions(package):
                    if name not in self._declared:
                        yield f"alias {name} is {LIBRARY}.{package}.{name} {signature};"


def _functions(package: str) -> Iterator[_Function]:
    if package == "numeric_std":
        heading = f"function resize(arg : {_SIGNED}; new_size : natural) return {_SIGNED}"
        yield _Function("resize", f"[{_SIGNED}, natural return {_SIGNED}]", heading, _RESIZE)
    for operands in (operands for operands in _OPERANDS if operands.package == package):
        for operator in _COMPARISONS:
            for order in (("vector", "number"), ("number", "vector")):
                yield _function(operands, operator, order, "boolean")
        for operator in () if operands.is_synopsys else ("*", "/", "mod", "rem"):
            for order in (("vector", "number"), ("number", "vector")):
                yield _function(operands, operator, order, operands.vector)


def _function(operands: _Operands, operator: str, order: tuple[str, str], result: str) -> _Function:
    def call(package: str, vector: str, number: str) -> str:
        arguments = ", ".join({"vector": vector, "number": number}[name] for name in order)
        return f'{package}."{operator}"({arguments})'

    plain = call(f"ieee.{operands.package}", "vector", "number")
    if operands.is_synopsys:
        vector = "ieee.numeric_std.signed(std_logic_vector'('0' & std_logic_vector(vector)))"
        number = "ieee.numeric_std.to_signed(number, vector'length + 1)"
        outside = call("ieee.numeric_std", vector, number)
    elif operator in _COMPARISONS:
        # Every value of the vector lies on the same side of the number as 0 does.
        outside = f" {operator} ".join({"vector": "0", "number": "number"}[name] for name in order)
    else:
        outside = _arithmetic(operands, operator, order)
    bits = "vector'length - 1" if operands.is_signed else "vector'length"
    lowest = f"-(2 ** ({bits}))" if operands.is_signed else "0"
    types = {"vector": operands.vector, "number": operands.integer}
    parameters = "; ".join(f"{name} : {types[name]}" for name in order)
    if_it_fits = _IF_IT_FITS.format(plain=plain, lowest=lowest, bits=bits)
    if operator == "*":
        # One multiplier serves whether the number fits or not.
        if_it_fits = _IF_TOO_WIDE.format(plain=plain)
    return _Function(
        f'"{operator}"',
        f"[{', '.join(types[name] for name in order)} return {result}]",
        f'function "{operator}"({parameters}) return {result}',
        f"{if_it_fits}\n    return {outside};",
    )


def _arithmetic(operands: _Operands, operator: str, order: tuple[str, str]) -> str:
    """What the library's body gives for a number that does not fit the vector."""
    std = "ieee.numeric_std"
    kind = f"{std}.signed" if operands.is_signed else f"{std}.unsigned"
    if order[0] == "vector" and operator == "/":
        return f"{operands.vector}({std}.to_unsigned(0, vector'length))"
    if order[0] == "vector" and operator != "*" and not operands.is_signed:
        return f"ieee.{operands.package}.shift_right(vector, 0)"
    number = f"{std}.unsigned({std}.to_signed(number, 32))"
    if operator == "*":
        number = f"{std}.resize({number}, vector'length)"
    arguments = {"vector": f"{kind}(vector)", "number": f"{kind}({number})"}
    result = f'{std}."{operator}"({", ".join(arguments[name] for name in order)})'
    if operator != "*":
        resize = "resize" if operands.is_signed else f"{std}.resize"
        result = f"{resize}({result}, vector'length)"
    return f"{operands.vector}({result})"
