"""Reads one converted entity by itself, as GHDL's simulator sees it."""

from dataclasses import replace
from functools import partial

from ..graph import Netlist
from ..lowering.lower import lower
from ..origin import Origin, Snapshot
from ..sources import Sources
from ..vhdl.entity import Entity
from .flattening import flatten
from .mapping import map_text
from .staging import real_names
from .tools import Yosys

__all__ = ["read_entity"]


def read_entity(
    entity: Entity, snapshot: Snapshot, sources: Sources | None, *, keep_x: bool = False
) -> Netlist:
    """Each component without an entity is a black box, whatever else would model it."""
    yosys = Yosys(sources and sources.yosys)
    modules, top, unmapped = map_text(entity.rtlil, "rtlil", entity.module, entity.name, yosys)
    used = {cell["type"] for module in modules.values() for cell in module["cells"].values()}
    design = flatten(
        modules,
        top,
        entity.name,
        mapped=True,
        real_name=partial(real_names, originals=snapshot.file_names),
        black_boxes=used.intersection(entity.boxes),
    )
    design.unmapped = unmapped
    is_top = sources is not None and entity.module == snapshot.top
    netlist = lower(design, clocks=sources.clocks if sources and is_top else (), keep_x=keep_x)
    elaborated = design.elaborated(top)
    elaborated = elaborated and replace(elaborated, file_names=snapshot.file_names)
    return netlist.read_from(Origin(elaborated=elaborated, sources=sources))
