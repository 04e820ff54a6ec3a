"""The year, against values worked by hand and against generated years."""

import numpy as np
import pytest

import cellease
from cellease.results.year import KIND_OF_DAY_UNSEEN, LEFT_OUT_OF_YEAR
from tests.notes import facts_of, kinds_in
from tests.years import CUTS, WATTS, scenario_in, year_errors


def loads_with(hours, quiet_hours, macros=1):
    """The small cell can sleep in the first `quiet_hours(day)` hours of each day."""
    is_quiet = hours % 24 < quiet_hours(hours // 24)
    return np.tile(np.where(is_quiet, 0.1, 0.5)[:, None, None], (1, macros, 2))


def by_kind(day):
    return np.where(day % 7 < 5, 5, 12)


@pytest.mark.parametrize("step", [0.25, 1])
@pytest.mark.parametrize(("first", "last"), [(0, 168), (75, 223), (96, 144)])
def test_a_year_has_its_share_of_each_kind_of_day(first, last, step):
    hours = np.arange(first, last, step)
    summary = cellease.plan(
        scenario_in(hours, loads_with(hours, by_kind), carbon={"intensity": 500})
    ).summary
    kwh = 365 * (5 * 5 + 2 * 12) / 7 * WATTS / 1000
    assert (summary.annual_energy_saved_kwh, summary.annual_gain_kwh) == pytest.approx((kwh, kwh))
    assert (summary.annual_gain_revenue, summary.annual_gain_co2_kg) == pytest.approx(
        (kwh / 5, kwh / 2)
    )
    assert summary.annual_gain_kwh_low == (None if last == 144 else pytest.approx(kwh))


def test_the_interval_of_like_days_is_students():
    hours, quiet = np.arange(96), np.array([4, 6, 5, 9])
    result = cellease.plan(scenario_in(hours, loads_with(hours, lambda day: quiet[day])))
    reach = 3.182446 * quiet.std(ddof=1) / 2  # With three degrees of freedom.
    ends = result.summary.annual_gain_kwh_low, result.summary.annual_gain_kwh_high
    assert ends == pytest.approx(365 * WATTS / 1000 * (6 + np.array([-reach, reach])))
    assert facts_of(result, KIND_OF_DAY_UNSEEN)["unseen"] == "weekend"


def test_the_gain_is_over_todays_sleep():
    hours = np.arange(168)
    loads = loads_with(hours, lambda _: 5)
    loads[hours % 24 < 2] = 0.2, np.nan
    keys = scenario_in(hours, loads)._keys
    keys["traffic"] = {"file": keys["traffic"], "blank": "asleep"}
    summary = cellease.plan(cellease.Scenario(**keys)).summary
    figures = summary.annual_energy_saved_kwh, summary.annual_gain_kwh, summary.annual_gain_revenue
    assert figures == pytest.approx(np.array([5, 3, 0.6]) * 365 * WATTS / 1000)


def test_a_holiday_is_a_weekend_day_in_the_run_and_in_the_year():
    hours = np.arange(168)
    loads = loads_with(hours, lambda day: np.where(np.isin(day, (1, 4, 5)), 12, 5))
    calendar = {"weekend": ["Friday", "sat"], "holidays": ["2025-01-07", "2025-06-06"]}
    summary = cellease.plan(scenario_in(hours, loads, calendar=calendar)).summary
    off = 365 * 2 / 7 + 1  # 6 June is a Friday.
    assert summary.annual_gain_kwh == pytest.approx((12 * off + 5 * (365 - off)) * WATTS / 1000)


def test_long_slots_cover_their_hours():
    hours = np.arange(0, 168, 6)
    summary = cellease.plan(scenario_in(hours, loads_with(hours, lambda _: 6))).summary
    assert summary.annual_gain_kwh == pytest.approx(365 * 6 * WATTS / 1000)


def test_a_macro_under_a_whole_day_has_no_year(tmp_path):
    hours = np.arange(168)
    loads = loads_with(hours, lambda _: 5, macros=2)
    loads[23:, 1] = np.nan
    result = cellease.plan(scenario_in(hours, loads))
    assert result.summary.annual_gain_kwh == pytest.approx(365 * 5 * WATTS / 1000)
    assert facts_of(result, LEFT_OUT_OF_YEAR)["macros"] == ("m1",)
    short = cellease.plan(scenario_in(hours[:23], loads[:23]))
    assert {x for key, x in short.summary.to_dict().items() if key.startswith("annual")} == {None}
    assert not kinds_in(short)
    for run in (result, short):
        run.write(tmp_path)


def test_the_year_is_unbiased_and_its_interval_holds():
    errors, holds, _ = np.transpose([year_errors(kind, draws=40) for kind in CUTS[:4]])
    assert np.abs(errors).max() < 0.02
    assert holds.mean() >= 0.9


def test_a_macro_of_one_day_widens_the_interval_as_much_as_the_others():
    hours, quiet = np.arange(96), np.array([4, 6, 5, 9])
    loads = loads_with(hours, lambda day: quiet[day], macros=2)
    loads[24:, 1] = np.nan
    summary = cellease.plan(scenario_in(hours, loads)).summary
    reach = 2 * 3.182446 * quiet.std(ddof=1) / 2
    ends = summary.annual_gain_kwh_low, summary.annual_gain_kwh_high
    assert ends == pytest.approx(365 * WATTS / 1000 * (6 + 4 + np.array([-reach, reach])))
