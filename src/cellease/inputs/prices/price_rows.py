"""The rows of one price file, whoever published it."""

from dataclasses import dataclass, replace

import polars as pl

from cellease.errors import InputError
from cellease.inputs.prices.price_column import (
    has_hours_across,
    has_value_column,
    holds_numbers,
    value_column,
)
from cellease.inputs.prices.price_units import NOUN, NOUNS, Series, column_unit
from cellease.inputs.prices.publishers import Publisher, publisher_of
from cellease.inputs.prices.series import first_series, how_to_tell_apart, one_area
from cellease.settings.scenario_keys import SeriesFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import Header
from cellease.tables.reader import Block, NoRowsError, Table, open_table
from cellease.tables.times.parser import Clock
from cellease.tables.times.possible_columns import is_time_of_day
from cellease.tables.times.time_columns import TimeColumns, end_columns, find_times, has_times

_LABELS = {  # Columns that describe the series to which a row belongs, and their headings.
    "area": ("area", "price area", "bidding zone"),
    "sequence": ("sequence",),
    "payment": ("payment method",),
    "currency": ("currency",),
    "unit": ("unit",),
}
_RANGE = r"^(.*?)(?:\s+(?:-|to)\s+|\s*\u2013\s*)(.*)$"
_RANGE_OR_OFFSET = r"^(.*\d:\d\d|\d\d?)-(\d\d?(?::\d\d)?)$"


@dataclass(frozen=True)
class PriceRows:
    """Prices per kWh or RB-hour, or g of CO2 per kWh, with their times still as text."""

    rows: pl.DataFrame  # start, end (null if not given), price (null if missing), place
    clock: Clock
    currency: str | None
    has_ends: bool
    is_daily: bool  # it has times of day, and no dates
    remedy: str = ""  # what to add to an error about two prices for one time


def read_rows(
    source: Source, options: SeriesFile, series: Series, zone: str, findings: Findings
) -> PriceRows:
    """Find the times and the one series of prices, and convert its unit."""

    def likeness(header: Header) -> int:
        return 2 * has_times(header, options) + has_value_column(header, options.column, series)

    table = open_table(source, options, likeness, findings)
    header, publisher = table.header, publisher_of(table.header)
    if has_hours_across(header) and not options.column:
        problem = "has a column for each hour, and hours across columns are not read"
        advice = f"save one row for each hour, with its date, its hour and its {NOUN[series]}"
        raise InputError(f"{header.place}: {problem}; {advice}")
    options = publisher.with_defaults(options, header)
    if publisher.name:
        findings.fact("headings", f"those of {publisher.name}")
    times = find_times(table, options, publisher.zone or zone)
    ends = end_columns(table, times)
    labels = _label_columns(table, series)
    # Where areas are rows rather than columns, the `column` setting may name one of them.
    is_heading = bool(options.column and header.all([options.column]))
    area = options.column if "area" in labels and not is_heading else None
    taken = [*times.columns, *ends, *labels.values()]
    column = _value_column(table, None if area else options.column, series, publisher, taken)
    findings.fact(f"{NOUN[series]} column", repr(header.names[column]))

    used = [*taken, column, *header.all([*publisher.repeated, *publisher.quarter])]
    block = _one_series(table.read(used), times, labels, area, column)
    if not len(block.rows):
        raise NoRowsError(f"{table.name}: has no {NOUNS[series]} below its header")

    prices = block.numbers(column).values
    notes = [labels[label] for label in ("currency", "unit") if label in labels]
    if series == "carbon":
        block.reject(prices < 0, lambda p: f"the intensity is {prices[p]:g}; it must be at least 0")
    unit = column_unit(block, column, notes, prices, options.unit, series, publisher.unit)
    is_daily = len(times.columns) == 1 and is_time_of_day(table, times.columns[0])
    start, end = _starts_and_ends(block, times, ends, is_daily)
    start = _within_the_hour(start, block, publisher, times)
    remedy = how_to_tell_apart(block, start, used)
    if is_daily and remedy:
        priced = pl.DataFrame({"start": start, "price": prices}).drop_nans()
        if priced.n_unique() > priced["start"].n_unique():
            cause = f"gives two {NOUNS[series]} for the same time of day"
            raise InputError(f"{table.name}: {cause}{remedy}")
    has_ends = bool(ends) or end.is_not_null().any()
    if not (has_ends or times.clock.ends or options.stamps or times.counts):
        _refuse_hours_from_one(start, table)
    converted = prices * unit.factor
    rows = pl.DataFrame({"start": start, "end": end, "price": converted, "place": block.places()})
    clock = replace(times.clock, ends=False) if has_ends else times.clock
    return PriceRows(rows.fill_nan(None), clock, unit.currency, has_ends, is_daily, remedy)


