"""Find the columns that hold a table's times, and join them into one stamp for each row."""

import re
from dataclasses import dataclass

import polars as pl

from cellease.errors import InputError
from cellease.phrases import listed, quoted
from cellease.settings.file_keys import TimedFile
from cellease.tables.formats.frames import as_text
from cellease.tables.headers import Header
from cellease.tables.reader import Block, Table
from cellease.tables.times.parser import Clock
from cellease.tables.times.possible_columns import MIDNIGHT, Candidate, candidate, candidates
from cellease.tables.times.time_headings import Edge, names_a_time, time_heading
from cellease.tables.times.zones import abbreviations, zone_in, zone_words

_WHOLE_HOUR = re.compile(r"\d\d?(:00){1,2}[*X]?")
_MINUTE = "min id", "minute id", "minute", "min"
_WITH_OFFSET = re.compile(r".*:\d\d(\.\d+)?\s*(Z|[-+]\d\d:?\d\d)|\d{10,}")


@dataclass(frozen=True)
class TimeColumns:
    """One column of stamps, or a column of dates and one of times within the day.

    Beside a column that numbers hours, a third may hold the minutes.
    """

    columns: tuple[int, ...]
    heading: str  # as the header reads when it comes again among the rows
    clock: Clock
    counts: str | None = None  # "hour" or "period", if the second column numbers them

    def stamps(self, block: Block) -> pl.Series:
        """Return each row's stamp."""
        if len(self.columns) == 1:
            return block[self.columns[0]]
        date, time, *minutes = (as_text(block[column]).str.strip_chars() for column in self.columns)
        date = date.str.replace(MIDNIGHT.pattern, "")
        distinct = time.drop_nulls().unique()
        spelled = self._spelled_out(distinct)
        if not spelled.equals(distinct):
            time = time.replace_strict(distinct, spelled, default=None)
        if minutes:
            time = time + " minute " + minutes[0].str.replace(r"\.0+$", "").fill_null("?")
        # A date alone would read as midnight.
        return (date + " " + time.fill_null("?")).fill_null(time)

    def _spelled_out(self, times: pl.Series) -> pl.Series:
        """Write times within a day so that they are clear after a date."""
        if not self.counts:  # The range `7-8` would read as a time and an offset.
            return times.str.replace(r"^(\d\d?)-(\d\d?)$", "$1 - $2")
        times = times.str.replace(r"^(\d{1,3})(?:\.0+|(?::00)*)([*X]?)$", self.counts + " $1$2")
        # A star or an X marks the second pass of the hour that comes twice.
        return times.str.replace(r"(\d)[*X]$", "$1 repeated")


def has_times(header: Header, options: TimedFile) -> bool:
    """Say whether a row names a time column."""
    if named := options.time_column or options.date_column:
        return bool(header.all([named]))
    return any(map(names_a_time, header.names))


def find_times(table: Table, options: TimedFile, zone: str) -> TimeColumns:
    """Find the time column, and the date column if that is separate."""
    chosen = _date_and_time(table, options)
    time, names = chosen[-1], [column.name for column in chosen]
    ends = options.stamps == "end" or (options.stamps is None and time.heading.edge == "end")
    samples = table.samples(time.position)
    has_offsets = time.holds == "stamps" and all(map(_WITH_OFFSET.fullmatch, samples))
    zone = options.timezone or zone_in(
        " ".join([*names, *_zones_in_rows(table, zone)]), zone, table.header.place, has_offsets
    )
    whole_hours = all(_WHOLE_HOUR.fullmatch(text) for text in samples if text[:1].isdigit())
    is_numbered = time.holds == "numbers" or (ends and time.heading.names_hour and whole_hours)
    counts = time.heading.counts if is_numbered and len(chosen) == 2 else None
    starts = bool(counts) and not ends and "start" in (options.stamps, time.heading.edge)
    positions = [column.position for column in chosen]
    if counts == "hour" and not ends:
        positions += [c for c in table.header.all(_MINUTE)[:1] if _holds_minutes(table, c)]
    shown = " and ".join(repr(table.header.names[position]) for position in positions)
    table.findings.fact("time column", f"{shown}, slot ends" if ends else shown)
    clock = Clock(zone, options.day_first, ends, starts=starts)
    return TimeColumns(tuple(positions), " ".join(names), clock, counts)


def _holds_minutes(table: Table, column: int) -> bool:
    """Say whether a column holds the minutes past the hour. One headed `Min` may be a minimum."""
    return all(re.fullmatch(r"([0-5]?[05])(\.0+)?", text) for text in table.samples(column))


def edge_columns(table: Table, edge: Edge) -> list[int]:
    """Return the columns whose headings say, and only say, that they hold starts or ends."""
    headings = enumerate(map(time_heading, table.header.names))
    return [column for column, x in headings if x and x.edge == edge and not x.unknown]


def end_columns(table: Table, starts: TimeColumns) -> tuple[int, ...]:
    """Return the column of ends that goes with `starts`, or its date and time columns, or none."""
    if starts.clock.ends:
        return ()
    start = candidate(table, starts.columns[-1])
    ends = [
        candidate(table, position)
        for position, name in enumerate(table.header.names)
        if (heading := time_heading(name))
        and heading.edge == "end"
        and heading.unknown in ((), start.heading.unknown)
        and zone_words(name) in ((), zone_words(start.name))
        and position not in starts.columns
    ]
    ends.sort(key=lambda end: not zone_words(end.name))
    dated = [end.position for end in ends if not end.needs_date]
    within_day = {"times of day", "numbers"} if start.holds == "numbers" else {"times of day"}
    timed = [end.position for end in ends if end.holds in within_day]
    if start.holds == "stamps" and dated and candidate(table, dated[0]).holds != "dates":
        return (dated[0],)
    return (*dated[:1], *timed[:1])


