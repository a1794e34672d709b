"""Stages a design's VHDL files and generics, and chooses the entities to convert."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from ...common.files import StrPath, read_text
from ..sources import VERILOG, VHDL, Sources
from ..verilog.module_names import instantiated_modules
from ..yosys.staging import Staging
from .source_text import declared_entities, instantiated_units

__all__ = ["entities_wanted", "files_by_library", "stage_libraries", "staged_generics"]

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")


def files_by_library(sources: Sources) -> dict[str, Sequence[StrPath]]:
    """With `work` last."""
    others = {name: files for name, files in sources.libraries.items() if name != "work"}
    return others | {"work": [*sources.libraries.get("work", ()), *sources.files_of(VHDL)]}


def stage_libraries(
    sources: Sources, staging: Staging, edit: Callable[[str], str] = str
) -> dict[str, tuple[str, ...]]:
    """The names of each library's copies. Files that a source may read are copied too."""
    staged = {}
    for library, files in files_by_library(sources).items():
        if not _NAME.fullmatch(library):
            raise ValueError(f"`library` {library!r} is no VHDL name")
        names = []
        for path in files:
            text = read_text(path)
            for name in re.findall(r'"([^"\n]+\.\w+)"', text):
                staging.add_beside(name, Path(path).parent)
            # GHDL reads Latin-1.
            plain = edit(text).encode("ascii", "replace").decode()
            names.append(staging.add_text(plain, "vhd", str(path)))
        staged[library] = tuple(names)
    return staged


def staged_generics(generics: Mapping[str, object], staging: Staging) -> tuple[str, ...]:
    """As GHDL's options. One that names a file names its copy."""
    options = []
    for name, value in generics.items():
        if not _NAME.fullmatch(name):
            raise ValueError(f"`parameter` {name!r} is no VHDL name")
        text = str(value).strip('"')
        options.append(f"-g{name}={staging.add_data(text) or text}")
    return tuple(options)


def entities_wanted(sources: Sources) -> tuple[list[str], bool]:
    """The top entity and true; or the entities that the Verilog instantiates, and false."""
    texts = {
        library: "\n".join(map(read_text, files))
        for library, files in files_by_library(sources).items()
    }
    verilog = "".join(map(read_text, sources.files_of(VERILOG)))
    declared = [name.lower() for name in declared_entities(texts["work"])]
    in_verilog = sorted(name for name in instantiated_modules(verilog) if name.lower() in declared)
    if sources.top is not None:
        is_entity = sources.top.lower() in declared or not verilog
        return ([sources.top], True) if is_entity else (in_verilog, False)
    used = {name.lower() for name in (*instantiated_units("\n".join(texts.values())), *in_verilog)}
    tops = [name for name in declared if name not in used]
    if not tops and in_verilog:
        return in_verilog, False
    if len(tops) != 1:
        choice = f"choose the `top` entity among {', '.join(tops[:20])}"
        raise ValueError(f"{sources.files[0]}: {choice if tops else 'there is no top entity'}")
    return tops, True
