"""Reads a design as release 0.1 did, only so that its checkpoints resume.

A checkpoint of format 1 knows its faults by the order of the nets. In that release, every named
register was a flip-flop, and so was each bit of a memory.
"""

from .graph import Kind, Netlist
from .lowering.lower import finish, prepare
from .lowering.raw import RawDesign
from .sources import Sources
from .yosys.elaborator import staged
from .yosys.flattening import flatten
from .yosys.mapping import GATE_STEPS, map_sources
from .yosys.text import DesignText

__all__ = ["read_design_text", "read_hdl"]


def _steps(top: str) -> list[str]:
    """Exactly that release's, since even writing a file makes Yosys sort its cells."""
    first = [f"hierarchy -top {top}", "proc -noopt", "opt_clean t:$meminit* %m", "memory_collect"]
    return [*first, "memory_map", *GATE_STEPS]


def read_hdl(sources: Sources) -> Netlist:
    with staged(sources, mark_buffers=True, defer=False) as elaborator:
        modules, top, _ = map_sources(elaborator, _steps)
    names = elaborator.staging.real_names
    return _lower(flatten(modules, top, str(sources.files[0]), mapped=True, real_name=names))


def read_design_text(text: DesignText, name: str) -> Netlist:
    design = text.raw_design(_steps)
    design.name = name
    return _lower(design)


def _lower(design: RawDesign) -> Netlist:
    prepare(design, past_aliases=False)
    for net, cell in design.cells.items():
        cell.kept = cell.kind is Kind.DFF and design.is_named(net)
    return finish(design)
