"""Finds `parallel_case` and `full_case`, which tell synthesis what simulators ignore."""

import re
from collections.abc import Iterator

from .module_names import code_only
from .scanning import Edit, edited, groups_from, line_at

__all__ = ["pragma_lines", "with_explicit_pragmas"]

_PRAGMA = re.compile(r"(synopsys|synthesis|\(\*)[^\n]*\b(?:parallel|full)_case\b")
_NAME = re.compile(r"\b(?:parallel|full)_case\b")
_CASE = re.compile(r"\bcase[xz]?\b")
_KEYWORD = re.compile(r"\b(?:case[xz]?|endcase|default)\b")
_VARIABLE = re.compile(r"(?<![\w$.`'])[A-Za-z_][\w$]*")
_BLOCKING = re.compile(r"\s*=(?!=)")
_ATTRIBUTE = re.compile(r"\(\*[^;]*?\*\)")


def pragma_lines(verilog: str) -> list[int]:
    return [line_at(verilog, found.start()) for found in _PRAGMA.finditer(verilog)]


def with_explicit_pragmas(verilog: str) -> str:
    """Spell out for Slang what they mean to `read_verilog`.

    A comment becomes an attribute. Where no item of a full case matches, each variable that it
    assigns at once is x.
    """
    code = code_only(verilog)
    edits = []
    full = set()
    for pragma in _PRAGMA.finditer(verilog):
        names = _NAME.findall(pragma[0])
        if pragma[1] == "(*":
            keywords = [_CASE.search(code, pragma.end())]
        else:
            keywords = list(_CASE.finditer(code, 0, pragma.start()))
        if not keywords or keywords[-1] is None:
            continue
        start = keywords[-1].start()
        if pragma[1] != "(*":
            edits.append(Edit(start, start, f"(* {', '.join(names)} *) "))
        if "full_case" in names:
            full.add(start)
    return edited(verilog, [*edits, *(edit for start in full for edit in _default(code, start))])


def _default(code: str, start: int) -> Iterator[Edit]:
    depth = 0
    for keyword in _KEYWORD.finditer(code, start):
        if keyword[0] == "default" and depth == 1:
            return
        depth += {"default": 0, "endcase": -1}.get(keyword[0], 1)
        if depth == 0:
            body = _ATTRIBUTE.sub(" ", code[start : keyword.start()])
            statements = [f"{name} = 'bx;" for name in dict.fromkeys(_assigned_at_once(body))]
            if statements:
                text = f"default: begin {' '.join(statements)} end "
                yield Edit(keyword.start(), keyword.start(), text)
            return


def _assigned_at_once(code: str) -> Iterator[str]:
    for name in _VARIABLE.finditer(code):
        selects = groups_from(code, name.end())
        if _BLOCKING.match(code, selects[-1].stop + 1 if selects else name.end()):
            yield name[0]
