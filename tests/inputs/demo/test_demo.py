import polars as pl

import cellease
from cellease.inputs.demo.demo_files import write_demo
from tests.networks import read_summary


def test_the_sectors_example_sleeps_a_little_today_and_more_in_its_plan(run, tmp_path):
    run("demo", "--example", "sectors", "--out", tmp_path, "--no-report")
    summary = read_summary(tmp_path)
    assert (summary["stop_reason"], summary["warnings"]) == ("proven", [])
    assert 0 < summary["as_operated_asleep_share"] < 0.1 < summary["asleep_share"]
    assert (tmp_path / "cells.geojson").exists()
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


def test_in_the_later_export_only_the_pilot_sites_sleep_more(tmp_path):
    write_demo(tmp_path, "sectors")
    site, shares = pl.col("cell").str.extract(r"^(\w+)"), []
    for name, first, slots in (("", "2025-03-03", 14 * 96), ("-trial", "2025-03-17", 7 * 96)):
        rows = pl.read_csv(tmp_path / f"generated-traffic{name}.csv")
        meters = pl.read_csv(tmp_path / f"generated-meters{name}.csv")
        assert rows["time"].min() == meters["time"].min() == f"{first}T00:00:00+01:00"
        assert rows.height == 90 * slots
        shares.append(dict(rows.group_by(site).agg(pl.col("load").is_null().mean()).rows()))
    before, after = shares
    assert {x for x in before if after[x] != before[x]} == {"station", "offices", "farms"}
    assert all(after[x] >= before[x] for x in before)