def _value_column(
    table: Table, heading: str | None, series: Series, publisher: Publisher, taken: list[int]
) -> int:
    """Find the column of prices or carbon intensities, among those that are not `taken`."""
    if heading:
        return table.header.named(heading, "column")
    if series != "carbon" and publisher.price and (usual := table.header.all([publisher.price])):
        return table.header.only(usual, "price", "column")
    return value_column(table, series, taken)


def _one_series(
    block: Block, times: TimeColumns, labels: dict[str, int], area: str | None, column: int
) -> Block:
    """Leave out notes, and the rows of other areas, auctions and payment methods."""
    is_timed = times.stamps(block).str.contains(r"^\d+([-/.:T]|\s*$)").fill_null(False)
    block = block.without_notes(~is_timed.to_numpy())
    if "area" in labels:
        block = one_area(block, labels["area"], area)
    for label, pattern in (("sequence", r"\d"), ("payment", "DEBIT")):
        if label in labels:
            block = first_series(block, labels[label], pattern, column)
    return block


def _label_columns(table: Table, series: Series) -> dict[str, int]:
    """Find the columns that describe a row's series."""
    found = {label: table.header.find(headings) for label, headings in _LABELS.items()}
    if series == "carbon":
        found["unit"] = table.header.find(["unit", "units"])
    area = found["area"]
    if area in table.header.all(["price area"]) and holds_numbers(table, area):
        del found["area"]  # Then it is the price of an area.
    return {label: column for label, column in found.items() if column is not None}


def _within_the_hour(
    stamps: pl.Series, block: Block, publisher: Publisher, times: TimeColumns
) -> pl.Series:
    """Add to each stamp which quarter of its hour it is, and which pass of a repeated hour."""
    header = block.table.header
    if times.counts == "hour" and (quarter := header.find(publisher.quarter)) is not None:
        stamps = stamps + " quarter " + block[quarter].fill_null("?")
    if (flag := header.find(publisher.repeated)) is not None:
        stamps = (stamps + " repeated").zip_with(block.flags(flag, False), stamps)
    return stamps


def _starts_and_ends(
    block: Block, times: TimeColumns, ends: tuple[int, ...], is_daily: bool
) -> tuple[pl.Series, pl.Series]:
    """Take the ends from their own columns, or from ranges such as `07:00 - 09:00`."""
    stamps = times.stamps(block)
    if ends:
        return stamps, replace(times, columns=ends, counts=None).stamps(block)
    # After a date, `-05:00` is an offset, unless it changes more often than clocks do.
    tails = stamps.str.extract(_RANGE_OR_OFFSET, 2).drop_nulls()
    if is_daily or tails.n_unique() > 2:
        stamps = stamps.str.replace(_RANGE_OR_OFFSET, "$1 - $2")
    return stamps.str.extract(_RANGE, 1).fill_null(stamps), stamps.str.extract(_RANGE, 2)


def _refuse_hours_from_one(stamps: pl.Series, table: Table) -> None:
    """Refuse hours that run from 1 to 24, unless the user has said what they mean.

    Exchanges number hours by their end. Read as starts, every price would be an hour late.
    """
    has_24, has_0 = (stamps.str.contains(f"(^|[ T]){h}(:00)*$").any() for h in ("24", "0?0"))
    if has_24 and not has_0:
        problem = "its hours run to 24, so they may be the ends of periods"
        raise InputError(f'{table.name}: {problem}; set stamps = "end" or "start" beside the file')
