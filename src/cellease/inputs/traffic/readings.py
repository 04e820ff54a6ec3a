"""Loads as every kind of traffic file hands them over."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.inputs.cells.index import CellIndex
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.labels import Labels
from cellease.tables.times.parser import Clock


class Readings(NamedTuple):
    """Some loads from one file."""

    name: str
    rows: Integers  # in order, each with the same number of readings
    stamps: Integers  # as numbered by `Context.stamps`
    cells: Integers  # rows of the cell list
    loads: Floats  # BLANK where the file gives none, and NaN where it is not to be trusted
    others: Mapping[str, Floats] = {}  # the series beside the load, in the file's own units
    is_down: Flags | None = None  # `uptime_column` is under 99%
    files: Sequence[str] = ()  # of XML: each row's file, since they may be several
    is_fallback: bool = False  # they count only where no other reading has a load

    def place(self, position: int) -> str:
        """Name the file and row of a reading."""
        row = position * len(self.rows) // len(self.loads)
        where = f"{self.files[row]}, line" if self.files else f"{self.name}, row"
        return f"{where} {self.rows[row]}"


@dataclass
class Context:
    """What the readers of a scenario's traffic files share."""

    options: TrafficFile
    zone: str
    index: CellIndex
    findings: Findings
    is_part: bool = False  # other exports may have the cells that this one lacks
    stamps: Labels = field(default_factory=Labels)
    clocks: dict[Clock, str] = field(default_factory=dict)  # with a file that needs each
    slot_seconds: dict[int, str] = field(default_factory=dict)  # as files state it
    periods: Counter[int] = field(default_factory=Counter)  # how often each of those has a load
    period_stamps: dict[tuple[str, int], int] = field(default_factory=dict)  # by time and seconds
    name_conflicts: list[str] = field(default_factory=list)  # two objects match one cell
    unlisted: dict[str, None] = field(default_factory=dict)  # names outside the cell list
    counters: dict[str, None] = field(default_factory=dict)  # all that performance files hold
    objects: dict[int, str] = field(default_factory=dict)  # the name in XML that matched each cell
    bins: int = 0  # of each histogram in XML
    _names: Labels = field(default_factory=Labels)
    _rows: Integers = field(default_factory=lambda: np.empty(0, np.int64))

    def cell_rows(self, names: pl.Series) -> Integers:
        """Return each name's row in the cell list, or -1."""
        codes = self._names.encode(names)
        if new := self._names.texts[len(self._rows) :].to_list():
            self._rows = np.append(self._rows, list(map(self.index.find, new)))
        rows = self._rows[codes]
        if rows.min(initial=0) < 0:
            unlisted = pl.Series(codes[rows < 0]).unique(maintain_order=True)
            self.unlisted |= dict.fromkeys(self._names.texts.gather(unlisted))
        return rows
