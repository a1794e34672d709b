"""Finds the attributes that Synplify, Quartus and XST read from comments, and Yosys does not."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .module_names import code_only, comments, module_spans
from .scanning import line_at

__all__ = ["CommentAttribute", "comment_attributes"]

_DIRECTIVE = re.compile(r"(?://|/\*)\s*(?:synthesis|synopsys|pragma)\s+(.*?)\s*(?:\*/)?", re.DOTALL)
_SETTING = re.compile(r"""([A-Za-z_]\w*)(?:\s*=\s*("[^"]*"|[^\s,"]+))?[\s,]*""")
_OF_A_NAME = re.compile(r"""attribute\s+(\w+)\s+of\s+(\w+)\s+is\s+("[^"]*"|[^\s;]+)\s*;?""")
# Without a value, any other word after `synthesis` is taken for prose.
_BARE = re.compile(r"syn_\w+|keep|preserve\w*|noprune|dont_\w+|black_box|async_reg", re.IGNORECASE)
_GROUP = re.compile(r"\[[^][]*\]|\([^()]*\)|\{[^{}]*\}")
_DECLARED = re.compile(r"([A-Za-z_][\w$]*)\s*(?:#\s*)?(?:=.*)?\Z", re.DOTALL)


class CommentAttribute(NamedTuple):
    """`target` is a name in the `module`, or that module's own. `value` is as it was written."""

    name: str
    value: str
    module: str
    target: str
    line: int


def comment_attributes(verilog: str) -> Iterator[CommentAttribute]:
    code = code_only(verilog)
    modules = module_spans(code)
    for comment in comments(verilog):
        if not (directive := _DIRECTIVE.fullmatch(comment[0])):
            continue
        start = comment.start()
        module = next(
            (name for name, span in modules.items() if span.start < start < span.stop), ""
        )
        line = line_at(verilog, start)
        if named := _OF_A_NAME.fullmatch(directive[1]):
            yield CommentAttribute(named[1], named[3], module, named[2], line)
        elif not _SETTING.sub("", directive[1]):
            settings = _SETTING.findall(directive[1])
            if any(value or _BARE.fullmatch(name) for name, value in settings):
                target = _name_before(code, start)
                for name, value in settings:
                    yield CommentAttribute(name, value or "1", module, target, line)


def _name_before(code: str, position: int) -> str:
    """What a comment here is about: the register, port, instance or module declared last."""
    end = len(code[:position].rstrip().rstrip(";,"))
    statement = code[code.rfind(";", 0, end) + 1 : end]
    while _GROUP.search(statement):
        statement = _GROUP.sub(" ", statement)
    item = re.split(r"[,(]", statement)[-1].strip()
    declared = _DECLARED.search(item)
    return declared[1] if declared else ""
