"""From rows with times as text to periods that do not overlap."""

from typing import Any

import numpy as np
import polars as pl

from cellease.files.findings import SHOWN_A_CAUSE, Findings
from cellease.files.prices.rows import PriceRows
from cellease.files.times import Instants, parse_times, seconds_of_day
from cellease.model.arrays import Floats, Integers
from cellease.model.phrases import quoted
from cellease.model.timeline import DAY_SECONDS, wall_clock

FOR_EVER = 1 << 50

_HOUR = 3600
_USUAL_RUN = 4  # A step that comes this often in a row is a length of period, not a gap.


def dated_periods(files: list[PriceRows], findings: Findings) -> pl.DataFrame:
    """Return `start`, `end` (null if not stated), `price` and `place`, for files on one clock."""
    clock = files[0].clock
    rows = pl.concat(f.rows.with_columns(file=n, has_ends=f.has_ends) for n, f in enumerate(files))
    rows = rows.with_row_index("row")
    if rows.is_empty():
        return rows.select(pl.col("start", "end").cast(pl.Int64), "price", "place")
    starts = parse_times(rows["start"], clock)
    findings.fact("times", starts.reading)
    causes = {
        cause: row
        for row, cause in reversed(starts.faults.items())
        if rows["price"][row] is not None
    }
    for cause, row in sorted(causes.items(), key=lambda item: item[1])[:SHOWN_A_CAUSE]:
        findings.problem(f"{rows['place'][row]}: {cause}")
    start = _passes(rows, starts, findings)
    rows = rows.with_columns(start=start, end=_stated_ends(rows, start, files[0], findings)).filter(
        starts.usable
    )
    if clock.ends:
        rows = rows.with_columns(
            start=pl.col("start") - _lengths(-rows["start"].to_numpy(), clock.zone), end="start"
        )
    else:
        rows = rows.with_columns(
            pl.col("end").fill_null(
                pl.col("start") + _lengths(rows["start"].to_numpy(), clock.zone)
            )
        )
    return rows.select("start", "end", "price", "place")


def _passes(rows: pl.DataFrame, starts: Instants, findings: Findings) -> Integers:
    """In the hour that comes twice, tell the passes apart by their order in each file."""
    chosen = starts.early.copy()
    rows = rows.with_columns(early=starts.early, twofold=starts.early != starts.late).filter(
        starts.usable
    )
    rows = rows.with_columns(forwards=(pl.col("early").diff() >= 0).mean().over("file"))
    for _, group in rows.filter("twofold").group_by("file", "early"):
        forwards, prices = group["forwards"][0], group["price"].to_list()
        if group.height < 2:
            continue
        if 0.3 < forwards < 0.7 and len(set(prices)) > 1:
            findings.problem(
                f"{group['place'][0]} and {group['place'][-1]}: {quoted(group['start'][0])} comes "
                "twice as the clocks go back, and rows out of order do not say which came first; "
                "sort them, or write times with their offset"
            )
        ordered = group["row"].to_list()[:: 1 if forwards >= 0.5 else -1]
        later = [
            row
            for row in ordered
            if prices[group["row"].index_of(row) or 0] != prices[0 if forwards >= 0.5 else -1]
        ]
        later = later or ordered[1:]
        chosen[later] = starts.late[later]
    return chosen


def _stated_ends(
    rows: pl.DataFrame, start: Integers, file: PriceRows, findings: Findings
) -> pl.Series:
    """Read the ends. Publishers get them wrong at a clock change, so there they do not count."""
    end = pl.Series([None] * rows.height, dtype=pl.Int64)
    if not rows["has_ends"].any():
        return end
    given = rows["end"].is_not_null().to_numpy()
    # The starts come along, since they help to settle the order of day and month.
    parsed = parse_times(
        pl.concat([rows["end"].fill_null(rows["start"]), rows["start"]]), file.clock
    )
    early, late = parsed.early[: rows.height], parsed.late[: rows.height]
    ends = np.where(early > start, early, late)
    before, after = (
        wall_clock(start + step, file.clock.zone) - step for step in (-_HOUR - 1, 2 * _HOUR)
    )
    at_a_change = (before != after) & (ends - start <= 2 * _HOUR)
    wrong = given & ~at_a_change & ~(parsed.usable[: rows.height] & (ends > start))
    for row in np.flatnonzero(wrong & rows["price"].is_not_null().to_numpy())[
        :SHOWN_A_CAUSE
    ].tolist():
        cause = parsed.faults.get(row, f"the end {quoted(rows['end'][row])} is not after the start")
        findings.problem(f"{rows['place'][row]}: {cause}")
    following = np.append(np.unique(start), FOR_EVER)
    until_next = following[np.searchsorted(following, start, "right")]
    open_ended = ~given & rows["has_ends"].to_numpy()
    stated = pl.Series(np.where(open_ended, until_next, ends))
    return stated.zip_with(pl.Series(open_ended | (given & ~at_a_change & ~wrong)), end)


