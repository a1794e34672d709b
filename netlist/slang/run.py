"""Runs Slang on a design's files. The run may start early, beside that of the first front end."""

import re
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress

from ...common.files import working_folder
from ..origin import Snapshot
from ..verilog.arrays import with_no_rows_below_zero
from ..verilog.case_pragmas import with_explicit_pragmas
from ..yosys.mapping import GATE_STEPS, RESULT_FILE, word_steps
from ..yosys.staging import real_names
from ..yosys.tools import Watch, Yosys
from ..yosys.unknown_values import (
    DIVISION_BY_ZERO,
    IDENTITY_WITH_X,
    INDEX_OUTSIDE,
    OVERLAPPING_CASES,
    write_rules,
)

__all__ = ["slang_gates", "start_early"]

# Accept what `read_verilog` does, and define the same macros.
_OPTIONS = (
    "-j 1 --single-unit --compat vcs --timescale 1ns/1ns --ignore-timing --ignore-assertions "
    "--empty-blackboxes --allow-use-before-declare --allow-genblk-reference -D YOSYS "
    "--unroll-limit 4000000 -Wno-index-oob -Wno-range-oob -Wno-range-width-oob"
)
# Yosys writes such names for its temporaries, and Slang stops where one equals a name of its own.
_NUMBERED_NAME = re.compile(r"\\(\$\d+\s)")
_STUBS = "outvote_stubs.v"
# The one run that was started early, by what it reads and does.
_early: dict[object, Future[str]] = {}


class _Unwanted(Exception):
    """Nobody will ask for the result of an early run."""


def start_early(snapshot: Snapshot, black_boxes: Sequence[str]) -> None:
    """Start the run that `slang_gates` will ask for if the design declares all its modules."""
    script = _script(snapshot, black_boxes)
    key = snapshot.digest, *script, ""
    if key in _early:
        return
    result: Future[str] = Future()
    _early.clear()
    _early[key] = result

    def stop_if_unwanted(_: str) -> None:
        if _early.get(key) is not result or not threading.main_thread().is_alive():
            raise _Unwanted

    def work() -> None:
        try:
            result.set_result(_run(snapshot, script, "", [stop_if_unwanted]))
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=work).start()


def slang_gates(snapshot: Snapshot, black_boxes: Sequence[str], stubs: str) -> str:
    """The flattened design as Yosys's JSON. `stubs` declares the modules that no file has."""
    script = _script(snapshot, black_boxes)
    try:
        with suppress(KeyError, _Unwanted):
            return _early[snapshot.digest, *script, stubs].result()
    finally:
        _early.clear()
    return _run(snapshot, script, stubs, [])


def _run(snapshot: Snapshot, script: list[str], stubs: str, watches: list[Watch]) -> str:
    with working_folder() as folder:
        snapshot.write(folder)
        for name, text in snapshot.texts().items():
            plain = with_no_rows_below_zero(with_explicit_pragmas(text))
            plain = _NUMBERED_NAME.sub(r"\\outvote\1", plain)
            (folder / name).write_text(plain, encoding="utf-8")
        (folder / _STUBS).write_text(stubs, encoding="utf-8")
        write_rules(folder)
        Yosys(bundled=True).run(
            folder, script, lambda text: real_names(text, snapshot.file_names), watches=watches
        )
        return (folder / RESULT_FILE).read_text("utf-8", "replace")


def _script(snapshot: Snapshot, black_boxes: Sequence[str]) -> list[str]:
    options = [_OPTIONS, f"--top {snapshot.top}"]
    if "-sv" not in snapshot.front_end:
        options.append("--std 1364-2005")
    options += [f"-G {name}={value}" for name, value in snapshot.parameters.items()]
    options += [f"--blackboxed-module {name}" for name in black_boxes if name.isidentifier()]
    return [
        *snapshot.prelude,
        f"read_slang {' '.join(options)} {' '.join(snapshot.verilog)} {_STUBS}",
        *word_steps(snapshot.top),
        # Only the logic counts here, so whatever makes it quicker to map and to read is welcome.
        "opt_merge t:* t:$*dff* %d t:$*dlatch* %d t:$pmux %d",
        "opt_clean",
        "setattr -unset src -unset hdlname",
        IDENTITY_WITH_X,
        OVERLAPPING_CASES,
        DIVISION_BY_ZERO,
        INDEX_OUTSIDE,
        *GATE_STEPS,
    ]
