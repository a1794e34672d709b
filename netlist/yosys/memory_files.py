"""Finds which file each `$readmemh` loads into which memory, and what the memory held before.

Yosys keeps only the resulting contents. So the design is elaborated once more, with a `$display` of
its arguments in place of each such call.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...common.files import working_folder
from ..origin import Snapshot
from ..verilog.load_order import LOAD, blocking_assignments
from ..verilog.module_names import code_only, module_spans
from ..verilog.scanning import Edit, Span, edited, split_outside_groups
from .elaborator import reading_commands
from .mapping import word_steps
from .modules import memory_of, modules_of
from .staging import Staging
from .tools import ToolError, Yosys

__all__ = ["FileLoad", "LoadedMemory", "loaded_memories"]

_MARK = re.compile(r"outvote_load (readmem[bh]) (\S+) (\d) ([01])")
_RESULT = "outvote_loads.json"


class FileLoad(NamedTuple):
    """A call of `task`. `file` is staged, and `addresses` are its optional first and last."""

    task: str
    file: str
    addresses: tuple[int, ...]


class LoadedMemory(NamedTuple):
    """The memory `name` of a module. `before` is like `Memory.initial`; or `None` if the loads are
    not the last word on its contents, or it is not clear which memory they mean."""

    module: str
    name: str
    loads: list[FileLoad]
    before: bytes | None


def loaded_memories(snapshot: Snapshot) -> list[LoadedMemory] | None:
    """`None` if that cannot be found out."""
    texts = {name: _with_displays(text) for name, text in snapshot.texts().items()}
    if texts == snapshot.texts():
        return []
    if snapshot.front_end == "read_slang":
        return None
    with working_folder() as folder:
        snapshot.write(folder)
        for name, text in texts.items():
            (folder / name).write_text(text, encoding="utf-8")
        staging = Staging(folder)
        staging.originals |= snapshot.file_names
        files = " ".join(snapshot.verilog)
        front_end = f"{snapshot.front_end} -defer"
        script = [
            *snapshot.prelude,
            *reading_commands(front_end, files, snapshot.top, snapshot.parameters, staging),
            *word_steps(snapshot.top),
            "opt_expr -keepdc",
            f"write_json {_RESULT}",
        ]
        try:
            Yosys(bundled=True).run(folder, script)
        except ToolError:
            return None
        modules = modules_of((folder / _RESULT).read_text("utf-8", "replace"), "Yosys")
    return [found for name, module in modules.items() for found in _loaded(name, module)]


def _with_displays(verilog: str) -> str:
    code = code_only(verilog)
    spans = module_spans(code).values()
    edits = []
    for call in LOAD.finditer(code):
        arguments = list(split_outside_groups(code, call.end(), ",", until=")"))
        if len(arguments) < 2:
            continue
        file, memory, *addresses = (verilog[start:stop].strip() for start, stop in arguments)
        end = next(
            (span.stop for span in spans if span.start < call.start() < span.stop), len(code)
        )
        is_last = not any(blocking_assignments(code, memory, Span(call.end(), end)))
        mark = f"outvote_load {call[1]} {''.join(memory.split())} {len(addresses)} {is_last:d}"
        numbers = "".join(f", 32'd0 + ({address})" for address in addresses)
        text = f'$display("{mark} {"%b" * len(addresses)}%s"{numbers}, {file}'
        edits.append(Edit(call.start(), arguments[-1].stop, text))
    return edited(verilog, edits)


def _loaded(name: str, module: dict[str, Any]) -> Iterator[LoadedMemory]:
    cells = module["cells"].values()
    displays = [cell for cell in cells if cell["type"] == "$print"]
    loads: dict[str, list[FileLoad]] = {}
    unclear = set()
    # Of the statements in a process, Yosys gives the first the highest priority.
    for cell in sorted(displays, key=_priority, reverse=True):
        mark = _MARK.match(cell["parameters"]["FORMAT"])
        if mark is None or cell["connections"]["EN"] == ["0"]:
            continue
        task, memory, count, is_last = mark.groups()
        bits = "".join(map(str, cell["connections"]["ARGS"]))
        if cell["connections"]["EN"] != ["1"] or is_last == "0" or bits.strip("01"):
            unclear.add(memory)
            bits = re.sub(r"[^01]", "0", bits)
        words = [int(bits[32 * place :][:32][::-1], 2) for place in range(int(count))]
        text = int("0" + bits[32 * int(count) :][::-1], 2)
        file = text.to_bytes((text.bit_length() + 7) // 8).decode(errors="replace")
        loads.setdefault(memory, []).append(FileLoad(task, file, tuple(words)))
    memories = [memory_of(cell, "") for cell in cells if cell["type"] == "$mem_v2"]
    for memory, calls in loads.items():
        meant = [found for found in memories if found.name.rpartition(".")[2] == memory]
        if len(meant) == 1 and memory not in unclear:
            yield LoadedMemory(name, meant[0].name, calls, meant[0].initial)
        else:
            yield LoadedMemory(name, memory, calls, None)


def _priority(cell: dict[str, Any]) -> int:
    digits = cell["parameters"]["PRIORITY"]
    return int(digits, 2) - (int(digits[0]) << len(digits))