def _lengths(starts: Integers, zone: str) -> Integers:
    """Work out how long each period is from the steps between starts, without bridging a gap."""
    distinct, positions = np.unique(starts, return_inverse=True)
    steps = np.diff(distinct)
    if not len(steps):
        return np.ones(len(starts), np.int64)
    runs = pl.Series(steps).rle().struct.unnest()
    usual: list[Any] = [
        *runs.filter(pl.col("len") >= _USUAL_RUN)["value"],
        pl.Series(steps).mode().min(),
    ]
    expected = (
        pl.Series(steps)
        .set(~pl.Series(np.isin(steps, usual)), None)
        .forward_fill()
        .backward_fill()
        .to_numpy()
    )
    expected = np.append(expected, expected[-1])
    shown = wall_clock(np.abs(distinct), zone)
    if not (shown % DAY_SECONDS).any():  # Days and months differ in length.
        monthly = (
            shown.astype("datetime64[s]") == shown.astype("datetime64[s]").astype("datetime64[M]")
        ).all()
        expected = np.full(len(distinct), 31 * DAY_SECONDS) if monthly else expected
        expected[:-1] += _HOUR * (steps <= expected[:-1] + _HOUR)
    return np.asarray(np.minimum(np.append(steps, FOR_EVER), expected)[positions])


def without_overlaps(periods: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Sort the periods that have a price. Those that overlap must agree, and then become one."""
    periods = periods.drop_nulls("price").sort("start", maintain_order=True)
    reach = pl.col("end").cum_max()
    longest = (
        pl.when(pl.col("end") == reach).then(pl.struct("price", "place")).forward_fill().shift()
    )
    clashes = periods.with_columns(other=longest, reach=reach.shift()).filter(
        pl.col("start") < pl.col("reach"),
        ~pl.col("price").is_close(pl.col("other").struct["price"]),
    )
    for row in clashes.head(SHOWN_A_CAUSE).iter_rows(named=True):
        findings.problem(
            f"{row['other']['place']} and {row['place']} give two prices for the same time: "
            f"{row['other']['price']:.10g} and {row['price']:.10g}"
        )
    return periods.with_columns(end=reach)


def prices_of_day(rows: pl.DataFrame, ends: bool, findings: Findings) -> Floats:
    """Return a time-of-use table's price for each second of the day; NaN where it has none."""
    spans = []
    for start, end, price, place in rows.iter_rows():
        times = [seconds_of_day(text) if text else None for text in (start, end)]
        if times[0] is None or (end and times[1] is None):
            if price is not None:
                wrong = start if times[0] is None else end
                findings.problem(
                    f"{place}: {quoted(wrong or '')} is not a time of day such as 07:30"
                )
        else:
            # 06:59 is a common way to write "until seven".
            last = (
                None
                if times[1] is None
                else int(times[1]) + {3540: 60, 3599: 1}.get(int(times[1]) % _HOUR, 0)
            )
            spans.append(
                (int(times[0]) % DAY_SECONDS, last, np.nan if price is None else price, place)
            )
    edges = sorted({first for first, *_ in spans})
    prices, places = np.full(DAY_SECONDS, np.nan), np.zeros(DAY_SECONDS, np.int64)
    for number, (first, last, price, place) in enumerate(spans):
        position = int(np.searchsorted(edges, first))
        if ends:
            first, last = edges[position - 1], first
        elif last is None:
            last = edges[(position + 1) % len(edges)]
        seconds = (first + np.arange((last - first - 1) % DAY_SECONDS + 1)) % DAY_SECONDS
        for second in seconds[np.abs(prices[seconds] - price) > 0][:1]:
            findings.problem(
                f"{spans[places[second]][3]} and {place} give two prices for the same time of day"
            )
        if not np.isnan(price):
            prices[seconds], places[seconds] = price, number
    return prices
