"""Fitting from the files that operators really have. Exact readings must give the true figures."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from cellease.inputs.demo.demo_files import write_demo
from tests.fitting.networks import generate
from tests.fitting.test_fit import assert_recovered
from tests.networks import read_summary

ZONE = "Europe/Berlin"


def summed(readings, every):
    return readings.group_by("meter", pl.col("time").dt.truncate(every), maintain_order=True).sum()


def assert_exact(network, readings, **keys):
    """Every reading must be used, and the model must meet them all."""
    fit = cellease.fit(network._replace(readings=readings).scenario(**keys), 0)
    assert fit.summary.readings == readings.height
    assert fit.summary.metered_kwh == pytest.approx(readings["energy"].sum() / 1000)
    assert fit.summary.error < 1e-3
    return fit


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("every", "first", "days"),
    [
        ("1d", datetime(2025, 3, 19), 12),  # The last day has 23 hours.
        ("1d", datetime(2025, 10, 26), 12),  # The first has 25.
        ("6h", datetime(2025, 3, 28), 4),
        ("1w", datetime(2025, 2, 3), 56),
        ("1mo", datetime(2025, 2, 1), 150),
    ],
)
def test_days_and_months_across_a_clock_change(every, first, days, stamps):
    network = generate(0, sites=1, days=days + 1, noise=0.0)
    start = pl.lit(first).dt.replace_time_zone(ZONE)
    moved = (start + (pl.col("time") - pl.min("time"))).alias("time")
    traffic, readings = (
        table.with_columns(moved).filter(pl.col("time") < start.dt.offset_by(f"{days}d"))
        for table in (network.traffic, network.readings)
    )
    readings = summed(readings, every)
    if stamps == "end":
        readings = readings.with_columns(
            pl.col("time").dt.offset_by(every).dt.offset_by("1h").dt.truncate(every)
        )
    network = network._replace(traffic=traffic)
    assert_exact(network, readings, timezone=ZONE, meters={"stamps": stamps})


@pytest.mark.parametrize(
    "types", [{}, {"a": {"idle_w": 900, "sleep_w": 50, "slope": 1, "tx_w": 90}}]
)
def test_daily_readings_of_a_timer_cannot_tell_sleep_power_but_keep_their_sum(types):
    network = generate(0, sites=1, days=8)
    asleep = (pl.col("time").dt.hour() < 6).cast(float)
    traffic = network.traffic.with_columns(pl.col("load") * (1 - asleep), asleep=asleep)
    energy = 300 - 200 * asleep + 100 * pl.col("load")
    readings = summed(traffic.select("time", meter="cell", energy=energy), "1d")
    network = network._replace(cells=network.cells.with_columns(type=pl.lit("a")), traffic=traffic)
    fit = assert_exact(network, readings, types=types)
    assert set(fit.cells["sleep_source"]) == {"assumed"}
    assert fit.summary.saved_kwh_low < 3 * 8 * 6 * 0.2 < fit.summary.saved_kwh_high


def test_readings_finer_than_slots():
    network = generate(1, sites=1, noise=0.0)
    quarters = pl.concat(
        network.readings.with_columns(pl.col("time").dt.offset_by(f"{m}m"), pl.col("energy") / 4)
        for m in (0, 15, 30, 45)
    )
    assert_recovered(assert_exact(network, quarters), network, 1e-3)


def test_stamps_a_few_seconds_off():
    network = generate(2, sites=1, noise=0.0)
    seconds = pl.Series(np.random.default_rng(0).integers(-9, 10, network.readings.height))
    readings = network.readings.with_columns(pl.col("time") + pl.duration(seconds=seconds))
    assert_recovered(assert_exact(network, readings), network, 1e-3)
    again = readings[9].with_columns(pl.col("time").dt.offset_by("1s"))
    with pytest.raises(cellease.InputError, match="'s0-0' has two readings within seconds of"):
        cellease.fit(network._replace(readings=pl.concat([readings, again])).scenario())


def test_meters_with_different_periods():
    network = generate(3, sites=1, days=12, noise=0.0)
    periods = {"s0-0": "1d", "s0-1": "1h", "s0-2": "3h"}
    readings = pl.concat(summed(network.readings.filter(meter=m), p) for m, p in periods.items())
    assert_exact(network, readings)
    few = readings.filter((pl.col("meter") != "s0-0") | (pl.col("time").dt.day() < 8))
    fit = cellease.fit(network._replace(readings=few).scenario())
    assert fit.meters["meter"].to_list() == ["s0-1", "s0-2"]
    assert "too few readings to tell how long" in str(fit.summary.warnings)


@pytest.mark.parametrize("name", ["Total", "Sum", "all", "007"])
def test_a_type_or_meter_with_an_awkward_name(name, tmp_path):
    network = generate(4, sites=2, days=2, noise=0.0, by_site=True)
    meter = pl.col("meter").replace("s1", name)
    cells = network.cells.with_columns(meter, pl.col("type").replace("capacity", name))
    (tmp_path / "c.csv").write_text(cells.write_csv() + "Total,6,2\n")
    network.readings.select(meter, "time", "energy").write_csv(tmp_path / "e.csv")
    fit = cellease.fit(
        network._replace(cells=tmp_path / "c.csv", readings=tmp_path / "e.csv").scenario()
    )
    assert fit.meters["meter"].to_list() == ["s0", name]
    assert fit.cells["type"].to_list() == cells["type"].to_list()


def test_several_cell_files_and_pandas_frames(tmp_path):
    pandas = pytest.importorskip("pandas")
    network = generate(5, sites=2, days=2, noise=0.0)
    network.cells[:3].write_csv(tmp_path / "a.csv")
    network.cells[3:].drop("meter").write_csv(tmp_path / "b.csv")
    traffic, readings = (pandas.DataFrame(t.to_dict(as_series=False)) for t in network[1:3])
    other = network._replace(
        cells=str(tmp_path / "*.csv"), traffic=traffic, readings=readings.set_index("time")
    )
    assert_recovered(cellease.fit(other.scenario()), network, 1e-3)


def test_one_day_of_data():
    network = generate(6, sites=2, days=1, noise=0.0)
    fit = cellease.fit(network.scenario())
    assert "on the days that were fitted" in str(fit.summary)
    assert_recovered(fit, network, 1e-2)


def test_cells_with_no_traffic():
    """One cell's load is always 0, and another has no row at all."""
    network = generate(7, sites=4)
    traffic = network.traffic.filter(pl.col("cell") != "s1-0").with_columns(
        pl.col("load") * (pl.col("cell") != "s0-0")
    )
    fit = cellease.fit(network._replace(traffic=traffic).scenario())
    sources = dict(fit.cells.select("cell", "load_source").rows())
    assert "measured" not in (sources["s0-0"], sources["s1-0"])
    assert "s1-0" in str(fit.summary.warnings)


