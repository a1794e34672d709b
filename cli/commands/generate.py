"""`outvote generate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..options import BLOCK_NAMES, BLOCK_OPTIONS, given, with_options
from ..output import AsJson, print_json

__all__ = ["generate"]


@with_options(BLOCK_OPTIONS)
def generate(
    block: Annotated[str, typer.Argument(metavar="BLOCK", help=f"{BLOCK_NAMES}.")],
    name: Annotated[
        str | None, typer.Option(metavar="MODULE", help="Module name (default: the block's).")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Default: standard output."),
    ] = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Write a block as Verilog-2005."""
    from ... import hdl
    from ...common.files import check_writable, write_file
    from ...hdl.blocks import default_name
    from ...netlist import from_component

    if output is not None:
        check_writable(output)
    verilog = hdl.generate(block, name=name, **given(options))
    netlist = from_component(hdl.make_block(block, **given(options))) if as_json else None
    if output is not None:
        write_file(output, verilog)
    if netlist is not None:
        print_json(
            {
                "block": block,
                "module": name or default_name(block),
                "file": None if output is None else str(output),
                **{key: getattr(netlist, key) for key in ("gates", "flip_flops", "depth")},
                "verilog": verilog,
            }
        )
    elif output is None:
        print(verilog, end="")
