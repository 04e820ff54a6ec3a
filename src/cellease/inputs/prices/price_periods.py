"""From rows with times as text to periods that do not overlap."""

import numpy as np
import polars as pl

from cellease.arrays import Flags, Integers
from cellease.inputs.prices.price_rows import PriceRows
from cellease.inputs.prices.price_units import NOUNS, Series
from cellease.model.timeline import DAY_SECONDS, FOR_EVER, iso, local_times, wall_clock
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.times.parser import Clock, Instants, parse_times, seconds_of_day

_HOUR = 3600
_USUAL_RUN = 4  # A step that comes this often in a row is a length of period, not a gap.
_IN_ORDER = 0.4  # The least share by which steps one way must outnumber steps the other way.
_TIME_ALONE = r"(?i)^\d\d?(:\d\d){0,2}\s*([ap]m)?$"


def dated_periods(files: list[PriceRows], findings: Findings) -> pl.DataFrame:
    """Return `start`, `end`, `price`, `place` and `remedy`, for files that share a clock."""
    clock = files[0].clock
    rows = pl.concat(
        file.rows.with_columns(file=number, has_ends=file.has_ends, remedy=pl.lit(file.remedy))
        for number, file in enumerate(files)
    )
    stamps = parse_times(rows["start"], clock)
    findings.fact("times", stamps.reading)
    _refuse(rows, stamps.faults, findings)
    rows = rows.with_columns(early=stamps.early, late=stamps.late).filter(stamps.usable)
    starts = ends = _instants(rows, findings)
    if clock.ends:
        starts = _other_edges(ends, -1, clock.zone)
    elif rows["has_ends"].any():
        ends = _stated_ends(rows, starts, clock, findings)
    else:
        ends = _other_edges(starts, 1, clock.zone)
    return rows.select("price", "place", "remedy").with_columns(start=starts, end=ends)


def without_overlaps(periods: pl.DataFrame, series: Series, findings: Findings) -> pl.DataFrame:
    """Sort the periods that have a price. Those that overlap must agree, and then share an end."""
    periods = periods.drop_nulls("price").sort("start", maintain_order=True)
    reach = pl.col("end").cum_max()
    furthest = pl.when(pl.col("end") == reach).then(pl.struct("price", "place")).forward_fill()
    clashes = periods.with_columns(other=furthest.shift()).filter(
        pl.col("start") < reach.shift(), ~pl.col("price").is_close(pl.col("other").struct["price"])
    )
    faults = (
        f"{row['other']['place']} and {row['place']} give two {NOUNS[series]} for the same time, "
        + iso(row["start"], "UTC").replace("T", " ").removesuffix(":00+00:00")
        + " UTC"
        + row["remedy"]
        for row in clashes.iter_rows(named=True)
    )
    findings.recurring(faults, clashes.height)
    return periods.with_columns(end=reach)


def rounded_up(ends: Integers) -> Integers:
    """Read an end such as 06:59 or 06:59:59 as what it means: until seven."""
    short = -ends % 900
    return np.where((short == 1) | (short == 60), ends + short, ends)


def _refuse(rows: pl.DataFrame, faults: dict[int, str], findings: Findings) -> None:
    """Name the first row with each fault. A row without a price does no harm."""
    priced, first_rows = rows["price"].is_not_null().to_numpy(), dict[str, int]()
    for row, cause in faults.items():
        if priced[row]:
            first_rows.setdefault(cause, row)
    texts = (f"{rows['place'][row]}: {cause}" for cause, row in first_rows.items())
    findings.recurring(texts, len(first_rows))


def _instants(rows: pl.DataFrame, findings: Findings) -> Integers:
    """Turn each stamp into an instant.

    When the clocks go back, an hour comes twice. The order of the rows says which pass is meant.
    """
    instants = rows["early"].to_numpy(writable=True)
    direction = pl.col("early").diff().sign().replace(0, None).mean().fill_null(1).over("file")
    numbered = rows.with_row_index("row").with_columns(direction=direction)
    twofold = numbered.filter(pl.col("early") != pl.col("late"))
    for _, group in twofold.group_by("file", "early", maintain_order=True):
        first, *others = group.rows(named=True)[:: -1 if group["direction"][0] < 0 else 1]
        differing = [other for other in others if other["price"] != first["price"]]
        if differing and abs(first["direction"]) < _IN_ORDER:
            findings.problem(
                f"{first['place']} and {differing[0]['place']}: {quoted(first['start'])} comes "
                "twice as the clocks go back, and rows out of order do not say which came first; "
                f"sort them, or write times with their offset{first['remedy']}"
            )
        for second in differing or others:
            instants[second["row"]] = second["late"]
    return instants


