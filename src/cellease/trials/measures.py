"""What each site showed on each day. A missing value is NaN, and never zero."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.inputs.input_files import InputFiles
from cellease.inputs.meters.fit_inputs import FitInputs, read_metering
from cellease.inputs.traffic.exports.joining import bytes_a_unit, mbps_a_unit
from cellease.model.macro import Macro
from cellease.model.network import LoadStatistics, Network
from cellease.model.timeline import DAY_SECONDS
from cellease.model.traffic import Series
from cellease.notes import NoteKind
from cellease.planning.audit_power import all_awake_w, idle_saving_w
from cellease.results.year import hours_of
from cellease.settings.traffic_keys import KPI, KPI_SHIFT
from cellease.trials.site_days import BySlot, by_site_and_day, mean, ratio

SHARED_METERS = NoteKind("left out {meters:listed}: a meter's cells need one site in the cell list")
UNITS = {"asleep_share": "share", "modelled_kwh": "kWh a day", "metered_kwh": "kWh a day"}
UNITS |= {"throughput": "Mbps", "volume": "bytes a day", "overload_share": "share"}


class Measures:
    """The daily `tables` from which both the size of a trial and its effects are worked out."""

    def __init__(self, network: Network, scenario: Path | None, slots_before: int) -> None:
        self.network, self.slots_before, hours = network, slots_before, hours_of(network.timeline)
        cells, site = network.cells.table, pl.col("site").drop_nulls().first()
        macros = cells.group_by(macro=pl.coalesce("macro", "cell"), maintain_order=True)
        named = macros.agg(site=site.fill_null(pl.first("cell")))
        self.macros = named.with_columns(number=pl.col("site").rank("dense").cast(pl.Int64) - 1)
        self.sites, self._day = named["site"].unique().sort(), hours.day[:: hours.pieces_a_slot]
        self.is_off = hours.is_day_off
        self.before = np.arange(len(self.is_off)) <= self._day[slots_before - 1]
        shape = len(self.sites), network.timeline, ~self.before
        tables = by_site_and_day(self._of_macros(), *shape)
        # A site that is off the air draws less, which is no saving.
        for name, values in by_site_and_day(self._of_meters(scenario), *shape).items():
            tables[name] = np.where(np.isnan(tables["modelled_kwh"]), np.nan, values)
        self.loads = tables.pop("")  # It has no name, since it is no measure of a trial.
        self.tables = {name: tables[name] for name in (*UNITS, *tables) if name in tables}
        self.units, traffic = dict.fromkeys(tables, "as exported") | UNITS, network.settings.traffic
        own = {x.volume_column: bytes_a_unit(x) for x in traffic.by_key.values() if x.volume_column}
        if not (traffic.exports and all(own.values())):  # Only joining turns volumes into bytes.
            self.units["volume"] = f"{' or '.join(own)} a day"

    def _of_macros(self) -> Iterator[tuple[int, BySlot]]:
        network, options = self.network, self.network.settings.traffic
        mbps = 1.0 if options.exports else mbps_a_unit(options, "the traffic")
        volume_seconds = 1 if options.exports else network.timeline.slot_seconds
        for row, site in zip(network.cells.macro_rows, self.macros["number"], strict=True):
            loads, asleep = recorded_state(series := network.recorded(row))
            is_outage = np.bincount(self._day, np.nansum(loads, axis=1)) == 0  # for a whole day
            loads[is_outage[self._day]] = np.nan
            macro = network.macro(row, loads, LoadStatistics(1.0, 0))
            own = modelled(macro, loads, asleep) | {"": (_whole_sum(loads), loads.shape[1])}
            traffic = loads * np.append(1.0, macro.cells.offload_factor)
            if np.isfinite(volume := series.get("volume", np.nan)).any():
                traffic = np.where(loads == 0, np.fmax(volume, 0), volume + 0 * loads)
                own["volume"] = _whole_sum(traffic) * DAY_SECONDS / volume_seconds, 1
            total, weights = _whole_sum(traffic), np.nan_to_num(traffic)
            if "throughput" in series:  # The traffic over the time that it took, as in the model.
                seconds = mean(ratio(1 / mbps, series["throughput"]), weights, 1)
                own["throughput"] = total / seconds, total
            for name, values in ((n, x - KPI_SHIFT) for n, x in series.items() if n.endswith(KPI)):
                own[name.removesuffix(KPI)] = total * mean(values, weights, 1), total
            yield site, own

    def _of_meters(self, scenario: Path | None) -> Iterator[tuple[int, BySlot]]:
        """Spread each reading over its slots. One that spans the change is left out."""
        network, settings = self.network, self.network.settings
        if not settings.meters:
            return
        plain = settings.model_copy(update={"traffic": settings.traffic.without_measurements()})
        notes = (files := InputFiles(scenario, keep_going=False)).findings_of("meters")
        metering = read_metering(FitInputs(plain, scenario, files), settings.meters)
        cells = metering.cells.join(self.macros, left_on="family", right_on="macro")
        sites = dict(cells.group_by("meter_name").agg(pl.col("number").unique()).rows())
        edges = np.append(network.timeline.starts, network.timeline.end)
        if shared := [name for name in metering.meters if len(sites[name]) > 1]:
            notes.warn(SHARED_METERS(meters=shared))
        network = replace(network, inputs=(*network.inputs, *files.paths))
        self.network, change = network.with_warnings(*notes.warnings), edges[self.slots_before]
        for name, (starts, ends, watts) in zip(metering.meters, metering.readings, strict=True):
            if len(sites[name]) == 1 and len(watts):
                times, seconds = np.ravel([starts, ends], "F"), ends - starts
                seconds[(starts < change) & (change < ends)] = 0
                sums = (np.append(0, x.cumsum().repeat(2)[:-1]) for x in (seconds, seconds * watts))
                covered, joules = (np.diff(np.interp(edges, times, x)).round(3) for x in sums)
                yield sites[name][0], {"metered_kwh": (ratio(joules, covered) * 24 / 1000, 1)}


def recorded_state(series: Series) -> tuple[Floats, Floats]:
    """Return the loads of a macro and its cells, and the share of each slot that a cell slept."""
    asleep = np.fmax(series.get("asleep", np.zeros_like(series["load"])), 0.0)
    return np.where(asleep >= 1, np.fmax(series["load"], 0.0), series["load"]), asleep[:, 1:]


def modelled(macro: Macro, loads: Floats, asleep: Floats) -> BySlot:
    """Return the measures that follow from loads and sleep, whether recorded or replayed."""
    known = np.where(np.isnan(_whole_sum(loads)), np.nan, 1)
    watts = all_awake_w(replace(macro, load=loads[:, 0], cell_load=loads[:, 1:]))
    is_over = (loads[:, 0] > macro.limit + 1e-9) | (loads[:, 0] >= 1)
    return {
        "asleep_share": (known * asleep.sum(axis=1), asleep.shape[1]),
        "modelled_kwh": (known * (watts - idle_saving_w(macro, asleep).sum(axis=1)) * 24 / 1000, 1),
        "overload_share": (known * (is_over & asleep.any(axis=1)), 1),
    }


def _whole_sum(values: Floats) -> Floats:
    """Add up the cells that ever have a value. The sum is missing where one of them is."""
    has_values = np.isfinite(values).any(axis=0)
    return np.asarray(values[:, has_values].sum(axis=1) + (0 if has_values.any() else np.nan))
