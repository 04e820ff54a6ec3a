"""Add to a scenario or a cell list that a user has edited, and leave the rest as it was saved."""

import codecs
import csv
import io
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl
import tomlkit

from cellease.drafting.draft_files import field_text
from cellease.errors import InputError
from cellease.inputs.cells.cell_rows import cell_columns
from cellease.model.cells import FIGURES
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.delimited import Delimited
from cellease.tables.formats.sources import Source
from cellease.tables.names import escape_names

Row = dict[str, str | float | bool]

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_NEEDED = *FIGURES, "bandwidth_mhz", "scs_khz", "protected", "shared_radio", "dn"
"""The columns that are added if a new row uses them. A user may do without the others."""


class SavedFile:
    """A text file with its encoding, its byte-order mark and its line ends."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.content = path, path.read_bytes()
        self._mark = next(filter(self.content.startswith, _MARKS), b"")
        body = self.content.removeprefix(self._mark)
        is_utf8 = "\ufffd" not in body.decode(errors="replace")
        self._encoding = _MARKS.get(self._mark) or encoding or ("utf-8" if is_utf8 else "cp1252")
        self.text = body.decode(self._encoding, "surrogateescape")
        self.line_end = found[0] if (found := re.search(r"\r\n?|\n", self.text)) else "\n"

    def encoded(self, text: str) -> bytes:
        """Return another text as this file would hold it."""
        if self.path.suffix != ".toml" and self.content.isascii() and self._encoding == "utf-8":
            return text.encode("utf-8" if text.isascii() else "utf-8-sig")
        try:
            return self._mark + text.encode(self._encoding, "surrogateescape")
        except UnicodeEncodeError:
            problem = "its encoding cannot hold the new names"
            raise InputError(f"{self.path}: {problem}; save it as UTF-8") from None


def with_keys(file: SavedFile, old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """Return the TOML with the `new` keys in place of the `old`. Comments and layout stay."""
    if old == new:
        return file.text
    with suppress(ValueError, TypeError, tomlkit.exceptions.TOMLKitError):
        document = tomlkit.parse(re.sub(r"\r\n?", "\n", file.text))
        _change(document, old, new)
        if tomllib.loads(text := tomlkit.dumps(document)) == new:
            return text.replace("\n", file.line_end)
    advice = "name the new exports under [traffic] yourself, and run init --update again"
    raise InputError(f"{file.path}: cannot be changed safely in its present layout; {advice}")


def _change(node: Any, old: Any, new: Any) -> None:
    """Change only what differs in a table or an array."""
    if isinstance(new, list):
        node.extend(new[len(old) :])
        old, new = dict(enumerate(old)), dict(enumerate(new[: len(old)]))
    for key in sorted(old.keys() - new.keys(), reverse=True):
        del node[key]
    for key, value in new.items():
        if isinstance(value, dict | list) and isinstance(old.get(key), type(value)):
            _change(node[key], old[key], value)
        elif old.get(key) != value:
            node[key] = value


def with_rows(file: SavedFile, source: Source, options: TableFile, rows: list[Row]) -> str:
    """Return the cell list with more rows, in its own columns, separator and decimal mark."""
    table, columns = cell_columns(source, options, Findings("cells"))
    assert isinstance(table.reader, Delimited)
    separator, width = table.reader.separator, len(table.header.names)
    added = [name for name in _NEEDED if name not in columns and any(name in x for x in rows)]
    if added and options.columns:
        raise InputError(f"{file.path}: has no header, and new cells need the column {added[0]}")
    columns |= {name: width + n for n, name in enumerate(added)}

    lines = io.StringIO(file.text, newline="").readlines()
    records = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    marks, is_below_header, heading = set(), False, table.header.names[columns["cell"]]
    for fields in records:
        is_header = not is_below_header and heading in map(str.strip, fields) and len(fields) > 2
        is_below_header |= is_header
        marks |= {found[1] for x in fields if (found := re.fullmatch(r"-?\d+([.,])\d+", x))}
        if added and is_below_header and any(fields):
            line = lines[records.line_num - 1]
            more = [""] * (width - len(fields)) + (added if is_header else [""] * len(added))
            body = line.rstrip("\r\n")
            lines[records.line_num - 1] = separator.join([body, *more]) + line[len(body) :]
    has_commas = "," in marks or (separator == ";" and not marks)
    decimal = options.decimal or ("," if has_commas else ".")

    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=file.line_end)
    for row in rows:
        fields = [""] * (width + len(added))
        for name in row.keys() & columns.keys():
            field = field_text(row[name]) or ""
            if isinstance(row[name], float):
                field = field.replace(".", decimal)
            elif not field[:1].isalnum():
                field = escape_names(pl.Series([field])).item()
            fields[columns[name]] = field
        writer.writerow(fields)
    end = "" if lines[-1].endswith(("\r", "\n")) else file.line_end
    return "".join(lines) + end + text.getvalue()
