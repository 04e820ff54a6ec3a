"""Large runs, made small: batches on disk, processes, resuming and a full disk."""

import errno
import gc
import os

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.inputs.traffic import grid
from cellease.results.batch_files import BatchFolder
from cellease.runner import runner
from tests.networks import SCENARIO, random_network, read_summary, scenario_of

NETWORK = random_network(0, macros=6, slots=60)
BIDS = pl.DataFrame({"tenant": ["x", "y"], "cell": ["m0-1", "m4-0"], "resource_blocks": [9, 70]})
KEYS = {"demand": {"bids": BIDS}, "policy": {"keep_awake": [{"cells": ["m3-0"]}]}}


def with_sectors(network):
    """Make every second macro a sector, and record sleep as blank loads in all."""
    cells, traffic = network["cells"], network["traffic"]
    in_sector = pl.col("macro").str.contains("[02468]$")
    shares = in_sector & pl.col("cell").str.contains("-[01]$")
    cells = cells.with_columns(
        type=pl.when(shares).then(pl.lit("rrh")).otherwise("type"),
        takes_offload=pl.when(in_sector).then(0.8),
        shared_radio=pl.when(shares).then("macro"),
    )
    small = pl.col("^.*-.*$")
    traffic = traffic.with_columns(pl.when(small > 0.2).then(small))
    return {"cells": cells, "traffic": {"file": traffic, "blank": "asleep"}}


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(runner, "BATCH_LOADS", 300)


@pytest.fixture
def scenario_file(tmp_path, small_batches):
    for name, frame in NETWORK.items():
        frame.write_csv(tmp_path / f"{name}.csv")
    (tmp_path / "scenario.toml").write_text(SCENARIO)
    return tmp_path / "scenario.toml"


def assert_same(one, other):
    for table in ("schedule", "slots", "leases"):
        assert_frame_equal(getattr(one, table), getattr(other, table), check_exact=True)
    if one.thresholds is not None:
        assert_frame_equal(one.thresholds, other.thresholds)
    figures = [{**result.summary.to_dict(), "solve_seconds": 0} for result in (one, other)]
    assert figures[0] == figures[1]


@pytest.mark.parametrize("way", ["threads", "processes"])
@pytest.mark.parametrize("job", ["plan", "backtest", "tune"])
def test_batches_on_disk_give_the_result_of_those_in_memory(
    job, way, small_batches, monkeypatch, tmp_path
):
    def run(**options):
        warmup = {} if job == "plan" else {"warmup_days": 1}
        return getattr(cellease, job)(
            scenario_of(with_sectors(NETWORK), **KEYS), **warmup, **options
        )

    in_memory, done = run(jobs=1), []
    monkeypatch.setattr(runner, "MOST_IN_MEMORY", 0)
    monkeypatch.setattr(runner, "PROCESSES_FROM_SECONDS", 0 if way == "processes" else 999)
    on_disk = run(progress=done.append)
    assert_same(on_disk, in_memory)
    assert on_disk.summary.as_operated_saved_kwh > 0
    assert done[-1] == 1
    for format in ("csv", "parquet"):
        for name, result in {"memory": in_memory, "disk": on_disk}.items():
            result.write(tmp_path / name, format, report=False)
        read = getattr(pl, f"read_{format}")
        for table in ("schedule", "leases"):
            assert_frame_equal(
                *(read(tmp_path / n / f"{table}.{format}") for n in ("memory", "disk"))
            )


def test_a_lazy_schedule_outlives_its_result(small_batches, monkeypatch):
    monkeypatch.setattr(runner, "MOST_IN_MEMORY", 0)
    lazy = cellease.plan(scenario_of(NETWORK)).scan_schedule()
    gc.collect()
    assert "Parquet SCAN" in lazy.explain()
    assert lazy.select(pl.len()).collect().item() == 6 * 4 * 60


@pytest.mark.parametrize("order", [["time", "cell"], ["cell", "time"], ["load"]])
def test_loads_in_a_file_are_those_in_memory(order, small_batches, monkeypatch):
    network = with_sectors(NETWORK)
    expected, traffic = cellease.plan(scenario_of(network)), network["traffic"]
    monkeypatch.setattr(grid, "MOST_IN_MEMORY", 4000)
    monkeypatch.setattr(grid, "_STRIPE_LOADS", 700)
    long = traffic["file"].unpivot(index="time", variable_name="cell", value_name="load")
    long = long.with_columns(slept=pl.col("load").is_null().cast(pl.Float64))
    traffic.update(file=list(long.sort(order).iter_slices(200)), asleep_column="slept")
    monkeypatch.setattr(runner, "MOST_IN_MEMORY", 0)
    scenario = scenario_of(network)
    assert scenario._network.traffic.values.grid.pages._file
    result = cellease.plan(scenario)
    assert_frame_equal(result.schedule, expected.schedule)
    assert result.summary.as_operated_saved_kwh == expected.summary.as_operated_saved_kwh


