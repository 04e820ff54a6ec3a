"""The keys that say how to read a table, whatever it holds."""

from typing import Literal

from cellease.settings.value_types import Names, Section, Sources, WantedValues, Zone


class TableFile(Section):
    """The keys of `[cells]`, and of every other file."""

    file: Sources
    """A path, a folder, a glob, or a list of them."""
    sheet: str | int | None = None
    """A workbook's sheet: a name, or a position from 1."""
    encoding: str | None = None
    """A code page, such as `"cp1250"` or `"gbk"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where no number shows it."""
    columns: Names = None
    """The headings of a file that has none."""
    where: dict[str, WantedValues] | None = None
    """The rows to keep, as in `{ Direction = "DL" }`. A list gives several values."""


class TimedFile(TableFile):
    """More keys of traffic, meters, prices and carbon."""

    time_column: str | None = None
    """The column of times."""
    date_column: str | None = None
    """The column of dates, if that is separate."""
    timezone: Zone | None = None
    """The zone of this file's stamps."""
    day_first: bool | None = None
    """Whether `04/03/2025` is 4 March."""
    stamps: Literal["start", "end"] | None = None
    """Whether a stamp is the start or the end of its slot."""
