"""The unit and currency of a price, as a heading or the `unit` setting states them."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted
from cellease.tables.headers import key
from cellease.tables.reader import Block, Table
from cellease.tables.words import words

Product = Literal["electricity", "spectrum"]
Series = Product | Literal["carbon"]
"""What a file holds: a product's prices, or carbon intensities, which are read in the same way."""

PER = {"electricity": "kWh", "spectrum": "RB-hour"}
UNITS = {"electricity": "per kWh", "spectrum": "per RB-hour", "carbon": "g of CO2 per kWh"}
NOUN = {"electricity": "price", "spectrum": "price", "carbon": "intensity"}
NOUNS = {"electricity": "prices", "spectrum": "prices", "carbon": "intensities"}

_SYMBOLS = {
    **{"€": "EUR", "£": "GBP", "zł": "PLN", "₹": "INR", "euro": "EUR", "euros": "EUR"},
    **{"₩": "KRW", "₺": "TRY", "₪": "ILS", "₴": "UAH", "₦": "NGN", "฿": "THB", "₽": "RUB"},
    **{"kč": "CZK", "円": "JPY", "元": "CNY", "dollar": "$", "dollars": "$"},
}
SHARED_SIGNS = {
    "$": ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "MXN", "CLP", "BRL", "ARS", "COP", "TWD"),
    "¥": ("JPY", "CNY"),
    "kr": ("DKK", "NOK", "SEK", "ISK"),
}
"""Signs that several currencies use, and those currencies."""

_DOLLARS = {"US": "USD", "A": "AUD", "AU": "AUD", "C": "CAD", "CA": "CAD", "NZ": "NZD", "R": "BRL"}
_DOLLAR = re.compile(rf"\b({'|'.join(_DOLLARS)})\$")
_CODES = (
    "AED AUD BGN BRL CAD CHF CLP CNY CZK DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR NGN "
    "NOK NZD PLN RON RSD SAR SEK SGD THB TRY UAH USD ZAR"
)
_HUNDREDTHS = {
    **dict.fromkeys(["p", "pence"], "GBP"),
    **dict.fromkeys(["c", "ct", "cts", "cent", "cents", "¢", "øre", "öre", "ore", "snt"]),
    **{"eurocent": "EUR", "rp": "CHF", "gr": "PLN"},
}
_QUANTITIES = {  # How many of each make one kWh, or one resource block for an hour.
    "electricity": {"kwh": 1.0, "kwhr": 1.0, "mwh": 0.001, "mwhr": 0.001, "wh": 1000.0},
    "spectrum": {"rb": 1.0, "mhz": 0.18},
}
_DURATIONS = {"minute": 60.0, "min": 60.0, "day": 1 / 24, "week": 1 / 168}  # So many in an hour.
_NO_FIXED_LENGTH = {"slot", "month", "year"}
_EXAMPLES = {"electricity": '"EUR/MWh" or "p/kWh"', "spectrum": '"EUR/RB-hour" or "EUR/MHz-day"'}
_DEAR_PER_KWH = 5

UNIT_WORDS = ("per", "hour", *_HUNDREDTHS, *_DURATIONS, *_QUANTITIES["electricity"], "rb", "mhz")

UNIT_NOT_STATED = NoteKind(
    "{file}: states no unit, and most prices are above {limit} per kWh; "
    "if they are not per kWh, set unit to one such as {examples}"
)
UNIT_OVERRIDDEN = NoteKind("{file}: says {stated:quoted}, but is read in {unit}, as unit is set")


class Unit(NamedTuple):
    """What to multiply a price by, and its currency if that is stated."""

    factor: float = 1.0
    currency: str | None = None
    has_quantity: bool = False  # it says what the price is for, such as a MWh


def read_unit(text: str, product: Product) -> Unit | None:
    """Find a unit such as `EUR/MWh` or `p per kWh`. Return None if it cannot be the product's."""
    found = _unit_words(text)
    quantities = [_QUANTITIES[product][word] for word in found if word in _QUANTITIES[product]]
    if not quantities and any(word in table for table in _QUANTITIES.values() for word in found):
        return None
    factor = quantities[0] if quantities else 1.0
    if product == "spectrum":
        if _NO_FIXED_LENGTH.intersection(found):
            return None
        factor *= next((_DURATIONS[word] for word in found if word in _DURATIONS), 1.0)
    currency = next(iter(distinct_currencies(map(currency_of, found))), None)
    for word in found:
        if word in _HUNDREDTHS and (quantities or len(word) > 1 or found == [word]):
            return Unit(factor / 100, currency or _HUNDREDTHS[word], bool(quantities))
    return Unit(factor, currency, bool(quantities))


