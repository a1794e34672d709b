"""`outvote inject`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import BLOCK_NAMES, BLOCK_OPTIONS, given, with_options
from .output import FAILED, AsJson, print_json, say

if TYPE_CHECKING:
    from ..netlist import Netlist
    from ..sim import Stimulus

__all__ = ["inject"]


@with_options(BLOCK_OPTIONS)
def inject(
    design: Annotated[
        str, typer.Argument(metavar="BLOCK | FILE", help=f"{BLOCK_NAMES}; or a .bench file.")
    ],
    exhaustive: Annotated[
        bool, typer.Option("--exhaustive", help="Every input (the default where feasible).")
    ] = False,
    patterns: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A pattern file, one pattern a line.")
    ] = None,
    random: Annotated[int | None, typer.Option(metavar="N", help="N random patterns.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="S", help="For --random (default 0).")] = None,
    no_drop: Annotated[
        bool, typer.Option("--no-drop", help="Go on after a detection, and count them all.")
    ] = False,
    prove: Annotated[
        bool, typer.Option("--prove", help="Settle each undetected fault by SAT.")
    ] = False,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Threads (default: one a core).")
    ] = None,
    csv: Annotated[Path | None, typer.Option(metavar="FILE", help="Write every fault.")] = None,
    list_all: Annotated[bool, typer.Option("--all", help="Show every fault in the table.")] = False,
    summary: Annotated[bool, typer.Option("--summary", help="Print the totals only.")] = False,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Simulate faults in a block or in your own design."""
    from .. import sim
    from ..netlist.files import check_writable, write_file
    from .campaign_text import print_campaign

    if csv is not None:
        check_writable(csv, inputs=[design, *([patterns] if patterns else [])])
    stimulus = _stimulus(exhaustive, patterns, random, seed)
    netlist = _netlist(design, given(options))
    try:
        campaign = sim.inject(netlist, stimulus, drop=not no_drop, prove=prove, jobs=jobs)
    except sim.CheckFailed as error:
        say(f"check failed: {error}")
        raise typer.Exit(FAILED) from None
    for note in campaign.notes:
        say(f"note: {note}")
    if csv is not None:
        write_file(csv, campaign.fault_list.csv_lines())
    if as_json:
        print_json(campaign.summary(), **({} if summary else {"fault_list": campaign.fault_list}))
    else:
        print_campaign(campaign, faults=not summary, list_all=list_all)


def _netlist(design: str, options: dict[str, Any]) -> "Netlist":
    from ..hdl import BLOCKS, make_block
    from ..netlist import from_component, load

    if design in BLOCKS:
        return from_component(make_block(design, **options), name=design)
    if not Path(design).suffix and not Path(design).exists():
        raise ValueError(f"{design!r} is neither a file nor a block ({', '.join(BLOCKS)})")
    if options:
        raise ValueError(f"`{next(iter(options))}` is for a block, not for a file")
    return load(design)


def _stimulus(
    exhaustive: bool, patterns: Path | None, random: int | None, seed: int | None
) -> "Stimulus | None":
    from .. import sim

    chosen = list(given({"exhaustive": exhaustive or None, "patterns": patterns, "random": random}))
    if len(chosen) > 1:
        raise ValueError(f"`{chosen[0]}` and `{chosen[1]}` contradict each other; give one")
    if random is not None:
        return sim.Random(random, seed or 0)
    if seed is not None:
        raise ValueError("`seed` needs `random`")
    if patterns is not None:
        return sim.PatternFile(patterns)
    return sim.Exhaustive() if exhaustive else None
