"""Maps Verilog, word-level JSON or any Amaranth component to gates, with Yosys.

No optimising pass runs, so logic that is redundant on purpose stays.
"""

import re
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ..cells.yosys import OPERATORS
from ..lowering.raw import RawDesign
from .flattening import Modules, flatten, modules_of, top_module
from .sources import Elaborator
from .staging import Staging
from .tools import ToolError, Yosys, script_word

__all__ = ["map_sources", "map_text"]

MAX_MEMORY_BITS = 1 << 17
_RESULT = "outvote_mapped.json"


def map_sources(elaborator: Elaborator, *, complete: bool = True) -> tuple[Modules, str]:
    """The modules in gates, and the top. Unless `complete`, modules may be missing."""
    try:
        elaborator.run(partial(_mapping_steps, complete=complete))
    except ToolError as error:
        raise _explained(error) from None
    return _result(elaborator.staging, str(elaborator.sources.files[0]))


def map_text(text: str, kind: str, top: str, source: str, yosys: Yosys) -> RawDesign:
    with TemporaryDirectory(prefix="outvote-") as folder:
        staging = Staging(Path(folder))
        script = [
            f"read_{kind} {staging.add_text(text, kind, source)}",
            *_mapping_steps(script_word("top", top)),
        ]
        try:
            yosys.run(staging.folder, script, staging.real_names)
        except ToolError as error:
            raise _explained(error) from None
        return flatten(*_result(staging, source), source, mapped=True, real_name=staging.real_names)


def _mapping_steps(top: str, *, complete: bool = True) -> list[str]:
    widths = [1 << power for power in range(MAX_MEMORY_BITS.bit_length())]
    # A selection cannot multiply, so the limit is checked for each power of two of the width.
    large = " ".join(f"r:WIDTH>={width} r:SIZE>{MAX_MEMORY_BITS // width} %i" for width in widths)
    as_written = " ".join(f"t:{kind} %d" for kind in OPERATORS)
    return [
        f"hierarchy {'-check' if complete else ''} -top {top}",
        "proc -noopt",
        # Only this resolves the constants of an `initial` block that fills a memory.
        "opt_clean t:$meminit* %m",
        "memory_collect",
        f"select -assert-none {large}",
        "memory_map",
        # Twice, since the cells that a multiplier becomes are not in the first selection.
        *[f"techmap t:* t:$_* %d {as_written}"] * 2,
        f"write_json {_RESULT}",
    ]


def _result(staging: Staging, source: str) -> tuple[Modules, str]:
    modules = modules_of((staging.folder / _RESULT).read_text("utf-8", "replace"), source)
    return modules, top_module(modules, None, source)


def _explained(error: ToolError) -> ValueError:
    if "selection is not empty" not in str(error):
        return error
    memory = re.search(r"Selection contains:\s*(\S+)", error.log)
    name = f"memory {memory[1]!r}" if memory else "a memory"
    return ValueError(f"{name} is past the limit of about {MAX_MEMORY_BITS:,} bits")
