"""Join the columns that hold a row's time into one stamp."""

from dataclasses import dataclass

import polars as pl

from cellease.tables.formats.frames import as_text
from cellease.tables.reader import Block
from cellease.tables.times.parser import Clock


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
        date = date.str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "")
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
