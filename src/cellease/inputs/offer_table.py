"""Read a table of contracts or firm offers, and hold it to the scenario's rules."""

import re
from dataclasses import replace
from datetime import date
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Flags, Floats
from cellease.errors import InputError
from cellease.inputs.bid_table import read_amounts, read_periods
from cellease.inputs.cell_settings import GivenTable, read_cell_rows, read_hours, read_names
from cellease.inputs.cells.cell_policy import under_slow_macros
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.prices.price_units import column_unit, currency_of, distinct_currencies
from cellease.model.contracts import Contract
from cellease.model.keep_awake import slots_within
from cellease.model.network import Network
from cellease.model.offers import DAYS, Window, at_least_a_week, refuse_long_slots
from cellease.model.timeline import DAY_SECONDS, FOR_EVER, Timeline, Week
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.settings.calendar_keys import SHORT_DAY_NAMES
from cellease.settings.policy import KeepAwake, Policy
from cellease.settings.scenario_keys import ContractsFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, COLUMNS_NOT_USED
from cellease.tables.names import one_spelling
from cellease.tables.reader import Block
from cellease.tables.times.parser import Clock
from cellease.tables.words import words

_REQUIRED = {"cell": CELL, "from": ("from",), "to": ("to",)}
_TERMS = "resource_blocks", "tenant", "price", "currency", "start", "end"
_OPTIONAL = "macro", "days", "weekend", *_TERMS
_OTHER_WORDS = {"": "all", "daily": "all", "weekday": "weekdays", "weekend": "weekends"}
_SCHEMA = {
    **dict.fromkeys(("place", "cell", "days", "tenant"), pl.String()),
    **dict.fromkeys(("start", "end", "first_day", "last_day"), pl.Int64()),
    **dict.fromkeys(("price", "resource_blocks"), pl.Float64()),
}

NO_PRICE = NoteKind("{place}: the tenant has no price, nor has [spectrum], so it pays nothing")

ByCell = dict[str, tuple[Contract, ...]]


def with_contracts(network: Network, files: InputFiles) -> Network:
    """Add what `[contracts]` holds, if the scenario has that table."""
    if not (options := network.settings.contracts):
        return network
    findings = files.findings["contracts"] = Findings("contracts")
    sources = files.find("contracts", options, findings)
    rows = pl.concat(_read_file(network, options, source, findings) for source in sources)
    network = replace(network.with_warnings(*findings.warnings), inputs=tuple(sorted(files.paths)))
    return replace(network, contracts=_checked(rows, network, network.timeline))


def read_offers(offers: Any, network: Network, scored: Timeline) -> tuple[Network, ByCell]:
    """Return the network, in which each row with a tenant is now a contract, and all the rows."""
    given = GivenTable.read(offers, "offers", partial(_read_file, network, None))
    offered, signed = _checked(given.table, network, scored), dict(network.contracts)
    for name, rows in offered.items():
        if new := [row for row in rows if row.tenant and row not in signed.get(name, ())]:
            signed[name] = *signed.get(name, ()), *new
    return replace(given.noted_in(network), contracts=signed), offered


def _checked(rows: pl.DataFrame, network: Network, scored: Timeline) -> ByCell:
    """Check each row beside the earlier ones, and beside the network's other contracts."""
    refuse_long_slots(network.timeline)
    cells, policy, scored = network.cells, network.settings.policy, at_least_a_week(scored)
    index, is_slow = CellIndex.of(cells), under_slow_macros(cells, policy)
    earlier: dict[str, dict[str, Contract]] = {}
    rows = rows.with_columns(one_spelling(rows["tenant"]))
    for place, name, days, tenant, start, end, first, last, price, blocks in rows.iter_rows():
        row, window = index.find(name), Window.between(days, start, end, scored.week.weekend)
        contract = Contract(name, window, tenant, price, blocks, first, last)
        periods = (rule.period for rule in network.keep_awake_rules if rule.cells[row])
        others = [("[contracts]", x) for x in network.contracts_of([name]) if x != contract]
        others += earlier.setdefault(name, {}).items()
        if cells.table["protected"][row]:
            cause = "is protected, so it never sleeps"
        elif is_slow[row]:
            cause = "never sleeps, since its macro cannot meet policy.min_throughput_mbps"
        elif any(_meets(contract, period, scored) for period in periods):
            cause = "is held awake by policy.keep_awake in some of these hours"
        else:
            cause = _fault_of_blocks(contract, others, cells.table["resource_blocks"][row])
        if cause := cause or _fault_of_times(contract, others, policy):
            raise InputError(f"{place}: {quoted(name)} {cause}")
        earlier[name][place] = contract
    return {name: tuple(by_place.values()) for name, by_place in earlier.items()}


