"""From the rows of a time-of-use table to a price for each second of the day."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.prices.price_periods import rounded_up
from cellease.inputs.prices.price_units import NOUNS, Series
from cellease.model.timeline import DAY_SECONDS
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.times.parser import seconds_of_day

MAX_BANDS = 2000


class _Band(NamedTuple):
    stamp: int
    end: int | None
    price: float | None
    place: str


def prices_of_day(
    rows: pl.DataFrame, stamps_are_ends: bool, series: Series, findings: Findings
) -> Floats:
    """Return the price in each second of the day, or NaN. Bands may run past midnight."""
    if rows.height > MAX_BANDS:
        rule = f"a table without dates may have {MAX_BANDS:,} rows at most"
        raise InputError(f"{rows['place'][MAX_BANDS]}: {rule}")
    bands = [band for row in rows.iter_rows() if (band := _band(findings, *row))]
    stamps = sorted({band.stamp for band in bands})
    prices, owners = np.full(DAY_SECONDS, np.nan), np.zeros(DAY_SECONDS, np.int64)
    for number, (stamp, end, price, place) in enumerate(bands):
        if price is None:
            continue
        position = bisect_left(stamps, stamp)
        if stamps_are_ends:
            first, last = stamps[position - 1], stamp
        else:
            first, last = stamp, stamps[(position + 1) % len(stamps)] if end is None else end
        seconds = (first + np.arange((last - first) % DAY_SECONDS or DAY_SECONDS)) % DAY_SECONDS
        for second in seconds[np.abs(prices[seconds] - price) > 0][:1]:
            other = bands[owners[second]].place
            clash = f"give two {NOUNS[series]} for the same time of day"
            findings.problem(f"{other} and {place} {clash}")
        prices[seconds], owners[seconds] = price, number
    return prices


def _band(
    findings: Findings, stamp: str | None, end: str | None, price: float | None, place: str
) -> _Band | None:
    first = seconds_of_day(stamp) if stamp else None
    last = seconds_of_day(end) if end else None
    if first is None or (end and last is None):
        if price is not None:
            wrong = stamp if first is None else end
            findings.problem(f"{place}: {quoted(wrong or '')} is not a time of day such as 07:30")
        return None
    until = None if last is None else int(rounded_up(np.array(int(last))))
    return _Band(int(first) % DAY_SECONDS, until, price, place)
