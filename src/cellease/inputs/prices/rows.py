"""The rows of one price file, whoever published it."""

import re
from dataclasses import dataclass, replace

import polars as pl

from cellease.errors import InputError
from cellease.inputs.prices.units import Product, Unit, column_unit, read_unit
from cellease.phrases import listed
from cellease.settings.scenario import Price
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import Header, key
from cellease.tables.reader import Block, NoRowsError, Table, open_table
from cellease.tables.times.columns import END, TimeColumns, find_times, has_times, is_time_of_day
from cellease.tables.times.parser import Clock

_PRICE = (
    *("price", "dayaheadprice", "valueexcvat", "unitrate"),
    *("rate", "tariff", "preis", "cost", "value"),
)
_LABELS = ("area", "sequence", "paymentmethod", "currency", "unit")
_SMARD = re.compile(r"(?i)auflösungen|\] \w+ resolutions|(Deutschland|Germany)/Luxembo?urg")
_ALWAYS_DAY_FIRST = ("mtu", "datumvon", "datum")  # As ENTSO-E and SMARD head their dates.
_RANGE = r"^(.*?)(?:\s+(?:-|to)\s+|\s*\u2013\s*)(.*)$"
_RANGE_OR_OFFSET = r"^(.*\d:\d\d|\d\d?)-(\d\d?(?::\d\d)?)$"


@dataclass(frozen=True)
class PriceRows:
    """Prices per kWh or RB-hour, with their times still as text."""

    rows: pl.DataFrame  # start, end (null if not given), price (null if missing), place
    clock: Clock
    currency: str | None
    has_ends: bool
    is_daily: bool  # it has times of day, and no dates


def read_rows(
    source: Source, options: Price, product: Product, zone: str, findings: Findings
) -> PriceRows:
    """Find the times and the one series of prices, and convert its unit."""
    table = open_table(source, options, lambda header: _likeness(header, options), findings)
    header = table.header
    times = _start_times(table, options, zone)
    ends = _end_columns(table, times)
    labels = {name: c for name in _LABELS if (c := header.find([name])) is not None}
    # Where areas are rows rather than columns, the `column` setting names one of them.
    names_an_area = "area" in labels and not header.all([options.column or ""])
    area, heading = (options.column, None) if names_an_area else (None, options.column)
    taken = [*times.columns, *ends, *labels.values()]
    column = _price_column(header, heading, product, taken)
    findings.fact("price column", repr(header.names[column]))

    block = table.read([*taken, column])
    is_timed = times.stamps(block).str.contains(r"^\d+([-/.:T]|\s*$)").fill_null(False)
    block = block.without_notes(~is_timed.to_numpy())
    if "area" in labels:
        block = _one_area(block, labels["area"], area)
    for label, pattern in (("sequence", r"\d"), ("paymentmethod", "DEBIT")):
        if label in labels:
            block = _first_series(block, labels[label], pattern, column)
    if not len(block.rows):
        raise NoRowsError(f"{table.name}: has no prices below its header")

    prices = block.numbers(column).values
    notes = [labels[label] for label in ("currency", "unit") if label in labels]
    unit = column_unit(block, column, notes, prices, options.unit, product)
    is_daily = len(times.columns) == 1 and is_time_of_day(table, times.columns[0])
    start, end = _starts_and_ends(block, times, ends, is_daily)
    has_ends = bool(ends) or end.is_not_null().any()
    if not (has_ends or times.clock.ends or options.stamps):
        _refuse_hours_from_one(start, table)
    rows = pl.DataFrame(
        {"start": start, "end": end, "price": prices * unit.factor, "place": block.places()}
    )
    clock = replace(times.clock, ends=False) if has_ends else times.clock
    return PriceRows(rows.fill_nan(None), clock, unit.currency, has_ends, is_daily)


def _likeness(header: Header, options: Price) -> int:
    has_prices = bool(header.all([options.column] if options.column else _PRICE))
    return 2 * has_times(header, options) + has_prices


