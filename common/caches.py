"""Finds room for what is kept between runs, also where the install and home are read-only."""

import atexit
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_dir

__all__ = ["is_writable", "readings_folder", "spare_cache", "wasmtime_cache"]


def is_writable(folder: Path) -> bool:
    """The folder is made if it is not there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def readings_folder(digest: str) -> Path:
    """For the checks of the design whose sources have this digest. It need not exist."""
    folder = os.environ.get("OUTVOTE_CACHE") or user_cache_dir("outvote", appauthor=False)
    return Path(folder, "readings", digest)


@cache
def spare_cache() -> Path:
    """A temporary folder. It outlasts the run only if no other user can put code into it."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir(), f"outvote-cache-{os.getuid()}")
        with suppress(OSError):
            folder.mkdir(mode=0o700, exist_ok=True)
            found = folder.lstat()
            private = found.st_uid == os.getuid() and not found.st_mode & 0o077
            if stat.S_ISDIR(found.st_mode) and private and is_writable(folder):
                return folder
    folder = Path(tempfile.mkdtemp(prefix="outvote-cache-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def wasmtime_cache() -> Iterator[None]:
    """For starting Amaranth's Yosys, which fails without a cache and inherits our variables."""
    before = os.environ.get("XDG_CACHE_HOME")
    if is_writable(Path(before or os.path.expanduser("~/.cache"), "wasmtime")):
        yield
        return
    os.environ["XDG_CACHE_HOME"] = str(spare_cache())
    try:
        yield
    finally:
        del os.environ["XDG_CACHE_HOME"]
        os.environ.update({} if before is None else {"XDG_CACHE_HOME": before})
