"""The rows of one price file, whoever published it."""

import json
import re
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.files.findings import Findings
from cellease.files.headers import Header, key
from cellease.files.prices.units import Product, Unit, currency_of, read_unit
from cellease.files.sources import Source
from cellease.files.tables import Block, Table, open_table
from cellease.files.text import read_text
from cellease.files.time_columns import END, TimeColumns, find_times, has_times, is_time_of_day
from cellease.files.times import Clock
from cellease.model.phrases import listed, quoted
from cellease.model.settings import Price

MAX_JSON_BYTES = 256 << 20

_PRICE = (
    "price",
    "dayaheadprice",
    "valueexcvat",
    "unitrate",
    "rate",
    "tariff",
    "preis",
    "cost",
    "value",
)
_DAY_FIRST = ("mtu", "datumvon")  # ENTSO-E and SMARD always put the day first.
_SMARD = re.compile(r"(?i)auflösungen|\] \w+ resolutions|(Deutschland|Germany)/Luxembo?urg")
_RANGE_IN_A_DAY = r"^(\d\d?[:.]\d\d)\s*[-\u2013]\s*(\d\d?[:.]\d\d)$"


@dataclass(frozen=True)
class PriceRows:
    """Prices in the scenario's unit, with their times still as text."""

    rows: pl.DataFrame  # start, end (null if not given), price (null if missing), place
    clock: Clock
    currency: str | None
    has_ends: bool
    is_daily: bool


def read_rows(
    source: Source, options: Price, product: Product, zone: str, findings: Findings
) -> PriceRows:
    """Find the times and the one price column, and convert its unit."""
    if source.kind == "json":
        source = _json_as_frame(source, findings)
    table = open_table(source, options, lambda header: _likeness(header, options), findings)
    header = table.header
    is_smard = bool(_SMARD.search(" ".join(header.names)))
    times = find_times(table, options, "Europe/Berlin" if is_smard else zone)
    ends = [c for c in header.all(END) if c not in times.columns and not times.clock.ends][:1]
    labels = {
        name: c
        for name in ("area", "sequence", "currency")
        if (c := header.find([name])) is not None
    }
    area = (
        options.column
        if "area" in labels and options.column and not header.all([options.column])
        else None
    )
    taken = [*times.columns, *ends, *labels.values()]
    column = _price_column(header, None if area else options.column, product, taken)

    block = table.read([*taken, column])
    block = block.without_notes(~_starts_with_a_time(times.stamps(block)))
    block = _one_series(block, labels, area, column)
    unit = _unit(block, column, labels.get("currency"), options, product)
    findings.fact("price column", repr(header.names[column]))
    start, end = _starts_and_ends(block, times, ends)
    prices = block.numbers(column).values * unit.factor
    places = f"{table.name}, row " + pl.Series(block.rows).cast(pl.String)
    rows = pl.DataFrame({"start": start, "end": end, "price": prices, "place": places}).fill_nan(
        None
    )
    clock = times.clock
    if clock.day_first is None and header.all(_DAY_FIRST):
        clock = replace(clock, day_first=True)
    is_daily = len(times.columns) == 1 and is_time_of_day(table, times.columns[0])
    return PriceRows(rows, clock, unit.currency, bool(ends) or end.is_not_null().any(), is_daily)


def _likeness(header: Header, options: Price) -> int:
    return 2 * has_times(header, options) + bool(
        header.all([options.column] if options.column else _PRICE)
    )


def _starts_with_a_time(stamps: pl.Series) -> np.ndarray:
    return stamps.str.contains(r"^\d+([-/.:T]|\s*$)").fill_null(False).to_numpy()


def _price_column(header: Header, named: str | None, product: Product, taken: list[int]) -> int:
    if named:
        return header.named(named, "column")
    if (column := header.find([f"{product}price", product, *_PRICE], "column")) is not None:
        return column
    others = {c: name for c, name in enumerate(header.names) if name and c not in taken}
    priced = [
        c for c, name in others.items() if re.search("pri[cx]|preis|prezzo|precio", key(name))
    ]
    with_unit = [c for c, name in others.items() if (read_unit(name, product) or Unit()).stated]
    if not others:
        raise header.lacks("price", "column")
    return header.only(priced or with_unit or list(others), "price", "column")


