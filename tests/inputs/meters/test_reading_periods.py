"""Periods as operators really have them. Exact readings must give the true figures."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.inputs.meters.reading_periods import UNCLEAR_PERIOD
from tests.fitting.networks import assert_recovered, generate
from tests.notes import facts_of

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
    assert facts_of(fit, UNCLEAR_PERIOD)["meters"] == ("s0-0",)
