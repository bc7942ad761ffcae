import pytest

from aipwsparse import InputError
from aipwsparse.files import atomic_write, spreadsheet_safe


def write(path, content, then=None):
    with atomic_write(path) as file:
        file.write(content)
        if then:
            raise then


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "out"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt):
        write(path, b"new", then=KeyboardInterrupt)
    assert [(file, file.read_bytes()) for file in tmp_path.iterdir()] == [(path, b"old")]


def test_replacing_a_file_keeps_its_permissions_and_links_to_it(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.touch(mode=0o600)
    link.symlink_to(path)
    write(link, b"new")
    assert link.is_symlink()
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("a/b", "no folder")])
def test_a_path_that_cannot_be_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write(tmp_path / name, b"")


def test_only_would_be_formulas_are_quoted():
    for text in ("=1+1", "+a", "-a", "@a", " =1", "\tx"):
        assert spreadsheet_safe(text) == "'" + text
    for text in ("-1.5", "-2e-07", "a=b", ""):
        assert spreadsheet_safe(text) == text
