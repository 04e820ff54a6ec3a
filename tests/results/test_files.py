import errno
from itertools import permutations
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.results.earlier_files import OTHER_TABLE_LEFT, USERS_FILE_KEPT
from cellease.results.files import result_folder, write_payloads, write_summary
from tests.networks import CELLS, SCENARIO, TRAFFIC, read_summary, write_scenario
from tests.notes import notes_in


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def result(tmp_path):
    return cellease.plan(cellease.load(write_scenario(tmp_path), {"timezone": "Asia/Kolkata"}))


def test_files_hold_the_unrounded_result_in_local_time(result, tmp_path):
    result.write(tmp_path / "out")
    schedule = pl.read_csv(tmp_path / "out" / "schedule.csv")
    assert schedule["time"][0] == "2025-01-06T05:30:00+05:30"
    assert_frame_equal(schedule.drop("time"), result.schedule.drop("time"), check_exact=True)
    assert read_summary(tmp_path / "out")["revenue"] == result.summary.revenue


def test_another_format_replaces_the_earlier_result_and_nothing_else(result, tmp_path):
    out = tmp_path / "out"
    result.write(out)
    (out / "notes.txt").write_text("mine")
    result.write(out, "parquet")
    assert [name for name in contents(out) if name.endswith((".csv", ".txt"))] == ["notes.txt"]
    assert_frame_equal(pl.read_parquet(out / "schedule.parquet"), result.schedule)


