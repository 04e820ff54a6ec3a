"""Find where a table keeps its times, and what its header says about them."""

import re
from dataclasses import dataclass

import polars as pl

from cellease.settings.scenario import TimedFile
from cellease.tables.formats.frames import as_text
from cellease.tables.headers import Header
from cellease.tables.reader import Block, Table
from cellease.tables.times.parser import Clock, parse_times

START = (
    *("time", "timestamp", "datetime", "starttime", "start", "periodstarttime", "periodstart"),
    *("begintime", "begin", "from", "validfrom", "slot", "slotstart", "intervalstart", "mtu"),
    *("datumvon", "startdate", "resulttime", "collecttime", "timeutc", "utc", "localtime"),
    *("zeit", "uhrzeit", "zeitstempel", "anfang", "timeofday", "hour", "hourid", "ts", "epoch"),
)
END = (
    *("endtime", "end", "periodendtime", "periodend", "stoptime", "to", "until", "validto"),
    *("intervalend", "datumbis", "enddate", "ende"),
)
DATE = ("date", "startdate", "day", "datum", "dateid", "datumvon")

_TIME_OF_DAY = re.compile(
    r"\d\d?(:\d\d(:\d\d(\.\d+)?)?)?(\s*[AaPp]\.?[Mm]\.?)?(\s*[-\u2013+A-Z(].*)?"
)
_EPOCH = re.compile(r"\d{10}(\d{3})*")
_FULL_DATE = re.compile(r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}")


@dataclass(frozen=True)
class TimeColumns:
    """One column of stamps, or a column of dates and one of times of day."""

    columns: tuple[int, ...]
    heading: str  # as the header reads when it comes again among the rows
    clock: Clock

    def stamps(self, block: Block) -> pl.Series:
        """Return each row's stamp."""
        if len(self.columns) == 1:
            return block[self.columns[0]]
        date, time = (as_text(block[column]).str.strip_chars() for column in self.columns)
        date = date.str.replace(r"[T ]0?0:00(:00)?$", "")
        # A date alone would read as midnight.
        return (date + " " + time.fill_null("?")).fill_null(time)


def has_times(header: Header, options: TimedFile) -> bool:
    """Say whether a row names a time column."""
    return bool(header.all([options.time_column] if options.time_column else START + END + DATE))


def is_time_of_day(table: Table, column: int) -> bool:
    """Say whether a column holds times without dates."""
    samples = [text for text in table.samples(column) if text[:1].isdigit()]
    return bool(samples) and all(
        _TIME_OF_DAY.fullmatch(text) and not _FULL_DATE.match(text) for text in samples
    )


def find_times(table: Table, options: TimedFile, zone: str) -> TimeColumns:
    """Find the time column, and the date column if that is separate."""
    header = table.header
    column = _time_column(table, options)
    columns: tuple[int, ...] = (column,)
    if is_time_of_day(table, column):
        dates = [date for date in header.all(DATE) if date != column]
        columns = (*dates[:1], column)
    elif column in header.all(DATE):
        columns += tuple(c for c in header.all(START) if is_time_of_day(table, c))[:1]
    names = [header.names[column] for column in columns]
    ends = options.stamps == "end" or (options.stamps is None and column in header.all(END))
    zone = options.timezone or zone_in(" ".join(names)) or zone
    shown = " and ".join(map(repr, names))
    table.findings.fact("time column", f"{shown}, slot ends" if ends else shown)
    return TimeColumns(columns, " ".join(names), Clock(zone, options.day_first, ends))


def _time_column(table: Table, options: TimedFile) -> int:
    header = table.header
    if options.time_column:
        return header.named(options.time_column, "time_column")
    aliases = END + START if options.stamps == "end" else START
    for alias in aliases + DATE + END:
        # A column such as `slot` may hold a number or a word, with the time beside it.
        columns = [c for c in header.all([alias]) if _holds_times(table, c)]
        if columns:
            return header.only(columns, "time", "time_column")
    dated = [
        c for c in range(min(len(header.names), 8)) if any(map(_FULL_DATE.match, table.samples(c)))
    ]
    if named := header.all(START + DATE + END) or dated:
        return header.only(named, "time", "time_column")
    raise header.lacks("time", "time_column")


def _holds_times(table: Table, column: int) -> bool:
    samples = table.samples(column)
    if not samples:
        return False
    if is_time_of_day(table, column):
        return ":" in "".join(samples) or bool(table.header.all(DATE))
    if any(_FULL_DATE.match(text) or _EPOCH.fullmatch(text) for text in samples):
        return True
    return bool(parse_times(pl.Series(samples[:20]), Clock("UTC", True)).usable.any())


def zone_in(heading: str) -> str | None:
    """Read the zone from a heading such as `MTU (CET/CEST)` or `time_utc`."""
    found = re.search(
        r"(?i)(?<![a-z])(UTC|GMT|[CEW]ET)(?![a-z])\s*([-+]\d\d?(?::00)?(?![\d:]))?", heading
    )
    if not found:
        return None
    name, hours = found[1].upper(), int((found[2] or "0").removesuffix(":00"))
    if name in ("UTC", "GMT"):
        if "BST" in heading.upper():
            return "Europe/London"
        return f"Etc/GMT{-hours:+d}" if 0 < abs(hours) <= 12 else "UTC"
    return {"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}[name]
