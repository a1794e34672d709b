"""Makes `read_verilog` fill a memory in the order of the source.

It lets every assignment in an `initial` block override `$readmemh`, even one that comes first. A
RAM that is cleared and then loaded would lose its program.
"""

import re
from collections.abc import Iterator, Mapping

from .module_names import code_only, module_spans
from .scanning import Span, groups_from, line_at, split_outside_groups

__all__ = ["LOAD", "blocking_assignments", "load_order_commands"]

LOAD = re.compile(r"\$(readmem[bh])\s*\(")
# Above the priorities that Yosys gives, which count its cells.
_FIRST_PRIORITY = 1 << 30


def blocking_assignments(code: str, memory: str, span: Span) -> Iterator[int]:
    """The position of each blocking assignment to a word of this memory."""
    for use in re.compile(rf"(?<![\w$.]){re.escape(memory)}\b").finditer(code, *span):
        selects = groups_from(code, use.end())
        if selects and re.compile(r"\s*=(?!=)").match(code, selects[-1].stop + 1):
            yield use.start()


def load_order_commands(texts: Mapping[str, str]) -> Iterator[str]:
    """For these staged files, once they are elaborated."""
    for file, text in texts.items():
        code = code_only(text) if "$readmem" in text else ""
        for module in module_spans(code).values():
            for memory, loads in _loads(code, module).items():
                assignments = list(blocking_assignments(code, memory, module))
                if assignments and assignments[0] < loads[-1]:
                    yield from _in_order(file, code, loads, assignments)


def _loads(code: str, module: Span) -> dict[str, list[int]]:
    """The positions of the calls that load each memory."""
    loads: dict[str, list[int]] = {}
    for call in LOAD.finditer(code, *module):
        arguments = list(split_outside_groups(code, call.end(), ",", until=")"))
        if len(arguments) > 1:
            loads.setdefault(code[slice(*arguments[1])].strip(), []).append(call.start())
    return loads


def _in_order(file: str, code: str, loads: list[int], assignments: list[int]) -> Iterator[str]:
    """Each statement from the first load on gets a priority above all before it."""
    later = [position for position in assignments if position > loads[0]]
    for rank, position in enumerate(sorted([*loads, *later])):
        line = line_at(code, position)
        start = code.rfind("\n", 0, position)
        end = code.find("\n", position) % (len(code) + 1)
        shares_line = sum(start < other < end for other in (*loads, *assignments)) > 1
        # A macro moves the columns, so they are used only where the line is not enough.
        place = f"{file}:{line}.{position - start}-*" if shares_line else f"{file}:{line}.*"
        yield f"setparam -set PRIORITY {_FIRST_PRIORITY + rank} t:$meminit* a:src={place} %i"
