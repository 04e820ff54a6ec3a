"""Prices in JSON: find the list of timed records, and turn it into a table."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import polars as pl

from cellease.errors import InputError
from cellease.inputs.prices.price_units import NOUN, Series
from cellease.phrases import listed, quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.text import read_text
from cellease.tables.headers import key

MAX_JSON_BYTES = 64 << 20
MAX_DEPTH = 20
MAX_FIELDS = 100
MAX_RECORDS = 1_000_000

Record = dict[str, Any]

_TIME = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{2,4}|\d\d?:\d\d|[12]\d{9}(\d{3})?(\.0)?$")
_NOT_SPACE = re.compile(r"\S")
_UNIT_FIELDS = ("currency", "unit")  # Stated once, beside the list, they hold for each record.
_PRICE_FIELD = re.compile(r"(?i)price|rate|cost|tariff")
_DAYS = re.compile(r"(?i)yesterday|today|tomorrow")
_NORD_POOL_LISTS = ("multiAreaEntries", "multiIndexEntries")


def read_json_prices(
    source: Source, where: Mapping[str, Sequence[str]], series: Series, findings: Findings
) -> pl.DataFrame:
    """Return a row for each record, as text. An empty page gives no rows."""
    inherited = {*_UNIT_FIELDS, *map(key, where)}
    if series == "carbon":  # Beside prices, "units" may be what was consumed.
        inherited.add("units")
    lists: dict[str, list[Record]] = {}
    for name, records in _timed_lists(_parse(source, findings), "", {}, inherited):
        lists.setdefault(name, []).extend(records)
    if not lists:
        example = 200 if series == "carbon" else 0.31
        sample = f'[{{"start": "2025-01-15T00:00Z", "{NOUN[series]}": {example}}}]'
        problem = "is JSON, but holds no list of rates, each with its time"
        raise InputError(f"{source.name}: {problem}, such as {sample}")
    records = []
    for name in _chosen_lists(source, [name for name in lists if lists[name]], where):
        findings.fact("format", f"JSON, records under {quoted(name)}" if name else "JSON")
        found = _nord_pool_rows(lists[name]) if name in _NORD_POOL_LISTS else lists[name]
        records += [record | {"list": name} for record in found] if "list" in where else found
    return _as_table(source, [dict(_flat_fields(record)) for record in records])


def _parse(source: Source, findings: Findings) -> Any:
    """Parse one document. Several in a row, such as appended pages, become a list."""
    text, documents = read_text(source, findings, MAX_JSON_BYTES).lstrip("\ufeff"), []
    decoder, position = json.JSONDecoder(), 0
    too_deep = InputError(f"{source.name}: is too deeply nested; the limit is {MAX_DEPTH} levels")
    try:
        while start := _NOT_SPACE.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{source.name}: is cut short or not JSON ({error})") from None
    level = list(filter(_is_nested, documents))
    for _ in range(MAX_DEPTH):
        children = (node.values() if isinstance(node, dict) else node for node in level)
        level = [x for group in children for x in group if _is_nested(x)]
        if len(level) > MAX_RECORDS:
            raise InputError(f"{source.name}: has more than the limit of {MAX_RECORDS:,} records")
    if level:
        raise too_deep
    return documents[0] if len(documents) == 1 else documents


def _timed_lists(
    node: Any, name: str, context: Record, inherited: set[str]
) -> Iterator[tuple[str, list[Record]]]:
    """Yield the innermost lists of timed records, and empty lists, each with its field's name."""
    if isinstance(node, dict):
        meta = node.get("meta", node.get("metadata"))
        stated = meta | node if isinstance(meta, dict) else node
        fields = {k: v for k, v in stated.items() if key(k) in inherited and not _is_nested(v)}
        context = context | fields
        if records := _records_from_columns(node):
            yield name, [context | record for record in records]
        for field, value in node.items():
            if _is_nested(value):
                yield from _timed_lists(value, field, context, inherited)
    elif isinstance(node, list):
        parents = [x for x in node if isinstance(x, list) or _has_nested_field(x)]
        inner = [found for x in parents for found in _timed_lists(x, name, context, inherited)]
        is_timed = all(isinstance(x, dict) for x in node) and any(map(_has_time, node[:100]))
        is_page = any(records or field in _NORD_POOL_LISTS for field, records in inner)
        if (is_timed and not is_page) or not node:
            yield name, [context | record for record in node]
        else:
            yield from inner


def _records_from_columns(node: Record) -> list[Record]:
    """Turn lists of equal length, such as `{"time": [...], "price": [...]}`, into records."""
    columns = {k: v for k, v in node.items() if isinstance(v, list) and v and not _is_nested(v[0])}
    if len(columns) < 2 or len({len(column) for column in columns.values()}) > 1:
        return []
    if not _has_time({name: column[0] for name, column in columns.items()}):
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _chosen_lists(
    source: Source, names: list[str], where: Mapping[str, Sequence[str]]
) -> list[str]:
    """Return the one list of prices, or the lists for today and tomorrow."""
    if "list" in where:  # If none is wanted, `where` itself says which there are.
        return [name for name in names if key(name) in map(key, where["list"])] or names
    if known := [name for name in names if name in _NORD_POOL_LISTS]:
        return known
    if len(names) > 1 and not all(map(_DAYS.search, names)):
        problem = f"the lists {listed(names, 20)} each hold timed records"
        raise InputError(f'{source.name}: {problem}; choose one with where = {{ list = "..." }}')
    return names


def _nord_pool_rows(records: list[Record]) -> list[Record]:
    """Give each area its own row. Nord Pool's prices are per MWh, which its files do not say."""
    rows = []
    for record in records:
        shared = {"start": record.get("deliveryStart"), "end": record.get("deliveryEnd")}
        shared |= {k: v for k, v in record.items() if not k.startswith(("delivery", "entry"))}
        if isinstance(prices := record.get("entryPerArea"), dict):
            rows += [shared | {"area": a, "price": p, "unit": "MWh"} for a, p in prices.items()]
    return rows


def _as_table(source: Source, records: list[Record]) -> pl.DataFrame:
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > MAX_FIELDS or len(records) > MAX_RECORDS:
        problem = f"has {len(records):,} records with {len(names):,} fields"
        limits = f"the limits are {MAX_RECORDS:,} and {MAX_FIELDS}"
        raise InputError(f"{source.name}: {problem}; {limits}")
    columns = {_text(name) or "": [_text(record.get(name)) for record in records] for name in names}
    return pl.DataFrame(columns, dict.fromkeys(columns, pl.String))


def _flat_fields(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a record's values, with names such as `price.total` for the nested ones."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _flat_fields(value, f"{prefix}{name}.")
        elif name in _UNIT_FIELDS and _PRICE_FIELD.search(prefix):
            yield name, value  # `price.currency` is the record's currency.
        else:
            yield prefix + name, value


def _has_time(record: Record) -> bool:
    return any(_TIME.match(str(x)) for _, x in _flat_fields(record) if not _is_nested(x))


def _has_nested_field(node: Any) -> bool:
    return isinstance(node, dict) and any(map(_is_nested, node.values()))


def _is_nested(node: Any) -> bool:
    return isinstance(node, dict | list)


def _text(value: object) -> str | None:
    """Write a value as text, without the lone surrogates that JSON allows."""
    return None if value is None else str(value).encode(errors="replace").decode()
