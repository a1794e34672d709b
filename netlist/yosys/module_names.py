"""Finds the names of modules in Verilog text, without parsing it."""

import re

__all__ = ["declared_modules", "instantiated_modules", "unused_modules"]

_NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_NAME = r"(?:\\(\S+)|([A-Za-z_][\w$]*))"
_MODULE = re.compile(
    rf"(\(\*[^;]*?(?:black|white)box[^;]*?\*\)\s*)?\b(?:macro)?module\s+(?:automatic\s+)?{_NAME}"
)
_INSTANCE = re.compile(
    rf"(?<![\w$.]){_NAME}(?=\s*#|\s+(?:\\\S+|[A-Za-z_][\w$]*)\s*(?:\[[^\]]*\]\s*)*\()"
)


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