def _stated_ends(
    rows: pl.DataFrame, starts: Integers, clock: Clock, findings: Findings
) -> Integers:
    """Read the ends. An empty one lasts until the next start, or for ever."""
    given = rows["end"].is_not_null().to_numpy()
    parsed = _parse_ends(rows, starts, clock)
    ends = rounded_up(np.where(parsed.early > starts, parsed.early, parsed.late))
    if (known := given & parsed.usable).any():
        ends[known] = _after_last_days(starts, ends, known, clock.zone)
    # Publishers get ends wrong at a clock change, so there the starts decide.
    trusted = given & ~(_near_a_clock_change(starts, clock.zone) & (ends - starts <= 2 * _HOUR))
    faults = {
        row: parsed.faults.get(row, f"the end {quoted(rows['end'][row])} is not after the start")
        for row in np.flatnonzero(trusted & (~parsed.usable | (ends <= starts))).tolist()
    }
    _refuse(rows, faults, findings)
    trusted[list(faults)] = False
    following = np.append(np.unique(starts), FOR_EVER)
    cases = [trusted, ~given & rows["has_ends"].to_numpy()]
    next_starts = following[np.searchsorted(following, starts, "right")]
    return np.select(cases, [ends, next_starts], _other_edges(starts, 1, clock.zone))


def _parse_ends(rows: pl.DataFrame, starts: Integers, clock: Clock) -> Instants:
    """Parse the ends. A time without a date is the first such time after the start."""
    texts = rows["end"].fill_null(rows["start"])
    if (alone := texts.str.contains(_TIME_ALONE)).any():
        times = {text: seconds_of_day(text) for text in texts.filter(alone).unique()}
        seconds = texts.replace_strict(times, default=None, return_dtype=pl.Int64)
        shown = pl.Series(wall_clock(starts, clock.zone))
        # As the clocks go back, an end may show up to an hour less than its start.
        least = 1 - (_HOUR + 1) * (rows["early"] != rows["late"]).cast(pl.Int64)
        shown += (seconds - shown - least) % DAY_SECONDS + least
        texts = pl.from_epoch(shown).dt.to_string("%FT%T").fill_null(texts)
    # The starts come along, since they help to settle the order of day and month.
    both, skip = parse_times(pl.concat([rows["start"], texts]), clock), rows.height
    faults = {row - skip: cause for row, cause in both.faults.items() if row >= skip}
    return Instants(both.early[skip:], both.late[skip:], faults, both.reading)


def _after_last_days(starts: Integers, ends: Integers, known: Flags, zone: str) -> Integers:
    """Return the periods' ends, moved a day later if the file names each period's last day.

    A period that ends on 31 March and is followed by one from 1 April includes 31 March.
    """
    ends = ends[known]
    if (wall_clock(ends, zone) % DAY_SECONDS).any():
        return ends
    next_days = local_times(ends, zone).dt.offset_by("1d").dt.epoch("s").to_numpy()
    meets_a_start = np.isin(ends[ends > starts[known]], starts).any()
    return next_days if np.isin(next_days, starts).any() and not meets_a_start else ends


def _near_a_clock_change(instants: Integers, zone: str) -> Flags:
    before, after = (wall_clock(instants + step, zone) - step for step in (-_HOUR - 1, 2 * _HOUR))
    return np.asarray(before != after)


def _other_edges(edges: Integers, direction: int, zone: str) -> Integers:
    """Return the ends of periods from their starts, or with direction -1, the starts from the ends.

    Months and days differ in length, so periods that keep to them are counted in them.
    """
    if not len(edges):
        return edges
    shown = wall_clock(edges, zone).astype("datetime64[s]")
    for unit, step in (("M", "mo"), ("D", "d")):
        whole = shown.astype(f"datetime64[{unit}]")
        if (whole == shown).all():
            lengths = direction * _lengths(direction * whole.astype(np.int64))
            moved = local_times(edges, zone).dt.offset_by(pl.Series(lengths).cast(pl.String) + step)
            return moved.dt.epoch("s").to_numpy()
    return edges + direction * _lengths(direction * edges)


def _lengths(starts: Integers) -> Integers:
    """Return each period's length, in a file that gives no ends.

    A period lasts until the next one starts, but no longer than the periods before it usually did.
    So a missing row is a gap, and does not stretch the price before it.
    """
    distinct, positions = np.unique(starts, return_inverse=True)
    if len(distinct) == 1:
        return np.zeros_like(starts)
    steps = pl.Series("step", np.diff(distinct))
    run = pl.len().over(pl.col("step").rle_id())
    runs = pl.col("step").filter(run >= _USUAL_RUN).append(pl.col("step").mode().min())
    usual = pl.when(pl.col("step").is_in(runs.implode())).then("step")
    lengths = pl.min_horizontal("step", usual.forward_fill().backward_fill())
    between = steps.to_frame().select(lengths).to_series().to_numpy()
    return np.asarray(np.append(between, between[-1])[positions])
