"""The unit of a price or a carbon intensity, as a heading or the `unit` setting states it."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted
from cellease.tables.findings import Findings
from cellease.tables.headers import key
from cellease.tables.reader import Block
from cellease.tables.words import words

Product = Literal["electricity", "spectrum"]
Series = Product | Literal["carbon"]
"""What a file holds: a product's prices, or carbon intensities, which are read in the same way."""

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
_GRAMS = {  # A bare "ton" is left out, since it may be a short one.
    **dict.fromkeys(["g", "gram", "grams"], 1.0),
    **dict.fromkeys(["kg", "kilogram", "kilograms"], 1e3),
    **dict.fromkeys(["t", "tonne", "tonnes"], 1e6),
    **dict.fromkeys(["lb", "lbs", "pound", "pounds"], 453.59237),
}
_KWH = {"wh": 1e-3, "kwh": 1.0, "mwh": 1e3, "gwh": 1e6}
_OTHER_UNITS = {"%", "percent", "percentage", "ton", "tons", "kt", "mt", "mw", "mj", "gj"}
_GAS = re.compile(r"co2[-_ ]?(equivalents?|eq|e(?![a-z]))|co2")
_EXAMPLES = {
    "electricity": '"EUR/MWh" or "p/kWh"',
    "spectrum": '"EUR/RB-hour" or "EUR/MHz-day"',
    "carbon": '"gCO2eq/kWh", "kg/MWh", "lb/MWh" or "t/MWh"',
}
_DEAR_PER_KWH = 5
_LOW_G_PER_KWH = 2  # Every grid is below this in kg per kWh, and few are in g.
_HIGH_G_PER_KWH = 2000  # Well above lignite.

UNIT_WORDS = ("per", "hour", *_HUNDREDTHS, *_DURATIONS, *_QUANTITIES["electricity"], "rb", "mhz")

UNIT_NOT_STATED = NoteKind(
    "{file}: states no unit, and most prices are above {limit} per kWh; "
    "if they are not per kWh, set unit to one such as {examples}"
)
UNIT_OVERRIDDEN = NoteKind("{file}: says {stated:quoted}, but is read in {unit}, as unit is set")
INTENSITY_TOO_HIGH = NoteKind(
    "{origin}: {highest:.6g} g of CO2 per kWh is more than any grid emits; "
    "check the number and carbon.unit"
)
INTENSITY_TOO_LOW = NoteKind(
    "{origin}: {highest:.6g} is read as g of CO2 per kWh, which is very little; "
    'set carbon.unit, such as "kg/kWh" or "g/kWh"'
)


class Unit(NamedTuple):
    """What to multiply a price by, and its currency if that is stated."""

    factor: float = 1.0
    currency: str | None = None
    has_quantity: bool = False  # it says what the price is for, such as a MWh


def read_unit(text: str, series: Series) -> Unit | None:
    """Find a unit such as `EUR/MWh` or `g per kWh`. Return None if the series cannot have it."""
    return _intensity_unit(text) if series == "carbon" else _price_unit(text, series)


def _price_unit(text: str, product: Product) -> Unit | None:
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


def _intensity_unit(text: str) -> Unit | None:
    plain = _GAS.sub(" ", unicodedata.normalize("NFKC", text).casefold())
    plain = re.sub(r"\b([km])[ _](wh|g)(?![a-z])", r"\1\2", plain)  # A split word: "K Wh".
    found = re.findall(r"[a-z]+|%", re.sub(r"(per)?([kmg]wh)", r" \2 ", plain))
    grams = {_GRAMS[word] for word in found if word in _GRAMS}
    kwh = {_KWH[word] for word in found if word in _KWH}
    if len(grams) == len(kwh) == 1:
        return Unit(grams.pop() / kwh.pop(), has_quantity=True)
    if grams or kwh or _OTHER_UNITS.intersection(found) or any(map(currency_of, words(text))):
        return None
    return Unit()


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


