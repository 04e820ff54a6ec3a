"""Match each reading with what its meter's cells did in the same period.

A reading's mean power is linear in three figures of each cell: the idle power of its radio, what
that radio saves asleep, and the watts that a full load adds. A radio's first cell holds the first
two.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cellease.arrays import Flags, Floats, Integers
from cellease.model.metering import OFF_THE_AIR, Metering, MeterReadings
from cellease.model.timeline import Timeline

IDLE, SAVING, LOAD = range(3)
FIGURES_A_CELL = 3

_KNOWN_SHARE = 0.9  # A period counts if so much of each cell's activity in it is known.
_NUMBERS_A_BATCH = 1 << 20


class Steps(NamedTuple):
    """Where the readings of each meter of a batch clearly change for good."""

    size: Floats  # as a share; 0 if they do not
    start: Integers


class Observations(NamedTuple):
    """Meters with equally many cells. Each has a row of readings, padded with zeros."""

    meters: Integers  # (meters,)
    cells: Integers  # (meters, cells): rows of the cell list
    terms: NDArray[np.float32]  # (meters, readings, 3 * cells): what each figure is multiplied by
    watts: Floats  # (meters, readings)
    starts: Integers  # (meters, readings)
    hours: Floats  # (meters, readings); 0 in the padding
    extra_cells: int = 0  # so many of the last cells are no cells, but hold confounders
    steps: Steps | None = None

    @property
    def real(self) -> "Observations":
        """The batch without its confounders."""
        cells = self.cells.shape[1] - self.extra_cells
        terms = self.terms[:, :, : FIGURES_A_CELL * cells]
        return self._replace(cells=self.cells[:, :cells], terms=terms, extra_cells=0)

    @property
    def has_sleep(self) -> Flags:
        """Whether some radio slept during each reading."""
        return np.asarray(self.real.terms[:, :, SAVING::FIGURES_A_CELL].any(axis=2))

    @property
    def figures(self) -> Integers:
        """The place of each term's figure in the flattened array of (all cells, 3)."""
        places = FIGURES_A_CELL * self.cells[:, :, None] + np.arange(FIGURES_A_CELL)
        return places.reshape(len(self.cells), -1)

    def predicted(self, figures: Floats) -> Floats:
        """Return the watts of each reading, by the figures of all cells."""
        return np.asarray((self.terms @ figures.ravel()[self.figures][:, :, None])[:, :, 0])


class Matching(NamedTuple):
    """All readings that can be used, and counts of some that need a look."""

    batches: list[Observations]
    unknown: int  # readings left out, since their traffic is not known
    with_cells_off: int  # readings in which a cell had no row, and is taken to draw nothing
    zeros: dict[str, int]  # by meter, the readings of 0 that are left out, if any was while awake


class _Meter(NamedTuple):
    row: int
    cells: Integers
    terms: NDArray[np.float32]
    readings: MeterReadings


def match_readings(metering: Metering) -> Matching:
    """Work out the terms of every reading."""
    groups = metering.cells.with_row_index("row").group_by("meter_row", maintain_order=True)
    radios = metering.cells["radio_row"].to_numpy()
    waiting: dict[tuple[int, int], list[_Meter]] = defaultdict(list)
    batches, unknown, with_cells_off, zeros = [], 0, 0, {}
    for row, listed in groups.agg("row").iter_rows():
        cells, readings = np.array(listed), metering.readings[row]
        terms, is_known, is_off = _terms(metering, cells, radios[cells], readings)
        unknown += int((~is_known).sum())
        is_awake = (terms[:, IDLE::FIGURES_A_CELL] + terms[:, SAVING::FIGURES_A_CELL]).any(axis=1)
        is_zero = is_known & (readings.watts == 0)
        if (is_zero & is_awake).any():  # The meter fails, so a 0 during sleep proves nothing.
            zeros[metering.meters[row]], is_known = int(is_zero.sum()), is_known & ~is_zero
        with_cells_off += int((is_off & is_known).sum())
        if count := int(is_known.sum()):
            alike = waiting[len(cells), count.bit_length()]
            kept = MeterReadings._make(column[is_known] for column in readings)
            alike.append(_Meter(row, cells, terms[is_known].astype(np.float32), kept))
            if len(alike) * terms.size > _NUMBERS_A_BATCH:
                batches.append(_stacked(alike))
                alike.clear()
    batches += [_stacked(alike) for alike in waiting.values() if alike]
    return Matching(batches, unknown, with_cells_off, zeros)


