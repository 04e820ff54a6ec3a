"""Recognise a row of units under the header, and add its units to the headings."""

import re
from collections.abc import Sequence
from itertools import zip_longest

_CLEAR_UNIT = re.compile(
    r"(?i)(in )?(%|\u2030|per ?cent|pct|[km]wh|[km]w|watts?|[kmg]hz|dbm?|[kmg]?(bit/s|bps)"
    r"|[^\d/]{0,12}(/| per ) ?([km]?wh|p?rb|mhz)\b\D{0,8})"
)
_SHORT_UNIT = re.compile(  # Each could also be the name of a cell.
    r"(?i)w|s|h|ms|sec|min|p?rbs?|blocks|share|ratio|[€£$]|eur|gbp|usd"
    r"|(utc|gmt|[cew]et)([-+/][\w:]+)?"
)
_NO_UNIT = re.compile(
    r"(?i)|[-\u2013#]|none|n/a|text|string|number|count|factor|units?:?|einheit"
    r"|(yy|dd|mm|hh)[ymdhst:./ -]+"
)
_VALUE = re.compile(r"[-+]?\d")


def is_unit_row(row: Sequence[str]) -> bool:
    """Say whether a row holds units and no data. If one unit is known, the others need not be."""
    if any(map(_VALUE.match, row)):
        return False
    fields = [_without_brackets(field) for field in row]
    stated = [field for field in fields if not _NO_UNIT.fullmatch(field)]
    units = [field for field in stated if _is_unit(field)]
    if not units or (fields[0] in stated and fields[0] not in units):
        return False
    return units == stated or any(map(_CLEAR_UNIT.fullmatch, units)) or not any(fields[:3])


def with_units(names: Sequence[str], row: Sequence[str]) -> list[str]:
    """Return headings such as `price [EUR/MWh]`."""
    headings = []
    for name, field in zip_longest(names, row[: len(names)], fillvalue=""):
        unit = _without_brackets(field)
        is_stated = not name or name.endswith((f"[{unit}]", f"({unit})", f" {unit}"))
        headings.append(name if is_stated or _NO_UNIT.fullmatch(unit) else f"{name} [{unit}]")
    return headings


def _is_unit(text: str) -> bool:
    return bool(_CLEAR_UNIT.fullmatch(text) or _SHORT_UNIT.fullmatch(text))


def _without_brackets(field: str) -> str:
    return field.strip().strip("[]()").strip()
