"""Reads Verilog, SystemVerilog, VHDL and Liberty files, in any mix, through Yosys."""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

from ...common.caches import readings_folder
from ..first_reading import read_hdl
from ..graph import Netlist
from ..lowering.lower import lower
from ..lowering.raw import RawDesign
from ..origin import Origin, Snapshot
from ..slang.run import start_early
from ..sources import LIBERTY, VERILOG, VHDL, Sources
from ..verilog.case_pragmas import pragma_lines
from ..verilog.simulation_only import hidden_from_synthesis, listed_sensitivities
from ..vhdl.released_text import stage_as_released
from ..yosys.elaborator import Elaborator, staged
from ..yosys.flattening import flatten
from ..yosys.mapping import map_sources

__all__ = ["SUFFIXES", "early_witness", "origin_of", "read"]

SUFFIXES = (*VERILOG, *VHDL, *LIBERTY)


def read(sources: Sources, adapt: Callable[[RawDesign], None] | None = None) -> Netlist:
    """`adapt` may change the design before it is checked."""
    with staged(sources, mark_buffers=True) as elaborator:
        modules, top, unmapped = map_sources(elaborator, starting=early_witness(sources))
        design = flatten(
            modules,
            top,
            str(sources.files[0]),
            mapped=True,
            real_name=elaborator.staging.real_names,
            black_boxes=sources.black_boxes,
        )
        del modules
        design.unmapped = unmapped
        design.notes += elaborator.vhdl.notes
        if adapt is not None:
            adapt(design)
        netlist = lower(design, clocks=sources.clocks)
        return netlist.read_from(replace(origin_of(design, elaborator), adapt=adapt))


def early_witness(sources: Sources) -> Callable[[Snapshot], None]:
    """A function that starts the second reader, if it is asked for and has work to do."""

    def start(snapshot: Snapshot) -> None:
        is_needed = snapshot.included and snapshot.front_end != "read_slang"
        # With a Yosys of the user's own, the bundled one may have to be compiled first.
        is_bundled = not (sources.yosys or os.environ.get("OUTVOTE_YOSYS"))
        if (
            sources.confirm
            and is_bundled
            and is_needed
            and not readings_folder(snapshot.digest).exists()
        ):
            start_early(snapshot, sources.black_boxes)

    return start


def origin_of(design: RawDesign, elaborator: Elaborator) -> Origin[Netlist]:
    """Of the netlist that was just made of this design."""
    sources = elaborator.sources
    snapshot = elaborator.snapshot()
    texts = snapshot.texts()

    def places(lines_of: Callable[[str], Iterable[int]], texts: Mapping[str, str]) -> list[str]:
        names = snapshot.file_names
        return [f"{names[file]}:{line}" for file, text in texts.items() for line in lines_of(text)]

    hidden = places(hidden_from_synthesis, {**texts, **elaborator.vhdl.texts})
    unread = [f"the code for simulators only at {place}" for place in hidden]
    elaborated = design.elaborated(design.name)
    if elaborated is not None:
        elaborated = replace(
            elaborated,
            file_names=snapshot.file_names,
            pragmas=tuple(places(pragma_lines, texts)),
            sensitivity_lists=tuple(places(listed_sensitivities, texts)),
            dropped=(*elaborator.vhdl.dropped, *unread),
        )
    return Origin(
        digest=_digest(elaborator, design.name),
        first_reading=partial(read_hdl, sources),
        elaborated=elaborated,
        sources=sources,
        snapshot=snapshot,
        earlier_digest=partial(_released_digest, sources, design.name)
        if snapshot.entities
        else None,
    )


def _digest(elaborator: Elaborator, top: str) -> str:
    parameters = sorted(elaborator.parameters.items())
    options = elaborator.digest, top, parameters, sorted(elaborator.sources.black_boxes)
    generics = [entity.ghdl.generics for entity in elaborator.vhdl.entities]
    return hashlib.sha256(repr((*options, *generics)).encode()).hexdigest()


def _released_digest(sources: Sources, top: str) -> str:
    with staged(sources, mark_buffers=True, convert=stage_as_released) as elaborator:
        return _digest(elaborator, top)