def _meets(contract: Contract, period: KeepAwake, scored: Timeline) -> bool:
    """Say whether a window lies in a period. A tenant's is checked past the `scored` slots too."""
    since = period.first.toordinal() if isinstance(period.first, date) else 0
    day = max(contract.first_day, since - date(1970, 1, 1).toordinal())
    first = max(scored.slot_at((day - 1) * DAY_SECONDS), 0)
    slots = scored.part(first, first + scored.slots_in(10 * 1440)) if contract.tenant else scored
    return bool((slots_within(period, slots) & contract.slots(slots)).any())


def _read_file(
    network: Network, options: ContractsFile | None, source: Source, findings: Findings
) -> pl.DataFrame:
    index, timeline = CellIndex.of(network.cells), network.timeline
    block, columns = read_cell_rows(source, _REQUIRED, _OPTIONAL, index, findings, options)
    if "weekend" in columns:
        _refuse_other_weekend(block, block[columns["weekend"]], timeline.week)
    names, blank = read_names(block, columns, index)["cell"], [None] * len(block.rows)
    stated = block[columns["days"]] if "days" in columns else blank
    days = [_OTHER_WORDS.get(x := (text or "").lower(), x) for text in stated]
    choices = "it must be all, weekdays or weekends"
    block.reject(~np.isin(days, DAYS), lambda row: f"days is {quoted(stated[row])}; {choices}")
    clock = list(read_hours(block, columns, timeline.zone).values())
    has_minutes = [start[3:] + end[3:] != "0000" for start, end in zip(*clock, strict=True)]
    is_wrong = np.array(has_minutes, np.bool_) | block[columns["from"]].is_null().to_numpy()
    block.reject(is_wrong, lambda _: "from and to must be whole hours, such as 23:00 and 06:00")
    edges = [(columns[edge],) if edge in columns else () for edge in ("start", "end")]
    day_first = options.day_first if options else None
    dates = read_periods(block, edges, Clock("UTC", day_first, runs_on=False))
    findings.facts.pop("times", None)  # They are dates of the scenario's clock, not times in UTC.
    has_time = (dates % DAY_SECONDS > 0) & (abs(dates) < FOR_EVER)
    block.reject(has_time.ravel(), lambda _: "start and end must be dates, with no time of day")
    tenants = block[columns["tenant"]] if "tenant" in columns else pl.Series(blank, dtype=pl.String)
    has_tenant = tenants.is_not_null().to_numpy()
    whole = network.cells.table["resource_blocks"].to_numpy()[list(map(index.find, names))]
    blocks = whole
    if "resource_blocks" in columns:
        blocks = read_amounts(block, columns["resource_blocks"], required=False)
        block.reject(has_tenant & (blocks == 0), lambda _: "the tenant has no resource_blocks")
        if (~has_tenant & (abs(blocks - whole) > 1e-6)).any():  # Such a window frees them all.
            findings.warn(COLUMNS_NOT_USED(place=block.table.name, columns=["resource_blocks"]))
    prices = _prices(block, columns, network.currency)
    block.reject(~has_tenant & ~np.isnan(prices), lambda _: "there is a price, but no tenant")
    if not network.settings.spectrum and (unpriced := has_tenant & np.isnan(prices)).any():
        findings.warn(NO_PRICE(place=block.place(int(unpriced.argmax()))))
    hours = ([int(text[:2]) for text in texts] for texts in clock)
    table = [block.places(), names, days, tenants, *hours, *(dates // DAY_SECONDS), prices]
    table.append(np.where(np.isnan(blocks), whole, blocks) * has_tenant)
    return pl.DataFrame(dict(zip(_SCHEMA, table, strict=True)), _SCHEMA).fill_nan(None)


def _prices(block: Block, columns: dict[str, int], currency: str) -> Floats:
    """Return each row's price per RB-hour; NaN where it has none."""
    if (column := columns.get("price")) is None:
        return np.full(len(block.rows), np.nan)
    beside = block[columns.get("currency", column)]
    for place, text, unit in zip(block.places(), block[column], beside, strict=True):
        stated = map(currency_of, words(f"{block.table.header.names[column]} {text} {unit}"))
        if text and len(distinct_currencies([currency_of(currency) or currency, *stated])) > 1:
            raise InputError(f"{place}: the price is in a second currency; all must be {currency}")
    read_amounts(block.keep(block[column].is_not_null().to_numpy()), column, True)  # Refuses #N/A.
    prices = read_amounts(block, column, required=False)
    return prices * column_unit(block, column, [], prices, None, "spectrum").factor


def _refuse_other_weekend(block: Block, stated: pl.Series, week: Week) -> None:
    ours = [SHORT_DAY_NAMES[day] for day in week.weekend]
    advice = f"the scenario's is {quoted(' '.join(ours))}; set calendar.weekend"
    for place, text in zip(block.places(), stated, strict=True):
        if text and {day[:3] for day in re.findall(r"\w+", text.lower())} != set(ours):
            raise InputError(f"{place}: the weekend is {quoted(text)}, but {advice}")


def _fault_of_blocks(new: Contract, others: list[tuple[str, Contract]], whole: float) -> str:
    """Find too many blocks at once. Windows that ever meet do so in one contract's first week."""
    contracts = [new, *(other for _, other in others)]
    hours = np.add.outer([24 * x.first_day for x in contracts], np.arange(8 * 24)).ravel()
    blocks = np.sum([x.resource_blocks * x.holds(hours) for x in contracts], axis=0)
    if blocks.max() <= whole + 1e-6:
        return ""
    see = "".join(f"; see {place}" for place, x in others if x.holds(hours[blocks.argmax()]))
    return f"has {whole:g} resource blocks, but {blocks.max():g} are promised at once{see}"


def _fault_of_times(new: Contract, others: list[tuple[str, Contract]], policy: Policy) -> str:
    """Say what is wrong with a window beside the `others` of its cell, if anything is."""
    window, week = new.window, new.window.in_week
    for place, other in others:
        if other.last_day < new.first_day or new.last_day < other.first_day:
            continue
        if not (new.tenant or other.tenant or place == "[contracts]"):
            if (window.in_week & other.window.in_week).any():
                return f"has two windows that overlap; see {place}"
            if set(window.start_days) & set(other.window.start_days):
                return f"has two windows on one day, and may have only one; see {place}"
        week = week | other.window.in_week
    sleep, awake = policy.min_sleep_minutes, policy.min_awake_minutes
    if window.hours < 24 and 60 * window.hours < sleep:
        return f"would sleep {window.hours} h, but min_sleep_minutes is {sleep:g}"
    if 60 * (hours := _shortest_spell(~week)) < awake:
        return f"would be awake for {hours} h, but min_awake_minutes is {awake:g}"
    return ""


def _shortest_spell(week: Flags) -> float:
    """Return the length of the shortest run of marked hours. A run may go on into the next week."""
    turned = np.roll(week, -int(week.argmin())).tolist()
    return min((len(list(run)) for is_marked, run in groupby(turned) if is_marked), default=np.inf)
