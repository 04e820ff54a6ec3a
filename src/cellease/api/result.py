"""The result of planning."""

import os
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from cellease.files.folder import staged
from cellease.files.results import Format, check_format, earlier_files, write_summary, write_table
from cellease.model.summary import Summary
from cellease.model.tables import Tables


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An audited schedule and its figures."""

    summary: Summary
    _tables: Tables
    _inputs: tuple[Path, ...] = field(default=())

    @property
    def schedule(self) -> pl.DataFrame:
        """One row a small cell and slot."""
        return self._tables["schedule"]

    @property
    def slots(self) -> pl.DataFrame:
        """One row a macro and slot."""
        return self._tables["slots"]

    def scan_schedule(self) -> pl.LazyFrame:
        """Return the schedule as a lazy frame."""
        return self._tables["schedule"].lazy()

    def write(self, folder: str | os.PathLike[str], format: Format = "csv") -> list[Path]:
        """Write the tables and `summary.json`, all or none, and return their paths."""
        check_format(format)
        folder = Path(folder)
        with staged(folder, self._inputs, earlier_files(folder)) as stage:
            for name, table in self._tables.items():
                write_table(table, stage / f"{name}.{format}")
            write_summary(self.summary.as_record(), stage)
            return sorted(folder / path.name for path in stage.iterdir())

    def __repr__(self) -> str:
        return str(self.summary)
