"""What is kept of a converted entity, so that GHDL's simulator can confirm our reading of it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .ghdl import Ghdl
from .source_text import Header

__all__ = ["Entity", "EntityPort", "StoredSignal"]


class EntityPort(NamedTuple):
    """A port of the netlist. `vhdl` is its name in the source: `bus.valid` for `bus_valid`."""

    name: str
    vhdl: str
    direction: str
    width: int


class StoredSignal(NamedTuple):
    """A signal with flip-flops or latches, which is the `wire` of the netlist's instance `scope`.

    `path` has the labels down to it in the source, with a number for each pass of a loop.
    """

    path: tuple[str | int, ...]
    scope: str
    wire: str
    width: int


@dataclass(frozen=True)
class Entity:
    """`rtlil` is the text of its `module` and of all below. `boxes` are the components that are
    bound to no entity."""

    name: str
    module: str
    ghdl: Ghdl
    header: Header | None
    ports: tuple[EntityPort, ...]
    stored: tuple[StoredSignal, ...]
    boxes: tuple[str, ...]
    rtlil: str = field(repr=False)
