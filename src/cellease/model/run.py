"""A finished run: its summary, its totals by cell, macro and slot, and its long tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from cellease.model.summary import Summary
from cellease.model.timeline import Timeline

Part = Mapping[str, pl.LazyFrame]
"""One batch's share of each long table, by the name of its file."""


@dataclass(frozen=True)
class Run:
    """All that is written or drawn. Only `parts` grows with cells times slots."""

    summary: Summary
    timeline: Timeline
    cells: pl.DataFrame  # one row a small cell
    macros: pl.DataFrame  # one row a macro, with the position of its `part`
    times: pl.DataFrame  # one row a slot, over all macros
    parts: Sequence[Part]

    def scan(self, table: str) -> pl.LazyFrame:
        """Return a long table."""
        return pl.concat([part[table] for part in self.parts])

    def rows_of(self, macro: str, table: str) -> pl.DataFrame:
        """Return one macro's rows of a long table."""
        part: Part = self.parts[self.macros.filter(macro=macro)["part"].item()]
        return part[table].filter(macro=macro).collect()
