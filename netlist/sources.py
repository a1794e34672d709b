"""A user's design files, with the options that say how to read them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ..common.files import StrPath

__all__ = ["LIBERTY", "VERILOG", "VHDL", "Sources"]

VERILOG = (".v", ".sv", ".vh", ".svh", ".vg", ".verilog")
VHDL = (".vhd", ".vhdl")
LIBERTY = (".lib", ".liberty")


@dataclass(frozen=True)
class Sources:
    """See `load`. The modules in `module_files` are used if needed, and are never the top."""

    files: Sequence[StrPath]
    top: str | None = None
    include_dirs: Sequence[StrPath] = ()
    defines: Mapping[str, object] = field(default_factory=dict)
    parameters: Mapping[str, object] = field(default_factory=dict)
    yosys: StrPath | None = None
    libraries: Mapping[str, Sequence[StrPath]] = field(default_factory=dict)
    black_boxes: Sequence[str] = ()
    clocks: Sequence[str] = ()
    module_files: Sequence[StrPath] = ()
    confirm: bool | None = None

    def files_of(self, suffixes: Sequence[str]) -> list[StrPath]:
        return [path for path in self.files if Path(path).suffix.lower() in suffixes]

    def only_file(self) -> StrPath:
        """For a format in which one file is a whole design."""
        path, *others = self.files
        suffix = Path(path).suffix.lower()
        if others:
            raise ValueError(f"{path}: a {suffix} file is a whole design, and takes no other files")
        given = {
            "include": self.include_dirs,
            "define": self.defines,
            "parameter": self.parameters,
            "library": self.libraries,
        }
        if suffix != ".json":
            given["black_box"] = self.black_boxes
        for option, value in given.items():
            if value:
                raise ValueError(f"`{option}` is for Verilog or VHDL, not for a {suffix} file")
        return path
