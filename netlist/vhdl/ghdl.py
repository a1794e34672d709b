"""Runs GHDL in a working folder, and turns what it prints on a failure into one message."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...common.files import working_folder
from ..yosys.tools import ToolError, run_tool

__all__ = ["CRASHED", "STANDARDS", "TESTED_VERSIONS", "Ghdl", "explained", "find_ghdl"]

STANDARDS = ("08", "93c")
CRASHED = "GHDL Bug occurred"
TESTED_VERSIONS = ("2.0", "5.0", "6.0")

_ERROR = re.compile(
    r"^(?:(\S.*?:\d+):\d+:(?!warning|note)|\S*ghdl[\w-]*:(?!warning|note))(?:error:)?\s*(.+)$",
    re.MULTILINE,
)


@dataclass(frozen=True)
class Ghdl:
    """`libraries` has the staged files of each, with `work` last. `generics` are `-gNAME=VALUE`."""

    program: str
    standard: str
    libraries: Mapping[str, tuple[str, ...]]
    generics: tuple[str, ...] = ()

    @property
    def version(self) -> str:
        return _version(self.program, Path(self.program).stat().st_mtime)

    @property
    def _options(self) -> list[str]:
        return [f"--std={self.standard}", "-fsynopsys", "-frelaxed"]

    def synthesize(self, folder: Path, entity: str, *options: str) -> str:
        command = [self.program, "--synth", *self._options, "--no-formal", *self.generics]
        command += options
        for library, files in self.libraries.items():
            command += [f"--work={library}", *files]
        return run_tool("GHDL", [*command, "-e", entity], folder)

    def simulator(self, folder: Path, bench: str, entity: str) -> Callable[[Sequence[str]], str]:
        """A function that runs an entity of the file `bench`, with the options that it is given.

        GHDL puts the files in order itself. Its builds with GCC or LLVM make a program once, and
        the one with mcode compiles for each run.
        """
        for library, files in self.libraries.items():
            benches = [bench] if library == "work" else []
            command = [self.program, "-i", *self._options, f"--work={library}", *files, *benches]
            run_tool("GHDL", command, folder)
        run_tool("GHDL", [self.program, "-m", *self._options, entity], folder)
        command = [self.program, "-r", *self._options, entity, *self.generics]
        return lambda options: run_tool("GHDL", [*command, *options], folder)


def find_ghdl(source: object) -> str:
    program = shutil.which("ghdl")
    if program is None:
        raise ValueError(
            f"{source}: VHDL is read through GHDL, which is not on the path; install it "
            "(on Debian and Ubuntu: apt install ghdl)"
        )
    return program


def explained(error: ToolError, entity: str, real_names: Callable[[str], str]) -> ValueError:
    log = real_names(error.log)
    before_crash, *_ = log.partition(CRASHED)
    found = _ERROR.search(before_crash)
    if not found:
        return ValueError(f"GHDL failed on {entity}; a newer GHDL may convert it")
    return ValueError(f"{found[1] or 'GHDL'}: {found[2]}")


@cache
def _version(program: str, installed: float) -> str:
    """Such as `2.0`. The time of installation only tells one build from another."""
    with working_folder() as folder:
        printed = run_tool("GHDL", [program, "--version"], folder)
    found = re.search(r"GHDL (\d+\.\d+)", printed)
    return found[1] if found else "of an unknown version"
