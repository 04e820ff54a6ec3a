"""Read a meter's unit from its heading. Every word and prefix must be accounted for."""

import re
import unicodedata

WATT_HOURS = {"Wh": 1.0, "kWh": 1e3, "MWh": 1e6}
"""The units of the energy of a period."""
WATTS = {"W": 1.0, "kW": 1e3}
"""The units of mean power."""

_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>kilo|mega|milli|[kmg\u03bc]|)\s?(?:watts?|w)"
    r"(?P<hours>[ \u00b7\u22c5.*-]?(?:hours?|hrs?|h))?(?![a-z])",
    re.IGNORECASE,
)
_CHANGES_THE_UNIT = re.compile(
    r"(?i)/|(?<![a-z])(per|max|maximum|peak|thousands?|hundreds?|reactive|apparent)(?![a-z])"
    r"|(?<![a-z])[x*\u00d7]\s?\d|\^"
)
_NUMBER_BEFORE = re.compile(r"\d[\s*x\u00d7]*$")
_PREFIXES = {"": "", "k": "k", "kilo": "k", "mega": "M"}


def unit_in(heading: str) -> str | None:
    """Return the one unit that a heading states. An unknown one, such as `0.1 kWh`, is `?`."""
    text = unicodedata.normalize("NFKC", heading).replace("_", " ")
    text = re.sub(r"(?<=[a-z]{2})(k?W|[KM][Ww])", r" \1", text.replace("kW", " kW"))  # EnergyWh
    found = list(_UNIT.finditer(text))
    units = set(map(_spelled, found))
    if not units:
        return None
    is_scaled = any(_NUMBER_BEFORE.search(text[: unit.start()]) for unit in found)
    if len(units) > 1 or is_scaled or _CHANGES_THE_UNIT.search(text):
        return "?"
    return units.pop() if units <= {*WATT_HOURS, *WATTS} else "?"


def _spelled(unit: re.Match[str]) -> str:
    prefix = _PREFIXES.get(unit["prefix"].lower(), "?")
    if unit["prefix"] == "M" or unit[0] == "mwh":  # A small m before a capital W is milli.
        prefix = "M"
    return prefix + ("Wh" if unit["hours"] else "W")
