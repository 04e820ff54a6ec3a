"""Cell types and the cell list."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.settings.scenario import TypeChange

FIGURES = ("resource_blocks", "idle_w", "slope", "tx_w", "sleep_w")

BUILT_IN_TYPES: dict[str, tuple[float | None, ...]] = {
    "macro": (100, 130, 4.7, 20, None),
    "rrh": (75, 84, 2.8, 20, 56),
    "micro": (50, 56, 2.6, 6.3, 39),
    "pico": (25, 6.8, 4.0, 0.13, 4.3),
    "femto": (15, 4.8, 8.0, 0.05, 2.9),
}
"""The `FIGURES` of each type: the linear power model, with the values in Abubakar et al."""

SMALL_TYPES = tuple(name for name in BUILT_IN_TYPES if name != "macro")


def cell_types(changes: Mapping[str, TypeChange]) -> dict[str, dict[str, float | None]]:
    """Return the figures of each type, by its name in lower case, after a scenario's changes."""
    types = {name: dict(zip(FIGURES, row, strict=True)) for name, row in BUILT_IN_TYPES.items()}
    for name, change in changes.items():
        figures = types.setdefault(name.lower(), dict.fromkeys(FIGURES))
        figures.update(change.model_dump(exclude_none=True))
    return types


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


@dataclass(frozen=True)
class Cells:
    """Every cell with its figures resolved. Each macro is followed by its small cells."""

    table: pl.DataFrame  # cell, type, macro (null for a macro), and the fields of Hardware

    @cached_property
    def bounds(self) -> Integers:
        """Macro `m` is row `bounds[m]`, and its small cells run up to row `bounds[m + 1]`."""
        return np.append(np.flatnonzero(self.table["macro"].is_null()), self.table.height)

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

    @cached_property
    def _figures(self) -> Floats:
        return np.ascontiguousarray(self.table.select(Hardware._fields).to_numpy().T)

    def hardware(self, first: int, last: int) -> Hardware:
        """Return the figures of rows `first` to `last - 1`."""
        return Hardware(*self._figures[:, first:last])
