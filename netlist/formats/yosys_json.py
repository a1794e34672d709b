"""Reads what Yosys's `write_json` makes, at any stage of synthesis."""

from ...common.files import read_text
from ..graph import Netlist
from ..lowering.lower import lower
from ..yosys.flattening import flatten, modules_of, needs_mapping, top_module
from ..yosys.mapping import map_text
from ..yosys.sources import Sources
from ..yosys.tools import Yosys

__all__ = ["SUFFIXES", "read"]

SUFFIXES = (".json",)


def read(sources: Sources) -> Netlist:
    source = str(sources.only_file())
    text = read_text(source)
    modules = modules_of(text, source)
    try:
        top = top_module(modules, sources.top, source)
        if not any(kind.startswith("$") for kind in needs_mapping(modules, top, source)):
            design = flatten(modules, top, source, mapped=False)
        else:
            design = map_text(text, "json", top, source, Yosys(sources.yosys))
    except (KeyError, TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"{source}: this is not a netlist from Yosys ({error!r})") from None
    return lower(design)
