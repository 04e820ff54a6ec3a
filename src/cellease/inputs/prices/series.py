"""Keep one series of a table that has several in its rows, or say how to choose one."""

import polars as pl

from cellease.errors import InputError
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted
from cellease.settings.toml_text import toml_key, toml_value
from cellease.tables.headers import key
from cellease.tables.reader import Block
from cellease.tables.times.time_headings import time_heading

_MAX_COLUMNS = 40
_MOST_SHOWN = 80  # Characters of a heading or a value.
_CLOCK_CHANGE_SHARE = 0.01  # Up to this share of rows may repeat a time because clocks went back.

FIRST_SERIES_USED = NoteKind("{file}: of {series:listed}, the first is used")


def one_area(block: Block, column: int, wanted: str | None) -> Block:
    """Keep the rows of one bidding zone, named like `BZN|FI` or `FI`."""
    areas = block[column].drop_nulls().unique(maintain_order=True).to_list()
    if not areas:
        return block
    chosen = [a for a in areas if not wanted or key(wanted) in (key(a), key(a.rpartition("|")[2]))]
    if wanted and not chosen:
        raise InputError(
            f"{block.table.name}: has no column or area {quoted(wanted)} (column); its columns are "
            f"{listed(block.table.header.names, 20)}, and its areas {listed(areas, 20)}"
        )
    if len(chosen) != 1:
        setting = _where(block.table.header.names[column], areas[0])
        problem = f"holds the areas {listed(areas, 20)}"
        raise InputError(f"{block.table.name}: {problem}; choose one with {setting}")
    block.table.findings.fact("area", chosen[0])
    return block.keep(block[column].is_in(chosen).fill_null(len(areas) == 1).to_numpy())


def first_series(block: Block, column: int, pattern: str, prices: int) -> Block:
    """Keep the rows of one series, where a file has several auctions or payment methods.

    Of the series whose names match `pattern`, the first in alphabetical order is kept.
    """
    names = block[column]
    is_named = block[prices].is_not_null() & names.str.contains(pattern)
    series = sorted(names.filter(is_named).unique())
    if len(series) > 1:
        block.table.findings.warn(FIRST_SERIES_USED(file=block.table.name, series=series))
    return block.keep(~names.is_in(series[1:]).fill_null(False).to_numpy())


def how_to_tell_apart(block: Block, stamps: pl.Series, used: list[int]) -> str:
    """If rows share their times, name the column that tells them apart and the setting for it."""
    table, distinct = block.table, stamps.n_unique()
    others = [c for c, name in enumerate(table.header.names) if name and c not in used]
    if not others or len(stamps) - distinct <= _CLOCK_CHANGE_SHARE * len(stamps):
        return ""
    whole = table.read([*used, *others[:_MAX_COLUMNS]])
    rows = whole.keep(pl.Series(whole.rows).is_in(block.rows).to_numpy())
    ranks = {}
    for column in others[:_MAX_COLUMNS]:
        values = rows[column]
        pairs = pl.DataFrame({"stamp": stamps, "value": values}).n_unique()
        is_label = 2 * values.n_unique() <= len(values) or distinct == 1  # It names no single row.
        if pairs > distinct and is_label and not values.str.contains(r"^-?\d*[.,]\d+$").any():
            is_numeric = bool(values.str.contains(r"^-?\d+$").all())
            ranks[column] = (-pairs, values.n_unique(), is_numeric)
    if not ranks:
        return ""
    column = min(ranks, key=ranks.__getitem__)
    name, found = table.header.names[column], rows[column].drop_nulls().unique(maintain_order=True)
    differ = f"; rows differ in {quoted(name)}, which holds {listed(found.to_list(), 12)}"
    remedy = f"{differ}; keep one with {_where(name, found[0])}"
    if time_heading(name):
        return f"{remedy}, or if it is part of the time, set time_column and date_column"
    return remedy


def _where(heading: str, value: str) -> str:
    return f"where = {{ {toml_key(heading[:_MOST_SHOWN])} = {toml_value(value[:_MOST_SHOWN])} }}"
