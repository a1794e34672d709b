"""Reads Verilog and SystemVerilog, through Yosys."""

from ..graph import Netlist
from ..lowering.lower import lower
from ..yosys.flattening import flatten
from ..yosys.mapping import map_sources
from ..yosys.sources import Sources

__all__ = ["SUFFIXES", "read"]

SUFFIXES = (".v", ".sv", ".vh", ".svh", ".vg", ".verilog")


def read(sources: Sources) -> Netlist:
    with sources.staged(mark_buffers=True) as elaborator:
        modules, top = map_sources(elaborator)
    source, names = str(sources.files[0]), elaborator.staging.real_names
    return lower(flatten(modules, top, source, mapped=True, real_name=names))
