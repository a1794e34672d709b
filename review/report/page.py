"""Renders and writes a report. Everything is escaped except our own drawings."""

import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ...common.files import StrPath, make_folder, write_files
from .wording import duration, figure

__all__ = ["render", "write_review"]

_PACKAGES = ("outvote", "amaranth", "numba", "numpy", "scipy")


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "duration": duration, "with_code": _with_code}
    versions = ", ".join(f"{package} {version(package)}" for package in _PACKAGES)
    return environment.get_template(template).render(versions=versions, **values)


def _with_code(text: str) -> Markup:
    """Names in backticks become code."""
    return Markup(re.sub(r"`([^`]*)`", r"<code>\1</code>", str(escape(text))))


def write_review(folder: StrPath, verilog: dict[str, str], report: str) -> Path:
    target = make_folder(folder)
    write_files({target / name: text for name, text in {**verilog, "report.html": report}.items()})
    # An earlier review's recommendation must not pass for this one's.
    stale = target / "recommended.v"
    if (
        stale.name not in verilog
        and stale.is_file()
        and re.match(rb"// (Generated|.*, hardened) by Outvote", stale.read_bytes())
    ):
        stale.unlink()
    return target / "report.html"
