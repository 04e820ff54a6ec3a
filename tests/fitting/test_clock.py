import polars as pl
import pytest

import cellease
from cellease.fitting.power_fit import CLOCK_SHIFTED
from tests.fitting.networks import generate, with_readings
from tests.notes import facts_of, kinds_in


@pytest.mark.parametrize(("minutes", "shift"), [(60, 60), (60, -480), (30, 330), (15, -45)])
def test_a_clock_that_is_off_is_found_and_can_be_set(minutes, shift):
    network = generate(0, sites=1, minutes=minutes, by_site=True)
    early = with_readings(network, pl.col("time").dt.offset_by(f"{-shift}m"))
    fits = [cellease.fit(early.scenario(meters=keys)) for keys in ({}, {"shift_minutes": shift})]
    found, stated = (fit.summary for fit in fits)
    assert found.shift_minutes == stated.shift_minutes == shift
    assert found.saved_kwh == stated.saved_kwh == pytest.approx(network.saved_kwh, rel=0.05)
    assert facts_of(fits[0], CLOCK_SHIFTED)["shift_minutes"] == shift
    assert CLOCK_SHIFTED not in kinds_in(fits[1])
    assert cellease.fit(early.scenario(meters={"shift_minutes": 0})).summary.error > 2 * found.error


@pytest.mark.parametrize(
    "world",
    [{"noise": 0.3}, {"cooling": 0.4, "load_noise": 0.02, "rollout_day": 9}, {"memory": 0.9}],
)
def test_no_shift_is_found_in_aligned_data(world):
    shifts = [cellease.fit(generate(s, sites=1, **world).scenario()).summary for s in range(8)]
    assert [summary.shift_minutes for summary in shifts] == [0] * 8