@pytest.fixture
def writes(monkeypatch):
    """Count the batches that are written, and raise `writes.error` after `writes.allowed`."""
    write = BatchFolder.write

    def writes(folder, figures, tables):
        if writes.count >= writes.allowed:
            raise writes.error
        writes.count += 1
        write(folder, figures, tables)

    writes.count, writes.allowed, writes.error = 0, 99, KeyboardInterrupt()
    monkeypatch.setattr(BatchFolder, "write", writes)
    return writes


@pytest.mark.parametrize(
    ("change", "redone"),
    [("nothing", 2), ("a load", 3), ("a stored batch", 3), ("a setting", 6), ("the solver", 6)],
)
def test_an_interrupted_run_resumes_what_is_unchanged(run, scenario_file, writes, change, redone):
    out, writes.allowed = scenario_file.parent / "out", 4
    command = ["plan", scenario_file, "--no-report", "--jobs", 1]
    run(*command, "--out", out, code=1)
    assert [path.name for path in out.iterdir()] == [".unfinished"]
    if change == "a load":
        NETWORK["traffic"].with_columns(m0=0.5).write_csv(scenario_file.with_name("traffic.csv"))
    if change == "a stored batch":
        next(out.glob(".unfinished/*/schedule.parquet")).write_bytes(b"")
    command += {
        "a setting": ["--set=policy.macro_limit=0.9"],
        "the solver": ["--solver=d-type"],
    }.get(change, [])
    writes.count, writes.allowed = 0, 99
    assert "Resuming" in run(*command, "--out", out).stderr
    assert writes.count == redone
    run(*command, "--out", fresh := scenario_file.parent / "fresh")
    assert sorted(path.name for path in out.iterdir()) == [
        "schedule.csv",
        "slots.csv",
        "summary.json",
    ]
    assert (out / "schedule.csv").read_bytes() == (fresh / "schedule.csv").read_bytes()
    assert read_summary(out)["revenue"] == read_summary(fresh)["revenue"]


@pytest.mark.parametrize("jobs", [1, 2])
def test_parquet_that_is_joined_while_planning_is_that_joined_afterwards(
    run, scenario_file, writes, monkeypatch, jobs
):
    out, later = (scenario_file.parent / name for name in ("out", "later"))
    command = "plan", scenario_file, "--no-report", "--format=parquet", "--out", out
    writes.allowed = 3
    run(*command, "--jobs", 1, code=1)
    writes.allowed = 99
    cellease.plan(cellease.load(scenario_file), work_dir=later).write(later, "parquet", False)
    monkeypatch.setattr(runner, "PROCESSES_FROM_SECONDS", 0)
    monkeypatch.delattr("cellease.results.files.join_parquet")
    run(*command, "--jobs", jobs)
    assert not (out / ".unfinished").exists()
    for table in ("schedule.parquet", "slots.parquet"):
        assert (out / table).read_bytes() == (later / table).read_bytes()


def test_a_full_disk_leaves_the_earlier_result_whole(run, scenario_file, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    out = scenario_file.parent / "out"
    run("plan", scenario_file, "--no-report", "--out", out)
    before = {path: path.read_bytes() for path in out.iterdir()}
    monkeypatch.setattr(np, "savez", full)
    assert "the disk is full" in run("plan", scenario_file, "--out", out, code=1).stderr
    assert {path: path.read_bytes() for path in out.iterdir()} == before


def test_other_thresholds_are_not_taken_for_a_finished_batch(small_batches, tmp_path):
    scenario = scenario_of(NETWORK, **KEYS)
    table = cellease.tune(scenario, 0.3, 1).thresholds
    shares = [
        cellease.backtest(scenario, 0.3, 1, thresholds=x, work_dir=tmp_path).summary.asleep_share
        for x in (table, table.with_columns(sleep_below_load=0))
    ]
    assert shares[0] > shares[1] == 0
