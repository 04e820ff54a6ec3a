"""Fitting power to meters, on generated networks and on real readings."""

import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from tests.fitting.networks import beside_truth, generate
from tests.networks import asleep, read_summary, times
from tests.sectors import Carrier, outcome


def assert_recovered(fit, network, rtol):
    known = beside_truth(fit, network).filter(source="measured")
    assert known.height >= network.cells.height
    assert_allclose(known["value"], known["truth"], rtol=rtol)


def test_exact_readings_give_the_true_figures():
    network = generate(0, sites=3, noise=0.0)
    fit = cellease.fit(network.scenario())
    assert_recovered(fit, network, 1e-3)
    assert (fit.summary.test_days, fit.summary.error) == (1, pytest.approx(0, abs=1e-4))
    assert fit.summary.saved_kwh == pytest.approx(network.saved_kwh, rel=1e-3)
    assert fit.summary.sources["sleep_source"] == {"measured": 6, "type": 0, "assumed": 3}


@pytest.mark.parametrize(("memory", "by_site"), [(0.0, False), (0.6, False), (0.3, True)])
def test_the_intervals_cover_the_truth(memory, by_site):
    figures, savings = [], []
    for seed in range(30):
        network = generate(seed, sites=6, memory=memory, by_site=by_site)
        fit = cellease.fit(network.scenario(), 0)
        figures.append(beside_truth(fit, network).drop_nulls("low"))
        savings.append((fit.summary.saved_kwh_low, network.saved_kwh, fit.summary.saved_kwh_high))
    covered = (
        pl.concat(figures).group_by("figure").agg(pl.col("truth").is_between("low", "high").mean())
    )
    assert covered["truth"].min() >= 0.92
    low, truth, high = np.array(savings).T
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert ((high - low) / truth).max() < 0.15


def test_a_site_meter_cannot_split_idle_power():
    fit = cellease.fit((network := generate(1, by_site=True)).scenario())
    assert set(fit.cells["idle_source"]) == {"assumed"}
    assert set(fit.cells.filter(type="capacity")["saving_source"]) == {"measured"}
    sums = (
        table["idle_w"].to_numpy().reshape(-1, 3).sum(axis=1)
        for table in (fit.cells, network.truth)
    )
    assert_allclose(*sums, rtol=0.03)


def test_a_cell_leans_on_its_type_and_a_stated_sleep_power_stays_assumed():
    network = generate(2)
    readings = network.readings.filter((pl.col("meter") != "s0-1") & (pl.col("meter") != "s1-1"))
    readings = pl.concat([readings, network.readings.filter(meter="s1-1")[12:15]])
    fit = cellease.fit(
        network._replace(readings=readings).scenario(types={"coverage": {"sleep_w": 70}})
    )
    for cell in ("s0-1", "s1-1"):
        row = fit.cells.row(by_predicate=pl.col("cell") == cell, named=True)
        assert (row["sleep_source"], row["load_source"]) == ("type", "type")
        assert (row["idle_w"] - row["sleep_w"], row["tx_w"]) == pytest.approx((140, 260), rel=0.15)
    coverage = fit.cells.filter(type="coverage")
    assert set(coverage["sleep_source"]) == {"assumed"}
    assert_allclose(coverage["sleep_w"], 70)


def test_coarse_readings_with_gaps_resets_and_spikes():
    network = generate(3, sites=4, days=10, noise=0.01, minutes=15)
    hourly = network.readings.group_by(
        "meter", pl.col("time").dt.truncate("1h"), maintain_order=True
    ).sum()
    random = np.random.default_rng(0)
    faults = random.choice([1, np.nan, 0, -50, 3, 1000], hourly.height, p=[0.9, *[0.02] * 5])
    readings = hourly.with_columns(pl.col("energy") * faults / 1000)
    fit = cellease.fit(network._replace(readings=readings).scenario(meters={"unit": "kWh"}))
    assert_recovered(fit, network, 0.04)
    assert fit.summary.saved_kwh == pytest.approx(0.9 * network.saved_kwh, rel=0.05)
    assert all(word in str(fit.summary.warnings) for word in ("negative readings", "spikes"))


def test_mean_power_stamped_at_the_end():
    network = generate(4, sites=2, noise=0.0, minutes=30)
    readings = network.readings.select(
        pl.col("time").dt.offset_by("30m").alias("End time"),
        "meter",
        (2 * pl.col("energy")).alias("Power (W)"),
    )
    assert_recovered(
        cellease.fit(network._replace(readings=readings).scenario(meters={"unit": None})),
        network,
        1e-3,
    )


