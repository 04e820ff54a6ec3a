"""A fit from end to end, on generated networks and on real readings."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from cellease.api.check import NOT_YET_A_PLAN, check_scenario
from cellease.inputs.demo.demo_files import write_demo
from tests.fitting.networks import generate
from tests.networks import asleep, read_summary, times
from tests.notes import kinds_in
from tests.sectors import Carrier, outcome


def test_what_is_fitted_is_what_is_planned_with(run, tmp_path):
    """A sector runs a plan, and is metered by radio. The fitted list must give that plan again."""
    carriers = [
        Carrier(100, 210, 190, 120, 0, "low"),
        *[Carrier(100, 260, w, 110, 1, "mid") for w in (240, 150)],
    ]
    loads = np.random.default_rng(0).uniform(0, 0.6, (96, 3))
    schedule = np.random.default_rng(1).random((96, 2)) < 0.5
    after = np.minimum(
        [outcome(carriers, *pair)[2] for pair in zip(loads, schedule, strict=True)], 1
    )
    watts = {
        "low": 210 + 190 * after[:, 0],
        "mid": np.where(schedule.all(1), 110, 260) + after[:, 1:] @ [240, 150],
    }
    after[:, 1:][schedule] = np.nan
    names = ["m", "a", "b"]
    pl.DataFrame({"time": times(96), **dict(zip(names, after.T, strict=True))}).fill_nan(
        None
    ).write_csv(tmp_path / "t.csv")
    pl.DataFrame({"time": times(96), **watts}).unpivot(
        index="time", variable_name="radio", value_name="Energy [Wh]"
    ).write_csv(tmp_path / "e.csv")
    (tmp_path / "c.csv").write_text(
        "cell,type,macro,shared_radio,takes_offload,Note\na,Acme,m,mid,yes,=x\nm,lte-4t,,low,,\nb,Acme,m,mid,yes,\n"
    )
    (path := tmp_path / "s.toml").write_text(
        'cells = "c.csv"\nmeters = "e.csv"\n[traffic]\nfile = "t.csv"\nblank = "asleep"'
    )
    assert any(NOT_YET_A_PLAN in kinds_in(findings) for findings in check_scenario(path, {}))
    run("check", path)
    assert "Saved by sleep" in run("fit", path, "--out", tmp_path / "fit").stdout
    fitted = pl.read_csv(tmp_path / "fit/cells.csv")
    assert (fitted["cell"].to_list(), fitted["Note"][0]) == (["a", "m", "b"], "'=x")
    assert_allclose(fitted["idle_w"], [260, 210, 260], rtol=1e-3)
    assert_allclose(fitted["slope"] * fitted["tx_w"], [240, 190, 150], rtol=1e-3)
    keys = {"cells": "fit/cells.csv", "policy.macro_limit": 0.8, "traffic.undo_offload": False}
    result = cellease.plan(cellease.load(path, keys))
    real = [
        outcome(carriers, *pair)[1]
        for pair in zip(np.nan_to_num(after), asleep(result), strict=True)
    ]
    assert result.summary.energy_saved_kwh == pytest.approx(sum(real) / 1000, rel=1e-3)
    assert result.summary.as_operated_saved_kwh == pytest.approx(
        read_summary(tmp_path / "fit")["saved_kwh"], rel=1e-3
    )


def test_real_meters(shared, tmp_path):
    folder = shared / "meters"
    cell = (pl.col("BS") + "_" + pl.col("CellName")).alias("cell")
    cells = pl.read_csv(folder / "BSinfo.csv", infer_schema=False).select(
        cell, type="RUType", meter="BS"
    )
    traffic = {
        "file": folder / "CLdata.csv.gz",
        "cell_column": ["BS", "CellName"],
        "day_first": False,
    }
    meters = {"file": folder / "ECdata.csv.gz", "unit": "Wh", "day_first": False}
    traffic["asleep_column"] = "ESMode1"
    aligned = cellease.fit(cellease.Scenario(cells, traffic, meters=meters)).summary
    assert (aligned.shift_minutes, aligned.error < 0.02) == (60, True)
    assert aligned.saved_kwh_low < 13.1 < aligned.saved_kwh_high
    fit = cellease.fit(cellease.Scenario(cells, traffic, meters=meters | {"shift_minutes": 0}), 3)

    share = pl.col("ESMode1")
    watts = (
        pl.col("idle_w") * (1 - share)
        + pl.col("sleep_w") * share
        + pl.col("load") * pl.col("slope") * pl.col("tx_w")
    )
    rows = (
        pl.read_csv(traffic["file"], infer_schema_length=None)
        .with_columns(cell)
        .join(fit.cells, on="cell")
    )
    later = (
        rows.group_by("Time", "BS").agg(watts.sum(), share.max()).filter(pl.col("Time") >= "1/6")
    )
    later = later.join(pl.read_csv(meters["file"]), on=["Time", "BS"])
    error = (pl.col("idle_w") - pl.col("Energy")).abs().sum() / pl.sum("Energy")
    assert fit.summary.error == pytest.approx(later.select(error).item(), rel=1e-3)
    assert fit.summary.error <= 0.063
    assert later.filter(share >= 0.95).select(error).item() <= 0.21


def test_the_demo_is_checked_fitted_fitted_again_and_planned(run, tmp_path):
    path, one, two = write_demo(tmp_path, "sectors"), tmp_path / "one", tmp_path / "two"
    assert "24,192" in run("check", path).stdout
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
