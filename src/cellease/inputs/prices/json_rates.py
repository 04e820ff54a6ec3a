"""Rates in JSON, as a table."""

import json
from dataclasses import replace
from typing import Any

import polars as pl

from cellease.errors import InputError
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.formats.text import read_text

MAX_JSON_BYTES = 64 << 20

_MAX_KEYS = 100


def rates_as_frame(source: Source, findings: Findings) -> Source:
    """Read a list of rates, a page from Octopus Energy with them under `results`, or its pages."""
    try:
        content = json.loads(read_text(source, findings, MAX_JSON_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source.name}: is cut short, too deeply nested or not JSON ({error})"
        ) from None
    rates: list[Any] = []
    for item in content if isinstance(content, list) else [content]:
        is_page = isinstance(item, dict) and isinstance(item.get("results"), list)
        rates += item["results"] if is_page else [item]
    if not rates or rates == [content] or not all(isinstance(rate, dict) for rate in rates):
        raise InputError(f'{source.name}: is JSON, but holds no list of rates under "results"')
    names = list(dict.fromkeys(name for rate in rates for name in rate))[:_MAX_KEYS]
    columns = {_text(name) or "": [_text(rate.get(name)) for rate in rates] for name in names}
    findings.fact("format", "JSON")
    return replace(source, frame=pl.DataFrame(columns, dict.fromkeys(columns, pl.String)))


def _text(value: object) -> str | None:
    return None if value is None else str(value).encode(errors="replace").decode()
