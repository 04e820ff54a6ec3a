"""A scenario's prices and carbon intensity on its slots, whether stated or read from files."""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Floats
from cellease.errors import InputError
from cellease.inputs.input_files import InputFiles
from cellease.inputs.prices.price_units import (
    NOUNS,
    SHARED_SIGNS,
    UNIT_NOT_STATED,
    UNITS,
    Product,
    Series,
    currency_of,
    distinct_currencies,
    setting_unit,
    warn_of_unlikely_intensity,
)
from cellease.inputs.prices.tariff import Tariff, read_tariff
from cellease.model.price_profiles import daily_factors
from cellease.model.timeline import Timeline
from cellease.notes import NoteKind, of_kind
from cellease.settings.scenario_keys import DEFAULT_ELECTRICITY_PRICE, Price, SeriesFile, Settings
from cellease.tables.findings import Findings

_SHOWN_SLOTS = 3
_LIMITS = {"electricity": (-2, 5, 25), "spectrum": (0, 100, 1000)}
"""The lowest price, highest median and highest price, in euros or the like. Generous on purpose."""
_LEAST_PEAK_PER_KWH = 0.001
_CURRENCIES_BY_SCALE = {  # Roughly how many make a euro. Used for the limits only.
    1: "AUD BGN CAD CHF EUR GBP NZD SGD USD $",
    5: "AED BRL CNY DKK HKD ILS MYR NOK PLN RON SAR SEK",
    30: "CZK MXN THB TRY UAH ZAR",
    150: "HUF INR ISK JPY RSD",
    1500: "CLP KRW NGN",
    15000: "IDR",
}

DEFAULT_PRICE_USED = NoteKind(
    "no electricity price is set, so a British one of {price} GBP per kWh is used; "
    "set price or file under [electricity]"
)
SHARED_CURRENCY_SIGN = NoteKind(
    '{origin}: is in {sign}, which several currencies use; set currency, such as "{example}"'
)
UNLIKELY_PRICE = NoteKind(
    "{origin}: a price of {price:.6g} {unit} is {verdict} than markets have; "
    "check the number, the currency and {product}.unit"
)


class Prices(NamedTuple):
    """The prices of one input, with their currency and where that was stated."""

    by_slot: Floats
    currency: str | None = None
    origin: str = ""


class PriceReader:
    """Reads the series that a scenario's settings name."""

    def __init__(self, files: InputFiles) -> None:
        self._files = files

    def prices(self, product: Product, settings: Settings, timeline: Timeline | None) -> Prices:
        """Return the price of electricity or spectrum in each slot, if the slots are known."""
        options: Price | None = getattr(settings, product)
        slots = timeline.slots if timeline else 0
        if options is None:
            return Prices(np.zeros(slots))
        if options.file:
            flat = options.model_copy(update={"profile": "flat"})
            tariff, by_slot = self._tariff(product, flat, settings.timezone, timeline)
            stated, currency, origin = tariff.prices, tariff.currency, tariff.name
        else:
            unit = setting_unit(options.unit, product)
            price = self._flat_price(options, settings) * unit.factor
            self._files.findings_of(product).fact("price", f"{price:g} {UNITS[product]}")
            stated, currency, origin = np.array([price]), unit.currency, f"{product}.price"
            by_slot = np.full(slots, price)
        findings = self._files.findings_of(product)
        _warn_of_unlikely_prices(stated, product, currency or settings.currency, origin, findings)
        if timeline:
            by_slot = by_slot * daily_factors(options.profile, timeline)
            _show_prices(by_slot, product, timeline, findings)
        return Prices(by_slot, currency, origin if options.file else f"{product}.unit")

    def carbon_intensity(self, settings: Settings, timeline: Timeline | None) -> Floats:
        """Return the g of CO2 per kWh in each slot; zeros without `[carbon]`."""
        options, slots = settings.carbon, timeline.slots if timeline else 0
        if options is None:
            return np.zeros(slots)
        if options.intensity is None:
            _, by_slot = self._tariff("carbon", options, settings.timezone, timeline)
            if timeline:
                _show_prices(by_slot, "carbon", timeline, self._files.findings_of("carbon"))
            return by_slot
        unit = setting_unit(options.unit, "carbon")
        grams, findings = options.intensity * unit.factor, self._files.findings_of("carbon")
        findings.fact("intensity", f"{grams:g} {UNITS['carbon']}")
        warn_of_unlikely_intensity(grams, unit, "carbon.intensity", findings)
        return np.full(slots, grams)

    def _tariff(
        self, series: Series, options: SeriesFile, zone: str, timeline: Timeline | None
    ) -> tuple[Tariff, Floats]:
        """Read the files of a series, and average it onto the slots if these are known."""
        reading = options.model_copy(update={"fill": None})
        tariff = self._files.once(
            series, reading, zone, lambda s, f: read_tariff(s, options, series, zone, f)
        )
        fill, findings = bool(options.fill), self._files.findings_of(series)
        return tariff, tariff.on_slots(timeline, fill, findings) if timeline else np.zeros(0)

    def _flat_price(self, options: Price, settings: Settings) -> float:
        if options.price is not None:
            return options.price
        if settings.policy.objective == "revenue":  # Under the others, no price shapes a plan.
            note = DEFAULT_PRICE_USED(price=DEFAULT_ELECTRICITY_PRICE)
            self._files.findings_of("electricity").warn(note)
        return DEFAULT_ELECTRICITY_PRICE


