"""The work folder goes even where, as on Windows, a file that is in use cannot be removed."""

import errno
import os
from pathlib import Path

import filelock
import pytest

from cellease.results.batch_files import unfinished


@pytest.fixture
def in_use(monkeypatch):
    """The names of the files that cannot be removed. A lock is one while it is held."""
    names, unlink = set(), os.unlink

    def unlink_unless_used(path, **named):
        if Path(path).name in names:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        unlink(path, **named)

    class WindowsLock:
        def __init__(self, path, **_):
            self.path = path

        def __enter__(self):
            self.path.touch()
            names.add(self.path.name)

        def __exit__(self, *_):
            names.remove(self.path.name)
            self.path.unlink()

    monkeypatch.setattr(os, "unlink", unlink_unless_used)
    monkeypatch.setattr(filelock, "FileLock", WindowsLock)
    return names


def test_the_lock_does_not_keep_the_folder(tmp_path, in_use):
    with unfinished(tmp_path):
        assert in_use
    assert list(tmp_path.iterdir()) == []


def test_a_mapped_file_goes_when_the_program_ends(tmp_path, in_use, monkeypatch):
    at_exit = []
    monkeypatch.setattr("atexit.register", at_exit.append)
    with unfinished(tmp_path) as (work, _):
        (work / "batch").mkdir()
        for name in ("figures.npz", "slots.parquet"):
            (work / "batch" / name).touch()
        in_use.add("slots.parquet")
    assert work.exists()
    in_use.clear()
    for function in at_exit:
        function()
    assert list(tmp_path.iterdir()) == []
