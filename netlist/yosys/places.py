"""Finds the line on which a netlist's port, register or memory was declared."""

import re

from ..origin import Elaborated
from .modules import instances_of, source_place

__all__ = ["declared_at"]


def declared_at(elaborated: Elaborated, name: str) -> str:
    """As `file:line`; or nothing."""
    modules = elaborated.decoded()
    scopes = {"": modules[elaborated.top]}
    for path, cell in instances_of(modules, elaborated.top):
        if cell["type"] in modules and name.startswith(f"{path}."):
            scopes[f"{path}."] = modules[cell["type"]]
    scope = max(scopes, key=len)
    items = scopes[scope]["cells"] | scopes[scope]["netnames"]
    name = re.sub(r"(?<=.)\$.*", "", name.removeprefix(scope))
    while name not in items and name.endswith("]") and "[" in name:
        name = name.rpartition("[")[0]
    item = items.get(name, scopes[scope])
    return source_place(item, lambda file: elaborated.file_names.get(file.removeprefix("./"), file))