def common_currency(settings: Settings, findings: Findings, *prices: Prices) -> str:
    """Return the one currency of all prices, or refuse them."""
    currency, origin = settings.currency, ""
    for _, stated, name in prices:
        both = distinct_currencies([stated, currency and (currency_of(currency) or currency)])
        if len(both) > 1:
            other = f"that of {origin}" if origin else "the scenario's currency"
            problem = f"is in {stated}, but {other} is {currency}"
            raise InputError(f"{name}: {problem}; nothing is converted")
        if stated and not settings.currency and currency != both[0]:
            currency, origin = both[0], name
    if not settings.currency and currency in SHARED_SIGNS:
        example = SHARED_SIGNS[currency][0]
        findings.warn(SHARED_CURRENCY_SIGN(origin=origin, sign=currency, example=example))
    return currency or "GBP"


def _show_prices(by_slot: Floats, series: Series, timeline: Timeline, findings: Findings) -> None:
    """Record the prices of the first slots, and the range over all slots."""
    unit = UNITS[series]
    first = [f"{p:.6g} at {timeline.describe(s)}" for s, p in enumerate(by_slot[:_SHOWN_SLOTS])]
    findings.fact(f"first {NOUNS[series]}", ", ".join(first))
    findings.fact("range as used", f"{by_slot.min():.6g} to {by_slot.max():.6g} {unit}")


def _warn_of_unlikely_prices(
    prices: Floats, product: Product, currency: str | None, origin: str, findings: Findings
) -> None:
    """Warn if prices per kWh or RB-hour suggest a wrong unit, a wrong column or a placeholder."""
    code = currency_of(currency or "EUR") or currency
    scales = [scale for scale, codes in _CURRENCIES_BY_SCALE.items() if code in codes.split()]
    prices = prices[~np.isnan(prices)]
    if not scales or not len(prices):
        return
    lowest, highest_median, highest = (limit * scales[0] for limit in _LIMITS[product])
    median, peak = float(np.median(prices)), np.abs(prices).max()
    if median > highest_median:
        price, verdict = median, "higher"
    elif prices.max() > highest:
        price, verdict = prices.max(), "higher"
    elif prices.min() < lowest:
        price, verdict = prices.min(), "lower"
    elif product == "electricity" and 0 < peak < _LEAST_PEAK_PER_KWH:
        price, verdict = peak, "lower"
    else:
        return
    if not of_kind(findings.warnings, UNIT_NOT_STATED):  # Else it is said already.
        unit = f"{currency or ''} {UNITS[product]}".lstrip()
        findings.warn(
            UNLIKELY_PRICE(origin=origin, price=price, unit=unit, verdict=verdict, product=product)
        )