def _one_series(block: Block, labels: dict[str, int], area: str | None, column: int) -> Block:
    """Pick one bidding zone and one auction from a download that holds several."""
    table = block.table
    if "area" in labels:
        names = block[labels["area"]]
        areas = names.drop_nulls().unique(maintain_order=True).to_list()
        chosen = [
            a for a in areas if area is None or key(area) in (key(a), key(a.rpartition("|")[2]))
        ]
        if areas and len(chosen) != 1:
            raise InputError(
                f"{table.name}: holds the areas {listed(areas, 20)}; choose one with column"
            )
        block = block.keep(names.is_in(chosen).fill_null(not areas).to_numpy())
    if "sequence" in labels:
        names = block[labels["sequence"]]
        numbered = sorted(
            names.filter(
                block[column].is_not_null() & names.str.contains(r"(?i)sequence \d")
            ).unique()
        )
        if len(numbered) > 1:
            table.findings.warn(
                f"{table.name}: of the auctions {listed(numbered)}, the first is used"
            )
            block = block.keep(~names.is_in(numbered[1:]).fill_null(False).to_numpy())
    return block


def _unit(
    block: Block, column: int, currencies: int | None, options: Price, product: Product
) -> Unit:
    table = block.table
    heading = table.header.names[column]
    is_octopus = key(heading) in ("valueexcvat", "valueincvat")
    stated = read_unit("p/kWh" if is_octopus else heading, product)
    if options.unit:
        given = setting_unit(options.unit, product)
        unit = given._replace(currency=given.currency or (stated and stated.currency))
    elif stated is None:
        raise InputError(
            f"{table.header.place}: {quoted(heading)} is no price of {product}; set unit or column"
        )
    else:
        unit = stated
    found = set(block[column].str.extract("([€£])").drop_nulls())
    found |= set() if currencies is None else set(block[currencies].drop_nulls())
    codes = sorted(
        {currency_of(word) or word for word in found} | set(filter(None, [unit.currency]))
    )
    if len(codes) > 1:
        raise InputError(f"{table.name}: mixes the currencies {listed(codes)}")
    per = "kWh" if product == "electricity" else "RB-hour"
    source = options.unit or ("p/kWh" if is_octopus else "as its heading states")
    table.findings.fact(
        "unit", f"{source}, times {unit.factor:g}" if unit.stated else f"not stated, so per {per}"
    )
    if not unit.stated and product == "electricity":
        _doubt_size(block, column, table)
    return unit._replace(currency=next(iter(codes), None))


def _doubt_size(block: Block, column: int, table: Table) -> None:
    prices = np.abs(table.style.read([block[column]]).values)
    if (prices > 5).sum() > (prices <= 5).sum():
        table.findings.warn(
            f"{table.name}: states no unit, and most prices are above 5 per kWh; if they are not "
            'per kWh, set one such as unit = "EUR/MWh" or "p/kWh"'
        )


def setting_unit(text: str, product: Product) -> Unit:
    """Read the `unit` setting."""
    unit = read_unit(text, product)
    if unit is None or not unit.stated:
        example = (
            '"EUR/MWh" or "p/kWh"'
            if product == "electricity"
            else '"EUR/RB-hour" or "EUR/MHz-hour"'
        )
        raise InputError(f"{product}.unit is {quoted(text)}; write one such as {example}")
    return unit


def _starts_and_ends(
    block: Block, times: TimeColumns, ends: list[int]
) -> tuple[pl.Series, pl.Series]:
    stamps = times.stamps(block)
    if ends:
        end_times = replace(times, columns=(*times.columns[:-1], ends[0]))
        timed = len(times.columns) == 2 and is_time_of_day(block.table, ends[0])
        return stamps, end_times.stamps(block) if timed else block[ends[0]]
    spaced = stamps.str.replace(_RANGE_IN_A_DAY, "$1 - $2").str.replace(r"\s+(\u2013|to)\s+", " - ")
    ranges = spaced.str.splitn(" - ", 2).struct.unnest()
    return ranges[:, 0], ranges[:, 1]


def _json_as_frame(source: Source, findings: Findings) -> Source:
    """Read a list of rates, alone or under `results` as in a page from Octopus Energy."""
    try:
        content = json.loads(read_text(source, findings, MAX_JSON_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source.name}: is cut short, too deeply nested or not JSON ({error})"
        ) from None
    rates = content.get("results") if isinstance(content, dict) else content
    if not (isinstance(rates, list) and rates and all(isinstance(rate, dict) for rate in rates)):
        raise InputError(f'{source.name}: is JSON, but holds no list of rates under "results"')
    columns = {
        name: [None if rate.get(name) is None else str(rate[name]) for rate in rates]
        for name in list(rates[0])[:100]
    }
    findings.fact("format", "JSON")
    return replace(source, frame=pl.DataFrame(columns, dict.fromkeys(columns, pl.String)))
