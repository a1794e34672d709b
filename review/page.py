"""Renders a report's template. Everything is escaped except our own drawings."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from .wording import figure

__all__ = ["render"]

_PACKAGES = ("outvote", "amaranth", "numba", "numpy", "scipy")


def render(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = figure
    versions = ", ".join(f"{package} {version(package)}" for package in _PACKAGES)
    return environment.get_template(template).render(versions=versions, **values)
