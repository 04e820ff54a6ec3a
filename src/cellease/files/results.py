"""Write result tables and summaries."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import polars as pl

from cellease.errors import InputError
from cellease.files.folder import LAST, staged
from cellease.files.names import escape_names
from cellease.files.parquet import join_parquet, write_parquet
from cellease.files.parts import StoredPiece
from cellease.model.phrases import quoted
from cellease.model.run import Piece

Format = Literal["csv", "parquet"]

OBJECTS, PAYLOADS = "objects", "o1"
"""The table that `next` adds for `apply`, and the folder that a dry run adds to that."""


@contextmanager
def result_folder(
    folder: Path, format: str, inputs: Collection[Path]
) -> Iterator[tuple[Path, list[Path]]]:
    """Yield where to write a result that replaces the one in `folder`, and a list for its paths."""
    if format not in ("csv", "parquet"):
        raise InputError(f"format is {quoted(format)}; it must be 'csv' or 'parquet'")
    paths: list[Path] = []
    with staged(folder, inputs, _earlier_files(folder)) as stage:
        yield stage, paths
        paths += sorted(folder / path.name for path in stage.iterdir())


def write_report(page: str, folder: Path) -> None:
    """Write `report.html`."""
    (folder / "report.html").write_text(page, encoding="utf-8")


def write_payloads(payloads: Mapping[str, bytes], folder: Path) -> None:
    """Replace the folder of payloads."""
    with staged(folder) as stage:
        (stage / PAYLOADS).mkdir()
        for name, content in payloads.items():
            (stage / PAYLOADS / name).write_bytes(content)


def write_table(table: pl.DataFrame, path: Path) -> None:
    """Write Parquet or CSV, by the path's ending."""
    write_pieces([table], path)


def write_pieces(pieces: Sequence[Piece], path: Path) -> None:
    """Write a table's pieces as one file, with no more than one of those on disk in memory."""
    if path.suffix != ".parquet":
        with path.open("wb") as file:
            for number, piece in enumerate(pieces):
                table = piece.lazy().collect()
                headings = escape_names(pl.Series(table.columns))
                texts = pl.DataFrame(dict(zip(headings, map(_for_csv, table), strict=True)))
                texts.write_csv(file, include_header=not number)
    elif stored := [piece.path for piece in pieces if isinstance(piece, StoredPiece)]:
        join_parquet(stored, path)
    else:
        write_parquet(pl.concat(piece.lazy() for piece in pieces).collect(), path)


def _for_csv(column: pl.Series) -> pl.Series:
    """Format each distinct time and name once: there are few of them, in very many rows."""
    if column.dtype == pl.Datetime:
        distinct = column.unique()
        texts = distinct.dt.to_string("%Y-%m-%dT%H:%M:%S%:z")
        return column.to_physical().replace_strict(
            distinct.to_physical(), texts, return_dtype=pl.String
        )
    if column.dtype == pl.String:
        distinct = column.unique()
        return column if escape_names(distinct).equals(distinct) else escape_names(column)
    return column


def write_summary(record: dict[str, Any], folder: Path) -> None:
    """Write `summary.json`, which also lists the files that belong to it."""
    files = sorted(path.name for path in folder.iterdir())
    text = json.dumps({**record, "files": files}, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / LAST).write_text(text + "\n", encoding="utf-8")


def _earlier_files(folder: Path) -> list[str]:
    """Return the files of the result that is in `folder` now, if there is one."""
    try:
        names = json.loads((folder / LAST).read_bytes())["files"] + [LAST]
        files = [name for name in names if name == Path(name).name and (folder / name).is_file()]
        return files + [PAYLOADS for name in files if Path(name).stem == OBJECTS]
    except (OSError, ValueError, KeyError, TypeError):
        return []
