"""Find a table's header, the row of units under it, and where its data starts."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

from cellease.errors import InputError
from cellease.phrases import counted, listed
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.columnar import Typed, open_typed
from cellease.tables.formats.delimited import SEPARATORS, Delimited, heads
from cellease.tables.formats.sources import DamagedFileError, Source
from cellease.tables.headers import Header, Likeness

MAX_TITLE_ROWS = 100
NO_HEADER_REMEDY = 'name them in order with columns = ["...", "..."] beside the file'

_SAMPLE_ROWS = 20
_DATE = re.compile(r"\s*\d{1,4}([-/.])\d\d?\1\d{2,4}([ T]+\d\d?:\d\d.*)?\s*")
_TIME = re.compile(rf"{_DATE.pattern}|\s*\d\d?:\d\d.*|\s*\d{{10,}}\s*")
_NUMBER = re.compile(r"\s*\d+([.,]\d+)?\s*")
_CLEAR_UNIT = re.compile(
    r"(?i)(in )?(%|\u2030|per ?cent|pct|[km]wh|[km]w|watts?|[kmg]hz|dbm?|[kmg]?(bit/s|bps)"
    r"|[^\d/]{0,12}(/| per ) ?([km]?wh|p?rb|mhz)\b\D{0,8})"
)
_SHORT_UNIT = re.compile(  # Each could also be the name of a cell.
    r"(?i)w|s|h|ms|sec|min|p?rbs?|blocks|share|ratio|[€£$]|eur|gbp|usd"
    r"|(utc|gmt|[cew]et)([-+/][\w:]+)?"
)
_NO_UNIT = re.compile(
    r"(?i)|[-\u2013#]|none|n/a|text|string|number|count|factor|units?:?|einheit"
    r"|(yy|dd|mm|hh)[ymdhst:./ -]+"
)
_VALUE = re.compile(r"[-+]?\d")


class Layout(NamedTuple):
    """One way to read a source: a sheet of a workbook, or a text with one separator."""

    name: str
    reader: Delimited | Typed
    rows: list[list[str]]  # the first ones, after `rows_above`
    description: str = ""  # the separator, or the sheet
    rows_above: int = 0

    def without_first(self, count: int) -> "Layout":
        """Return the layout with the data starting `count` rows further down."""
        return self._replace(rows=self.rows[count:], rows_above=self.rows_above + count)


def find_header(
    source: Source, options: TableFile, likeness: Likeness, findings: Findings
) -> tuple[Header, Layout]:
    """Return the header, with any units from the row under it, and the layout of the data."""
    if source.kind in ("xml", "json"):
        raise InputError(f"{source.name}: is {source.kind.upper()}, where a table is needed")
    if source.kind in ("frame", "parquet"):
        header, layout = _own_header(source, options, findings)
    else:
        layouts = [x for x in _layouts(source, options, findings) if any(map(_filled, x.rows))]
        if not layouts:
            raise DamagedFileError(f"{source.name}: is empty")
        if options.columns:
            header, layout = _given_header(layouts, options.columns, likeness, findings)
            findings.fact("format", f"{layout.description}, with no header")
        else:
            header, layout = _best_header(layouts, likeness, findings)
            findings.fact("format", f"{layout.description}, header in row {layout.rows_above}")
    if layout.rows and _is_unit_row(layout.rows[0]):
        findings.fact("format", f"units in row {layout.rows_above + 1}")
        header = Header(_with_units(header.names, layout.rows[0]), header.place)
        layout = layout.without_first(1)
    return header, layout


def _own_header(source: Source, options: TableFile, findings: Findings) -> tuple[Header, Layout]:
    """Take the names that a data frame or a Parquet file has for its columns."""
    typed = open_typed(source)
    if source.kind == "parquet":
        findings.fact("format", "Parquet")
    try:
        names, rows = typed.names(), typed.head(_SAMPLE_ROWS)
    except InputError as error:
        raise DamagedFileError(str(error)) from None
    if options.columns:
        advice = "remove columns, which is for a text file or a sheet with no header"
        raise InputError(f"{source.name}: already names its columns ({listed(names)}); {advice}")
    return Header(names, source.name), Layout(source.name, typed, rows)


def _layouts(source: Source, options: TableFile, findings: Findings) -> Iterator[Layout]:
    rows = MAX_TITLE_ROWS + _SAMPLE_ROWS
    if source.kind == "text":
        for reader, head in heads(source, options.encoding, findings, rows):
            yield Layout(source.name, reader, head, f"text with {SEPARATORS[reader.separator]}")
    else:
        from cellease.tables.formats.workbook import sheets

        with source.reading():
            for name, frame in sheets(source, options.sheet):
                typed, sheet = Typed(source, frame.lazy()), f"sheet {name!r}"
                yield Layout(f"{source.name}, {sheet}", typed, typed.head(rows), sheet)


def _best_header(
    layouts: list[Layout], likeness: Likeness, findings: Findings
) -> tuple[Header, Layout]:
    """Take as the header the row that is most like one, on any sheet and with any separator."""
    found = []
    for layout in layouts:
        scores = [_score(row, likeness) for row in layout.rows[: MAX_TITLE_ROWS + 1]]
        found.append((max(scores), layout, scores.index(max(scores))))
    best, layout, position = max(found, key=lambda entry: entry[0])
    fitting = [x for score, x, _ in found if score[0] and 2 * score[0] > best[0]]
    _refuse_several_sheets(fitting, findings)
    if not best[0]:
        for other in filter(_has_only_data, layouts):
            first = next(row for row in other.rows if _filled(row) > 1)
            problem = f"seems to have no header, since it starts with {listed(first, 8)}"
            advice = f"it has {len(first)} columns, so {findings.advice(NO_HEADER_REMEDY)}"
            raise InputError(f"{other.name}: {problem}; {advice}")
    header = Header(layout.rows[position], f"{layout.name}, row {position + 1}")
    return header, layout.without_first(position + 1)


def _given_header(
    layouts: list[Layout], columns: Sequence[str], likeness: Likeness, findings: Findings
) -> tuple[Header, Layout]:
    """Take the `columns` setting as the header, for the layout with that many columns."""
    fitting = [x for x in layouts if _width(x, True) <= len(columns) <= _width(x, False)]
    if not fitting:
        widest = max(layouts, key=lambda layout: _width(layout, True))
        held, named = counted(_width(widest, True), "column"), counted(len(columns), "name")
        problem = f"has {held}, but columns gives {named}"
        raise InputError(f"{widest.name}: {problem}; give one for each, in order")
    _refuse_several_sheets(fitting, findings)
    layout = fitting[-1]  # Commas come first, and may be decimal marks.
    while len(layout.rows) > 1 and _is_title(layout.rows[0]):
        layout = layout.without_first(1)
    header, (first, *others) = Header(columns, f"{layout.name} (columns)"), layout.rows
    is_like_header = _score(first, likeness)[0] >= max(likeness(header), 1)
    has_only_words = not any(_kinds(first)) and not _is_unit_row(first)
    if is_like_header or (has_only_words and others and _kinds(others[0])[0]):
        place = f"{layout.name}, row {layout.rows_above + 1}"
        advice = "remove that row, or remove columns, which is for a file with no header"
        raise InputError(f"{place}: is a header ({listed(first)}); {advice}")
    return header, layout


def _refuse_several_sheets(fitting: list[Layout], findings: Findings) -> None:
    if len(fitting) > 1 and (source := fitting[0].reader.source).kind == "workbook":
        names = " and ".join(layout.description for layout in fitting)
        remedy = findings.advice("choose one with sheet")
        raise InputError(f"{source.name}: {names} each fit; {remedy}")


def _score(row: list[str], likeness: Likeness) -> tuple[int, int]:
    """Say how much a row looks like a header. Among equals, the row with most fields wins."""
    if row and (_NUMBER.fullmatch(row[0]) or any(map(_DATE.fullmatch, row[:8]))):
        return 0, 1
    filled = _filled(row)
    return likeness(Header(row)) if filled > 1 else 0, filled


def _has_only_data(layout: Layout) -> bool:
    """Say whether the first rows all hold a time, or else all hold numbers and no time."""
    if [bool(name) for name in layout.rows[0]] == [False, True]:  # As pandas heads a series.
        return False
    rows = [row for row in layout.rows if _filled(row) > 1][:_SAMPLE_ROWS]
    if not rows or ",1,2,3," in ",".join(["", *map(str.strip, rows[0]), ""]):  # Numbered columns.
        return False
    times, numbers = zip(*map(_kinds, rows), strict=True)
    return all(times) or (all(numbers) and not any(times))


def _kinds(row: list[str]) -> tuple[bool, bool]:
    """Say whether a row holds a time, and whether it holds a number."""
    return any(map(_TIME.fullmatch, row[:8])), any(map(_NUMBER.fullmatch, row))


def _is_title(row: list[str]) -> bool:
    return (_filled(row) <= 1 and not any(_kinds(row))) or row[0].startswith("# ")


def _width(layout: Layout, only_filled: bool) -> int:
    """Return the commonest number of fields, with or without the empty ones that end a row."""
    rows = [row for row in layout.rows if not _is_title(row)] or layout.rows
    if only_filled:
        rows = [row[: max((c + 1 for c, x in enumerate(row) if x), default=0)] for row in rows]
    return Counter(map(len, rows)).most_common(1)[0][0]


def _filled(row: list[str]) -> int:
    return sum(1 for field in row if field.strip())


def _is_unit_row(row: Sequence[str]) -> bool:
    """Say whether a row holds units and no data. If one unit is known, the others need not be."""
    if any(map(_VALUE.match, row)):
        return False
    fields = [_without_brackets(field) for field in row]
    stated = [field for field in fields if not _NO_UNIT.fullmatch(field)]
    units = [x for x in stated if _CLEAR_UNIT.fullmatch(x) or _SHORT_UNIT.fullmatch(x)]
    if not units or (fields[0] in stated and fields[0] not in units):
        return False
    return units == stated or any(map(_CLEAR_UNIT.fullmatch, units)) or not any(fields[:3])


def _with_units(names: Sequence[str], row: Sequence[str]) -> list[str]:
    """Return headings such as `price [EUR/MWh]`."""
    headings = []
    for name, field in zip_longest(names, row[: len(names)], fillvalue=""):
        unit = _without_brackets(field)
        is_stated = not name or name.endswith((f"[{unit}]", f"({unit})", f" {unit}"))
        headings.append(name if is_stated or _NO_UNIT.fullmatch(unit) else f"{name} [{unit}]")
    return headings


def _without_brackets(field: str) -> str:
    return field.strip().strip("[]()").strip()
