"""Read every input of a scenario into one network."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from cellease.arrays import Floats
from cellease.inputs.bid_table import read_bids
from cellease.inputs.cells.cell_policy import find_keep_awake_rules, throughput_warnings
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.resolve import resolve_cells
from cellease.inputs.days_off import with_calendar
from cellease.inputs.input_files import InputFiles
from cellease.inputs.offer_table import with_contracts
from cellease.inputs.scenario_prices import PriceReader, Prices, common_currency
from cellease.inputs.traffic.exports.export_reader import read_exports
from cellease.inputs.traffic.live.live_reader import LiveReader, read_live_exports
from cellease.inputs.traffic.recording import Recording
from cellease.model.bids import Bids
from cellease.model.cells import Cells, cell_types
from cellease.model.network import Network
from cellease.model.seen_counters import NeededCounters, SeenCounters
from cellease.model.split_slots import count_parts
from cellease.model.timeline import Timeline
from cellease.model.traffic import Traffic
from cellease.settings.scenario_keys import Settings
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources


class NetworkReader:
    """Reads a scenario's inputs. Asked again with other settings, it reads only what changed."""

    def __init__(self, scenario: Path | None, keep_going: bool = False) -> None:
        self.reads_measurements = False  # Throughput, volume and KPIs, beside the loads.
        self.name = str(scenario or "the scenario")
        self._files = InputFiles(scenario, keep_going)
        self._series = PriceReader(self._files)
        self.findings, self.inputs = self._files.findings, self._files.paths
        self.seen_counters: SeenCounters | None = None

    def read(self, settings: Settings) -> Network:
        """Return the network, or raise for the first problem."""
        self.findings.clear()
        cells = self._cells(settings)
        timeline, traffic = self._traffic(settings, cells)
        timeline = with_calendar(timeline, settings.calendar)
        return self._network(settings, cells, timeline, traffic, timeline)

    def read_live(
        self,
        settings: Settings,
        now: int,
        lead_minutes: float = 0,
        earlier: Timeline | None = None,
        needed: Callable[[Cells, int], NeededCounters] | None = None,
        may_start_late: bool = False,
    ) -> Network:
        """Return the network up to the slot that follows `now`, and renew `seen_counters`.

        Only that slot needs prices, unless demand moves between slots. Counters that cannot be read
        are missing, as may be those that were seen before and are not `needed`. If every file is
        damaged, the slots go on from those of an `earlier` run. If the run `may_start_late`, a slot
        that has only just begun still counts as following `now`.
        """
        cells, demand = self._cells(settings), settings.spectrum and settings.demand
        options, zone = settings.traffic.without_measurements(), settings.timezone
        reader = LiveReader(options, zone, cells, now, earlier, needed)
        if options.exports:
            live = read_live_exports(self._files, reader, options, self.seen_counters)
        else:
            read = partial(reader.read, seen=self.seen_counters)
            live = self._files.once("traffic", options, [zone, settings.cells, now], read)
        traffic, self.seen_counters = live.export.recording, live.seen
        recorded = with_calendar(live.export.timeline, settings.calendar)
        now = recorded.as_if_on_time(now) if may_start_late else now
        slot, back = recorded.slot_at(now), recorded.slots_in(1440 + lead_minutes) + 1
        first = slot - back if slot > recorded.slots + back else min(0, slot - back)
        priced, last = slot, slot + 1
        used = max(first, recorded.slot_at(reader.first_needed(live)) - 1)
        if demand and demand.timing != "immediate":
            waits = (demand.max_delay_minutes or 0) * (demand.timing == "deadline")
            last, priced, used = last + recorded.slots_in(waits), min(max(first, 0), slot), first
        timeline, loads = recorded.part(first, last), traffic.part(first, last)
        network = self._network(settings, cells, timeline, loads, recorded.part(priced, last))
        return network.during(recorded.part(used, last), traffic.part(used, last))

    def _network(
        self,
        settings: Settings,
        cells: Cells,
        timeline: Timeline,
        traffic: Traffic,
        priced: Timeline,
    ) -> Network:
        electricity = self._series.prices("electricity", settings, priced)
        spectrum = self._series.prices("spectrum", settings, priced)
        carbon_intensity = self._series.carbon_intensity(settings, priced)
        unpriced = timeline.slots - priced.slots, 0
        tenants, bids, offers = self._bids(settings, cells, timeline)
        found = self._files.findings_of("electricity")
        network = Network(
            settings=settings,
            cells=cells,
            timeline=timeline,
            traffic=traffic,
            electricity_price=np.pad(electricity.by_slot, unpriced, "edge"),
            spectrum_price=np.pad(spectrum.by_slot, unpriced, "edge"),
            carbon_intensity=np.pad(carbon_intensity, unpriced, "edge"),
            tenants=tenants,
            bids=bids,
            keep_awake_rules=find_keep_awake_rules(settings.policy, cells, self.name),
            currency=common_currency(settings, found, electricity, spectrum, offers),
            warnings=(
                *(warning for findings in self.findings.values() for warning in findings.warnings),
                *throughput_warnings(cells, settings.policy),
            ),
            has_throughput=bool(cells.table["throughput_mbps"].is_not_null().any()),
            inputs=tuple(sorted(self.inputs)),
            prices_in=partial(self._prices_in, settings),
        )
        return with_contracts(network, self._files)

    def _prices_in(self, settings: Settings, timeline: Timeline) -> dict[str, Floats]:
        return {
            "electricity_price": self._series.prices("electricity", settings, timeline).by_slot,
            "spectrum_price": self._series.prices("spectrum", settings, timeline).by_slot,
            "carbon_intensity": self._series.carbon_intensity(settings, timeline),
        }

    def check(self, settings: Settings) -> list[Findings]:
        """Read as far as each input allows, and return what was found in each."""
        attempt = self._files.attempt
        cells = attempt("cells", lambda: self._cells(settings))
        traffic = cells and attempt("traffic", lambda: self._traffic(settings, cells))
        if cells:
            attempt("cells", lambda: find_keep_awake_rules(settings.policy, cells, self.name))
            self._files.findings_of("cells").warnings += throughput_warnings(cells, settings.policy)
        else:
            for key, export in settings.traffic.by_key.items():
                attempt(key, partial(find_sources, export.file, self._files.folder, key))
            self._files.findings_of("traffic").fact("not read", "it needs the cell list")
        if timeline := traffic[0] if traffic else None:
            attempt("traffic", partial(count_parts, settings.traffic.split_minutes, timeline))
        prices = [
            attempt("electricity", lambda: self._series.prices("electricity", settings, timeline)),
            attempt("spectrum", lambda: self._series.prices("spectrum", settings, timeline)),
        ]
        if cells:
            prices.append(attempt("bids", lambda: self._bids(settings, cells, timeline)[2]))
        attempt("carbon", lambda: self._series.carbon_intensity(settings, timeline))
        found = self._files.findings_of("electricity")
        attempt("electricity", lambda: common_currency(settings, found, *filter(None, prices)))
        is_sound = not any(found.problems for found in self.findings.values())
        if settings.contracts and cells and traffic and is_sound:
            slots = with_calendar(traffic[0], settings.calendar)
            read = partial(self._network, settings, cells, slots, traffic[1], slots)
            attempt("contracts", read)
        return list(self.findings.values())

    def _cells(self, settings: Settings) -> Cells:
        rows = self._files.once(
            "cells", settings.cells, None, lambda s, f: read_cell_list(s, settings, f)
        )
        findings, floor = self._files.findings_of("cells"), settings.policy.min_throughput_mbps
        return resolve_cells(rows, cell_types(settings.types), findings, floor)

    def _traffic(self, settings: Settings, cells: Cells) -> tuple[Timeline, Recording]:
        options, zone = settings.traffic, settings.timezone
        options = options if self.reads_measurements else options.without_measurements()
        return read_exports(self._files, options, zone, CellIndex.of(cells), [zone, settings.cells])

    def _bids(
        self, settings: Settings, cells: Cells, timeline: Timeline | None
    ) -> tuple[tuple[str, ...], Bids | None, Prices]:
        if not (settings.spectrum and settings.demand and (options := settings.demand.bids)):
            return (), None, Prices(np.zeros(0))
        zone, depends_on = settings.timezone, [settings.timezone, settings.cells]
        listed = self._files.once(
            "bids", options, depends_on, lambda s, f: read_bids(s, options, cells, zone, f)
        )
        rule = settings.spectrum.rule
        tenants, bids = listed.resolve(rule, cells, timeline, self._files.findings_of("bids"))
        return tenants, bids, Prices(bids.price, listed.currency, listed.name)
