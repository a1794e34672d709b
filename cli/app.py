"""Joins the commands, and turns errors into one message and an exit status.

Each command imports what it needs when it runs, so that `--help` loads nothing heavy.
"""

import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from .commands import generate, harden, inject, model, review, synth
from .output import BAD_INPUT, INTERRUPTED, say

__all__ = ["main"]

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(review.review)
app.command()(generate.generate)
app.command()(inject.inject)
app.command()(harden.harden)
app.command()(synth.synth)
app.add_typer(model.app, name="model")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"outvote {version('outvote')}")
        raise typer.Exit


@app.callback(invoke_without_command=True)
def _outvote(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Generate voters, inject faults into them, and see whether redundancy pays.

    Exit status: 0 done, 1 a check or requirement failed, 2 bad input.
    """
    if context.invoked_subcommand is None:
        print(context.get_help())


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say("note: " * (record.levelno >= logging.WARNING) + record.getMessage())


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    logger, notices = logging.getLogger("outvote"), _Notices()
    logger.setLevel(logging.INFO)
    logger.addHandler(notices)
    for stream in (sys.stdout, sys.stderr):
        # A name from a user's file may not fit the terminal's encoding.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    try:
        status = app(args=arguments, prog_name="outvote", standalone_mode=False) or 0
        if status == INTERRUPTED:
            say("interrupted")
        return status
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
    except ValueError as error:
        say(f"error: {error}")
    finally:
        logger.removeHandler(notices)
    return BAD_INPUT
