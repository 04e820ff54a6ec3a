"""`init` gives what its command gives."""

import polars as pl
import pytest

import cellease
from cellease.drafting.sectors import SECTORS
from cellease.notes import sentences
from tests.notes import facts_of, notes_in


@pytest.fixture
def export(tmp_path):
    rows = [f"2025-03-03 {h:02}:00,town{n},{5 + h}" for h in range(24) for n in (1, 4, 7)]
    (tmp_path / "export.csv").write_text("\n".join(["Time,Cell,PRB Usage (%)", *rows]) + "\n")
    return tmp_path / "export.csv"


def test_init_writes_what_the_command_writes(run, export, tmp_path):
    draft = cellease.init(export, tmp_path / "a", sectors=3, overrides={"electricity.price": 0.3})
    flags = "--out", tmp_path / "b", "--sectors", 3, "--set", "electricity.price=0.3"
    assert str(draft) in run("init", export, *flags).stdout
    for name in ("scenario.toml", "cells.csv"):
        assert (tmp_path / "a" / name).read_text() == (tmp_path / "b" / name).read_text()
    assert "price = 0.3" in draft.path.read_text()
    assert facts_of(draft, SECTORS)["sectors"] == 1
    assert sentences(notes_in(draft)) == [*draft.guessed, *draft.assumed, *draft.warnings]
    revenue = cellease.plan(cellease.load(draft.path)).summary.revenue
    assert cellease.plan(draft).summary.revenue == revenue > 0


def test_init_refuses_what_a_scenario_file_cannot_name(export, tmp_path):
    for exports in ([], pl.read_csv(export)):
        with pytest.raises(cellease.InputError, match="must be paths"):
            cellease.init(exports, tmp_path / "a", sectors=3)
    with pytest.raises(cellease.InputError, match="such as 3"):
        cellease.init([export], tmp_path / "a", sectors="3")
    assert not (tmp_path / "a").exists()
