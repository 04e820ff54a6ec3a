import polars as pl
import pytest

import cellease
from tests.fitting.networks import assert_recovered, generate
from tests.networks import times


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


def test_one_day_of_data():
    network = generate(6, sites=2, days=1, noise=0.0)
    fit = cellease.fit(network.scenario())
    assert "on the days that were fitted" in str(fit.summary)
    assert_recovered(fit, network, 1e-2)


@pytest.mark.parametrize("rollout_day", [0, 2])
def test_a_step_on_the_days_kept_back_moves_no_figure(rollout_day):
    network = generate(5, sites=2, days=7, rollout_day=rollout_day)
    factor = pl.when(pl.col("time") >= times(121)[-1]).then(1.1).otherwise(1.0)
    changed = network._replace(readings=network.readings.with_columns(pl.col("energy") * factor))
    plain, stepped = (cellease.fit(x.scenario(), 2) for x in (network, changed))
    assert stepped.cells.equals(plain.cells)
    assert stepped.summary.saved_kwh == pytest.approx(plain.summary.saved_kwh, rel=0.03)


def test_the_saving_of_a_rollout_that_is_kept_back():
    network = generate(1, days=20, rollout_day=14, step=0.1, by_site=True)
    summary = cellease.fit(network.scenario(), 6).summary
    assert summary.saved_kwh == pytest.approx(network.saved_kwh, rel=0.03)
