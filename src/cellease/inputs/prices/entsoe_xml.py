"""Prices from ENTSO-E's API, an IEC 62325-451-3 publication document, as a table."""

import re
from datetime import UTC, datetime, timedelta

import polars as pl
from lxml import etree

from cellease.errors import InputError
from cellease.phrases import listed, quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.xml_stream import XmlFile
from cellease.tables.reader import NoRowsError

MAX_POSITIONS = 1_000_000

_ROOTS = ("Publication_MarketDocument", "Acknowledgement_MarketDocument")
_LABELS = {  # Each column, with its element in a TimeSeries and its value if that is absent.
    "area": ("in_Domain.mRID", ""),
    "contract": ("contract_MarketAgreement.type", "A01"),  # A01 is day-ahead, A07 intraday.
    "sequence": ("classificationSequence_AttributeInstanceComponent.position", "1"),
    "currency": ("currency_Unit.name", ""),
    "unit": ("price_Measure_Unit.name", "MWh"),
}
_COLUMNS = ("start (UTC)", "end (UTC)", "price", "resolution", *_LABELS)
_RESOLUTION = re.compile(r"PT([1-9][0-9]{0,3})([MH])")
_PRICE = re.compile(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")


def read_entsoe_prices(source: Source, findings: Findings) -> pl.DataFrame:
    """Return a row for each position of each period, as text."""
    rows, reasons = list[tuple[str | None, ...]](), []
    for element in XmlFile(source, _ROOTS, findings).elements(["TimeSeries", "Reason"]):
        if etree.QName(element).localname == "Reason":
            reasons.append(_text(element, "text") or _text(element, "code"))
            continue
        labels = [_text(element, tag) or absent or None for tag, absent in _LABELS.values()]
        curve = _text(element, "curveType") or "A01"
        if curve not in ("A01", "A03"):
            cause = f"the curve type is {quoted(curve)}; A01 and A03 are read"
            raise _fault(source, element, cause)
        repeats = curve == "A03"  # An omitted position repeats the last price. In A01 it is a gap.
        for period in element.iterfind("{*}Period"):
            found = _period_rows(source, period, repeats, MAX_POSITIONS - len(rows))
            rows += [(*row, *labels) for row in found]
    if not rows:
        answer = f"; ENTSO-E answered: {' '.join(reasons[0].split())[:300]!r}" if reasons else ""
        raise NoRowsError(f"{source.name}: holds no prices{answer}")
    findings.fact("format", "ENTSO-E XML")
    return pl.DataFrame(rows, dict.fromkeys(_COLUMNS, pl.String), orient="row")


def _period_rows(
    source: Source, period: etree._Element, repeats: bool, most: int
) -> list[tuple[str, str, str, str]]:
    """Return the start, end, price and resolution of each position that has a price."""
    start, end = _instant(source, period, "start"), _instant(source, period, "end")
    resolution = _text(period, "resolution")
    if not (match := _RESOLUTION.fullmatch(resolution)):
        cause = f"the resolution is {quoted(resolution)}; minutes or hours are read, as in PT15M"
        raise _fault(source, period, cause)
    step = timedelta(minutes=int(match[1]) * (60 if match[2] == "H" else 1))
    count, rest = divmod(end - start, step)
    if count < 1 or rest:
        raise _fault(source, period, f"the period is not one or more whole steps of {resolution}")
    if count > most:
        raise _fault(source, period, f"the file passes the limit of {MAX_POSITIONS:,} prices")
    prices, price, rows = _prices_by_position(source, period, count), None, []
    for position in range(1, count + 1):
        price = prices.get(position, price if repeats else None)
        if price is not None:
            first, last = start + (position - 1) * step, start + position * step
            rows.append((first.isoformat(), last.isoformat(), price, resolution))
    return rows


def _prices_by_position(source: Source, period: etree._Element, count: int) -> dict[int, str]:
    prices: dict[int, str] = {}
    for point in period.iterfind("{*}Point"):
        position, price = _text(point, "position"), _text(point, "price.amount")
        if not (position.isdecimal() and len(position) < 10 and 1 <= int(position) <= count):
            cause = f"the position is {quoted(position)}, but its period has 1 to {count}"
            raise _fault(source, point, cause)
        if not _PRICE.fullmatch(price):
            cause = f"price.amount is {quoted(price)}, not a number" if price else "no price.amount"
            raise _fault(source, point, cause)
        if float(prices.setdefault(int(position), price)) != float(price):
            both = listed([prices[int(position)], price])
            raise _fault(source, point, f"position {position} has two prices, {both}")
    return prices


def _instant(source: Source, period: etree._Element, edge: str) -> datetime:
    text = _text(period, f"timeInterval/{{*}}{edge}")
    try:
        instant = datetime.fromisoformat(text)
        return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        cause = f"the {edge} is {quoted(text)}, not a time such as 2025-01-14T23:00Z"
        raise _fault(source, period, cause) from None


def _text(element: etree._Element, path: str) -> str:
    return (element.findtext(f"{{*}}{path}") or "").strip()


def _fault(source: Source, element: etree._Element, cause: str) -> InputError:
    return InputError(f"{source.name}, line {element.sourceline}: {cause}")