def test_the_demo_is_checked_fitted_fitted_again_and_planned(run, tmp_path):
    path, one, two = write_demo(tmp_path, "sectors"), tmp_path / "one", tmp_path / "two"
    assert "12,096" in run("check", path).stdout
    run("fit", path, "--out", one, "--no-report")
    fitted = "--set", f"cells={one / 'cells.csv'}"
    run("fit", path, "--out", two, "--no-report", *fitted)
    first, second = (pl.read_csv(folder / "cells.csv") for folder in (one, two))
    assert first.columns == second.columns
    assert_allclose(second["idle_w"], first["idle_w"], rtol=0.01)
    planned = cellease.plan(cellease.load(path, {"cells": two / "cells.csv"})).summary
    verified = read_summary(one)
    assert verified["warnings"] == []
    assert planned.as_operated_saved_kwh == pytest.approx(verified["saved_kwh"], rel=0.02)
    assert "input" in run("fit", path, "--out", tmp_path, code=2).stderr


def test_a_list_drafted_by_init(run, tmp_path):
    network = generate(8, sites=2, days=2, noise=0.0)
    name = pl.col("cell").str.replace(r"s(\d)-", "SITE${1}_L").alias("cell")
    network.traffic.with_columns(name).write_csv(tmp_path / "export.csv")
    network.readings.rename({"meter": "cell"}).with_columns(name).write_csv(tmp_path / "e.csv")
    draft = tmp_path / "draft"
    run("init", tmp_path / "export.csv", "--out", draft, "--sectors", 1)
    keys = {"meters.file": tmp_path / "e.csv", "meters.unit": "Wh"}
    scenario = cellease.load(draft / "scenario.toml", keys | {"traffic.asleep_column": "asleep"})
    fit = cellease.fit(scenario)
    assert_allclose(fit.cells.sort("cell")["idle_w"], network.truth["idle_w"], rtol=0.01)
