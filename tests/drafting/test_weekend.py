"""The weekend that the loads show."""

from datetime import timedelta

import numpy as np
import pytest

import cellease
from cellease.drafting.weekend import shown_weekend
from cellease.model.timeline import Timeline
from tests.drafting.exports import TIMES, keys, load_at, save
from tests.years import START, generated_year


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("quiet_days", "shown"),
    [((4, 5), (4, 5)), ((4,), (4,)), ((5, 6), None), ((4, 5, 6), None), ((), None)],
)
def test_only_a_clearly_different_weekend_is_found(seed, quiet_days, shown):
    days = np.arange(168) // 24
    working = generated_year(seed)[: 24 * 14].reshape(14, 24, -1)[[0, 1, 2, 3, 4, 7, 8]]
    loads = working.reshape(168, -1) * np.where(np.isin(days, quiet_days), 0.4, 1)[:, None]
    timeline = Timeline(int(START.timestamp()), 3600, 168, "UTC")
    assert shown_weekend(loads, timeline) == shown
    assert shown_weekend(loads[:144], timeline.part(0, 144)) is None


@pytest.mark.parametrize(
    ("quiet_days", "stated", "calendar"),
    [
        ((4, 5), {}, {"weekend": ["fri", "sat"]}),
        ((5, 6), {}, None),
        ((4, 5), {"calendar.country": "IT"}, {"country": "IT"}),
    ],
)
def test_an_unusual_weekend_is_drafted_unless_a_calendar_is_stated(quiet_days, stated, calendar):
    rows = [
        (time, cell, load_at(time) * (1 if time.weekday() in quiet_days else 2))
        for time in (TIMES[0] + timedelta(hours=hour) for hour in range(168))
        for cell in ("A1", "A2")
    ]
    save("export.csv", [("Time", "Cell Name", "DL PRB Utilization (%)"), *rows])
    cellease.init("export.csv", "out", sectors=1, overrides=stated)
    assert keys().get("calendar") == calendar
