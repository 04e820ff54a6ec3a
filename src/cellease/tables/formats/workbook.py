"""The sheets of a workbook, as text."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator

import fastexcel
import polars as pl

from cellease.errors import InputError
from cellease.phrases import listed, quoted
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source, check_expansion

MAX_BYTES = 1 << 30
MAX_AREA = 100_000_000
"""Rows times columns of one sheet, empty ones included: the reader holds them all."""

_TIME_OF_DAY = r"^1899-12-3[01] "


def sheets(source: Source, wanted: str | int | None) -> Iterator[tuple[str, pl.DataFrame]]:
    """Yield the `wanted` sheet (a name, or a position from 1), or every sheet, with its name."""
    content = source.read(MAX_BYTES)
    try:
        if zipfile.is_zipfile(io.BytesIO(content)):
            _check_size(source, content)
        book = fastexcel.read_excel(content)
        names = book.sheet_names
        for name in names if wanted is None else [_named(wanted, names, source)]:
            yield name, _as_text(book, name)
    except (fastexcel.FastExcelError, zipfile.BadZipFile, zlib.error, EOFError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{source.name}: cannot be read as a workbook ({cause})") from None


def shows_percent(source: Source) -> bool:
    """Say whether an xlsx file formats some cells as per cent, and so holds 45% as 0.45."""
    try:
        with zipfile.ZipFile(io.BytesIO(source.read(MAX_BYTES))) as archive:
            styles = archive.read("xl/styles.xml")
    except (zipfile.BadZipFile, zlib.error, KeyError):
        return False
    custom = re.findall(rb'numFmtId="(\d+)" formatCode="[0#.,\\ ]*[0# ]%', styles)
    in_use = re.findall(rb'<xf [^>]*numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2])
    return not {b"9", b"10", *custom}.isdisjoint(in_use)


def _named(wanted: str | int, names: list[str], source: Source) -> str:
    for name in names:
        if name.strip().casefold() == str(wanted).strip().casefold():
            return name
    if isinstance(wanted, int) and 1 <= wanted <= len(names):
        return names[wanted - 1]
    raise InputError(f"{source.name}: has no sheet {quoted(wanted)}; it has {listed(names, 12)}")


def _as_text(book: fastexcel.ExcelReader, name: str) -> pl.DataFrame:
    """Return a sheet as text. Numbers are read apart, since as text they keep only 9 decimals."""
    texts = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    numbers = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    columns = {}
    for position, (text, number) in enumerate(zip(texts, numbers, strict=True)):
        cut = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
        columns[str(position)] = as_text(number).zip_with(cut, text).str.replace(_TIME_OF_DAY, "")
    return pl.DataFrame(columns)


def _check_size(source: Source, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        unpacked = sum(part.file_size for part in parts)
        check_expansion(source.name, len(content), unpacked)
        if unpacked > 2 * MAX_BYTES:
            raise InputError(f"{source.name}: unpacks to more than the limit of 2 GB; use CSV")
        for part in parts:
            if part.filename.startswith("xl/worksheets/") and _area(archive.read(part)) > MAX_AREA:
                problem = f"a sheet spans more than the limit of {MAX_AREA:,} cells"
                advice = "look for a stray value far from the table"
                raise InputError(f"{source.name}: {problem}; {advice}")


def _area(sheet: bytes) -> int:
    """Return a sheet's size, from its cells that hold a value. The declared size may be wrong."""
    corners = re.findall(rb'r="([A-Z]{1,3})(\d{1,9})"[^>/]*>', sheet)
    letters = max({c for c, _ in corners}, key=lambda c: (len(c), c), default=b"A")
    columns: int = sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
    return columns * max((int(row) for _, row in corners), default=0)
