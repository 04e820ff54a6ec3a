"""Cell types and the cell list."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats, Integers
from cellease.model.throughput import load_limits
from cellease.settings.policy import Policy
from cellease.settings.scenario_keys import TypeChange

LABELS = "site", "area", "band"
"""The optional text columns that group cells. No figure depends on them."""

FIGURES = ("resource_blocks", "idle_w", "slope", "tx_w", "sleep_w")

SOURCE_COLUMNS = "idle_source", "load_source", "sleep_source", "saving_source"
"""Where `fit` says how it knows `idle_w`, `slope * tx_w`, `sleep_w`, and `idle_w - sleep_w`."""

MEASURED_SOURCES = {"throughput_mbps": "throughput_source", "offload_factor": "offload_source"}
"""The same for the figures that are measured from the traffic."""
SOURCES = "measured", "type", "assumed"

BUILT_IN_TYPES: dict[str, tuple[float | None, ...]] = {
    "macro": (100, 130, 4.7, 20, None),
    "rrh": (75, 84, 2.8, 20, 56),
    "micro": (50, 56, 2.6, 6.3, 39),
    "pico": (25, 6.8, 4.0, 0.13, 4.3),
    "femto": (15, 4.8, 8.0, 0.05, 2.9),
    "lte-2t": (100, 200.47, 1, 114.84, 119.03),
    "lte-4t": (100, 214.08, 1, 194.24, 127.93),
    "lte-8t": (100, 233.47, 1, 248.34, 133.90),
    "nr-32t": (546, 389.77, 1, 414.22, 79.00),
    "nr-64t": (546, 702.56, 1, 379.44, 88.47),
}
"""The `FIGURES` of each type, for the linear power model.

The first five are from Abubakar et al. The others are radio units of today, from Ma, Li, Zhou, Yu
and Jin (doi:10.1109/TNSM.2024.3416947), who give the watts added at full load. Here that is
`tx_w`, with a slope of 1. They give no bandwidths, so 20 MHz of LTE and 100 MHz of NR are assumed.
"""

SMALL_TYPES = "rrh", "micro", "pico", "femto"
"""The types of the paper's small cells."""


def cell_types(changes: Mapping[str, TypeChange]) -> dict[str, dict[str, float | None]]:
    """Return the figures of each type, by its name in lower case, after a scenario's changes."""
    types = {name: dict(zip(FIGURES, row, strict=True)) for name, row in BUILT_IN_TYPES.items()}
    for name, change in changes.items():
        figures = types.setdefault(name.lower(), dict.fromkeys(FIGURES))
        figures.update(change.model_dump(exclude_none=True))
    return types


def name_order(name: str) -> tuple[str, str]:
    """Return a key for sorting names, by which `c2` comes before `c10`."""
    return re.sub("[0-9]+", lambda number: number[0].zfill(20), name), name


class Hardware(NamedTuple):
    """The figures of some cells, each an array with one entry a cell.

    Awake, a cell draws `idle_w + load * slope * tx_w` watts.
    """

    resource_blocks: Floats
    idle_w: Floats
    slope: Floats
    tx_w: Floats
    sleep_w: Floats
    offload_factor: Floats
    throughput_mbps: Floats  # what one user gets in the empty cell; NaN if it is not known
    takes_offload: Floats  # the share of its spare capacity that can carry others' traffic
    radio: Floats  # the first cell on its radio, counted under its macro, which is 0

    def __hash__(self) -> int:
        return id(self)  # So that what is worked out from the figures can be cached.


@dataclass(frozen=True, eq=False)
class Cells:
    """Every cell with its figures resolved. Each macro is followed by its small cells."""

    table: pl.DataFrame  # cell, type, macro (null for a macro), and the fields of Hardware

    @cached_property
    def bounds(self) -> Integers:
        """Macro `m` is row `bounds[m]`, and its small cells run up to row `bounds[m + 1]`."""
        return np.append(np.flatnonzero(self.table["macro"].is_null()), self.table.height)

    @property
    def macro_rows(self) -> list[int]:
        """The row of each macro."""
        return [int(row) for row in self.bounds[:-1]]

    def end_of(self, row: int) -> int:
        """Return the row after the last small cell of the macro in this row."""
        return int(self.bounds[self.bounds.searchsorted(row, "right")])

    def names_under(self, row: int) -> list[str]:
        """Return the name of the macro in this row, and then those of its small cells."""
        return self.names[row : self.end_of(row)]

    @cached_property
    def rows_by_name(self) -> Integers:
        """The rows, with each macro's small cells in order of name."""
        rows: list[int] = []
        for first, last in pairwise(self.bounds.tolist()):
            small_cells = range(first + 1, last)
            rows += [first, *sorted(small_cells, key=lambda row: name_order(self.names[row]))]
        return np.array(rows)

    def reordered(self, rows: Integers) -> "Cells":
        """Return these rows as a cell list. Each cell must stay under its macro."""
        family = pl.coalesce("macro", "cell")
        table = self.table[rows].with_columns(position=pl.int_range(pl.len()).over(family))
        radio = pl.min("position").over(family, "radio").cast(pl.Float64)
        return Cells(table.with_columns(radio=radio).drop("position"))

    def as_listed(self) -> pl.DataFrame:
        """Return the table as a user's cell list. A shared radio is named by its first cell."""
        radio = pl.coalesce("macro", "cell"), "radio"
        shared = pl.when(pl.len() > 1).then(pl.first("cell")).over(radio)
        return self.table.with_columns(radio=shared).rename({"radio": "shared_radio"})

    @cached_property
    def names(self) -> list[str]:
        """The name of each row."""
        return self.table["cell"].to_list()

    @property
    def small_cells(self) -> list[str]:
        """The names of the small cells."""
        return self.table.drop_nulls("macro")["cell"].to_list()

    @property
    def macro_count(self) -> int:
        """The number of macros."""
        return len(self.bounds) - 1

    @property
    def has_saving_sources(self) -> bool:
        """Whether the list says how each cell's saving is known, as one from `fit` does."""
        return bool(self.table["saving_source"].is_not_null().any())

    @property
    def has_sectors(self) -> bool:
        """Whether any cell takes offload or shares a radio."""
        places = np.arange(self.table.height) - self.bounds[:-1].repeat(np.diff(self.bounds))
        shares_radio = self.table["radio"].to_numpy() != places
        return bool(shares_radio.any() or self.table["takes_offload"].max())

    def limits(self, policy: Policy) -> Floats:
        """Return the load up to which each row may take offload."""
        return load_limits(self.table["throughput_mbps"].to_numpy(), policy)

    @cached_property
    def is_saving_assumed(self) -> Flags:
        """Whether each row's idle less sleep power is marked as assumed."""
        return self.table["saving_source"].eq_missing("assumed").to_numpy()

    @cached_property
    def _figures(self) -> Floats:
        return np.array([self.table[name].to_numpy() for name in Hardware._fields], np.float64)

    @lru_cache(4)  # noqa: B019
    def hardware(self, first: int, last: int) -> Hardware:
        """Return the figures of rows `first` to `last - 1`."""
        return Hardware(*self._figures[:, first:last])