def _terms(
    metering: Metering, cells: Integers, radios: Integers, readings: MeterReadings
) -> tuple[Floats, Flags, Flags]:
    """Return one meter's terms, which readings they are known for, and which had a cell off."""
    timeline, loads = metering.timeline, metering.loads[cells]
    asleep = np.zeros_like(loads) if metering.sleep is None else metering.sleep[cells]
    is_absent = loads == OFF_THE_AIR
    is_known = (loads >= 0) & ~np.isnan(asleep)
    # A cell that is off the air keeps no radio awake.
    asleep, is_on = np.where(is_known, asleep, 1.0), is_known.copy()
    for cell in np.flatnonzero(radios != cells).tolist():
        first = np.searchsorted(cells, radios[cell])
        asleep[first] = np.minimum(asleep[first], asleep[cell])
        is_on[first] |= is_on[cell]
        is_on[cell] = False
    known_loads = np.where(is_known, loads, 0.0)
    series = np.stack([is_on, -(asleep * is_on), known_loads, is_known, is_absent])
    *sums, known, absent = _period_means(series, timeline, readings)
    is_off = absent > 1 - 1e-6
    is_inside = (readings.starts >= timeline.start) & (readings.ends <= timeline.end)
    is_usable = ((known >= _KNOWN_SHARE) | is_off).all(axis=0) & ~is_off.all(axis=0) & is_inside
    on = sums[IDLE]
    divisors = np.stack([on, on, known])
    terms = np.divide(sums, divisors, out=np.zeros(divisors.shape), where=divisors > 1e-9)
    flat = terms.transpose(2, 1, 0).reshape(len(is_usable), FIGURES_A_CELL * len(cells))
    return flat, is_usable, is_off.any(axis=0)


def _period_means(series: Floats, timeline: Timeline, readings: MeterReadings) -> Floats:
    """Average (..., slots) over each reading's period, by time."""
    first = np.clip((readings.starts - timeline.start) / timeline.slot_seconds, 0, timeline.slots)
    last = np.clip((readings.ends - timeline.start) / timeline.slot_seconds, 0, timeline.slots)
    slots = np.minimum(first.astype(np.int64), timeline.slots - 1)
    if (last <= slots + 1).all():
        return series[..., slots]
    before = np.cumsum(series, axis=-1, dtype=np.float64) - series

    def integral(until: Floats) -> Floats:
        slots = np.minimum(until.astype(np.int64), timeline.slots - 1)
        return np.asarray(before[..., slots] + (until - slots) * series[..., slots])

    return (integral(last) - integral(first)) / np.maximum(last - first, 1e-9)


def _stacked(meters: list[_Meter]) -> Observations:
    shape = len(meters), max(len(meter.terms) for meter in meters)
    terms = np.zeros((*shape, meters[0].terms.shape[1]), np.float32)
    watts, hours, starts = np.zeros(shape), np.zeros(shape), np.zeros(shape, np.int64)
    for row, (_, _, own, readings) in enumerate(meters):
        used = row, slice(len(own))
        terms[used], watts[used], starts[used] = own, readings.watts, readings.starts
        hours[used] = (readings.ends - readings.starts) / 3600
    rows, cells = np.array([meter.row for meter in meters]), np.stack([m.cells for m in meters])
    return Observations(rows, cells, terms, watts, starts, hours)
