"""Reads Verilog, SystemVerilog, VHDL and Liberty files, in any mix, through Yosys."""

import hashlib
from functools import partial

from ..first_reading import read_hdl
from ..graph import Netlist, Origin
from ..lowering.lower import lower
from ..sources import LIBERTY, VERILOG, VHDL, Sources
from ..yosys.elaborator import staged
from ..yosys.flattening import flatten
from ..yosys.mapping import map_sources

__all__ = ["SUFFIXES", "read"]

SUFFIXES = (*VERILOG, *VHDL, *LIBERTY)


def read(sources: Sources) -> Netlist:
    with staged(sources, mark_buffers=True) as elaborator:
        files = elaborator.staging.digest()
        modules, top = map_sources(elaborator)
    source, names = str(sources.files[0]), elaborator.staging.real_names
    design = flatten(
        modules, top, source, mapped=True, real_name=names, black_boxes=sources.black_boxes
    )
    del modules
    options = files, top, sorted(elaborator.parameters.items()), sorted(sources.black_boxes)
    origin = Origin(hashlib.sha256(repr(options).encode()).hexdigest(), partial(read_hdl, sources))
    return lower(design, clocks=sources.clocks).read_from(origin)
