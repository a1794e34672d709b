"""External tools and files. Where one is absent, a test is skipped with the reason."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def missing(reason):
    if os.environ.get("OUTVOTE_REQUIRE_TOOLS"):
        pytest.fail(f"{reason}, and OUTVOTE_REQUIRE_TOOLS is set")
    pytest.skip(reason)


def tool(name):
    """On the path, or installed beside this Python, whose environment need not be active."""
    beside = shutil.which(name, path=Path(sys.executable).parent)
    return beside or shutil.which(name) or missing(f"{name} is not installed")


def circuit(name):
    folder = os.environ.get("OUTVOTE_CIRCUITS")
    if not folder:
        pytest.skip("OUTVOTE_CIRCUITS does not name the folder of public circuits")
    return Path(folder) / name


def run(*command, cwd=None, **options):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def lint(verilog, folder, *flags):
    """Verilator's complaints; empty for a clean file."""
    (folder / "design.v").write_text(verilog)
    command = [tool("verilator"), "--lint-only", *flags, "design.v"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.stderr if done.returncode == 0 else done.stderr or "failed"
