"""Measure `throughput_mbps` and `offload_factor` from the throughput and the volume of an export.

    throughput_mbps = sum of throughput * load  /  sum of max(1 - load, 0.05) * load
    offload_factor  = (sum of volume / sum of load)  /  the same for its macro

Only slots count in which the cell has traffic and its whole sector is awake. A cell with few such
slots leans on the median of its layer.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.errors import InputError
from cellease.inputs.traffic.column_contents import rises_with_load
from cellease.inputs.traffic.exports.joining import mbps_a_unit
from cellease.inputs.traffic.recording import Recording
from cellease.model.cells import MEASURED_SOURCES
from cellease.model.throughput import MOST_MBPS, free_share
from cellease.model.timeline import Timeline
from cellease.model.traffic import in_slots
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.settings.traffic_keys import TrafficFile

ALL_SLOTS = slice(None)
HIGH_LOADS = 0.5, 0.9

THROUGHPUT_OF_CELL = NoteKind(
    "{files}: {column:quoted} rises with the load, so it is the cell's total and not what a user "
    "gets; leave throughput_column unset, or name a column of users' throughput"
)

_LEAST_LOAD = 0.03  # Below this, a load is mostly signalling, and a throughput is of a few packets.
_ENOUGH_HOURS = 12
_SPIKE = 10  # Times a cell's median.
_SELDOM_AWAKE = 0.1  # A sector counts as wholly awake without such a cell.
_USUAL_MBPS = 0.5, 2000  # The median cell of any network lies between these.
_SAMPLES = 3000
_JUDGED_CELLS = 300


class _Evidence(NamedTuple):
    """Some cells in some slots: (slots, cells). A value that must not count is NaN."""

    rows: slice
    load: Floats
    throughput: Floats  # in Mbps
    volume: Floats


@dataclass(frozen=True)
class Measurements:
    """An export's throughput and volume, and the cells that they are of."""

    cells: pl.DataFrame  # cell, layer, resource_blocks, and any stated figures with their sources
    timeline: Timeline
    recording: Recording
    options: TrafficFile
    name: str  # of the files

    def figures(self, slots: slice = ALL_SLOTS) -> pl.DataFrame:
        """Return each cell's figures and their sources. A figure that the list states is kept."""
        own = self._own_figures(slots)
        columns = []
        if self.options.throughput_column:
            self._check_is_of_users()
            self._check_unit(own["own_throughput_mbps"].median())
            blocks = pl.col("resource_blocks").fill_null(100)
            weight = pl.col("weight_throughput_mbps")
            best_known = pl.when(weight == weight.max()).then("own_throughput_mbps")
            columns += _leaning("throughput_mbps", (best_known / blocks).median() * blocks)
        if self.options.volume_column:
            columns += _leaning("offload_factor", pl.lit(None, pl.Float64))
        return self.cells.hstack(own).select("cell", *columns)

    def errors(self, figures: pl.DataFrame, slots: slice) -> dict[str, Any]:
        """Compare `figures` with what was measured in these slots, under the summary's keys.

        An error is the sum of absolute errors over the sum of what was measured, if anything was.
        """
        sums: dict[str, Floats] = defaultdict(lambda: np.zeros(2))
        if "throughput_mbps" in figures:
            mbps = figures["throughput_mbps"].to_numpy()
            for rows, load, throughput, _ in self._evidence(slots):
                error = np.abs(mbps[rows] * free_share(load) - throughput)
                is_known = ~np.isnan(error)
                is_high = is_known & (load >= HIGH_LOADS[0]) & (load <= HIGH_LOADS[1])
                for key, where in ("error", is_known), ("error_at_high_load", is_high):
                    sums[f"throughput_{key}"] += error.sum(where=where), throughput.sum(where=where)
        if "offload_factor" in figures:
            later = self._own_figures(slots)["own_offload_factor"]
            off = (figures["offload_factor"] - later).abs()
            total = later.filter(off.is_not_null()).sum()
            sums["offload_factor_error"] += float(off.sum()), float(total)
        return {key: float(error / total) for key, (error, total) in sums.items() if total}

    def samples(self, count: int) -> pl.DataFrame:
        """Return some slots' `load` and `throughput` of the first `count` cells, for a chart."""
        parts = []
        for part in self._evidence(ALL_SLOTS):
            for row in range(part.rows.start, min(part.rows.stop, count)):
                load, throughput = (x[:, row - part.rows.start] for x in part[1:3])
                columns = {"cell": self.cells["cell"][row], "load": load, "throughput": throughput}
                own = pl.DataFrame(columns).drop_nans()
                parts.append(own.sample(min(own.height, _SAMPLES // count), seed=0))
            if part.rows.stop >= count:
                break
        return pl.concat(parts) if parts else pl.DataFrame()

    def _own_figures(self, slots: slice) -> pl.DataFrame:
        """Return what each cell's own slots give, and which share of enough evidence they are."""
        mbps, yields, mbps_slots, yield_slots = np.empty((4, self.cells.height))
        for rows, load, throughput, volume in self._evidence(slots):
            mbps[rows], mbps_slots[rows] = _ratio(throughput * load, free_share(load) * load)
            yields[rows], yield_slots[rows] = _ratio(volume, load)
        macros = self.recording.roles.macro_row
        is_small = (macros >= 0) & (macros != np.arange(len(macros)))
        enough = np.clip(_ENOUGH_HOURS / self.timeline.slot_hours, 3, 4 * _ENOUGH_HOURS)
        pair_slots = np.where(is_small, np.minimum(yield_slots, yield_slots[macros]), np.nan)
        columns = {
            "own_throughput_mbps": mbps,
            "weight_throughput_mbps": np.minimum(mbps_slots / enough, 1.0),
            "own_offload_factor": np.where(is_small, yields / yields[macros], np.nan),
            "weight_offload_factor": np.minimum(pair_slots / enough, 1.0),
        }
        return pl.DataFrame(columns, nan_to_null=True)

    def _evidence(self, slots: slice) -> Iterator[_Evidence]:
        to_mbps = mbps_a_unit(self.options, self.name)
        for first, last in self.recording.batches():
            series = in_slots(self.recording.series(first, last), slots)
            load, unknown = series["load"], np.full(series["load"].shape, np.nan)
            is_awake = ~(np.isnan(load) | (series.get("asleep", unknown) > 0))
            counts = is_awake & (load >= _LEAST_LOAD)
            in_full_sector = counts & self._is_sector_awake(is_awake, first)
            has_enough = in_full_sector.sum(axis=0) * self.timeline.slot_hours >= _ENOUGH_HOURS
            counts = np.where(has_enough, in_full_sector, counts)
            throughput = series.get("throughput", unknown) * to_mbps
            plausible_throughput = _plausible(throughput, free_share(load), counts)
            plausible_volume = _plausible(series.get("volume", unknown), load, counts)
            yield _Evidence(slice(first, last), load, plausible_throughput, plausible_volume)

    def _is_sector_awake(self, is_awake: Flags, first: int) -> Flags:
        macros = self.recording.roles.macro_row[first : first + is_awake.shape[1]]
        is_first = (macros < 0) | (macros == first + np.arange(len(macros)))
        is_usual = is_awake.sum(axis=0) > _SELDOM_AWAKE * len(is_awake)
        lacks_one = np.logical_or.reduceat(~is_awake & is_usual, np.flatnonzero(is_first), axis=1)
        return np.asarray(~lacks_one[:, is_first.cumsum() - 1])

    def _check_is_of_users(self) -> None:
        for _, load, throughput, _ in self._evidence(ALL_SLOTS):
            if len(judged := np.flatnonzero((throughput > 0).any(axis=0))[:_JUDGED_CELLS]):
                if rises_with_load(throughput[:, judged], load[:, judged]):
                    column = self.options.throughput_column
                    raise InputError(THROUGHPUT_OF_CELL(files=self.name, column=column))
                return

    def _check_unit(self, median: object) -> None:
        column = quoted(self.options.throughput_column)
        if not isinstance(median, float):
            raise InputError(f"{self.name}: {column} has no value above 0 while a cell has traffic")
        if not _USUAL_MBPS[0] < median < _USUAL_MBPS[1]:
            likely = "kbps" if median > 1 else "Mbps"
            raise InputError(
                f"{self.name}: by {column}, a user of the median cell would get {median:,.4g} Mbps "
                f"when it is empty; if that column is in {likely}, set "
                f'traffic.throughput_unit = "{likely}"'
            )


def _plausible(values: Floats, expected: Floats, counts: Flags) -> Floats:
    """Keep the values that count, but for zeros and for spikes against `expected`."""
    counts = counts & (values > 0)
    ratios = np.divide(values, expected, out=np.full(values.shape, np.inf), where=counts)
    middle = np.maximum(counts.sum(axis=0, keepdims=True) - 1, 0) // 2
    medians = np.take_along_axis(np.sort(ratios, axis=0), middle, axis=0)
    return np.where(counts & (ratios <= _SPIKE * medians), values, np.nan)


def _ratio(values: Floats, expected: Floats) -> tuple[Floats, Floats]:
    """Return each cell's ratio of sums over the slots that have a value, and their number."""
    counts = ~np.isnan(values)
    whole = expected.sum(axis=0, where=counts)
    return values.sum(axis=0, where=counts) / np.where(whole > 0, whole, np.nan), counts.sum(axis=0)


def _leaning(figure: str, last_resort: pl.Expr) -> list[pl.Expr]:
    """Return a figure and its source. Little evidence is blended with the layer's median."""
    own, weight = pl.col(f"own_{figure}"), pl.col(f"weight_{figure}")
    source = MEASURED_SOURCES[figure]
    of_layer = pl.when(weight == 1).then(own).median().over("layer")
    usual = pl.coalesce(of_layer, own.median().over("layer"), last_resort)
    geometric_mean = own**weight * usual ** (1 - weight)
    blended = pl.when(weight.is_not_null()).then(pl.coalesce(geometric_mean, usual))
    is_stated = pl.col(figure).is_not_null()
    mark = (
        pl.when(is_stated)
        .then(pl.col(source).fill_null("assumed"))
        .when(weight == 1)
        .then(pl.lit("measured"))
        .when(weight.is_not_null())
        .then(pl.when(blended.is_null()).then(pl.lit("assumed")).otherwise(pl.lit("type")))
    )
    value = pl.coalesce(figure, blended.round_sig_figs(4).clip(upper_bound=MOST_MBPS))
    return [value, mark.alias(source)]
