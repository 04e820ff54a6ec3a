"""The weekend that the loads show."""

import numpy as np
import pytest

from cellease.drafting.weekend import shown_weekend
from cellease.model.timeline import Timeline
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
