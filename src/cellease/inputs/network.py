"""Read every input of a scenario into one network."""

from collections.abc import Callable
from copy import deepcopy
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.bids import read_bids
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.resolve import resolve_cells
from cellease.inputs.cells.rows import read_cell_list
from cellease.inputs.keep_awake import find_keep_awake_rules
from cellease.inputs.prices.intensity import grams_per_kwh, warn_of_unlikely_intensity
from cellease.inputs.prices.review import show_prices, warn_of_unlikely_prices
from cellease.inputs.prices.tariff import Tariff, read_tariff
from cellease.inputs.prices.units import (
    PER,
    SHARED_SIGNS,
    UNITS,
    Product,
    Series,
    Unit,
    currency_of,
    distinct_currencies,
    setting_unit,
)
from cellease.inputs.traffic.live import LiveReader
from cellease.inputs.traffic.reader import read_traffic
from cellease.inputs.traffic.recording import Recording
from cellease.model.bids import Bids
from cellease.model.cells import Cells, cell_types
from cellease.model.network import Network, Traffic
from cellease.model.price_profiles import daily_factors
from cellease.model.seen_counters import NeededCounters, SeenCounters
from cellease.model.timeline import Timeline
from cellease.settings.scenario import (
    DEFAULT_ELECTRICITY_PRICE,
    Price,
    SeriesFile,
    Settings,
    TableFile,
)
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources, name_of

Content = TypeVar("Content")


class _Prices(NamedTuple):
    by_slot: Floats
    currency: str | None = None
    origin: str = ""