def _date_and_time(table: Table, options: TimedFile) -> list[Candidate]:
    """Return one column, or the column of dates and then that of times within the day."""
    header, found = table.header, candidates(table)
    date = None
    if options.date_column:
        date = candidate(table, header.named(options.date_column, "date_column"))
    if options.time_column:
        time = candidate(table, header.named(options.time_column, "time_column"))
    else:
        time = date or _likeliest(table, found, options)
    others = [column for column in found if column.position != time.position]
    if time.needs_date and time != date:
        date = date or _date_beside(table, time, others)
        return [date, time] if date else [time]
    if date and date != time:
        problem = f"{quoted(time.name)} holds no times of day or numbers of hours"
        advice = "name those with time_column, or leave date_column out"
        raise InputError(f"{header.place}: date_column is set, but {problem}; {advice}")
    if time.holds == "dates" and (within_day := _time_beside(table, time, others, options)):
        return [time, within_day]
    return [time]


def _zones_in_rows(table: Table, zone: str) -> list[str]:
    """Return the names in a column such as `Time Zone`, other than those of `zone` itself."""
    columns, own = table.header.all(["time zone", "tz"]), abbreviations(zone)
    names = {text for column in columns for text in table.samples(column)}
    return sorted(name for name in names if name.lower() not in own and not re.search(r"\d", name))


def _likeliest(table: Table, found: list[Candidate], options: TimedFile) -> Candidate:
    """Choose the time column. Between columns with unknown headings, the user must choose."""
    header = table.header
    usable = [column for column in found if column.holds != "numbers"] or found
    usable = [column for column in usable if column.is_known] or usable
    if not usable:
        named = [column for column, name in enumerate(header.names) if names_a_time(name)]
        if not named:
            raise header.lacks("time", "time_column")
        starts = [column for column in named if column not in edge_columns(table, "end")]
        return candidate(table, header.only(starts or named, "time", "time_column"))
    wanted, unwanted = ("end", "start") if options.stamps == "end" else ("start", "end")
    with_edge = {c.heading.unknown for c in usable if c.heading.edge == wanted}
    usable = [c for c in usable if c.heading.edge != unwanted or c.heading.unknown not in with_edge]
    if usable[0].is_known:
        has_dates = any(column.holds == "dates" for column in found)
        ranks = [_rank(column, wanted, has_dates, bool(options.timezone)) for column in usable]
        usable = [c for c, rank in zip(usable, ranks, strict=True) if rank == min(ranks)]
    return candidate(table, header.only([c.position for c in usable], "time", "time_column"))


def _rank(column: Candidate, edge: str, has_dates: bool, has_zone: bool) -> tuple[int, ...]:
    """Rank a time column: whole stamps first, then starts or ends as wanted, then UTC.

    UTC is preferred because none of its hours comes twice.
    """
    is_whole = column.holds == "stamps" or (column.needs_date and has_dates)
    is_utc = column.holds == "stamps" and bool({"utc", "gmt"} & set(zone_words(column.name)))
    return (
        not is_whole,
        not is_whole and column.holds == "dates",
        column.heading.edge != edge,
        is_utc == has_zone,
        column.heading.edge not in (edge, None),
        *column.heading.rank,
    )


def _date_beside(table: Table, time: Candidate, others: list[Candidate]) -> Candidate | None:
    """Find the column of dates that goes with a column of times of day.

    A date such as `Valid from` does not count: it says when a daily table begins to apply.
    """
    dated = [c for c in others if not c.needs_date and (c.heading.names_date or not c.heading.edge)]
    dates = [c for c in dated if c.is_known and c.heading.names_date]
    same_edge = [c for c in dates if c.heading.edge in (None, time.heading.edge)]
    dates = same_edge or [c for c in dates if c.heading.edge == "start"]
    if dates:
        best = min(column.heading.rank for column in dates)
        positions = [column.position for column in dates if column.heading.rank == best]
        return candidate(table, table.header.only(positions, "date", "date_column"))
    if unclear := [column.name for column in dated if column.heading.edge != "end"]:
        problem = f"{quoted(time.name)} has no dates, but there are dates in {listed(unclear)}"
        advice = "name its dates with date_column, or whole times with time_column"
        raise InputError(f"{table.header.place}: {problem}; {advice}")
    if days := [c.name for c in others if c.needs_date and c.heading.names_date]:
        advice = "put each row's date in one column, and name that with date_column"
        raise InputError(f"{table.header.place}: {quoted(days[0])} holds no whole dates; {advice}")
    return None


def _time_beside(
    table: Table, date: Candidate, others: list[Candidate], options: TimedFile
) -> Candidate | None:
    """Find the times of day, or else the numbered hours or periods, that go with dates."""

    def rank(column: Candidate) -> tuple[int, ...]:
        is_number, heading = column.holds == "numbers", column.heading
        return heading.edge == "end", is_number, heading.counts == "period", *heading.rank

    times = [
        column
        for column in others
        if column.needs_date
        and not column.heading.names_date
        and (column.heading.edge != "end" or date.heading.edge != "start")
        and not _is_a_length(table, column)
    ]
    if known := [column for column in times if column.is_known]:
        return min(known, key=rank)
    if times and not options.time_column:
        holders = listed([column.name for column in times])
        problem = f"{quoted(date.name)} has no times of day, but there are some in {holders}"
        raise InputError(f"{table.header.place}: {problem}; name the one to read with time_column")
    return None


def _is_a_length(table: Table, column: Candidate) -> bool:
    """Say whether a column such as `Period` holds the same number of minutes in each row."""
    values = set(table.samples(column.position))
    return column.heading.counts == "period" and len(values) == 1 and not values & {"0", "1"}
