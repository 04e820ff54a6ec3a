"""A scenario once it has been read."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.model.bids import Bids
from cellease.model.cells import Cells
from cellease.model.contracts import Contract
from cellease.model.demand import cheapest_delay
from cellease.model.keep_awake import KeepAwakeRule, slots_within
from cellease.model.macro import Macro, period_of
from cellease.model.price_profiles import load_factors, mean_load
from cellease.model.restoration import restore_demand
from cellease.model.split_slots import SPLIT, count_parts, in_parts, part_weights
from cellease.model.timeline import Timeline
from cellease.model.traffic import Series, Traffic, TrafficInMemory, in_slots
from cellease.notes import Note
from cellease.settings.scenario_keys import Settings


class LoadStatistics(NamedTuple):
    """What a macro's prices and demand take from its traffic as a whole."""

    mean_load: float  # for the `load` profile
    delay_slots: int  # for shifted demand


@dataclass(frozen=True)
class Network:
    """Cells, traffic and prices on one timeline."""

    settings: Settings
    cells: Cells
    timeline: Timeline
    traffic: Traffic
    electricity_price: Floats  # (slots,)
    spectrum_price: Floats  # (slots,); zeros when nothing is leased
    carbon_intensity: Floats  # (slots,), g of CO2 per kWh; zeros without [carbon]
    tenants: tuple[str, ...]
    bids: Bids | None
    keep_awake_rules: tuple[KeepAwakeRule, ...]
    currency: str
    warnings: tuple[Note, ...]
    inputs: tuple[Path, ...]  # the files that it was read from
    has_throughput: bool = False  # some cell of the whole list has a `throughput_mbps`
    prices_in: Callable[[Timeline], dict[str, Floats]] | None = None  # the three fields above
    parts: int = 1  # slots of the timeline in each slot of `traffic`, which is never split whole
    contracts: Mapping[str, tuple[Contract, ...]] = field(default_factory=dict)  # by cell

    @property
    def all_series(self) -> Series:
        """The traffic of all cells, which may be large."""
        return self.traffic.series(0, self.cells.table.height)

    def with_warnings(self, *notes: Note) -> "Network":
        """Return the network with further warnings."""
        return replace(self, warnings=(*self.warnings, *notes))

    def contracts_of(self, names: Iterable[str]) -> tuple[Contract, ...]:
        """Return the contracts of these cells."""
        return tuple(contract for name in names for contract in self.contracts.get(name, ()))

    def of_macros(self, span: range) -> "Network":
        """Return some macros as a network of their own, which refers to no file or frame."""
        first, last = self.cells.bounds[[span.start, span.stop]].tolist()
        rows, names = slice(first, last), self.cells.names[first:last]
        return replace(
            self,
            contracts={name: self.contracts[name] for name in names if name in self.contracts},
            settings=self.settings.without_sources(),
            cells=Cells(self.cells.table[rows]),
            traffic=TrafficInMemory(self.traffic.series(first, last)),
            bids=self.bids and self.bids.on_rows(rows),
            keep_awake_rules=tuple(replace(x, cells=x.cells[rows]) for x in self.keep_awake_rules),
            warnings=(),
            inputs=(),
            prices_in=None,
        )

    def split(self) -> "Network":
        """Return the network in slots of `traffic.split_minutes`, with prices for each of them.

        A macro's loads are split only when they are taken, by `recorded` or `demand`.
        """
        whole, minutes = self.timeline, self.settings.traffic.split_minutes
        if (parts := count_parts(minutes, whole)) == 1:
            return self
        assert self.prices_in, "a network is split before it is cut into batches"
        short = replace(whole, slot_seconds=whole.slot_seconds // parts, slots=whole.slots * parts)
        note = SPLIT(recorded=whole.slot_seconds / 60, minutes=minutes)
        prices: dict[str, Any] = self.prices_in(short)
        return replace(self, timeline=short, parts=parts, **prices).with_warnings(note)

    def needed_for(self, timeline: Timeline) -> "Network":
        """Return the network in just these slots, unless demand can move into them from others."""
        if self.parts > 1 or (self.settings.demand and self.settings.demand.timing != "immediate"):
            return self
        slots = self.timeline.slots_of(timeline)
        return self.during(timeline, TrafficInMemory(in_slots(self.all_series, slots)))

    def during(self, timeline: Timeline, traffic: Traffic) -> "Network":
        """Return the network in some of its slots, given the traffic of those."""
        slots = self.timeline.slots_of(timeline)
        return replace(
            self,
            timeline=timeline,
            traffic=traffic,
            electricity_price=self.electricity_price[slots],
            spectrum_price=self.spectrum_price[slots],
            carbon_intensity=self.carbon_intensity[slots],
        )

    def recorded(self, row: int) -> Series:
        """Return the traffic of the macro in this row of the cell list, and of its small cells."""
        series = self._unsplit(row)
        if self.parts == 1:
            return series
        load = in_parts(series["load"], self._weights(row, self._restored(row, series)))
        return {name: x.repeat(self.parts, axis=0) for name, x in series.items()} | {"load": load}

    def recorded_sleep(self, row: int) -> Floats | None:
        """Return the series `asleep` of `recorded`, if there is one, without splitting a load."""
        asleep = self._unsplit(row).get("asleep")
        return None if asleep is None else asleep.repeat(self.parts, axis=0)

    def _unsplit(self, row: int) -> Series:
        return self.traffic.series(row, self.cells.end_of(row))

    def _weights(self, row: int, demand: Floats) -> Floats:
        return part_weights(demand, self.cells.names_under(row), self.timeline, self.parts)

    @cached_property
    def period_slots(self) -> Integers:
        """The length of each macro's period, from its first known load to its last."""
        loads = (self._unsplit(row)["load"][:, 0] for row in self.cells.macro_rows)
        return np.array([self.parts * (end - first) for first, end in map(period_of, loads)])

    def demand(self, row: int, slots: int | None = None) -> Floats:
        """Return the loads of a macro and its cells with none asleep: (slots, 1 + small cells).

        If a number of `slots` is given, only so many are returned, and no later one is looked at.
        """
        recorded_slots = slots and -(-slots // self.parts)
        series = in_slots(self._unsplit(row), slice(recorded_slots))
        if slots and "asleep" in series:  # Nothing is known of a cell that was not yet seen awake.
            is_unseen = (np.isnan(series["load"]) | (series["asleep"] >= 1)).all(axis=0)
            series = {name: np.where(is_unseen, np.nan, x) for name, x in series.items()}
        loads = self._restored(row, series)
        return loads if self.parts == 1 else in_parts(loads, self._weights(row, loads))[:slots]

    def _restored(self, row: int, series: Series) -> Floats:
        if "asleep" not in series or not self.settings.traffic.undo_offload:
            return series["load"]
        cells = self.cells.hardware(row, self.cells.end_of(row))
        hours = self.timeline.slot_hours * self.parts
        return restore_demand(series["load"], series["asleep"], cells, hours)

    @cached_property
    def by_name(self) -> "Network":
        """The network with each macro's small cells in order of name. Macros keep their rows.

        Controllers work on this one, so that their decisions do not depend on the list's order.
        """
        rows = self.cells.rows_by_name
        if (rows == np.arange(len(rows))).all():
            return self
        return replace(
            self,
            cells=self.cells.reordered(rows),
            traffic=TrafficInMemory({name: x[:, rows] for name, x in self.all_series.items()}),
            bids=self.bids and self.bids.reordered(rows),
            keep_awake_rules=tuple(replace(x, cells=x.cells[rows]) for x in self.keep_awake_rules),
        )

    def load_statistics(self, row: int, loads: Floats) -> LoadStatistics:
        """Work out the statistics of a macro's loads in the first slots, or in all."""
        settings, mean = self.settings, mean_load(loads[:, 0])
        if not (settings.spectrum and settings.demand and settings.demand.timing == "shifted"):
            return LoadStatistics(mean, 0)
        price = self.spectrum_price[: len(loads)]
        if settings.spectrum.profile == "load":
            price = price * load_factors(loads[:, 0], mean)
        blocks = self.cells.hardware(row + 1, row + loads.shape[1]).resource_blocks
        return LoadStatistics(mean, cheapest_delay(loads[:, 1:] * blocks, price, self.timeline))

    def macro(self, row: int, loads: Floats, statistics: LoadStatistics) -> Macro:
        """Make the macro in this row of the cell list, before its demand is settled."""
        settings, rows = self.settings, slice(row + 1, row + loads.shape[1])
        cells = self.cells.hardware(rows.start, rows.stop)
        load, cell_load = loads[:, 0].copy(), loads[:, 1:].copy(order="F")
        electricity, spectrum = self.electricity_price, self.spectrum_price
        if settings.electricity.profile == "load":
            electricity = electricity * load_factors(load, statistics.mean_load)
        demand_rb = np.zeros_like(cell_load)
        if settings.spectrum and settings.spectrum.profile == "load":
            spectrum = spectrum * load_factors(load, statistics.mean_load)
        if settings.spectrum and settings.demand and settings.demand.share:
            # Demand that is not known cannot be billed.
            demand_rb = np.fmax(cell_load * (settings.demand.share * cells.resource_blocks), 0.0)
            if statistics.delay_slots:
                demand_rb = np.roll(demand_rb, statistics.delay_slots, axis=0)
        return Macro(
            name=self.cells.names[row],
            cell_names=self.cells.names[rows],
            first_row=row,
            timeline=self.timeline,
            settings=settings,
            own=self.cells.hardware(row, row + 1),
            cells=cells,
            is_saving_assumed=self.cells.is_saving_assumed[rows],
            load=load,
            cell_load=cell_load,
            keep_awake=self.kept_awake(row, cell_load.shape[1], self.timeline),
            demand_rb=demand_rb,
            electricity_price=electricity,
            spectrum_price=spectrum,
            carbon_intensity=self.carbon_intensity,
            bids=self.bids and self.bids.on_rows(rows),
            contracts=self.contracts_of(self.cells.names[rows]),
        )

    def kept_awake(self, row: int, cells: int, timeline: Timeline) -> Flags:
        """Mark which of a macro's cells must stay awake when: (slots, cells)."""
        kept = np.zeros((timeline.slots, cells), np.bool_)
        for rule in self.keep_awake_rules:
            for cell in rule.cells[row + 1 : row + 1 + cells].nonzero()[0].tolist():
                kept[:, cell] |= slots_within(rule.period, timeline)
        return kept