def test_test_days_stay_unfitted_only_if_they_are_asked_for():
    network = generate(5, sites=2, days=5, noise=0.0)
    factor = pl.when(pl.col("time") >= times(97)[-1]).then(1.25).otherwise(1.0)
    changed = network._replace(readings=network.readings.with_columns(pl.col("energy") * factor))
    asked, usual = cellease.fit(changed.scenario(), 1), cellease.fit(changed.scenario())
    assert_recovered(asked, network, 3e-3)
    assert (asked.summary.error, usual.summary.error) == pytest.approx((0.2, 0.2), abs=1e-3)
    assert not usual.cells.equals(asked.cells)
    with pytest.raises(cellease.InputError, match="span 5 days, so keeping back 5 leaves nothing"):
        cellease.fit(changed.scenario(), 5)


def test_a_cell_with_no_row_draws_nothing_and_a_blank_is_missing():
    network = generate(6, sites=4, noise=0.0, by_site=True)
    early = pl.col("time") < times(31)[-1]
    off, blank = (early & (pl.col("cell") == name) for name in ("s0-0", "s1-0"))
    true = network.truth.row(0, named=True)
    drawn = network.traffic.filter(off).select(
        "time", meter=pl.lit("s0"), less=true["idle_w"] + true["load_w"] * pl.col("load")
    )
    readings = network.readings.join(drawn, on=["time", "meter"], how="left")
    readings = readings.select("time", "meter", pl.col("energy") - pl.col("less").fill_null(0))
    traffic = network.traffic.filter(~off).with_columns(pl.when(~blank).then("load").name.keep())
    fit = cellease.fit(network._replace(traffic=traffic, readings=readings).scenario())
    assert (fit.summary.readings_with_cells_off, fit.summary.readings_without_traffic) == (30, 30)
    assert (fit.cells["idle_w"][0], fit.cells["idle_source"][0]) == (
        pytest.approx(true["idle_w"], 1e-3),
        "measured",
    )


@settings(max_examples=15)
@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 1e6]))
def test_any_readings_give_physical_figures(seed, size):
    network = generate(seed, sites=2, days=2, by_site=bool(seed % 2))
    energy = size * np.random.default_rng(seed).random(network.readings.height) ** 3
    fit = cellease.fit(
        network._replace(readings=network.readings.with_columns(energy=energy)).scenario()
    )
    assert fit.cells.select(
        (pl.col("sleep_w").is_between(0, "idle_w") & (pl.col("tx_w") >= 0)).all()
    ).item()
    json.dumps(fit.summary.as_record(), allow_nan=False)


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
    assert "serves a fit, but not yet a plan" in run("check", path).stderr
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


@pytest.mark.parametrize(
    ("change", "keys", "cause"),
    [
        (
            pl.col("meter").replace("s0-1", "s0-l"),
            {},
            "row 2: meter 's0-l' matches no cell.*did you mean 's0-1'",
        ),
        (pl.col("time").dt.offset_by("1y"), {}, "overlap no traffic. They run from 2026-01-06"),
        (pl.col("energy"), {"unit": None}, "'energy' has no known unit; under .meters., set unit"),
        (
            pl.col("energy").cum_sum().over("meter") % 9000,
            {},
            "meter 's0-0' rises from .* running total",
        ),
        (
            pl.col("meter").replace("s0-1", "s0-0"),
            {},
            "meter 's0-0' has two readings at 2025-01-06",
        ),
        (
            pl.col("energy").cast(str).replace_strict({}, default="n/k"),
            {},
            "row 1: 'n/k' in column 'energy'",
        ),
    ],
)
def test_bad_readings(change, keys, cause):
    network = generate(0, sites=1)
    with pytest.raises(cellease.InputError, match=cause):
        cellease.fit(
            network._replace(readings=network.readings.with_columns(change)).scenario(meters=keys)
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


def test_types_keep_the_spelling_of_the_list():
    network = generate(0, sites=2)
    types = ["Cover", "AAU5613", "AAU5613", "COVER", "aau5613", "AAU5613"]
    listed = network._replace(cells=network.cells.with_columns(type=pl.Series(types)))
    fit, plain = cellease.fit(listed.scenario()), cellease.fit(network.scenario())
    assert fit.cells["type"].to_list() == ["Cover", "AAU5613", "AAU5613"] * 2
    assert set(fit.figures["type"]) == {"Cover", "AAU5613"}
    assert_allclose(fit.cells["idle_w"], plain.cells["idle_w"], rtol=1e-6)
