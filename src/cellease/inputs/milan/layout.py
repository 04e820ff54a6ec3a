"""The data set's grid and clock, and where one file keeps its fields."""

import re
from dataclasses import dataclass

from cellease.errors import InputError
from cellease.model.timeline import iso
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.delimited import heads
from cellease.tables.formats.sources import Source
from cellease.tables.headers import Header, likeness_to
from cellease.tables.times.time_headings import names_a_time

SQUARES = 10_000
"""The grid is 100 by 100, numbered from 1."""
SLOT_SECONDS = 600
ZONE = "Europe/Rome"
ALL_COUNTRIES = 2**31 - 1
"""In place of a country code, where activity is already summed over them."""

_ORIGINAL = {"square": 0, "time": 1, "country": 2, "internet": 7}
_ORIGINAL_WIDTH = 8
_HEADINGS = {
    "square": ("square", "squareid", "gridid", "cellid", "grid", "cell"),
    "time": ("time", "timeinterval", "datetime", "timestamp", "starttime"),
    "country": ("country", "countrycode"),
    "internet": ("internet", "internettraffic", "internetactivity", "internettrafficactivity"),
}
_HEAD_LINES = 20
_SQUARE_HEADING = re.compile(r"(?i)(?:square|cell|grid|x)?[ _-]?([0-9]{1,9})(?:\.00?)?")


@dataclass(frozen=True)
class Layout:
    """How the lines of one file are made."""

    source: Source
    separator: str
    columns: dict[str, int]  # of square, time, country and internet
    width: int
    header_line: int  # 0 in a file with no header
    has_epochs: bool  # times are milliseconds since 1970, not text


def find_layout(source: Source, findings: Findings) -> Layout | None:
    """Recognise an original file, or a copy with a header. None is a table of squares."""
    if source.kind != "text":
        return None
    splits = [(text.separator, lines) for text, lines in heads(source, None, findings, _HEAD_LINES)]
    separator, lines = max(splits, key=lambda split: sum(map(len, split[1])))
    filled = {n: fields for n, fields in enumerate(lines, 1) if "".join(fields).strip()}
    if not filled:
        raise InputError(f"{source.name}, line 1: the file is empty")
    for number, fields in filled.items():
        header = Header(fields, f"{source.name}, line {number}")
        if likeness_to(_HEADINGS)(header) > 1:
            columns = {role: header.require(names) for role, names in _HEADINGS.items()}
            times = [cell for row in lines[number:] for cell in row[columns["time"] :][:1]]
            has_epochs = all(time.isdigit() for time in times[:1])
            return Layout(source, separator, columns, len(fields), number, has_epochs)
        if squares_in(header) and (not header.names[0] or any(map(names_a_time, header.names))):
            return None
        if fields[0].strip().isdigit():
            return Layout(source, separator, _ORIGINAL, _ORIGINAL_WIDTH, 0, True)
    number, fields = next(iter(filled.items()))
    raise InputError(
        f"{source.name}, line {number}: {quoted(separator.join(fields))} is neither a row of Milan "
        "activity nor a header that names its square, time, country and internet columns, "
        "or a time column and the numbers of squares"
    )


def squares_in(header: Header) -> dict[int, int]:
    """Return the square of each column that is headed like `4259`, `square 4259` or `X4259`."""
    matches = map(_SQUARE_HEADING.fullmatch, header.names)
    return {column: int(match[1]) for column, match in enumerate(matches) if match}


def describe_slot(slot: int) -> str:
    """Name a ten-minute slot, counted from 1970, by its start."""
    return iso(int(slot) * SLOT_SECONDS, ZONE)
