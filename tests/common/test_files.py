import pytest

from outvote.common.files import MAX_FILE_BYTES, read_text, write_file, write_files


def test_a_failed_write_replaces_nothing(tmp_path):
    def pieces():
        yield "half"
        raise OSError(28, "No space left on device")

    (tmp_path / "a").write_text("old")
    with pytest.raises(ValueError, match="No space left"):
        write_files({tmp_path / "a": "new", tmp_path / "b": pieces()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_link_and_a_mode_survive(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.write_text("old")
    real.chmod(0o640)
    link.symlink_to(real)
    write_file(link, "new")
    assert (link.is_symlink(), real.read_text(), real.stat().st_mode & 0o777) == (
        True,
        "new",
        0o640,
    )


def test_oversized_and_binary_files_are_refused(tmp_path):
    with open(tmp_path / "big", "wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="past the limit"):
        read_text(tmp_path / "big")
    (tmp_path / "binary").write_bytes(b"\x7fELF\0\0\0\0")
    with pytest.raises(ValueError, match="not text"):
        read_text(tmp_path / "binary")


def test_an_undecodable_file_name_can_be_quoted(tmp_path):
    name = b"zo\xeb.toml"
    write_file(tmp_path / "report.html", name.decode(errors="surrogateescape"))
    assert (tmp_path / "report.html").read_bytes() == name