def test_an_input_is_never_overwritten(tmp_path):
    path = write_scenario(tmp_path, scenario=SCENARIO.replace("traffic.csv", "slots.csv"))
    (tmp_path / "traffic.csv").rename(tmp_path / "slots.csv")
    before = contents(tmp_path)
    with pytest.raises(cellease.InputError, match=r"slots\.csv: is an input"):
        cellease.plan(cellease.load(path)).write(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing_move", range(6))
def test_a_failure_at_any_moment_leaves_the_earlier_result(
    result, tmp_path, monkeypatch, failing_move
):
    out, moves, replace = tmp_path / "out", iter(range(99)), Path.replace
    cellease.plan(cellease.load(tmp_path / "scenario.toml")).write(out)
    before = contents(out)

    def unreliable(origin, target):
        if next(moves) == failing_move:
            raise OSError(errno.ENOSPC, "No space left on device")
        return replace(origin, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(OSError, match="disk is full"):
        result.write(out)
    assert contents(out) == before


@pytest.mark.parametrize("name", ["=1+1", "+x", "-x", "@x", "'x", "'=x", "007", 'a "b", c'])
def test_names_stay_text_and_read_back(tmp_path, name):
    field = '"' + ("'" + name if name[0] == "'" else name).replace('"', '""') + '"'
    path = write_scenario(
        tmp_path, CELLS.replace("\na,", f"\n{field},"), TRAFFIC.replace(",a,", f",{field},")
    )
    first = cellease.plan(cellease.load(path))
    first.write(tmp_path / "out")
    assert first.schedule["cell"][0] == name
    written = pl.read_csv(tmp_path / "out" / "schedule.csv", infer_schema=False)["cell"][0]
    assert written == ("'" + name if name[0] in "=+-@'" else name)
    again = cellease.load(path, {"traffic": ["out/schedule.csv", "out/slots.csv"]})
    assert_frame_equal(cellease.plan(again).schedule, first.schedule)


KINDS = {
    "plan": ["--format", "parquet"],
    "compare": ["--solvers", "optimal", "--no-report"],
    "sweep": ["--vary", "spectrum.price=0,1", "--no-report"],
    "next": ["--now", "2025-01-06 03:00", "--state", "state.json"],
}


@pytest.mark.parametrize(("first", "second"), list(permutations(KINDS, 2)))
def test_a_result_replaces_one_of_any_other_kind(run, tmp_path, monkeypatch, first, second):
    monkeypatch.chdir(tmp_path)
    path = write_scenario(tmp_path)
    Path("notes.csv").write_text("mine")
    mine = {name: contents(tmp_path)[name] for name in ("notes.csv", "cells.csv", "traffic.csv")}
    for kind in (first, second):
        run(kind, path, "--out", ".", *KINDS[kind])
    others = {name for name in contents(tmp_path) if not name.startswith(("state", "scenario"))}
    assert others == {*mine, "summary.json", *read_summary(tmp_path)["files"]}
    assert any(name.startswith("schedule") for name in others) == (second in ("plan", "next"))
    assert mine.items() <= contents(tmp_path).items()


def test_an_earlier_result_that_is_now_an_input_stays(run, result, tmp_path):
    result.write(tmp_path, report=False)
    flags = "--set", 'traffic=["schedule.csv", "slots.csv"]', *KINDS["sweep"]
    run("sweep", tmp_path / "scenario.toml", "--out", tmp_path, *flags)
    assert {"schedule.csv", "slots.csv", "sweep.csv"} <= set(contents(tmp_path))


def test_a_users_files_are_kept_whatever_their_names(result, tmp_path):
    mine = {"schedule.csv": b"a", "sweep.csv": b"b", "summary.json": b'{"files": ["sweep.csv"]}'}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    with pytest.warns(cellease.InputWarning) as caught:
        result.write(tmp_path, report=False)
    assert {(note.kind, note.facts["file"].name) for note in notes_in(caught)} == {
        (USERS_FILE_KEPT, "schedule.csv"),
        (USERS_FILE_KEPT, "summary.json"),
        (OTHER_TABLE_LEFT, "sweep.csv"),
    }
    result.write(tmp_path, report=False)
    kept = {name: text for name, text in contents(tmp_path).items() if text in mine.values()}
    assert set(kept) == {"schedule.csv.backup-1", "sweep.csv", "summary.json.backup-1"}
    assert not list(tmp_path.glob("*.backup-2"))


def test_stale_payloads_go_but_not_a_users_file_among_them(result, tmp_path):
    payload = {"1-a.xml": b'<edit-config xmlns="urn:ietf:params:xml:ns:netconf:base:1.0"/>'}
    write_payloads(payload, tmp_path)
    result.write(tmp_path, report=False)
    assert not (tmp_path / "o1").exists()
    write_payloads(payload, tmp_path)
    (tmp_path / "o1" / "notes.xml").write_text("<mine/>")
    write_payloads(payload, tmp_path)
    result.write(tmp_path, report=False)
    assert contents(tmp_path / "o1") == {"notes.xml": b"<mine/>"}


def write_nested(folder, names, text="new"):
    with result_folder(folder, "csv", ()) as (stage, _):
        for name in names:
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_text(text)
        write_summary({"program": "cellease"}, stage)


def test_a_subfolder_is_replaced_file_by_file(tmp_path):
    write_nested(tmp_path, ["a/kept.csv", "a/stale.csv", "b/stale.csv"], "old")
    (tmp_path / "a" / "notes.txt").write_text("mine")
    write_nested(tmp_path, ["a/kept.csv"])
    assert contents(tmp_path / "a") == {"kept.csv": b"new", "notes.txt": b"mine"}
    assert set(contents(tmp_path)) == {"a", "summary.json"}


def test_a_file_where_a_subfolder_should_go_is_refused(tmp_path):
    (tmp_path / "a").write_text("mine")
    with pytest.raises(cellease.InputError, match="is a file"):
        write_nested(tmp_path, ["a/table.csv"])
    assert contents(tmp_path) == {"a": b"mine"}


def test_a_result_removes_nothing_through_a_link(tmp_path):
    out = tmp_path / "out"
    write_nested(out, ["a/table.csv"])
    (out / "a").rename(tmp_path / "moved")
    (out / "a").symlink_to(tmp_path / "moved")
    write_nested(out, ["other.csv"])
    assert contents(tmp_path / "moved") == {"table.csv": b"new"}
