"""Show prices as they will be used, and warn of ones that no market has."""

import numpy as np

from cellease.arrays import Floats
from cellease.inputs.prices.price_units import NOUNS, PER, UNITS, Product, Series, currency_of
from cellease.model.timeline import Timeline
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


def show_prices(by_slot: Floats, series: Series, timeline: Timeline, findings: Findings) -> None:
    """Record the prices of the first slots, and the range over all slots."""
    unit = UNITS[series]
    first = [f"{p:.6g} at {timeline.describe(s)}" for s, p in enumerate(by_slot[:_SHOWN_SLOTS])]
    findings.fact(f"first {NOUNS[series]}", ", ".join(first))
    findings.fact("range as used", f"{by_slot.min():.6g} to {by_slot.max():.6g} {unit}")


def warn_of_unlikely_prices(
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
    if not any("set unit" in warning for warning in findings.warnings):  # Else it is said already.
        amount = f"{price:.6g} {currency}" if currency else f"{price:.6g}"
        findings.warn(
            f"{origin}: a price of {amount} per {PER[product]} is {verdict} than markets have; "
            f"check the number, the currency and {product}.unit"
        )
