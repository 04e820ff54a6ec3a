import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from tests.fitting.networks import assert_recovered, generate, with_readings


@pytest.mark.parametrize("by_site", [False, True])
def test_readings_that_are_all_0_are_refused(by_site):
    network = with_readings(generate(0, sites=2, days=2, by_site=by_site), energy=0.0)
    with pytest.raises(cellease.InputError, match="every reading is 0"):
        cellease.fit(network.scenario())


def test_exact_readings_give_the_true_figures():
    network = generate(0, sites=3, noise=0.0)
    fit = cellease.fit(network.scenario())
    assert_recovered(fit, network, 1e-3)
    assert (fit.summary.test_days, fit.summary.error) == (1, pytest.approx(0, abs=1e-4))
    assert fit.summary.saved_kwh == pytest.approx(network.saved_kwh, rel=1e-3)
    assert fit.summary.sources["sleep_source"] == {"measured": 6, "type": 0, "assumed": 3}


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
    json.dumps(fit.summary.to_dict(), allow_nan=False)


def test_types_keep_the_spelling_of_the_list():
    network = generate(0, sites=2)
    types = ["Cover", "AAU5613", "AAU5613", "COVER", "aau5613", "AAU5613"]
    listed = network._replace(cells=network.cells.with_columns(type=pl.Series(types)))
    fit, plain = cellease.fit(listed.scenario()), cellease.fit(network.scenario())
    assert fit.cells["type"].to_list() == ["Cover", "AAU5613", "AAU5613"] * 2
    assert set(fit.figures["type"]) == {"Cover", "AAU5613"}
    assert_allclose(fit.cells["idle_w"], plain.cells["idle_w"], rtol=1e-6)