def _start_times(table: Table, options: Price, zone: str) -> TimeColumns:
    """Find the times, and fill in what their publisher leaves unsaid."""
    is_smard = _SMARD.search(" ".join(table.header.names))
    times = find_times(table, options, "Europe/Berlin" if is_smard else zone)
    if options.day_first is None and table.header.all(_ALWAYS_DAY_FIRST):
        return replace(times, clock=replace(times.clock, day_first=True))
    return times


def _end_columns(table: Table, times: TimeColumns) -> tuple[int, ...]:
    """Return the column of ends, or their date and time columns, or none."""
    found = [] if times.clock.ends else [c for c in table.header.all(END) if c not in times.columns]
    timed = [c for c in found if is_time_of_day(table, c)]
    dated = [c for c in found if c not in timed]
    return (*dated[:1], *timed[:1])


def _price_column(header: Header, named: str | None, product: Product, taken: list[int]) -> int:
    if named:
        return header.named(named, "column")
    if (column := header.find([f"{product}price", product, *_PRICE], "column")) is not None:
        return column
    others = {c: name for c, name in enumerate(header.names) if name and c not in taken}
    if not others:
        raise header.lacks("price", "column")
    priced = [c for c, name in others.items() if re.search("pri[cxsj]|pre[icz]", key(name))]
    with_unit = [c for c, name in others.items() if read_unit(name, product) not in (None, Unit())]
    return header.only(priced or with_unit or list(others), "price", "column")


def _one_area(block: Block, column: int, wanted: str | None) -> Block:
    """Keep the rows of one bidding zone, named like `BZN|FI` or `FI`."""
    areas = block[column].drop_nulls().unique(maintain_order=True).to_list()
    if not areas:
        return block
    chosen = [a for a in areas if not wanted or key(wanted) in (key(a), key(a.rpartition("|")[2]))]
    if len(chosen) != 1:
        raise InputError(
            f"{block.table.name}: holds the areas {listed(areas, 20)}; choose one with column"
        )
    block.table.findings.fact("area", chosen[0])
    return block.keep(block[column].is_in(chosen).fill_null(len(areas) == 1).to_numpy())


def _first_series(block: Block, column: int, pattern: str, prices: int) -> Block:
    """Of several auctions, or ways to pay, whose names match `pattern`, keep the first by name."""
    names = block[column]
    series = sorted(
        names.filter(block[prices].is_not_null() & names.str.contains(pattern)).unique()
    )
    if len(series) > 1:
        block.table.findings.warn(f"{block.table.name}: of {listed(series)}, the first is used")
    return block.keep(~names.is_in(series[1:]).fill_null(False).to_numpy())


def _starts_and_ends(
    block: Block, times: TimeColumns, ends: tuple[int, ...], is_daily: bool
) -> tuple[pl.Series, pl.Series]:
    """Take the ends from their own columns, or from ranges such as `07:00 - 09:00`."""
    stamps = times.stamps(block)
    if ends:
        return stamps, replace(times, columns=ends).stamps(block)
    # After a date, `-05:00` is an offset, unless it changes more often than clocks do.
    tails = stamps.str.extract(_RANGE_OR_OFFSET, 2).drop_nulls()
    if is_daily or tails.n_unique() > 2:
        stamps = stamps.str.replace(_RANGE_OR_OFFSET, "$1 - $2")
    return stamps.str.extract(_RANGE, 1).fill_null(stamps), stamps.str.extract(_RANGE, 2)


def _refuse_hours_from_one(stamps: pl.Series, table: Table) -> None:
    """Exchanges number hours 1 to 24, and read as starts every price would be an hour late."""
    has_24, has_0 = (stamps.str.contains(f"(^|[ T]){h}(:00)*$").any() for h in ("24", "0?0"))
    if has_24 and not has_0:
        raise InputError(
            f"{table.name}: its hours run to 24, so they may be the ends of periods; "
            'set stamps = "end" or "start" beside the file'
        )
