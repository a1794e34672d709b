"""Finds modules, parameters and pragmas in Verilog text, without parsing it."""

import re

__all__ = [
    "case_pragmas",
    "code_only",
    "declared_modules",
    "declared_parameters",
    "instantiated_modules",
    "unused_modules",
]

_NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_NOT_CODE_OR_NAME = re.compile(rf"\\\S+|{_NOT_CODE.pattern}", re.DOTALL)
_NAME = r"(?:\\(\S+)|([A-Za-z_][\w$]*))"
_MODULE = re.compile(
    rf"(\(\*[^;]*?(?:black|white)box[^;]*?\*\)\s*)?\b(?:macro)?module\s+(?:automatic\s+)?{_NAME}"
)
_INSTANCE = re.compile(
    rf"(?<![\w$.]){_NAME}(?=\s*#|\s+(?:\\\S+|[A-Za-z_][\w$]*)\s*(?:\[[^\]]*\]\s*)*\()"
)


def code_only(verilog: str) -> str:
    """With spaces for comments and strings, so that every place stays where it is."""
    return _NOT_CODE_OR_NAME.sub(
        lambda found: found[0] if found[0][0] == "\\" else re.sub(r".", " ", found[0]), verilog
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


def declared_parameters(verilog: str, module: str) -> list[str]:
    """In their order, which Yosys does not keep."""
    code = _NOT_CODE.sub(" ", verilog)
    start = re.search(rf"\bmodule\s+\\?{re.escape(module)}(?![\w$])", code)
    body = code[start.end() :].partition("endmodule")[0] if start else ""
    lists = re.findall(r"\bparameter\b((?:(?!\b(?:localparam|input|output|inout)\b)[^;])*)", body)
    return list(dict.fromkeys(re.findall(r"([A-Za-z_][\w$]*)\s*=(?!=)", ";".join(lists))))


def case_pragmas(verilog: str) -> list[int]:
    """The lines that tell synthesis something about a `case` that simulators ignore."""
    found = re.finditer(r"(?:synopsys|synthesis|\(\*)[^\n]*\b(?:parallel|full)_case\b", verilog)
    return [verilog.count("\n", 0, match.start()) + 1 for match in found]
