"""The cells and slots that `policy.keep_awake` and the `protected` column keep awake."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from cellease.arrays import Flags
from cellease.model.slot_means import daily_means
from cellease.model.timeline import Timeline
from cellease.settings.policy import KeepAwake


@dataclass(frozen=True)
class KeepAwakeRule:
    """Some cells that must stay awake, and when."""

    cells: Flags  # for each row of the cell list
    period: KeepAwake


@lru_cache(maxsize=256)
def slots_within(period: KeepAwake, timeline: Timeline) -> Flags:
    """Mark the slots that overlap the period at all. A last date is included whole."""
    first, last = period.first, period.last
    if isinstance(first, time) and isinstance(last, time):
        edges = [3600 * edge.hour + 60 * edge.minute + edge.second for edge in (first, last)]
        inside = np.array([1.0, 0.0] if edges[0] < edges[1] else [0.0, 1.0])
        return daily_means(timeline, np.sort(edges), inside) > 0
    starts, kept = timeline.starts, np.ones(timeline.slots, np.bool_)
    if isinstance(first, date):
        kept &= starts + timeline.slot_seconds > _instant(first, timeline.zone, is_end=False)
    if isinstance(last, date):
        kept &= starts < _instant(last, timeline.zone, is_end=True)
    return kept


def _instant(moment: date, zone: str, is_end: bool) -> float:
    """Take the longer period wherever a clock change leaves a choice."""
    if not isinstance(moment, datetime):
        days = int(is_end and moment < date.max)
        moment = datetime.combine(moment + timedelta(days), time())
    if not moment.tzinfo:
        moment = moment.replace(tzinfo=ZoneInfo(zone), fold=int(is_end))
    return moment.timestamp()
