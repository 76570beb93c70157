from pathlib import Path

import pytest

from abcbf_cli import files


def test_a_writable_folder_is_made_and_left_empty(tmp_path):
    files.check_writable(tmp_path / "a" / "b")
    assert list((tmp_path / "a" / "b").iterdir()) == []


def test_a_folder_that_refuses_a_file_is_tried_once_and_named(tmp_path, monkeypatch):
    tried = []

    def refuse(path, **_):
        tried.append(path)
        raise PermissionError(13, "Permission denied", str(path))

    monkeypatch.setattr(Path, "touch", refuse)
    with pytest.raises(PermissionError) as caught:
        files.check_writable(tmp_path)
    assert (len(tried), caught.value.filename) == (1, str(tmp_path))


def test_a_staging_folder_has_ordinary_permissions_and_leaves_nothing(tmp_path):
    (tmp_path / "plain").mkdir()
    with files.staging_folder(tmp_path) as kept, files.staging_folder(tmp_path) as dropped:
        (dropped / "file").touch()
        files.replace(kept, tmp_path / "kept")
    assert {path.name for path in tmp_path.iterdir()} == {"plain", "kept"}
    assert (tmp_path / "kept").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.fixture
def held_open(tmp_path, monkeypatch):
    """Return a new and an old file. Windows' refusal meets the first so many renames."""

    def held_open(refusals):
        rename, left = Path.replace, iter(range(refusals))

        def as_on_windows(source, target):
            if next(left, None) is None:
                return rename(source, target)
            error = PermissionError(13, "Access is denied", str(source))
            error.winerror = 5
            raise error

        monkeypatch.setattr(Path, "replace", as_on_windows)
        monkeypatch.setattr(files, "PAUSES", (0, 0))
        for name in ("new", "old"):
            (tmp_path / name).write_text(name)
        return tmp_path / "new", tmp_path / "old"

    return held_open


def test_a_file_that_is_open_for_a_moment_is_replaced(held_open):
    new, old = held_open(2)
    files.replace(new, old)
    assert old.read_text() == "new"


def test_a_file_that_stays_open_is_kept_and_named(held_open):
    new, old = held_open(3)
    with pytest.raises(PermissionError, match="open in another program") as caught:
        files.replace(new, old)
    assert (caught.value.filename, old.read_text()) == (str(old), "old")
