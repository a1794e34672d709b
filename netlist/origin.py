"""What a netlist remembers of the design that it was read from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from .sources import Sources

__all__ = ["Elaborated", "Foreign", "Origin", "RegisterBit"]

_Netlist = TypeVar("_Netlist")

# The path of an instance, a wire in it, and a bit of that counted from the right. The stored
# bits of a foreign cell have its own path and no wire.
RegisterBit = tuple[str, str, int]


class Foreign(NamedTuple):
    """An instance of a black box, or of a vendor's or library's cell."""

    outputs: frozenset[str]
    is_box: bool = False
    stores: bool = False


@dataclass(frozen=True)
class Elaborated:
    """The design before it was cut into gates: Yosys's modules, as compressed JSON.

    `registers` has the name of each register bit's node, or the value that stands for it if it is
    no flip-flop. `foreign` is by path. `parameters` are the top's, in the order of the source.
    """

    modules: bytes = field(repr=False)
    top: str
    registers: Mapping[RegisterBit, str | int]
    foreign: Mapping[str, Foreign]
    file_names: Mapping[str, str] = field(default_factory=dict)
    parameters: tuple[str, ...] = ()
    pragmas: tuple[str, ...] = ()


@dataclass(frozen=True)
class Origin(Generic[_Netlist]):
    """`digest` stands for the files and options. `first_reading` reads them again as release 0.1
    did, where that differs."""

    digest: str = ""
    first_reading: Callable[[], _Netlist] | None = None
    elaborated: Elaborated | None = None
    sources: Sources | None = None
