"""Write result tables and summaries."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import polars as pl

from cellease.disk.folder import LAST, check_folder, file_names, staged
from cellease.errors import InputError
from cellease.phrases import quoted
from cellease.results.batch_files import StoredTablePart
from cellease.results.earlier_files import (
    PAYLOADS,
    earlier_files,
    keep_all_but_payloads,
    keep_users_files,
)
from cellease.results.run import TablePart
from cellease.tables.formats.parquet import join_parquet, write_parquet
from cellease.tables.writer import write_csv

Format = Literal["csv", "parquet"]

OBJECTS = "objects"
"""The table that `next` adds for `apply`."""


@contextmanager
def result_folder(
    folder: Path, format: str, inputs: Collection[Path]
) -> Iterator[tuple[Path, list[Path]]]:
    """Yield where to write a result that replaces the one in `folder`, and a list for its paths."""
    if format not in ("csv", "parquet"):
        raise InputError(f"format is {quoted(format)}; it must be 'csv' or 'parquet'")
    paths: list[Path] = []
    earlier = earlier_files(folder)
    with staged(folder, inputs, earlier) as stage:
        yield stage, paths
        paths += sorted(folder / path.name for path in stage.iterdir())
        check_folder(folder, file_names(stage), inputs)
        keep_users_files(folder, stage, earlier)


def write_report(page: str, folder: Path) -> None:
    """Write `report.html`."""
    (folder / "report.html").write_text(page, encoding="utf-8")


def write_payloads(payloads: Mapping[str, bytes], folder: Path) -> None:
    """Replace the folder of payloads."""
    with staged(folder, stale=[PAYLOADS]) as stage:
        (stage / PAYLOADS).mkdir()
        keep_all_but_payloads(folder, stage)
        for name, content in payloads.items():
            (stage / PAYLOADS / name).write_bytes(content)


def write_table_parts(pieces: Sequence[TablePart], path: Path, joined: Path | None) -> None:
    """Write a table's pieces as one file, with no more than one of those on disk in memory.

    If the Parquet file `joined` holds them all already, it is moved.
    """
    if path.suffix != ".parquet":
        write_csv((piece.lazy().collect() for piece in pieces), path)
    elif joined and joined.exists():
        joined.rename(path)
    elif stored := [piece.path for piece in pieces if isinstance(piece, StoredTablePart)]:
        join_parquet(stored, path)
    else:
        write_parquet(pl.concat(piece.lazy() for piece in pieces).collect(), path)


def write_summary(record: dict[str, Any], folder: Path) -> None:
    """Write `summary.json`, which also lists the files that belong to it."""
    files = file_names(folder)
    text = json.dumps({**record, "files": files}, indent=2, ensure_ascii=False, allow_nan=False)
    (folder / LAST).write_text(text + "\n", encoding="utf-8")
