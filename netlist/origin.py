"""What a netlist remembers of the design that it was read from."""

import hashlib
import json
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from .sources import Sources
from .vhdl.entity import Entity

__all__ = ["REGISTER_MARK", "Elaborated", "Foreign", "Origin", "RegisterBit", "Snapshot"]

# The attribute of the wire under whose name a register was declared.
REGISTER_MARK = "outvote_register"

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
    no flip-flop. `foreign` is by path. `dropped` names what the source has and the modules lack.
    `pragmas` and `sensitivity_lists` are places at which a simulator may read it otherwise.
    """

    modules: bytes = field(repr=False)
    top: str
    registers: Mapping[RegisterBit, str | int]
    foreign: Mapping[str, Foreign]
    file_names: Mapping[str, str] = field(default_factory=dict)
    pragmas: tuple[str, ...] = ()
    sensitivity_lists: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()

    def decoded(self) -> dict[str, dict[str, Any]]:
        return json.loads(zlib.decompress(self.modules).decode(errors="replace"))["modules"]


@dataclass(frozen=True)
class Snapshot:
    """A design's staged files as they were read, before any was rewritten for Yosys.

    `files` has their contents, and `file_names` the user's name for each. `verilog` lists those
    to give a front end, and `included` all that hold Verilog. The commands in `prelude` ran before
    `front_end`. `parameters` are the top's, as Verilog.
    """

    files: Mapping[str, bytes] = field(repr=False)
    file_names: Mapping[str, str]
    verilog: tuple[str, ...]
    included: tuple[str, ...]
    prelude: tuple[str, ...]
    front_end: str
    top: str
    parameters: Mapping[str, str]
    entities: tuple[Entity, ...] = ()
    # For each staged file that may fill a memory: a path to the user's, and its SHA-256.
    data_files: Mapping[str, str] = field(default_factory=dict)
    data_digests: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        """Of the files, and of how they were read."""
        digest = hashlib.sha256(repr((self.top, self.parameters, self.front_end)).encode())
        for name, content in sorted(self.files.items()):
            digest.update(name.encode() + hashlib.sha256(content).digest())
        return digest.hexdigest()

    def texts(self) -> dict[str, str]:
        """Those of the Verilog files."""
        return {name: self.files[name].decode() for name in self.included}

    def write(self, folder: Path) -> None:
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)


@dataclass(frozen=True)
class Origin(Generic[_Netlist]):
    """`digest` stands for the files and options. `first_reading` reads them again as release 0.1
    did, where that differs, and `earlier_digest` gives the digest that commit d6f451b did."""

    digest: str = ""
    first_reading: Callable[[], _Netlist] | None = None
    elaborated: Elaborated | None = None
    sources: Sources | None = None
    snapshot: Snapshot | None = None
    earlier_digest: Callable[[], str] | None = None
    # What changed the raw design, and must change a second reading's alike.
    adapt: Callable[[Any], None] | None = None
