"""The unit and currency of a price, as a heading or the `unit` setting states them."""

import re
from typing import Literal, NamedTuple

Product = Literal["electricity", "spectrum"]

_SYMBOLS = {"€": "EUR", "£": "GBP", "zł": "PLN", "₹": "INR", "euro": "EUR", "euros": "EUR"}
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
    "electricity": {"kwh": 1.0, "mwh": 0.001, "wh": 1000.0},
    "spectrum": {"rb": 1.0, "mhz": 0.18},
}


class Unit(NamedTuple):
    """What to multiply a price by, and its currency if that is stated."""

    factor: float = 1.0
    currency: str | None = None
    stated: bool = False


def read_unit(text: str, product: Product) -> Unit | None:
    """Find a unit such as `EUR/MWh` or `p per kWh`. Return None if it is the other product's."""
    words = re.findall(r"[^\W\d_]+|[€£¢₹]", text.casefold())
    quantities = [_QUANTITIES[product][word] for word in words if word in _QUANTITIES[product]]
    if not quantities and any(word in table for table in _QUANTITIES.values() for word in words):
        return None
    currency = next(filter(None, map(currency_of, words)), None)
    hundredths = [word for word in words if word in _HUNDREDTHS and (quantities or len(word) > 1)]
    factor = (quantities[0] if quantities else 1.0) / (100 if hundredths else 1)
    currency = currency or (_HUNDREDTHS[hundredths[0]] if hundredths else None)
    return Unit(factor, currency, bool(quantities or currency or hundredths))


def currency_of(word: str) -> str | None:
    """Return the ISO code that a word or symbol stands for."""
    return word.upper() if word.upper() in _CODES.split() else _SYMBOLS.get(word.casefold())
