"""Stream the rows of one file: quickly while they are clean, and with care where they are not."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.errors import InputError
from cellease.inputs.milan.layout import ALL_COUNTRIES, SLOT_SECONDS, SQUARES, ZONE, Layout
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.text import text_blocks
from cellease.tables.times.parser import Clock, parse_times

BLOCK_BYTES = 2 << 20

_MOST_THREADS = 4
_CLOCK = Clock(ZONE)
_SLOT_MS = 1000 * SLOT_SECONDS
_EPOCH_MS = 10**12, 10**13  # Thirteen digits. Any other time goes to the time parser.
_MOST_ACTIVITY = 1e100  # Sums stay finite.
_NO_ACTIVITY = ["", "na", "nan", "null"]
RULES = {
    "square": f"a whole number from 1 to {SQUARES:,}",
    "time": "the start of a 10-minute slot, such as 1383260400000 or 2013-11-01 00:00:00",
    "country": "a country code, such as 39",
    "internet": "an amount of activity: empty, or a number from 0 up",
}

LAST_LINE_UNENDED = NoteKind(
    "{place}: has no line end; if the file was cut there, its last row may be wrong"
)


class Rows(NamedTuple):
    """Some rows of a file, each field an array."""

    line: Integers
    square: Integers
    slot: Integers  # ten-minute slots since 1970
    country: Integers
    internet: Floats  # NaN where the field is empty


def read_rows(layout: Layout, findings: Findings) -> Iterator[Rows]:
    """Yield a block of rows at a time, while threads parse the next few."""
    line, last_block = layout.header_line + 1, b""
    for block, rows in _parsed_ahead(layout, findings):
        if rows is None:
            rows, lines = _parse_with_care(block, layout, line), block.count(b"\n")
        else:
            np.add(rows.line, line, out=rows.line)
            lines = len(rows.line)
        if not block.endswith(b"\n"):
            _check_ending(block, last_block, layout, line, findings)
        if len(rows.line):
            yield rows
        line, last_block = line + lines, block


def _parsed_ahead(layout: Layout, findings: Findings) -> Iterator[tuple[bytes, Rows | None]]:
    threads = min(os.cpu_count() or 1, _MOST_THREADS)
    waiting: deque[tuple[bytes, Future[Rows | None]]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for block in _below_header(layout, findings):
            waiting.append((block, pool.submit(_parse_clean, block, layout)))
            if len(waiting) > threads:
                block, parsing = waiting.popleft()
                yield block, parsing.result()
        yield from ((block, parsing.result()) for block, parsing in waiting)


def _below_header(layout: Layout, findings: Findings) -> Iterator[bytes]:
    above = layout.header_line
    for block in text_blocks(layout.source, None, findings, BLOCK_BYTES):
        while above and block:
            block, above = block.partition(b"\n")[2], above - 1
        if block:
            yield block


def _split(block: bytes, layout: Layout, types: dict[str, type[pl.DataType]]) -> pl.DataFrame:
    """Give one row for each line, blank or not, with a spare field to catch long lines."""
    roles = {column: role for role, column in layout.columns.items()} | {layout.width: "spare"}
    names = [roles.get(column, str(column)) for column in range(layout.width + 1)]
    lines = pl.scan_csv(
        block,
        has_header=False,
        separator=layout.separator,
        quote_char=None,
        schema={name: types.get(name, pl.String) for name in names},
        missing_columns="insert",
        extra_columns="ignore",
        truncate_ragged_lines=True,
    )
    return lines.select(roles.values()).collect()


def _parse_clean(block: bytes, layout: Layout) -> Rows | None:
    """Parse a block, with lines counted from 0, or give up if anything in it is unusual."""
    types: dict[str, type[pl.DataType]] = {"square": pl.Int64, "country": pl.Int64}
    types |= {"internet": pl.Float64, "time": pl.Int64 if layout.has_epochs else pl.String}
    try:
        frame = _split(block, layout, types)
    except pl.exceptions.PolarsError:
        return None
    if not layout.has_epochs:
        frame = frame.with_columns(_milliseconds(frame["time"]))
    keys = [frame[name] for name in ("square", "time", "country")]
    if frame["spare"].count() or frame.is_empty() or any(key.has_nulls() for key in keys):
        return None
    square, time, country = (key.to_numpy() for key in keys)
    internet = frame["internet"].to_numpy()
    if any(wrong.any() for wrong in _faults(square, time, country, internet).values()):
        return None
    return Rows(np.arange(frame.height), square, time // _SLOT_MS, country, internet)


def _faults(
    square: Integers, time: Integers, country: Integers, internet: Floats
) -> dict[str, Flags]:
    return {
        "square": (square < 1) | (square > SQUARES),
        "time": ~_are_slot_starts(time),
        "country": (country < 0) | (country >= ALL_COUNTRIES),
        "internet": ~are_amounts(internet),
    }


def _are_slot_starts(time: Integers) -> Flags:
    is_start: Flags = time // _SLOT_MS * _SLOT_MS == time
    return is_start & (time >= _EPOCH_MS[0]) & (time < _EPOCH_MS[1])


def are_amounts(activity: Floats) -> Flags:
    """Flag the values that can be activity, or are NaN."""
    return ~((activity < 0) | (activity > _MOST_ACTIVITY))


def slots_of(stamps: pl.Series, clock: Clock) -> Integers:
    """Return the slot that each stamp starts, or -1."""
    time = _milliseconds(stamps, clock).to_numpy()
    return np.where(_are_slot_starts(time), time // _SLOT_MS, -1)


def _parse_with_care(block: bytes, layout: Layout, first_line: int) -> Rows:
    """Allow quotes, spaces, blank lines and a header that recurs, and name the first bad line."""
    text = _split(block, layout, {}).select(pl.all().fill_null("").str.strip_chars(' "\r\ufeff'))
    is_blank = pl.all_horizontal(pl.exclude("line") == "")
    is_header = pl.all_horizontal(pl.col(layout.columns).str.contains(r"^\p{L}[\p{L} _]*$"))
    text = text.with_row_index("line", first_line)
    text = text.filter(~is_blank & ~(is_header & bool(layout.header_line)))

    square, country = (_whole_numbers(text[name]) for name in ("square", "country"))
    time = _milliseconds(text["time"]).to_numpy()
    internet = _activity(text["internet"], decimal_comma=layout.separator == ";")
    faults = {"spare": (text["spare"] != "").to_numpy()} | _faults(square, time, country, internet)
    for row in np.flatnonzero(np.any(list(faults.values()), axis=0))[:1].tolist():
        field = next(name for name, wrong in faults.items() if wrong[row])
        if field == "spare":
            cause = f"has more than {layout.width} fields"
        elif found := text[field][row]:
            cause = f"{field} is {quoted(found)}, but must be {RULES[field]}"
        else:
            cause = f"the {field} field is missing"
        place = f"{layout.source.name}, line {text['line'][row]}"
        raise InputError(f"{place}: {cause}; is the file cut, or not Milan activity?")
    return Rows(text["line"].cast(pl.Int64).to_numpy(), square, time // _SLOT_MS, country, internet)


def _whole_numbers(text: pl.Series) -> Integers:
    """Read whole numbers, with -1 for anything else."""
    return text.str.strip_suffix(".0").cast(pl.Int64, strict=False).fill_null(-1).to_numpy()


def _activity(text: pl.Series, decimal_comma: bool) -> Floats:
    """Read amounts, with NaN for none and -1 for what is no number."""
    spelled = text.str.replace(",", ".", literal=True) if decimal_comma else text
    amounts = spelled.cast(pl.Float64, strict=False).fill_null(-1).to_numpy()
    return np.where(text.str.to_lowercase().is_in(_NO_ACTIVITY).to_numpy(), np.nan, amounts)


def _milliseconds(stamps: pl.Series, clock: Clock = _CLOCK) -> pl.Series:
    """Read times, with -1 for any that is unreadable or could be two instants."""
    distinct = stamps.drop_nulls().unique(maintain_order=True)
    if distinct.is_empty():
        return stamps.cast(pl.Int64)
    instants = parse_times(distinct, clock)
    is_rounded = distinct.str.contains(r"^\d[.,]\d{0,6}[eE]").to_numpy()  # Excel's 1.38326E+12
    sure = instants.usable & (instants.early == instants.late) & ~is_rounded
    milliseconds = np.where(sure, 1000 * instants.early, -1)
    return stamps.replace_strict(distinct, pl.Series(milliseconds), return_dtype=pl.Int64)


def _check_ending(
    ending: bytes, before: bytes, layout: Layout, line: int, findings: Findings
) -> None:
    """Judge a last line that has no line end. It was cut if it alone lacks fields."""
    if not ending.strip():
        return
    separator, place = layout.separator.encode(), f"{layout.source.name}, line {line}"
    fields, others = ending.count(separator) + 1, before.count(b"\n")
    if fields < layout.width and before.count(separator) >= others * (layout.width - 1) > 0:
        raise InputError(f"{place}: the file is cut short, after {fields} of {layout.width} fields")
    findings.warn(LAST_LINE_UNENDED(place=place))
