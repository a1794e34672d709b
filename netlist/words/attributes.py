"""Gives Yosys's modules the attributes that it left in comments, and lists what has no place."""

import re
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

from ..cells.yosys import is_ignored
from ..origin import Snapshot
from ..verilog.comment_attributes import CommentAttribute, comment_attributes
from ..verilog.module_names import code_only
from ..yosys.modules import Modules, base_name, source_place

__all__ = ["add_comment_attributes", "statements_left_out", "user_attributes"]

# Yosys's own notes, which mean nothing to another tool.
_INTERNAL = re.compile(
    r"src|init|top|hdlname|dynports|cells_not_processed|module_not_derived|unused_bits|nosync"
    r"|wiretype|enum_.*|force_(up|down)to|single_bit_vector|always_.*|logic|outvote_.*|amaranth.*"
    r"|generator|reg|wire"
)
# These are obeyed, or are on every register of a replica anyway.
_OBEYED = {"parallel_case", "full_case", "keep"}
_DELAY = re.compile(r"(?:<?=|\bassign)\s*#")


def user_attributes(item: dict[str, Any]) -> dict[str, Any]:
    found = item.get("attributes", {}).items()
    return {name: value for name, value in found if not _INTERNAL.fullmatch(name)}


def add_comment_attributes(modules: Modules, snapshot: Snapshot) -> list[str]:
    """The result describes those in a module of the design that belong to nothing in it."""
    dropped = []
    for file, text in snapshot.texts().items():
        for attribute in comment_attributes(text):
            copies = [
                module for name, module in modules.items() if base_name(name) == attribute.module
            ]
            owners = [owner for module in copies for owner in _owners(module, attribute)]
            for owner in owners:
                owner.setdefault("attributes", {})[attribute.name] = _as_yosys_has(attribute.value)
            if copies and not owners:
                place = f"{PurePath(snapshot.file_names[file]).name}:{attribute.line}"
                dropped.append(f"the attribute {attribute.name} in a comment ({place})")
    return dropped


def _owners(module: dict[str, Any], attribute: CommentAttribute) -> list[dict[str, Any]]:
    """A name may stand in a generate block, or for an array that became registers."""
    pattern = re.compile(rf"(?:.*\.)?{re.escape(attribute.target)}(?:\[\d+\])*")
    named = [*module["netnames"].items(), *module["cells"].items()]
    owners = [item for name, item in named if not name.startswith("$") and pattern.fullmatch(name)]
    return owners or ([module] if attribute.target == attribute.module else [])


def _as_yosys_has(value: str) -> str | int:
    if re.fullmatch(r"-?\d+", value):
        return int(value)
    text = value.strip('"')
    return text + " " if re.fullmatch(r"[01xz]* *", text) else text


def statements_left_out(modules: Modules, snapshot: Snapshot) -> Iterator[str]:
    """What is only for a simulator, and attributes of statements and operators."""

    def place(cell: dict[str, Any]) -> str:
        found = source_place(cell, lambda file: PurePath(snapshot.file_names.get(file, file)).name)
        return f" ({found})" if found else ""

    found: dict[str, str] = {}
    for module in modules.values():
        for cell in module["cells"].values():
            kind = cell["type"]
            if kind in ("$print", "$check", "$assert") and is_ignored(kind):
                found.setdefault("messages and assertions", place(cell))
            elif kind.startswith("$") and kind not in modules and kind != "$mem_v2":
                for name in user_attributes(cell).keys() - _OBEYED:
                    found.setdefault(f"the attribute {name} of a statement", place(cell))
    if any(_DELAY.search(code_only(text)) for text in snapshot.texts().values()):
        found["delays"] = ""
    return (what + where for what, where in found.items())
