"""A user's Verilog or SystemVerilog, and the Yosys commands that elaborate it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from ...common.files import StrPath
from .staging import Staging
from .tools import ToolError, Yosys, script_word

__all__ = ["Elaborator", "Sources"]

_PARAMETER = re.compile(r"""-?\d+|\d*'[sS]?[bBoOdDhH][0-9a-fA-F_]+|"[\w.+/-]*\"""", re.ASCII)
_SLANG = "read_slang -j 1 --single-unit"
_MISSING = re.compile(r"Module `\\?(\S+)' referenced in module `\\?(\S+)' in cell `\\?(\S+)'")


@dataclass(frozen=True)
class Sources:
    files: Sequence[StrPath]
    top: str | None = None
    include_dirs: Sequence[StrPath] = ()
    defines: Mapping[str, object] = field(default_factory=dict)
    parameters: Mapping[str, object] = field(default_factory=dict)
    yosys: StrPath | None = None

    def only_file(self) -> StrPath:
        """For a format in which one file is a whole design."""
        path, *others = self.files
        suffix = Path(path).suffix.lower()
        if others:
            raise ValueError(f"{path}: a {suffix} file is a whole design, and takes no other files")
        given = {"include": self.include_dirs, "define": self.defines, "parameter": self.parameters}
        for option, value in given.items():
            if value:
                raise ValueError(f"`{option}` is for Verilog, not for a {suffix} file")
        return path

    @contextmanager
    def staged(self, *, mark_buffers: bool = False) -> Iterator["Elaborator"]:
        with TemporaryDirectory(prefix="outvote-") as folder:
            yield Elaborator(
                self, Staging(Path(folder), self.include_dirs, mark_buffers=mark_buffers)
            )


class Elaborator:
    def __init__(self, sources: Sources, staging: Staging) -> None:
        self.sources, self.staging, self.folder = sources, staging, staging.folder
        self.yosys = Yosys(sources.yosys)
        self.top = sources.top and script_word("top", sources.top)
        self.parameters = {
            script_word("parameter", name): _parameter_value(name, value)
            for name, value in sources.parameters.items()
        }
        self._files = " ".join(
            [staging.add_defines(sources.defines), *map(staging.add_source, sources.files)]
        )
        # Each later front end is tried if the earlier cannot read the files.
        modern = any(Path(path).suffix.lower() in (".sv", ".svh") for path in sources.files)
        self._front_ends = (
            ["read_verilog -sv", "read_slang"] if modern else ["read_verilog", "read_verilog -sv"]
        )

    def run(
        self,
        steps: Callable[[str], Sequence[str]],
        *,
        quiet: bool = True,
    ) -> str:
        """Read the design, and go on with `steps(top)`. The result is Yosys's log."""
        errors: list[ToolError] = []
        for front_end in list(self._front_ends):
            try:
                top = self.top = self.top or self._find_top(front_end)
                (self.folder / "outvote_read").unlink(missing_ok=True)
                script = [
                    *self._reading(front_end, top),
                    "tee -q -o outvote_read ls",
                    *steps(top),
                ]
                log = self.yosys.run(self.folder, script, self.staging.real_names, quiet=quiet)
            except ToolError as error:
                errors.append(_explained(error))
                if (self.folder / "outvote_read").exists():
                    raise errors[-1] from None
            else:
                self._front_ends = [front_end]
                return log
        # Slang knows the whole language, so its complaint is the real one, where it was there.
        from_slang = self._front_ends[-1] == "read_slang" and re.match(r".*:\d+: ", str(errors[-1]))
        raise errors[-1] if from_slang else errors[0]

    def _reading(self, front_end: str, top: str) -> list[str]:
        if front_end == "read_slang":
            settings = "".join(f" -G {name}={value}" for name, value in self.parameters.items())
            return [f"{_SLANG} --best-effort-hierarchy --top {top}{settings} {self._files}"]
        if not self.parameters:
            return [f"{front_end} {self._files}"]
        # Through an instance, since Yosys's `chparam` would make every number unsigned.
        settings = ", ".join(f".{name}({value})" for name, value in self.parameters.items())
        wrapper = f"module outvote_wrapper; \\{top} #({settings}) top(); endmodule\n"
        return [
            f"{front_end} {self._files} {self.staging.add_text(wrapper, 'v', '`parameter`')}",
            "hierarchy -top outvote_wrapper",
            "setattr -mod -set top 1 outvote_wrapper/top %M",
            "delete outvote_wrapper",
            f"rename -top {top}",
        ]

    def _find_top(self, front_end: str) -> str:
        """The one module that no other instantiates."""
        script = [f"{front_end} {self._files}", "tee -q -o outvote_tops ls * * %M %d"]
        if front_end == "read_slang":
            script[0] = f"{_SLANG} {self._files}"
        self.yosys.run(self.folder, script, self.staging.real_names)
        tops = re.findall(
            r"^  (\S+)$", (self.folder / "outvote_tops").read_text("utf-8"), re.MULTILINE
        )
        if len(tops) != 1:
            choice = f"choose the `top` module among {', '.join(tops[:20])}"
            raise ValueError(
                f"{self.sources.files[0]}: {choice if tops else 'there is no top module'}"
            )
        return script_word("top", tops[0])


def _parameter_value(name: str, value: object) -> str:
    text = str(value)
    text = f'"{text}"' if re.fullmatch(r"[A-Za-z_][\w.+/-]*", text) else text
    if not _PARAMETER.fullmatch(text):
        raise ValueError(
            f"`parameter` {name} must be a number such as 8 or 4'hf, or one word, not {text!r}"
        )
    return text


def _explained(error: ToolError) -> ToolError:
    if found := _MISSING.search(str(error)):
        message = (
            f"instance {found[3]!r} in {found[2]!r} is of {found[1]!r}, which no file defines; "
            "black boxes are not modelled"
        )
        return ToolError(message, error.log)
    return error
