import json
import os
import re
from dataclasses import dataclass

import pytest
from hypothesis import settings

from outvote.cli import main
from outvote.netlist import load
from support.tools import missing, run, tool

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def own_cache(tmp_path_factory):
    """No test may rest on a reading that an earlier run confirmed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OUTVOTE_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)

    def assert_refused(self, *words):
        assert (self.status, self.out) == (2, "")
        assert self.err.count("error:") == 1
        message = self.err.splitlines()[-1]
        assert all(word in message for word in words), message


@pytest.fixture
def outvote(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder. A string is split; a path is one word."""
    monkeypatch.chdir(tmp_path)

    def run(*parts):
        words = []
        for part in parts:
            words += part.split(" ") if isinstance(part, str) else [str(part)]
        return Result(main(words), *capsys.readouterr())

    return run


@pytest.fixture
def read(tmp_path):
    """Loads a design from its text."""

    def read(text, name="design.v", **options):
        (tmp_path / name).write_text(text)
        return load(tmp_path / name, **options)

    return read


def _version_of_ghdl():
    return re.search(r"GHDL (\d+\.\d+)", run(tool("ghdl"), "--version").stdout)[1]


@pytest.fixture
def usual_ghdl():
    """The version of the one on the path."""
    return _version_of_ghdl()


@pytest.fixture(
    params=[
        pytest.param(None, id="usual"),
        *(pytest.param(n, id=f"ghdl{n}", marks=pytest.mark.slow) for n in (5, 6)),
    ]
)
def ghdl(request, monkeypatch):
    """Puts each release on the path in turn, and gives its version. See `.ci/unpack-ghdl`."""
    if request.param:
        variable = f"OUTVOTE_GHDL{request.param}"
        folder = os.environ.get(variable) or missing(f"{variable} names no folder with that GHDL")
        monkeypatch.setenv("PATH", folder, prepend=os.pathsep)
    return _version_of_ghdl()
