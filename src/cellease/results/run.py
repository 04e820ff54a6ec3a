"""A finished run: its summary, its totals by cell, macro and slot, and its long tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import polars as pl

from cellease.model.timeline import Timeline
from cellease.results.summary import Summary


class TablePart(Protocol):
    """Some rows of a long table, in memory or on disk."""

    def lazy(self) -> pl.LazyFrame:
        """Return the rows, without reading them."""


Part = Mapping[str, TablePart]
"""One batch's piece of each long table, by the name of its file."""


class ProfileSheet(NamedTuple):
    """The few settings that `tune` has found for a network."""

    table: pl.DataFrame  # one row a profile
    macros: pl.DataFrame  # the `profile` of each `macro` that has one
    worth_by_count: dict[int, float]  # in the warm-up, against that of these profiles


@dataclass(frozen=True)
class Run:
    """All that is written or drawn. Only `parts` grows with cells times slots."""

    summary: Summary
    timeline: Timeline
    cells: pl.DataFrame  # one row a small cell
    macros: pl.DataFrame  # one row a macro, with the position of its `part`
    times: pl.DataFrame  # one row a slot, over all macros
    places: pl.DataFrame  # one row a cell that has coordinates, macros included
    sites: pl.DataFrame  # one row a `cell` that has a `site`, macros included
    parts: Sequence[Part]
    risk_curve: Callable[[], pl.DataFrame] | None = None  # of a backtest; it may take seconds
    profiles: ProfileSheet | None = None
    areas: dict[str, pl.DataFrame] = field(default_factory=dict)  # the `area_tables`
    given_thresholds: pl.DataFrame | None = None  # that a backtest followed
    joined: Mapping[str, Path] = field(default_factory=dict)  # tables that are in one file already

    @cached_property
    def by_risk(self) -> pl.DataFrame | None:
        """What `risk_curve` gives, which is called at most once."""
        return self.risk_curve() if self.risk_curve else None

    def pieces(self, table: str) -> list[TablePart]:
        """Return a long table's pieces, in order."""
        return [part[table] for part in self.parts]

    def scan(self, table: str) -> pl.LazyFrame:
        """Return a long table."""
        return pl.concat(piece.lazy() for piece in self.pieces(table))

    def rows_of(self, macros: list[str], table: str) -> pl.LazyFrame:
        """Return a long table's rows of some macros, which lie in one part."""
        part: int = self.macros.filter(macro=macros[0])["part"].item()
        rows = self.parts[part][table].lazy()
        is_whole = (self.macros["part"] == part).sum() == len(macros)
        return rows if is_whole else rows.filter(pl.col("macro").is_in(macros))
