"""The columns that could hold a table's times, and what their first values look like."""

import re
from typing import Literal, NamedTuple

import polars as pl

from cellease.tables.reader import Table
from cellease.tables.times.parser import Clock, parse_times
from cellease.tables.times.time_headings import TimeHeading, names_a_time, time_heading

_TIME_OF_DAY = re.compile(
    r"\d\d?(:\d\d(:\d\d(\.\d+)?)?)?(\s*[AaPp]\.?[Mm]\.?)?(\s*[-\u2013+A-Z(*].*)?"
)
_NUMBER = re.compile(r"\d{1,3}(\.0+)?[*X]?")
_EPOCH = re.compile(r"\d{10}(\d{3})*")
_FULL_DATE = re.compile(r"\d{1,4}[-/. ]+\w+[-/., ]+\d{2,4}")
_DATE_ALONE = re.compile(rf"{_FULL_DATE.pattern}\.?|[^\W\d]+\W+\d\d?\W+\d{{4}}|\d{{5}}|\d{{8}}")
_COMPACT_DATE = re.compile(r"20\d\d(0[1-9]|1[0-2])[0-3]\d")
MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?$")
_UNNAMED_COLUMNS = 8  # How many of the first columns may hold times without a heading that says so.

Holds = Literal["stamps", "dates", "times of day", "numbers"]


class Candidate(NamedTuple):
    """A column, what its heading says, and what it holds."""

    position: int
    name: str
    heading: TimeHeading
    holds: Holds | None

    @property
    def is_known(self) -> bool:
        """Whether the heading speaks of a time and of nothing else."""
        return names_a_time(self.name)

    @property
    def needs_date(self) -> bool:
        """Whether the values are times within a day."""
        return self.holds in ("times of day", "numbers")


def is_time_of_day(table: Table, column: int) -> bool:
    """Say whether a column holds times without dates."""
    samples = [text for text in table.samples(column) if text[:1].isdigit()]
    fit = (_TIME_OF_DAY.fullmatch(text) or _NUMBER.fullmatch(text) for text in samples)
    return bool(samples) and all(fit) and not any(map(_FULL_DATE.match, samples))


def candidate(table: Table, position: int) -> Candidate:
    """Describe one column."""
    name = table.header.names[position]
    heading = time_heading(name) or TimeHeading()
    samples = [text for text in table.samples(position) if re.search(r"\d", text)]
    holds: Holds | None = None
    if is_time_of_day(table, position):
        numbers = all(_NUMBER.fullmatch(text) for text in samples if text[0].isdigit())
        holds = "numbers" if numbers else "times of day"
    elif any(_FULL_DATE.match(text) or _EPOCH.fullmatch(text) for text in samples) or (
        samples and parse_times(pl.Series(samples[:20]), Clock("UTC", True)).usable.any()
    ):
        days = [MIDNIGHT.sub("", text) if heading.names_date else text for text in samples]
        dates = [day for day in days if _DATE_ALONE.fullmatch(day)]
        holds = "dates" if 2 * len(dates) > len(days) else "stamps"
    return Candidate(position, name, heading, holds)


def candidates(table: Table) -> list[Candidate]:
    """Return the columns that hold times.

    A column with an unknown heading counts only if its values can be nothing but times.
    """
    found = []
    for position, name in enumerate(table.header.names):
        if position >= _UNNAMED_COLUMNS and not time_heading(name):
            continue
        samples = table.samples(position)
        is_plain = any(
            _FULL_DATE.match(text) or _COMPACT_DATE.fullmatch(text) for text in samples
        ) or (time_heading(name) and any(_EPOCH.fullmatch(text) or ":" in text for text in samples))
        if (is_plain or names_a_time(name)) and (column := candidate(table, position)).holds:
            found.append(column)
    return found
