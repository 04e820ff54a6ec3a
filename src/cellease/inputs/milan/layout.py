"""The data set's grid and clock, and where one file keeps its fields."""

from dataclasses import dataclass

from cellease.errors import InputError
from cellease.model.timeline import iso
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.delimited import heads
from cellease.tables.formats.sources import Source
from cellease.tables.headers import Header, likeness_to

SQUARES = 10_000
"""The grid is 100 by 100, numbered from 1."""
SLOT_SECONDS = 600
ZONE = "Europe/Rome"

_ORIGINAL = {"square": 0, "time": 1, "country": 2, "internet": 7}
_ORIGINAL_WIDTH = 8
_HEADINGS = {
    "square": ("square", "squareid", "gridid", "cellid", "grid", "cell"),
    "time": ("time", "timeinterval", "datetime", "timestamp", "starttime"),
    "country": ("country", "countrycode"),
    "internet": ("internet", "internettraffic", "internetactivity", "internettrafficactivity"),
}
_HEAD_LINES = 20


@dataclass(frozen=True)
class Layout:
    """How the lines of one file are made."""

    source: Source
    separator: str
    columns: dict[str, int]  # of square, time, country and internet
    width: int
    header_line: int  # 0 in a file with no header
    has_epochs: bool  # times are milliseconds since 1970, not text


def find_layout(source: Source, findings: Findings) -> Layout:
    """Recognise an original file, or a copy with a header, by its first lines."""
    if source.kind != "text":
        raise InputError(
            f"{source.name}, line 1: is {source.kind} content, but Milan files are text, "
            "plain or in gzip or zip"
        )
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
        if fields[0].strip().isdigit():
            return Layout(source, separator, _ORIGINAL, _ORIGINAL_WIDTH, 0, True)
    number, fields = next(iter(filled.items()))
    raise InputError(
        f"{source.name}, line {number}: {quoted(separator.join(fields))} is neither a row of Milan "
        "activity nor a header that names its square, time, country and internet columns"
    )


def describe_slot(slot: int) -> str:
    """Name a ten-minute slot, counted from 1970, by its start."""
    return iso(int(slot) * SLOT_SECONDS, ZONE)
