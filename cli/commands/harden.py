"""`outvote harden`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from ..designs import FILE_OPTIONS, file_keywords
from ..options import given, option, take, with_options
from ..output import FAILED, AsJson, print_json, print_pairs, printable, say
from ..stimulus import STIMULUS_OPTIONS, make_stimulus

__all__ = ["harden"]

_OPTIONS = [
    option("name", str, "MODULE", "The new module's name (default: the design's own)."),
    option("modules", int, "N", "Number of replicas (default 3)."),
    option("form", str, "FORM", "The voters' form, as for generate."),
    option(
        "voters", str, "WHERE", "all (default) flip-flops, those that cut feedback, or outputs."
    ),
    option("triplicate", list[str], "WHAT", "ports, clock or reset: one a replica; repeatable."),
    option("error_output", str, "NAME", "Add an output that is high while a replica dissents."),
    option("exclude", list[str], "PATTERN", "Nets or instances to leave single; repeatable."),
]
_VERIFY_OPTIONS = [
    option("module_reliability", str, "P", "The original's, for --verify (default 0.99)."),
    *STIMULUS_OPTIONS,
]
_NAMES_SHOWN = 40


@with_options([*_OPTIONS, *FILE_OPTIONS, *_VERIFY_OPTIONS])
def harden(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The Verilog.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="As for inject.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Prove it equivalent, and inject faults into it.")
    ] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Make your design N-modular, as a drop-in replacement."""
    from ... import harden as hardening
    from ...common.files import check_writable, write_file
    from ...netlist import load

    chosen, files = given(options), files or []
    clocks = chosen.get("clock", [])
    checking = take(chosen, _VERIFY_OPTIONS)
    if checking and not verify:
        raise ValueError(f"`{next(iter(checking))}` needs `verify`")
    check_writable(
        output, inputs=[*files, *(checking[key] for key in ("patterns", "vcd") if key in checking)]
    )
    settings = take(chosen, _OPTIONS)
    hardened = hardening.harden(load(*files, **file_keywords(chosen)), **settings)
    found = hardened.summary()
    if verify:
        stimulus = make_stimulus(take(checking, STIMULUS_OPTIONS), clocks)
        found |= hardening.verify_hardening(hardened, stimulus, **checking).summary()
    passed = found.get("verified", True)
    if passed:
        write_file(output, hardened.verilog())
    found["file"] = str(output) if passed else None
    for note in hardened.notes:
        say(f"note: {note}")
    if as_json:
        print_json(found)
    else:
        _print_summary(found)
    if not passed:
        say(f"check failed: the design is not protected, so {output} was not written")
        raise typer.Exit(FAILED)


def _print_summary(found: dict[str, Any]) -> None:
    print_pairs({key: value for key, value in found.items() if not isinstance(value, tuple)})
    for key in ("escapes", "unprotected_flip_flops", "single_points_of_failure"):
        if names := found.get(key):
            more = f", and {len(names) - _NAMES_SHOWN:,} more (see --json)" * (
                len(names) > _NAMES_SHOWN
            )
            print(f"\n{key} ({len(names):,}):")
            print(
                textwrap.fill(
                    printable(", ".join(names[:_NAMES_SHOWN])) + more, 100, break_on_hyphens=False
                )
            )
