"""Converts a user's VHDL to Verilog, with GHDL's synthesis."""

import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...common.files import read_text
from ..sources import VERILOG, VHDL, Sources
from .ghdl_verilog import hide_keywords, mend_verilog
from .module_names import declared_modules, instantiated_modules
from .staging import Staging
from .tools import ToolError, run_tool

__all__ = ["Converted", "convert_vhdl"]

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_COMMENT = re.compile(r"--[^\n]*|/\*.*?\*/", re.DOTALL)
_ENTITY = re.compile(r"\bentity\s+(\w+)\s+is\b", re.IGNORECASE)
_INSTANCE = re.compile(
    r":\s*(?:entity\s+\w+\.|component\s+)?(\w+)\s*(?:\(\s*\w+\s*\)\s*)?(?:generic|port)\s+map\b",
    re.IGNORECASE,
)
_ERROR = re.compile(
    r"^(?:(\S.*?:\d+):\d+:(?!warning|note)|\S*ghdl[\w-]*:(?!warning|note))(?:error:)?\s*(.+)$",
    re.MULTILINE,
)
_STANDARDS = ("08", "93c")


@dataclass(frozen=True)
class Converted:
    """The staged Verilog `files`, and the `top` module if that is an entity."""

    files: tuple[str, ...] = ()
    top: str | None = None


def convert_vhdl(sources: Sources, staging: Staging) -> Converted:
    libraries = {
        **sources.libraries,
        "work": [*sources.libraries.get("work", ()), *sources.files_of(VHDL)],
    }
    paths = [path for files in libraries.values() for path in files]
    if not paths:
        return Converted()
    ghdl = shutil.which("ghdl")
    if ghdl is None:
        raise ValueError(
            f"{paths[0]}: VHDL is read through GHDL, which is not on the path; install it "
            "(on Debian and Ubuntu: apt install ghdl)"
        )
    arguments, texts = [], {}
    hide = hide_keywords(_COMMENT.sub("", "".join(map(read_text, paths))))
    for library, files in libraries.items():
        if not _NAME.fullmatch(library):
            raise ValueError(f"`library` {library!r} is no VHDL name")
        texts[library] = [read_text(path) for path in files]
        arguments.append(f"--work={library}")
        for path, text in zip(files, texts[library], strict=True):
            for name in re.findall(r'"([^"\n]+\.\w+)"', text):
                staging.add_beside(name, Path(path).parent)  # It may fill a memory.
            # GHDL reads Latin-1.
            plain = hide(text).encode("ascii", "replace").decode()
            arguments.append(staging.add_text(plain, "vhd", str(path)))

    code = {name: _COMMENT.sub("", "".join(parts)) for name, parts in texts.items()}
    verilog = "".join(map(read_text, sources.files_of(VERILOG)))
    entities, top = _entities_wanted(sources, code, verilog)
    files, name = [], None
    for entity in entities:
        text = _synthesize(ghdl, arguments, entity, sources.parameters if top else {}, staging)
        # The entity's own module comes last, spelt as it was declared.
        name = declared_modules(text)[-1]
        for module in declared_modules(verilog):  # GHDL leaves an empty one for each component.
            text = re.sub(rf"^module {re.escape(module)}\s[^;]*;\s*endmodule", "", text, flags=re.M)
        text = text if top else re.sub(rf"^module {name}\b", f"module {entity}", text, flags=re.M)
        files.append(staging.add_text(text, "v", f"GHDL's Verilog of {entity}"))
    return Converted(tuple(files), name if top else None)


def _entities_wanted(
    sources: Sources, code: dict[str, str], verilog: str
) -> tuple[list[str], bool]:
    """The top entity and true; or the entities that the Verilog instantiates, and false."""
    declared = [name.lower() for name in _ENTITY.findall(code["work"])]
    in_verilog = sorted(name for name in instantiated_modules(verilog) if name.lower() in declared)
    if sources.top is not None:
        is_entity = sources.top.lower() in declared or not verilog
        return ([sources.top], True) if is_entity else (in_verilog, False)
    used = {name.lower() for name in (*_INSTANCE.findall("".join(code.values())), *in_verilog)}
    tops = [name for name in declared if name not in used]
    if not tops and in_verilog:
        return in_verilog, False
    if len(tops) != 1:
        choice = f"choose the `top` entity among {', '.join(tops[:20])}"
        raise ValueError(f"{sources.files[0]}: {choice if tops else 'there is no top entity'}")
    return tops, True


def _synthesize(
    ghdl: str, files: list[str], entity: str, generics: Mapping[str, object], staging: Staging
) -> str:
    settings = []
    for name, value in generics.items():
        if not _NAME.fullmatch(name):
            raise ValueError(f"`parameter` {name!r} is no VHDL name")
        text = str(value).strip('"')
        settings.append(f"-g{name}={staging.add_data(text) or text}")
    errors = []
    for standard in _STANDARDS:
        command = [ghdl, "--synth", f"--std={standard}", "-fsynopsys", "-frelaxed", "--no-formal"]
        try:
            verilog, vhdl, raw = (
                run_tool(
                    "GHDL",
                    [*command, *settings, f"--out={form}", *files, "-e", entity],
                    staging.folder,
                )
                for form in ("verilog", "vhdl", "raw")
            )
            return mend_verilog(verilog, vhdl, raw, staging.folder)
        except ToolError as error:
            errors.append(staging.real_names(error.log))
    found = _ERROR.search(errors[0])
    if "GHDL Bug occurred" in errors[0] or not found:
        raise ValueError(f"GHDL failed on {entity}; a newer GHDL may convert it")
    hint = "; GHDL takes no latches, so write this one in Verilog" * ("latch infer" in found[2])
    raise ValueError(f"{found[1] or 'GHDL'}: {found[2]}{hint}")
