import json
from dataclasses import dataclass

import pytest
from hypothesis import settings

from outvote.cli import main
from outvote.netlist import load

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
