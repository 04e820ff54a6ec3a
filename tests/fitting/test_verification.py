import numpy as np
import polars as pl
import pytest

import cellease
from tests.fitting.networks import generate, with_readings


@pytest.mark.parametrize("period", ["1h", "12h"])
def test_the_saving_counts_at_the_intensity_of_the_hours_asleep(period, tmp_path):
    """The generated cells sleep only before 06:00."""
    network = generate(0, sites=3, noise=0.0)
    readings = network.readings.group_by(pl.col("time").dt.truncate(period), "meter").sum()
    network = network._replace(readings=readings.sort("time", "meter"))
    day = pl.DataFrame({"from": ["00:00", "06:00"], "intensity": [100, 700]})
    fit = cellease.fit(network.scenario(carbon={"file": day}))
    summary = fit.summary
    assert summary.co2_saved_kg == pytest.approx(0.1 * summary.saved_kwh)
    assert "kg of CO2" in str(summary)
    fit.write(tmp_path)
    assert 'id="co2_saved_kg"' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_without_carbon_it_is_null():
    assert cellease.fit(generate(0, sites=3).scenario()).summary.co2_saved_kg is None


def test_readings_without_sleep_are_the_control_for_the_models_own_error():
    """A third of all readings are 15% high. The robust fit leaves them out, but they are real."""
    network = generate(0, days=12, noise=0.03)
    is_high = np.random.default_rng(0).random(network.readings.height) < 0.3
    summary = cellease.fit(
        with_readings(network, energy=pl.col("energy") + 30 * is_high).scenario()
    ).summary
    assert summary.saved_kwh == pytest.approx(network.saved_kwh, rel=0.01)
