"""A campaign's progress on standard error: a bar on a terminal, else a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .output import say

__all__ = ["progress_bar"]

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def progress_bar(checkpoint: Path | None = None) -> Iterator[Callable[[float], None]]:
    try:
        with _bar() if sys.stderr.isatty() else _lines() as update:
            yield update
    except KeyboardInterrupt:
        if checkpoint is not None and checkpoint.exists():
            say(f"progress is saved in {checkpoint}; run the same command to resume")
        raise


@contextmanager
def _bar() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("Simulating", total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


@contextmanager
def _lines() -> Iterator[Callable[[float], None]]:
    last = time.monotonic()

    def update(share: float) -> None:
        nonlocal last
        if time.monotonic() > last + _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            say(f"{share:.0%} done")

    yield update
