"""Reads Verilog, SystemVerilog, VHDL and Liberty files, in any mix, through Yosys."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..first_reading import read_hdl
from ..graph import Netlist
from ..lowering.lower import lower
from ..lowering.raw import RawDesign
from ..origin import Origin
from ..sources import LIBERTY, VERILOG, VHDL, Sources
from ..yosys.elaborator import staged
from ..yosys.flattening import flatten
from ..yosys.mapping import map_sources
from ..yosys.module_names import case_pragmas, declared_parameters

__all__ = ["SUFFIXES", "read"]

SUFFIXES = (*VERILOG, *VHDL, *LIBERTY)


def read(sources: Sources, adapt: Callable[[RawDesign], None] | None = None) -> Netlist:
    """`adapt` may change the design before it is checked."""
    with staged(sources, mark_buffers=True) as elaborator:
        files = elaborator.staging.digest()
        modules, top, unmapped = map_sources(elaborator)
        texts = elaborator.staging.texts()
    source, names = str(sources.files[0]), elaborator.staging.real_names
    design = flatten(
        modules, top, source, mapped=True, real_name=names, black_boxes=sources.black_boxes
    )
    design.unmapped = unmapped
    del modules
    if adapt is not None:
        adapt(design)
    netlist, elaborated = lower(design, clocks=sources.clocks), design.elaborated(top)
    elaborated = elaborated and replace(
        elaborated,
        file_names=elaborator.staging.originals,
        parameters=tuple(declared_parameters("".join(texts.values()), top)),
        pragmas=tuple(
            f"{names(file)}:{line}" for file, text in texts.items() for line in case_pragmas(text)
        ),
    )
    options = files, top, sorted(elaborator.parameters.items()), sorted(sources.black_boxes)
    digest = hashlib.sha256(repr(options).encode()).hexdigest()
    return netlist.read_from(Origin(digest, partial(read_hdl, sources), elaborated))