def one_currency(stated: Iterable[str | None], files: str) -> str | None:
    """Return the currency that several files state, or refuse them."""
    currencies = sorted(set(filter(None, stated)))
    if len(currencies) > 1:
        raise InputError(f"{files}: the files are in different currencies, {listed(currencies)}")
    return next(iter(currencies), None)


def setting_unit(text: str | None, series: Series) -> Unit:
    """Read the `unit` setting, which may be unset."""
    unit = read_unit(text or "", series)
    if unit is None or (text and not unit.has_quantity):
        raise InputError(f"{series}.unit is {quoted(text)}; write one such as {_EXAMPLES[series]}")
    return unit


def column_unit(
    block: Block,
    column: int,
    notes: list[int],
    values: Floats,
    setting: str | None,
    series: Series,
    usual: str | None = None,
) -> Unit:
    """Take the unit from the setting, the heading, the `notes` columns or else the `usual` one."""
    table, wording, is_price = block.table, _wording(block, column, notes), series != "carbon"
    stated = read_unit(wording, series)
    if is_price and usual and stated and not stated.has_quantity:
        wording = f"{wording} {usual}"
        stated = read_unit(wording, series)
    wanted = f"a price {UNITS[series]}" if is_price else UNITS[series]
    unit = setting_unit(setting, series) if setting else stated
    if unit is None:
        remedy = f"set column, or set unit to one such as {_EXAMPLES[series]}"
        problem = f"{quoted(wording)} cannot be turned into {wanted}"
        advice = "set unit or column" if is_price else remedy
        raise InputError(f"{table.header.place}: {problem}; {advice}")
    if stated and stated.has_quantity and not np.isclose(stated.factor, unit.factor, atol=0):
        table.findings.warn(UNIT_OVERRIDDEN(file=table.name, stated=wording, unit=setting))
    if is_price:
        currency = _currency(block, column, wording, unit.currency, (stated or unit).currency)
        unit = unit._replace(currency=currency)

    basis = repr(setting or wording) if unit.has_quantity or unit.factor != 1 else "not stated"
    table.findings.fact("unit", f"{basis}, so times {unit.factor:g} for {wanted}")
    values = values[~np.isnan(values)] * unit.factor
    is_dear = 2 * np.count_nonzero(np.abs(values) > _DEAR_PER_KWH) > len(values)
    if series == "electricity" and is_dear and not unit.has_quantity:
        note = UNIT_NOT_STATED(file=table.name, limit=_DEAR_PER_KWH, examples=_EXAMPLES[series])
        table.findings.warn(note)
    if not is_price:
        warn_of_unlikely_intensity(values.max(initial=0), unit, table.name, table.findings)
    return unit


def _wording(block: Block, column: int, notes: list[int]) -> str:
    """Gather what a table says about its unit."""
    parts = [block.table.header.names[column]]
    for note in notes:
        texts = block[note].drop_nulls().unique(maintain_order=True).to_list()
        if len({key(text) for text in texts}) > 1:
            raise InputError(f"{block.table.name}: mixes {listed(texts)}; none is converted")
        parts += texts[:1]
    return " ".join(parts)


def _currency(block: Block, column: int, wording: str, *of_units: str | None) -> str | None:
    """Return the one currency that the wording, the units and the signs beside prices name."""
    signs = block[column].str.extract(r"(\p{Sc})").drop_nulls().unique()
    found = distinct_currencies([*map(currency_of, (*_unit_words(wording), *signs)), *of_units])
    if len(found) > 1:
        problem = f"has the currencies {listed(found)}"
        raise InputError(f"{block.table.name}: {problem}; none is converted")
    return next(iter(found), None)


def warn_of_unlikely_intensity(highest: float, unit: Unit, origin: str, findings: Findings) -> None:
    """Warn if the `highest` g of CO2 per kWh suggests a wrong unit or a placeholder."""
    if highest > _HIGH_G_PER_KWH:
        findings.warn(INTENSITY_TOO_HIGH(origin=origin, highest=highest))
    elif 0 < highest < _LOW_G_PER_KWH and not unit.has_quantity:
        findings.warn(INTENSITY_TOO_LOW(origin=origin, highest=highest))
