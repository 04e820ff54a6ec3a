import numpy as np
import polars as pl
import pytest

import cellease
from cellease.inputs.meters.reading_periods import SPIKES
from cellease.inputs.meters.table import NEGATIVE_READINGS
from tests.fitting.networks import assert_recovered, generate
from tests.notes import facts_of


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
    assert facts_of(fit, NEGATIVE_READINGS)["readings"] == (faults < 0).sum()
    assert facts_of(fit, SPIKES)["readings"] == (faults == 1000).sum()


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
