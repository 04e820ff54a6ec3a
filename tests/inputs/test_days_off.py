"""Weekends and holidays."""

from datetime import date

import numpy as np
import pytest

import cellease
from tests.years import generated_year, scenario_in

HOURS = np.arange(24 * 21)


def week_of(**calendar):
    return scenario_in(HOURS[:2], np.full((2, 1, 2), 0.1), calendar=calendar)._network.timeline.week


def test_a_country_gives_its_weekend_and_its_holidays():
    def has(week, *day):
        return (date(*day) - date(1970, 1, 1)).days in week.holidays

    assert (week_of(country="sa").weekend, week_of(country="SA", weekend="Sun").weekend) == (
        (4, 5),
        (6,),
    )
    assert has(week_of(country="DE"), 2025, 10, 3)
    assert [has(week_of(country=code), 2025, 1, 6) for code in ("DE", "DE-BY")] == [False, True]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"country": "Narnia"}, "calendar.country: unknown country 'Narnia'"),
        ({"country": "DE-XY"}, "unknown region 'XY'"),
        ({"weekend": ["fri", "saturn"]}, "calendar.weekend: unknown day 'saturn'"),
        ({"weekend": []}, "at least one weekend day"),
        ({"holidays": ["soon"]}, "calendar.holidays.0 is 'soon'"),
    ],
)
def test_a_wrong_key_is_named_with_its_cause(keys, cause):
    with pytest.raises(cellease.InputError, match=cause):
        week_of(**keys)


@pytest.mark.parametrize("command", [cellease.backtest, cellease.offer])
def test_a_day_earlier_with_its_own_weekend_gives_the_same(command):
    loads = generated_year(1)[HOURS]
    loads[HOURS // 24 % 7 >= 5] *= 0.5
    usual = command(scenario_in(HOURS, loads), warmup_days=14)
    earlier = scenario_in(HOURS - 24, loads, calendar={"weekend": ["fri", "sat"]})
    result = command(earlier, warmup_days=14)
    assert result.schedule["asleep"].equals(usual.schedule["asleep"])
    if result.offers is not None:
        assert {"weekends", "fri sat"} <= {*result.offers["days"], *result.offers["weekend"]}
        again = cellease.backtest(earlier, warmup_days=14, offers=result.offers)
        assert again.schedule.equals(result.schedule)
        with pytest.raises(cellease.InputError, match="row 1: the weekend is 'fri sat'"):
            cellease.backtest(scenario_in(HOURS, loads), offers=result.offers)


def test_a_holiday_is_learnt_as_a_weekend_day():
    hours = HOURS[: 24 * 8]
    loads = generated_year(2)[hours] * np.where(hours // 24 == 1, 0.5, 1)[:, None, None]
    blind, holiday, weekend = (
        cellease.backtest(scenario_in(hours, loads, calendar=calendar)).slots["load_forecast"]
        for calendar in ({}, {"holidays": ["2025-01-07"]}, {"weekend": ["tue", "sat", "sun"]})
    )
    assert holiday.equals(weekend)
    assert not holiday.equals(blind)
