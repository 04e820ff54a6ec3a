"""Dates in words or numbers, and whether a column of them puts the day or the month first."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

_MONTHS = (
    *("jan|gen|ene", "f[eé][bv]", "m[aä]r|mrz", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao[uû]|ago", "se[pt]", "o[ckt]t", "nov", "d[eéi][cz]"),
)
_EPOCH = date(1970, 1, 1).toordinal()
_JUMP_DAYS = 27  # Reading a day as a month makes steps of at least four weeks.


class AmbiguousDateError(ValueError):
    """The dates fit more than one order of day and month. The argument is one such date."""


def read_dates(
    texts: Sequence[str], day_first: bool | None, has_clocks: bool
) -> tuple[list[int | None], str]:
    """Return each date in days since 1970, or None if it is none, and the order of their parts.

    The order is the one under which most dates exist, and among those the only one in which they
    run on without jumps. That says nothing of dates without times, which may well be monthly.
    """
    orders = {None: ("dmy", "mdy", "ymd"), True: ("dmy",), False: ("mdy",)}[day_first]
    readings = {order: [_day(text, order) for text in texts] for order in orders}
    if day_first is None and not any(re.fullmatch(r"\d\d-\d\d-\d\d", text) for text in texts):
        del readings["ymd"]
    fewest = min(days.count(None) for days in readings.values())
    best = {order: days for order, days in readings.items() if days.count(None) == fewest}
    if len({tuple(days) for days in best.values()}) == 1:
        order = next(iter(best))
        return best[order], order if len(best) == 1 else ""
    smooth = [order for order, days in best.items() if 0 < _longest_step(days) <= _JUMP_DAYS]
    if has_clocks and len(smooth) == 1:
        return best[smooth[0]], smooth[0]
    disputed = zip(texts, *best.values(), strict=True)
    raise AmbiguousDateError(next(text for text, *days in disputed if len(set(days)) > 1))


def _longest_step(days: list[int | None]) -> int:
    ordered = sorted({day for day in days if day is not None})
    return max((later - earlier for earlier, later in pairwise(ordered)), default=0)


def _day(text: str, order: str) -> int | None:
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(\d)(st|nd|rd|th)", r"\1", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "ymd"
    elif parts[0].isalpha():
        order = "mdy"
    elif parts[1].isalpha():
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        century = 0 if len(year) != 2 else 2000 if int(year) < 69 else 1900
        found = date(century + int(year), _month(month), int(day))
    except ValueError:
        return None
    return found.toordinal() - _EPOCH if found.year >= 1800 else None


def _month(text: str) -> int:
    named = (number for number, start in enumerate(_MONTHS, 1) if re.match(start, text))
    return next(named, None) or int(text)
