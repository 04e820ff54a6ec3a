"""Choose the column of prices or carbon intensities, by its heading and its first values."""

import re

from cellease.errors import InputError
from cellease.inputs.prices.price_units import NOUN, UNIT_WORDS, Series, currency_of, read_unit
from cellease.phrases import listed
from cellease.tables.headers import Header
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Table
from cellease.tables.times.time_headings import names_a_time
from cellease.tables.words import word_list, words

_USUAL = ("price", "day ahead price", "value exc vat", "unit rate", "preis")
"""Whole headings that are the price even beside other prices, the likeliest first."""

_VAGUE = ("rate", "tariff", "cost", "value")
"""Whole headings that are the price unless another heading has a word for a price."""

_INTENSITY_HEADINGS = ("carbon intensity", "intensity", "co2", "value")
_CARBON_WORD = re.compile(r"(?i)co[2₂]|carbon|emission|intensity")
_PRICE_WORD = re.compile(r"lb?mp|rrp|\w*(pri[cxsj]|pre[icz])\w{0,3}|价格|电价|価格")
_QUALIFIERS = word_list(
    "marginal day ahead da dam rt rtd rtc real time intraday spot market clearing system zonal "
    "total unit energy electricity spectrum power wholesale hourly average exc excl inc incl vat "
    "zone area settlement point in"
)
_NOT_A_PRICE = word_list(
    "version id ptid code flag type status rank number no count volume demand load quantity "
    "consumption year month week"
)
_PART_OF_A_PRICE = word_list("congestion loss losses")
_NUMBER = re.compile(r"\W{0,3}\d[\d.,'\s]*(e[-+]?\d+)?\s*\w{0,3}\W?", re.IGNORECASE)
_WHOLE = re.compile(r"\d+([.,]0+)?")
_HOUR_HEADING = re.compile(r"(?i)(?:h|he|hr|hour|hora|hour ending)?[ _]?(\d\d?)(?::00|h)?")


def has_value_column(header: Header, heading: str | None, series: Series) -> bool:
    """Say whether a row has this `heading`, or with none, one that is usual for the series."""
    usual = _INTENSITY_HEADINGS if series == "carbon" else _USUAL + _VAGUE
    return bool(header.all([heading] if heading else usual)) or has_hours_across(header)


def value_column(table: Table, series: Series, taken: list[int]) -> int:
    """Return the one column that plainly holds the series, or ask, listing all that could."""
    header = table.header
    others = [column for column, name in enumerate(header.names) if name and column not in taken]
    if not others:
        raise header.lacks(NOUN[series], "column")
    numeric = [column for column in others if holds_numbers(table, column)] or others
    if series == "carbon":
        return _intensity_column(header, numeric)
    possible = [column for column in numeric if _may_be_a_price(header.names[column])]
    chosen = _by_heading(header, possible, others, series)
    if len(chosen) == 1:
        name, values = header.names[chosen[0]], set(table.samples(chosen[0]))
        is_constant = len(values) == 1 < len(table.sample) and _WHOLE.fullmatch(min(values))
        is_plain = not is_constant and not _has_unknown_words(name)
        if _has_unit(name, series) or set(possible) <= set(chosen) or is_plain:
            return chosen[0]
    raise _unclear_column(header, numeric, "price")


def _intensity_column(header: Header, numeric: list[int]) -> int:
    units = {c: unit for c in numeric if (unit := read_unit(header.names[c], "carbon"))}
    clear = [c for c in units if units[c].has_quantity or "intensity" in header.names[c].lower()]
    named = [column for column in numeric if _CARBON_WORD.search(header.names[column])]
    chosen = clear or named or [column for column in header.all(["value"]) if column in numeric]
    if len(chosen) != 1:
        raise _unclear_column(header, chosen or numeric, "carbon intensity")
    return chosen[0]


def _unclear_column(header: Header, columns: list[int], noun: str) -> InputError:
    names = listed([header.names[column] for column in columns], 40)
    cause = f"could each be the {noun} column; choose one"
    if len(columns) == 1:
        cause = f"does not look like a {noun}; if it is one, name it"
    return InputError(f"{header.place}: {names} {cause} with column")


def has_hours_across(header: Header) -> bool:
    """Say whether a row heads a column for each hour: `1`, `2`, `3` or `H1`, `H2`, `H3`."""
    hours = [int(found[1]) for name in header.names if (found := _HOUR_HEADING.fullmatch(name))]
    return hours[:3] in ([0, 1, 2], [1, 2, 3])


def _by_heading(
    header: Header, possible: list[int], others: list[int], product: Series
) -> list[int]:
    """Return the columns whose headings speak most clearly of a price."""
    for usual in (f"{product} price", product, *_USUAL):
        found = [c for c in header.all([usual]) if c in others and _may_be_a_price(header.names[c])]
        if found:
            return found
    priced = [c for c in possible if any(map(_PRICE_WORD.fullmatch, words(header.names[c])))]
    whole = [c for c in priced if not set(words(header.names[c])).intersection(_PART_OF_A_PRICE)]
    vague = [column for column in header.all(_VAGUE) if column in possible]
    with_unit = [column for column in possible if _has_unit(header.names[column], product)]
    if priced and vague:
        return [*priced, *vague]
    return whole or vague[:1] or with_unit or possible


def holds_numbers(table: Table, column: int) -> bool:
    """Say whether a column starts with numbers, or with no values at all."""
    samples = [text for text in table.samples(column) if text.lower() not in MISSING]
    return not samples or any(map(_NUMBER.fullmatch, samples))


def _may_be_a_price(heading: str) -> bool:
    found = set(words(heading))
    has_currency = any(map(currency_of, found))
    return has_currency or not (found.intersection(_NOT_A_PRICE) or names_a_time(heading))


def _has_unit(heading: str, product: Series) -> bool:
    """Say whether a heading states money: a bare `MWh` may as well head a volume."""
    unit = read_unit(heading, product)
    if unit is None:
        return False
    is_ratio = "/" in heading or "per" in words(heading)
    return bool(unit.currency) or (unit.has_quantity and is_ratio)


def _has_unknown_words(heading: str) -> bool:
    known = (*_QUALIFIERS, *_VAGUE, *UNIT_WORDS)
    others = (word for word in words(heading) if word not in known)
    return not all(currency_of(word) or _PRICE_WORD.fullmatch(word) for word in others)
