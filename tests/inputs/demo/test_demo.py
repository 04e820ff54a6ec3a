import polars as pl

import cellease
from cellease.inputs.demo.demo_files import write_demo
from tests.networks import read_summary


def test_the_sectors_example_sleeps_a_little_today_and_more_in_its_plan(run, tmp_path):
    run("demo", "--example", "sectors", "--out", tmp_path, "--no-report")
    summary = read_summary(tmp_path)
    assert (summary["stop_reason"], summary["warnings"]) == ("proven", [])
    assert 0 < summary["as_operated_asleep_share"] < 0.1 < summary["asleep_share"]
    assert summary["energy_saved_kwh"] > 2 * summary["as_operated_saved_kwh"] > 0
    rows = pl.read_csv(tmp_path / "schedule.csv")
    coverage = rows.filter(pl.col("cell").str.ends_with("L700"))
    assert not coverage["asleep"].any()
    assert (coverage["load_after"] > coverage["load"]).any()
    assert "would be overwritten" in run("demo", "--out", tmp_path, code=2).stderr


def test_the_sectors_example_serves_backtest_and_next(run, tmp_path):
    path = write_demo(tmp_path, "sectors")
    summary = cellease.backtest(cellease.load(path), warmup_days=13).summary
    assert summary.energy_saved_kwh > summary.as_operated_saved_kwh
    out = tmp_path / "next"
    run("next", path, "--out", out, "--state", tmp_path / "state", "--now", "2025-03-16T03:00")
    assert read_summary(out)["asleep_share"] > 0
