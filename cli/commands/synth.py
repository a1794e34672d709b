"""`outvote synth`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..designs import FILE_OPTIONS, file_keywords, reading_checked
from ..options import given, with_options
from ..output import FAILED, AsJson, print_json, print_pairs, printable, say, with_undecided

__all__ = ["synth"]

_FINDINGS_SHOWN = 30


@with_options(FILE_OPTIONS)
def synth(
    target: Annotated[str, typer.Option(metavar="FAMILY", help="ice40, ecp5, gowin or xilinx.")],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE...", help="Verilog or VHDL.")
    ] = None,
    board: Annotated[
        str | None, typer.Option(metavar="NAME", help="Make a bitstream: icebreaker or ulx3s.")
    ] = None,
    constraints: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Your own .pcf or .lpf for the board.")
    ] = None,
    place_apart: Annotated[
        bool, typer.Option("--place-apart", help="For icebreaker: no two replicas in a logic tile.")
    ] = False,
    chipdb: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="For --place-apart: IceStorm's chipdb-5k.txt."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="For the netlist and the logs.")
    ] = Path("build/synth"),
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Synthesise for an FPGA, and check that the redundancy survived."""
    from ...fpga import synthesize
    from ...sim import check_equivalence

    keywords = file_keywords(given(options))
    with reading_checked(as_json):
        result = synthesize(
            *files or (),
            target=target,
            folder=output,
            board=board,
            constraints=constraints,
            place_apart=place_apart,
            chipdb=chipdb,
            **keywords,
        )
    same = result.source and result.mapped and check_equivalence(result.source, result.mapped)
    found = result.summary() | {
        "equivalent": same and same.equivalent,
        "equivalence": f"by {same.method}: {same.detail}" if same else "not checked",
    }
    for note in result.notes:
        say(f"note: {note}")
    if as_json:
        print_json(found)
    else:
        found["cells"] = ", ".join(f"{count:,} {kind}" for kind, count in result.cells.items())
        found = with_undecided(found, "redundancy_intact", "equivalent", "reading_confirmed")
        print_pairs(
            {key: value for key, value in found.items() if not isinstance(value, list | tuple)}
        )
        print(printable(f"Logs: {', '.join(map(str, result.logs))}"))
        lines = (
            [
                *map(str, result.audit.findings),
                *(f"unchecked: {', '.join(n)}" for n in result.audit.unchecked),
            ]
            if result.audit
            else []
        )
        for line in lines[:_FINDINGS_SHOWN]:
            print(printable(line))
        if len(lines) > _FINDINGS_SHOWN:
            print(f"... and {len(lines) - _FINDINGS_SHOWN:,} more: see --json")
    if (
        not result.redundancy_intact
        or (same and same.equivalent) is False
        or result.meets_timing is False
    ):
        raise typer.Exit(FAILED)