class NetworkReader:
    """Reads a scenario's inputs. Asked again with other settings, it reads only what changed."""

    def __init__(self, scenario: Path | None, keep_going: bool = False) -> None:
        self.findings: dict[str, Findings] = {}
        self._folder = scenario.parent if scenario else Path()
        self.inputs = {scenario.resolve()} if scenario else set()
        self.name, self._keep_going = str(scenario or "the scenario"), keep_going
        self._memory: dict[str, tuple[Any, Findings]] = {}
        self.seen_counters: SeenCounters | None = None

    def read(self, settings: Settings) -> Network:
        """Return the network, or raise for the first problem."""
        self.findings = {}
        cells = self._cells(settings)
        timeline, traffic = self._traffic(settings, cells)
        return self._network(settings, cells, timeline, traffic, timeline)

    def read_live(
        self,
        settings: Settings,
        now: int,
        lead_minutes: float = 0,
        earlier: Timeline | None = None,
        needed: Callable[[Cells, int], NeededCounters] | None = None,
    ) -> Network:
        """Return the network up to the slot that follows `now`, and renew `seen_counters`.

        Only that slot needs prices, unless demand moves between slots. Counters that cannot be read
        are missing, as may be those that were seen before and are not `needed`. If every file is
        damaged, the slots go on from those of an `earlier` run.
        """
        cells, demand = self._cells(settings), settings.spectrum and settings.demand
        options, zone = settings.traffic, settings.timezone
        reader = LiveReader(options, zone, cells, now, earlier, needed)
        read = partial(reader.read, seen=self.seen_counters)
        live = self._once("traffic", options, [zone, settings.cells, now], read)
        recorded, traffic, self.seen_counters = live
        slot, back = recorded.slot_at(now), recorded.slots_in(1440 + lead_minutes) + 1
        first = slot - back if slot > recorded.slots + back else min(0, slot - back)
        last, priced, used = (
            slot + 1,
            slot,
            max(first, recorded.slot_at(reader.first_needed(live)) - 1),
        )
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
        electricity = self._prices("electricity", settings, priced)
        spectrum = self._prices("spectrum", settings, priced)
        carbon_intensity = self.carbon_intensity(settings, priced)
        unpriced = timeline.slots - priced.slots, 0
        tenants, bids, offers = self._bids(settings, cells, timeline)
        return Network(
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
            currency=_currency(
                settings, self._findings("electricity"), electricity, spectrum, offers
            ),
            warnings=tuple(w for findings in self.findings.values() for w in findings.warnings),
            inputs=tuple(sorted(self.inputs)),
        )

    def check(self, settings: Settings) -> list[Findings]:
        """Read as far as each input allows, and return what was found in each."""
        cells = self._attempt("cells", lambda: self._cells(settings))
        traffic = cells and self._attempt("traffic", lambda: self._traffic(settings, cells))
        if cells:
            self._attempt("cells", lambda: find_keep_awake_rules(settings.policy, cells, self.name))
        else:
            self._attempt(
                "traffic", lambda: find_sources(settings.traffic.file, self._folder, "traffic")
            )
            self._findings("traffic").fact("not read", "it needs the cell list")
        timeline = traffic[0] if traffic else None
        prices = [
            self._attempt("electricity", lambda: self._prices("electricity", settings, timeline)),
            self._attempt("spectrum", lambda: self._prices("spectrum", settings, timeline)),
        ]
        if cells:
            prices.append(self._attempt("bids", lambda: self._bids(settings, cells, timeline)[2]))
        self._attempt("carbon", lambda: self.carbon_intensity(settings, timeline))
        found = self._findings("electricity")
        self._attempt("electricity", lambda: _currency(settings, found, *filter(None, prices)))
        return list(self.findings.values())

    def _attempt(self, role: str, read: Callable[[], Content]) -> Content | None:
        try:
            return read()
        except InputError as error:
            self._findings(role).problems.append(str(error))
            return None

    def _findings(self, role: str) -> Findings:
        return self.findings.setdefault(role, Findings(role, self._keep_going))

    def _once(
        self,
        role: str,
        options: TableFile,
        depends_on: object,
        read: Callable[[list[Source], Findings], Content],
    ) -> Content:
        """Read the files of `options`, unless they were read in the same way before."""
        key = repr(
            [role, options, depends_on, [id(f) for f in options.file if not isinstance(f, str)]]
        )
        if key not in self._memory:
            sources, findings = find_sources(options.file, self._folder, role), self._findings(role)
            self.inputs |= {source.path.resolve() for source in sources if source.path}
            findings.fact("file", name_of(sources))
            findings.file_count = len(sources)
            self._memory[key] = read(sources, findings), findings
        content: Content = self._memory[key][0]
        self.findings[role] = deepcopy(self._memory[key][1])
        return content

    def _cells(self, settings: Settings) -> Cells:
        rows = self._once(
            "cells", settings.cells, None, lambda s, f: read_cell_list(s, settings, f)
        )
        return resolve_cells(rows, cell_types(settings.types), self._findings("cells"))

    def _traffic(self, settings: Settings, cells: Cells) -> tuple[Timeline, Recording]:
        options, zone = settings.traffic, settings.timezone

        def read(sources: list[Source], findings: Findings) -> tuple[Timeline, Recording]:
            return read_traffic(sources, options, zone, CellIndex.of(cells), findings)

        return self._once("traffic", options, [zone, settings.cells], read)

    def _bids(
        self, settings: Settings, cells: Cells, timeline: Timeline | None
    ) -> tuple[tuple[str, ...], Bids | None, _Prices]:
        if not (settings.spectrum and settings.demand and (options := settings.demand.bids)):
            return (), None, _Prices(np.zeros(0))
        zone = settings.timezone
        listed = self._once(
            "bids",
            options,
            [zone, settings.cells],
            lambda s, f: read_bids(s, options, cells, zone, f),
        )
        rule = settings.spectrum.rule
        tenants, bids = listed.resolve(rule, cells, timeline, self._findings("bids"))
        return tenants, bids, _Prices(bids.price, listed.currency, listed.name)

    def _prices(self, product: Product, settings: Settings, timeline: Timeline | None) -> _Prices:
        options: Price | None = getattr(settings, product)
        slots = timeline.slots if timeline else 0
        if options is None:
            return _Prices(np.zeros(slots))
        if options.file:
            tariff, by_slot = self._tariff(
                product, options.model_copy(update={"profile": "flat"}), settings.timezone, timeline
            )
            prices = _Prices(by_slot, tariff.currency, tariff.name)
            stated, origin = tariff.prices, tariff.name
        else:
            unit = setting_unit(options.unit, product) if options.unit else Unit()
            price = self._flat_price(product, options) * unit.factor
            self._findings(product).fact("price", f"{price:g} per {PER[product]}")
            prices = _Prices(np.full(slots, price), unit.currency, f"{product}.unit")
            stated, origin = np.array([price]), f"{product}.price"
        findings, currency = self._findings(product), prices.currency or settings.currency
        warn_of_unlikely_prices(stated, product, currency, origin, findings)
        if timeline:
            by_slot = prices.by_slot * daily_factors(options.profile, timeline)
            show_prices(by_slot, product, timeline, findings)
            return prices._replace(by_slot=by_slot)
        return prices

    def carbon_intensity(self, settings: Settings, timeline: Timeline | None) -> Floats:
        """Return the g of CO2 per kWh in each slot; zeros without `[carbon]`."""
        options, slots = settings.carbon, timeline.slots if timeline else 0
        if options is None:
            return np.zeros(slots)
        if options.intensity is None:
            _, by_slot = self._tariff("carbon", options, settings.timezone, timeline)
            if timeline:
                show_prices(by_slot, "carbon", timeline, self._findings("carbon"))
            return by_slot
        grams = options.intensity * (grams_per_kwh(options.unit) if options.unit else 1.0)
        findings = self._findings("carbon")
        findings.fact("intensity", f"{grams:g} {UNITS['carbon']}")
        warn_of_unlikely_intensity(
            np.array([grams]), bool(options.unit), "carbon.intensity", findings
        )
        return np.full(slots, grams)

    def _tariff(
        self, series: Series, options: SeriesFile, zone: str, timeline: Timeline | None
    ) -> tuple[Tariff, Floats]:
        """Read the files of a series, and average it onto the slots if these are known."""
        reading = options.model_copy(update={"fill": None})
        tariff = self._once(
            series, reading, zone, lambda s, f: read_tariff(s, options, series, zone, f)
        )
        if timeline is None:
            return tariff, np.zeros(0)
        return tariff, tariff.on_slots(timeline, bool(options.fill), self._findings(series))

    def _flat_price(self, product: Product, options: Price) -> float:
        if options.price is not None:
            return options.price
        self._findings(product).warn(
            f"no electricity price is set, so a British one of {DEFAULT_ELECTRICITY_PRICE} GBP per "
            "kWh is used; set price or file under [electricity]"
        )
        return DEFAULT_ELECTRICITY_PRICE


def _currency(settings: Settings, findings: Findings, *prices: _Prices) -> str:
    currency, origin = settings.currency, "the scenario's currency"
    for _, stated, name in prices:
        both = distinct_currencies([stated, currency and (currency_of(currency) or currency)])
        if len(both) > 1:
            raise InputError(
                f"{name}: is in {stated}, but {origin} is {currency}; nothing is converted"
            )
        if stated and not settings.currency and currency != both[0]:
            currency, origin = both[0], f"that of {name}"
    if not settings.currency and currency in SHARED_SIGNS:
        findings.warn(
            f"{origin.removeprefix('that of ')}: is in {currency}, which several currencies use; "
            f'set currency, such as "{SHARED_SIGNS[currency][0]}"'
        )
    return currency or "GBP"
