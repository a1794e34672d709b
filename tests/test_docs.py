"""Runs the manual: every `python` block, and every `console` block against the output it shows."""

import doctest
import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.tools import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    if (ROOT / "examples").exists():
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    (tmp_path / "build").mkdir()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    return tmp_path


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_blocks(page, folder):
    namespace = {"__name__": "manual"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize("page", pages_with("console"))
@pytest.mark.slow
def test_console_blocks(page, folder):
    for block in blocks(page, "console"):
        for step in re.split(r"^\$ ", block.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
            command, _, shown = step.partition("\n")
            done = subprocess.run(command, shell=True, capture_output=True, text=True)
            status = re.search(r"# exits (\d)", command)
            assert done.returncode == (int(status[1]) if status else 0), command + done.stderr
            if shown.strip():
                # The marks let an excerpt start with an ellipsis.
                matches = doctest.OutputChecker().check_output(
                    f"< {shown} >", f"< {done.stdout} >", FLAGS
                )
                assert matches, f"{command}\n{done.stdout}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def table_rows(page, heading):
    """The rows under a heading line, as (the command in the first cell, the other cells)."""
    table = (ROOT / "docs" / page).read_text().split(heading)[1].split("\n\n")[0]
    cells = (line.strip("| ").split(" | ") for line in table.splitlines()[2:])
    return [(row[0].strip("`"), [int(cell.replace(",", "")) for cell in row[1:]]) for row in cells]


@pytest.mark.parametrize(("block", "shown"), table_rows("blocks.md", "| `outvote inject` … |"))
@pytest.mark.slow
def test_the_voter_table(block, shown, outvote):
    found = outvote("inject", block, "--summary --json").json
    keys = ["gates", "depth", "faults", "critical", "latent", "harmless"]
    assert [found[key] for key in keys] == shown


@pytest.mark.parametrize(("block", "shown"), table_rows("blocks.md", "| `outvote generate` … |"))
def test_the_size_table(block, shown, outvote):
    found = outvote("generate", block, "--json").json
    assert [found["gates"], found["flip_flops"]] == shown


@pytest.mark.parametrize(
    "package", ["hdl", "netlist", "sim", "harden", "reliability", "fpga", "review"]
)
def test_the_python_reference_names_the_whole_public_surface(package):
    reference = (ROOT / "docs/python.md").read_text()
    module = importlib.import_module(f"outvote.{package}")
    assert all(hasattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if not re.search(rf"`{name}\b", reference)] == []
