import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from cellease.fitting.power_fit import SAVING_NOT_MEASURED
from tests.fitting.networks import beside_truth, generate
from tests.notes import facts_of


def test_other_load_on_the_meter_does_not_raise_a_saving_that_is_not_measured():
    network = generate(0, by_site=True, rollout_day=9, other_w=400)
    fit = cellease.fit(
        network._replace(cells=network.cells.with_columns(type=pl.lit("lte-4t"))).scenario()
    )
    assert fit.cells["idle_w"].mean() > 350
    assert np.allclose(fit.cells["idle_w"] - fit.cells["sleep_w"], 214.08 - 127.93)
    assert len(facts_of(fit, SAVING_NOT_MEASURED)["cells"]) == 36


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
