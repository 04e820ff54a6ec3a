"""Paths on several drives."""

import ntpath
import os
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import cellease
from cellease.drafting import draft_record, export_kinds
from tests.networks import write_scenario


class OnWindows(PureWindowsPath):
    def absolute(self):
        return self

    resolve = absolute


@pytest.mark.parametrize(
    ("target", "way"),
    [(r"c:\pm\a.csv", "../pm/a.csv"), (r"D:\a.csv", "D:/a.csv"), (r"\\nas\pm\a", "//nas/pm/a")],
)
def test_a_path_is_relative_only_within_a_drive(monkeypatch, target, way):
    monkeypatch.setattr(draft_record, "os", SimpleNamespace(path=ntpath))
    monkeypatch.setattr(draft_record, "Path", OnWindows)
    assert draft_record.way_from(OnWindows(r"C:\out"), OnWindows(target)).as_posix() == way


def test_exports_on_two_drives_each_get_a_glob(monkeypatch):
    monkeypatch.setattr(export_kinds, "os", SimpleNamespace(path=ntpath))
    monkeypatch.setattr(export_kinds, "Path", OnWindows)
    paths = OnWindows(r"C:\pm\lte_01.csv"), OnWindows(r"D:\nr_01.csv")
    widest = [next(export_kinds._patterns(x, {y.parent for y in paths})) for x in paths]
    assert widest == ["C:/pm/lte_*.csv", "D:/nr_*.csv"]


@pytest.mark.parametrize("export", ["traffic.csv", "traffic*.csv"])
def test_a_draft_on_another_drive_finds_its_export_and_inventory(tmp_path, monkeypatch, export):
    def relpath(path, start):
        return ntpath.relpath(f"D:{path}", f"C:{start}")

    (home := tmp_path / "exports [1]").mkdir()
    write_scenario(home)
    monkeypatch.chdir(home)
    monkeypatch.setattr(draft_record, "os", SimpleNamespace(path=SimpleNamespace(relpath=relpath)))
    cellease.init(export, out := tmp_path / "out", "cells.csv")
    os.chdir(tmp_path)
    assert cellease.load(out / "scenario.toml").cells.height == 3
    record = draft_record.DraftRecord.read((out / "scenario.toml").read_text(), out)
    assert Path(record.inventory) == home / "cells.csv"
