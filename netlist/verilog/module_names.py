"""Finds modules and parameters in Verilog text, without parsing it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .scanning import Span, split_outside_groups

__all__ = [
    "Parameter",
    "code_only",
    "comments",
    "declared_modules",
    "declared_parameters",
    "instantiated_modules",
    "module_spans",
    "unused_modules",
]

_NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_NOT_CODE_OR_NAME = re.compile(rf"\\\S+|{_NOT_CODE.pattern}", re.DOTALL)
_NAME = r"(?:\\(\S+)|([A-Za-z_][\w$]*))"
_MODULE = re.compile(
    rf"(\(\*[^;]*?(?:black|white)box[^;]*?\*\)\s*)?\b(?:macro)?module\s+(?:automatic\s+)?{_NAME}"
)
_PARAMETER = re.compile(r"(.*?)([A-Za-z_][\w$]*)\s*=(?!=)(.*)", re.DOTALL)
_INSTANCE = re.compile(
    rf"(?<![\w$.]){_NAME}(?=\s*#|\s+(?:\\\S+|[A-Za-z_][\w$]*)\s*(?:\[[^\]]*\]\s*)*\()"
)


class Parameter(NamedTuple):
    """`default` is the text of its value. It `is_real` if it is declared so."""

    name: str
    default: str
    is_real: bool


def code_only(verilog: str) -> str:
    """With spaces for comments and strings, so that every place stays where it is."""
    return _NOT_CODE_OR_NAME.sub(
        lambda found: found[0] if found[0][0] == "\\" else re.sub(r".", " ", found[0]), verilog
    )


def comments(verilog: str) -> Iterator[re.Match[str]]:
    return (found for found in _NOT_CODE_OR_NAME.finditer(verilog) if found[0][0] == "/")


def module_spans(code: str) -> dict[str, Span]:
    """From each module's keyword to its end, in code without comments or strings."""
    spans = {}
    for found in _MODULE.finditer(code):
        end = code.find("endmodule", found.end())
        spans[found[2] or found[3]] = Span(found.start(), end if end >= 0 else len(code))
    return spans


def declared_modules(verilog: str) -> list[str]:
    """All but the black boxes."""
    found = _MODULE.findall(_NOT_CODE.sub(" ", verilog))
    return [escaped or plain for box, escaped, plain in found if not box]


def instantiated_modules(verilog: str) -> set[str]:
    """And some keywords, which stand where a module's name could."""
    code = _MODULE.sub(";", _NOT_CODE.sub(" ", verilog))
    return {escaped or plain for escaped, plain in _INSTANCE.findall(code)}


def unused_modules(verilog: str) -> list[str]:
    used = instantiated_modules(verilog)
    return [name for name in declared_modules(verilog) if name not in used]


def declared_parameters(verilog: str, module: str) -> list[Parameter]:
    """In their order, which Yosys does not keep."""
    code = code_only(verilog)
    span = module_spans(code).get(module, Span(0, 0))
    parameters: dict[str, Parameter] = {}
    for keyword in re.compile(r"\bparameter\b|#\s*\((?=\s*\w+\s*=)").finditer(code, *span):
        is_real = False
        for start, stop in split_outside_groups(code, keyword.end(), ",", until=";)"):
            found = _PARAMETER.fullmatch(code[start:stop])
            if not found or re.search(r"\b(?:parameter|localparam)\b", found[1]):
                break
            is_real = bool(re.search(r"\breal", found[1])) if found[1].strip() else is_real
            parameters.setdefault(
                found[2], Parameter(found[2], " ".join(found[3].split()), is_real)
            )
    return list(parameters.values())