def _unit_words(text: str) -> list[str]:
    text = _DOLLAR.sub(lambda found: f" {_DOLLARS[found[1]]} ", text)
    text = re.sub(r"(?i)(per)?([km]wh(r\b)?)", lambda found: f" {found[2].lower()} ", text)
    return [word for word in words(text) if not word.isdigit()]


def currency_of(word: str) -> str | None:
    """Return the ISO code that a word or sign stands for, or a sign that currencies share."""
    if word.casefold() in SHARED_SIGNS:
        return word.casefold()
    return word.upper() if word.upper() in _CODES.split() else _SYMBOLS.get(word.casefold())


def distinct_currencies(stated: Iterable[str | None]) -> list[str]:
    """Return the different currencies. A sign such as `$` is the same as a code that uses it."""
    found = set(filter(None, stated))
    return sorted(name for name in found if not found.intersection(SHARED_SIGNS.get(name, ())))


def setting_unit(text: str, product: Product) -> Unit:
    """Read the `unit` setting."""
    unit = read_unit(text, product)
    if unit is None or not unit.has_quantity:
        raise InputError(
            f"{product}.unit is {quoted(text)}; write one such as {_EXAMPLES[product]}"
        )
    return unit


def column_unit(
    block: Block,
    column: int,
    notes: list[int],
    prices: Floats,
    setting: str | None,
    product: Product,
    usual: str | None = None,
) -> Unit:
    """Take the unit from the setting, the heading, the `notes` columns or else the `usual` one."""
    table, wording = block.table, column_wording(block, column, notes)
    stated = read_unit(wording, product)
    if usual and stated and not stated.has_quantity:
        wording = f"{wording} {usual}"
        stated = read_unit(wording, product)
    if setting:
        unit = setting_unit(setting, product)
        warn_if_overridden(table, wording, stated, setting, unit)
    elif stated:
        unit = stated
    else:
        raise InputError(
            f"{table.header.place}: {quoted(wording)} cannot be turned into a price per "
            f"{PER[product]}; set unit or column"
        )
    signs = block[column].str.extract(r"(\p{Sc})").drop_nulls().unique()
    found = [currency_of(word) for word in (*_unit_words(wording), *signs)]
    currencies = distinct_currencies([*found, unit.currency, stated.currency if stated else None])
    if len(currencies) > 1:
        raise InputError(
            f"{table.name}: has the currencies {listed(currencies)}; none is converted"
        )

    basis = repr(setting or wording) if unit.has_quantity or unit.factor != 1 else "not stated"
    table.findings.fact("unit", f"{basis}, so times {unit.factor:g} for a price per {PER[product]}")
    dear = np.abs(prices[~np.isnan(prices)]) * unit.factor > _DEAR_PER_KWH
    if product == "electricity" and not unit.has_quantity and 2 * dear.sum() > len(dear):
        table.findings.warn(
            UNIT_NOT_STATED(file=table.name, limit=_DEAR_PER_KWH, examples=_EXAMPLES[product])
        )
    return unit._replace(currency=next(iter(currencies), None))


def warn_if_overridden(
    table: Table, wording: str, stated: Unit | None, setting: str, unit: Unit
) -> None:
    """Warn if the table has `stated` another unit than that of the `setting`."""
    if stated and stated.has_quantity and not np.isclose(stated.factor, unit.factor, atol=0):
        table.findings.warn(UNIT_OVERRIDDEN(file=table.name, stated=wording, unit=setting))


def column_wording(block: Block, column: int, notes: list[int]) -> str:
    """Gather what a table says about its unit."""
    heading = block.table.header.names[column]
    parts = [heading]
    for note in notes:
        texts = block[note].drop_nulls().unique(maintain_order=True).to_list()
        if len({key(text) for text in texts}) > 1:
            raise InputError(f"{block.table.name}: mixes {listed(texts)}; none is converted")
        parts += texts[:1]
    return " ".join(parts)
