"""What a fit is made from: cells on meters, their recorded activity, and the meters' readings."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from cellease.arrays import Floats, Integers
from cellease.model.timeline import Timeline
from cellease.notes import Note
from cellease.settings.scenario_keys import Settings

OFF_THE_AIR = -1.0
"""In place of a load: the cell has no row in this slot."""


class MeterReadings(NamedTuple):
    """One meter's readings, in order of time."""

    starts: Integers
    ends: Integers
    watts: Floats  # the mean of each period

    def shifted(self, seconds: int) -> "MeterReadings":
        """Return the readings at later times."""
        if not seconds:
            return self
        return self._replace(starts=self.starts + seconds, ends=self.ends + seconds)


@dataclass(frozen=True)
class Metering:
    """A scenario as `fit` reads it."""

    settings: Settings
    cells: pl.DataFrame  # the cell list's columns, `meter_row` (null if unmetered) and `radio_row`
    timeline: Timeline
    loads: NDArray[np.float32]  # (cells, slots): NaN if missing, or OFF_THE_AIR
    sleep: NDArray[np.float32] | None  # likewise, the share of each slot
    carbon_intensity: Floats | None  # (slots,), g of CO2 per kWh
    meters: list[str]
    readings: list[MeterReadings]
    readings_name: str  # of the files
    warnings: tuple[Note, ...]

    def slot_sums(self, by_slot: ArrayLike, periods: ArrayLike) -> Floats:
        """Add up the slots from `periods[0]` to `periods[1]`, each by the share that is inside."""
        edges = np.append(self.timeline.starts, self.timeline.end)
        before, after = np.interp(np.asarray(periods), edges, np.append(0.0, np.cumsum(by_slot)))
        return np.asarray(after - before)
