"""Carries a design's attributes over to GHDL's netlist.

GHDL works out their values, but lists them without types, and before release 6 it does not say
which input has which. So a literal is taken from the source, and any other value from GHDL.
"""

import re
from collections.abc import Iterable

from ..source_text import AttributeSpecification
from .gates import Module, Value

__all__ = ["apply_attributes"]


def apply_attributes(
    module: Module, specifications: Iterable[AttributeSpecification]
) -> set[AttributeSpecification]:
    """Apply those of the module's own entity. The result has the ones that found their place."""
    named = [gate for gate in (*module.gates, *(ram.gate for ram in module.rams)) if gate.path]
    owners = [(str(gate.path[-1]), gate.attributes) for gate in named]
    owners += [(port.path[0], port.attributes) for port in (*module.inputs, *module.outputs)]
    listed = module.attributes
    module.attributes = {}
    applied = set()
    for specification in specifications:
        name = specification.name
        target = specification.target.lower()
        if specification.entity_class in ("entity", "architecture"):
            tables = [module.attributes]
        else:
            tables = [table for owner, table in owners if owner.lower() == target]
        # Of several signals of one name, as in two generate statements, only one may be meant.
        marked = [table for table in tables if name.lower() in table]
        for table in marked or tables:
            worked_out = table.pop(name.lower(), None) or listed.get(name.lower())
            if value := _literal(specification.value) or worked_out:
                table[name] = value
                applied.add(specification)
        if target in ("all", "others") and any(name.lower() in table for _, table in owners):
            applied.add(specification)
    return applied


def _literal(text: str) -> Value | None:
    if re.fullmatch(r'"(?:[^"]|"")*"', text):
        return Value("string", text[1:-1].replace('""', '"'))
    if re.fullmatch(r"-?\d+", text):
        return Value("integer", text)
    if text.lower() in ("true", "false"):
        return Value("integer", str(int(text.lower() == "true")))
    return None
