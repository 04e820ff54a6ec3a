"""What must be on the disk before a rename is relied on."""

import errno
import os
import stat
from pathlib import Path

import pytest

import cellease
from cellease.results.state import State
from cellease.results.state_file import StateFile
from cellease.runner import runner
from tests.networks import random_network, scenario_of


@pytest.fixture
def disk(monkeypatch):
    """Record syncs and renames in order. A rename of content that is not synced fails."""
    events, fsync = [], os.fsync

    def synced(descriptor):
        events.append(os.fstat(descriptor).st_ino)
        fsync(descriptor)

    def recorded(move):
        def moved(origin, target):
            if not target.name.startswith("old-"):
                assert {path.stat().st_ino for path in (origin, *origin.glob("*"))} <= set(events)
            events.append(target)
            return move(origin, target)

        return moved

    monkeypatch.setattr(os, "fsync", synced)
    for name in ("rename", "replace"):
        monkeypatch.setattr(Path, name, recorded(getattr(Path, name)))
    return events


def test_the_state_and_its_new_folder_are_synced(disk, tmp_path):
    file = StateFile(tmp_path / "new" / "state.json")
    with file.locked():
        file.write(State.new())
    outer, content, folder = (p.stat().st_ino for p in (tmp_path, file.path, file.path.parent))
    assert disk == [outer, content, file.path, folder]


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_the_state_and_a_copy_of_it_keep_its_mode(tmp_path, mode):
    file = StateFile(tmp_path / "state.json")
    file.write(State.new())
    file.path.chmod(mode)
    (tmp_path / "state.json.writing").write_text("left by a crash")
    file.write(State.new())
    assert [stat.S_IMODE(p.stat().st_mode) for p in (file.path, file.keep_a_copy())] == [mode] * 2


def test_only_a_file_system_that_cannot_sync_is_excused(tmp_path, monkeypatch):
    def failing(_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "fsync", failing)
    file, code = StateFile(tmp_path / "state.json"), errno.EIO
    with pytest.raises(OSError, match=os.strerror(code)):
        file.write(State.new())
    assert not list(tmp_path.iterdir())
    code = errno.EINVAL
    file.write(State.new())
    assert file.path.exists()


def test_each_batch_is_synced(disk, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BATCH_LOADS", 60)
    cellease.plan(scenario_of(random_network(0, macros=3)), jobs=1, work_dir=tmp_path)
    after = [disk[n + 1] for n, event in enumerate(disk) if isinstance(event, Path)]
    assert after == [tmp_path.stat().st_ino] * 3


def test_a_summary_is_on_the_disk_only_with_its_own_files(disk, tmp_path):
    result, folder = cellease.plan(scenario_of(random_network(0))), tmp_path.stat().st_ino
    result.write(tmp_path, report=False)
    del disk[:]
    result.write(tmp_path, report=False)
    steps = [getattr(e, "name", "sync") for e in disk if isinstance(e, Path) or e == folder]
    assert steps[:2] == ["old-summary.json", "sync"]
    assert steps[-3:] == ["sync", "summary.json", "sync"]
