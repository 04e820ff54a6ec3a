from pathlib import Path

import pytest

from tests.drafting.exports import TIMES, drafted, export, keys, save


def test_set_is_used_and_written_and_paths_hold_from_any_folder(run, monkeypatch):
    rows = [(time, "S", n, 0.2) for time in TIMES for n in (1, 2)]
    save("in/a.csv", [("time", "site", "cell", "mine"), *rows])
    save("prices.csv", [("time", "price"), *((time, 0.3) for time in TIMES)])
    sets = "traffic.load_column=mine", "electricity.file=prices.csv", "timezone=Asia/Tokyo"
    run("init", "in/*.csv", "--out", "out", "--sectors", 1, *(f"--set={text}" for text in sets))
    assert keys()["electricity"] == {"file": "../prices.csv"}
    assert (keys()["traffic"]["file"], keys()["timezone"]) == ("../in/*.csv", "Asia/Tokyo")
    monkeypatch.chdir("in")
    assert drafted("macro", "../out") == {"1": "", "2": "1"}


def test_an_edited_file_is_kept(run):
    command = "init", export(["A1", "A2"]), "--out", "out", "--sectors", 1
    run(*command)
    run(*command)
    Path("out/cells.csv").write_text("mine")
    Path("out/scenario.toml").unlink()
    assert "cells.csv: differs" in run(*command, code=2).output
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"cells.csv": "mine"}


def test_an_unedited_draft_is_replaced(run):
    command = "init", export(["A1", "A2", "A3", "A4"]), "--out", "out", "--sectors"
    run(*command, 1)
    run(*command, 2, "--set", "currency=GBP")
    assert drafted("macro") == {"A1": "", "A3": "A1", "A2": "", "A4": "A2"}
    assert 'currency = "GBP"' in Path("out/scenario.toml").read_text()


@pytest.mark.parametrize("name", ["scenario.toml", "cells.csv"])
@pytest.mark.parametrize("edit", ["# mine\n{}", "{}# mine\n", "{}\n[carbon]\nintensity = 1\n"])
def test_an_edit_to_either_file_of_a_draft_keeps_both(run, name, edit):
    command = "init", export(["A1", "A2", "A3", "A4"]), "--out", "out", "--sectors"
    run(*command, 1)
    Path("out", name).write_text(edit.format(Path("out", name).read_text()))
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert f"{name}: differs" in run(*command, 2, code=2).output
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
