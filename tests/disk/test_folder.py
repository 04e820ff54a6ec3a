"""Files that are open, as Windows treats them, and what a killed write leaves."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from cellease.disk.folder import file_names, staged
from cellease.disk.sync import replace_file
from tests.networks import write_scenario


def contents(folder):
    return {name: (folder / name).read_bytes() for name in file_names(folder)}


def hold_open(monkeypatch, held):
    """Refuse to rename a file, or to rename over it, as Windows does while Excel has it open."""

    def replace(origin, target):
        if held in (origin, target):
            raise PermissionError(errno.EACCES, "Access is denied", str(origin))
        os.replace(origin, target)  # noqa: PTH105

    monkeypatch.setattr(Path, "replace", replace)


@pytest.mark.parametrize("name", ["schedule.csv", "slots.csv", "summary.json"])
def test_a_result_that_is_open_in_excel_is_named_and_kept(run, tmp_path, monkeypatch, name):
    out = tmp_path / "out"
    command = "plan", write_scenario(tmp_path), "--out", out, "--no-report"
    run(*command)
    before = contents(out)
    with monkeypatch.context() as patch:
        hold_open(patch, out / name)
        error = run(*command, "--set", "policy.macro_limit=0.3", code=1).stderr.splitlines()[-1]
    assert error.startswith(f"error: {out / name}: ")
    assert {n: x for n, x in contents(out).items() if not n.startswith(".unfinished")} == before
    run(*command, "--set", "policy.macro_limit=0.3")
    assert contents(out).keys() == before.keys()
    assert contents(out) != before


def test_a_single_file_that_is_open_is_named_and_kept(tmp_path, monkeypatch):
    (held := tmp_path / "cells.csv").write_bytes(b"old")
    hold_open(monkeypatch, held)
    with pytest.raises(PermissionError) as error:
        replace_file(held, b"new", like=held)
    assert str(error.value).startswith(f"{held}: ")
    assert contents(tmp_path) == {"cells.csv": b"old"}


KILLED_WRITE = """
import os, pathlib, sys
from cellease.disk import folder
move = folder.move
folder.move = lambda *given, **named: (move(*given, **named), os._exit(9))
with folder.staged(pathlib.Path(sys.argv[1])) as stage:
    (stage / "a.csv").write_bytes(b"new")
    if sys.argv[2] == "writing":
        os._exit(9)
"""


@pytest.mark.parametrize("moment", ["writing", "swapping"])
def test_what_a_killed_write_left_is_removed_unless_it_holds_the_only_copy(tmp_path, moment):
    (tmp_path / "a.csv").write_bytes(b"old")
    assert subprocess.run([sys.executable, "-c", KILLED_WRITE, tmp_path, moment]).returncode == 9
    assert any(tmp_path.glob(".writing-*"))
    with staged(tmp_path) as stage:
        (stage / "b.csv").write_bytes(b"other")
    assert any(tmp_path.glob(".writing-*")) == (moment == "swapping")
    assert b"old" in contents(tmp_path).values()


def test_a_write_that_is_under_way_is_left_alone(tmp_path):
    with staged(tmp_path) as one:
        (one / "a.csv").write_bytes(b"one")
        with staged(tmp_path) as other:
            (other / "b.csv").write_bytes(b"other")
    assert contents(tmp_path) == {"a.csv": b"one", "b.csv": b"other"}
