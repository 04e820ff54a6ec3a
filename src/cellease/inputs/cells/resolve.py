"""Check the rows of the cell list against each other, and fill them in from their types."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from cellease.errors import InputError
from cellease.inputs.cells.coordinates import Place
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.objects import resolve_objects
from cellease.model.cells import FIGURES, LABELS, SMALL_TYPES, SOURCES, Cells, Hardware
from cellease.model.throughput import WEAK_TAKER
from cellease.notes import NoteKind
from cellease.phrases import counted, quoted, suggestion
from cellease.tables.findings import Findings
from cellease.tables.numbers import MISSING

_RADIO = pl.col("radio_key")  # A shared radio's name, in which letter case does not matter.
_HAS_SMALL_CELLS = pl.col("cell").is_in(pl.col("macro").drop_nulls().implode())
_AS_LISTED = "protected", "dn", "energy_saving_dn", "saving_source"
_RADIO_FAULTS = {
    "family": "macros are {own:quoted} and {other:quoted}; a radio must lie under one macro, "
    "so give each sector's radio its own name",
    "idle_w": "idle_w is {own:g} and {other:g}; it must agree",
    "sleep_w": "sleep_w is {own:g} and {other:g}; it must agree",
}

Types = Mapping[str, Mapping[str, float | None]]

WEAK_TAKERS = NoteKind(
    "{place}: a cell with an offload_factor under {limit} burns power as a taker, and relieves "
    "its macro little; set takes_offload to 0 for {cells:listed}"
)


@dataclass(frozen=True)
class Listing:
    """The rows of all files, each with its `place`."""

    rows: pl.DataFrame
    findings: Findings

    def reject(self, wrong: pl.Expr, cause: str | Callable[..., str]) -> None:
        """Refuse the `wrong` rows. `cause` is a note's template or a function of the columns."""
        explain = NoteKind(cause) if isinstance(cause, str) else cause
        rows = self.rows.filter(wrong)
        faults = (f"{row['place']}: {explain(**row)}" for row in rows.iter_rows(named=True))
        self.findings.recurring(faults, rows.height)


def resolve_cells(
    rows: pl.DataFrame, types: Types, findings: Findings, floor_mbps: float = 0.0
) -> Cells:
    """Give every cell all its figures, and put each macro before its small cells."""
    rows = completed(rows, types, findings)
    _check(Listing(rows, findings), types)
    _check_radios(rows, findings)
    rows = _with_saving_sources(rows, findings)
    _check_takers(Listing(rows, findings), floor_mbps)
    if findings.keep_going:  # Only `check` looks ahead to `apply`. A plan needs no objects.
        for warning in resolve_objects(rows).foreseen_warnings():
            findings.warn(warning)
    is_small = pl.col("macro").is_not_null()
    if not findings.problems and rows.filter(is_small).is_empty():
        name = rows["place"][0].rpartition(", row ")[0]
        raise InputError(f"{name}: lists no small cell, so there is nothing to plan")

    macros = rows.filter(~is_small).select(family="cell", macro_blocks="resource_blocks")
    table = (
        rows.with_columns(family=pl.coalesce("macro", "cell"))
        .join(macros.with_row_index("order"), on="family", how="left", maintain_order="left")
        .with_columns(
            pl.col("offload_factor").fill_null(pl.col("resource_blocks") / pl.col("macro_blocks"))
        )
        .sort("order", is_small, maintain_order=True)
        .with_columns(
            # A cell whose load counts for nothing on the macro can carry none of its traffic.
            pl.col("takes_offload") * (pl.col("offload_factor") > 0),
            *(pl.col(x).fill_null(pl.first(x).over("order")) for x in ("site", "area")),
            radio=pl.int_range(pl.len()).over("order").cast(pl.Float64),
        )
        .with_columns(
            pl.when(_RADIO.is_null()).then("radio").otherwise(pl.min("radio").over(_RADIO))
        )
        .select("cell", "type", "macro", *Hardware._fields, *_AS_LISTED, *Place._fields, *LABELS)
    )
    small_cells = counted(table.height - macros.height, "small cell")
    findings.fact("cells", f"{counted(macros.height, 'macro')}, {small_cells}")
    return Cells(table)


def completed(rows: pl.DataFrame, types: Types, findings: Findings) -> pl.DataFrame:
    """Drop repeated rows, spell macros and radios in one way, and add the types' figures."""
    rows = _with_macros_matched(_without_repeats(rows, findings))
    return rows.with_columns(
        *(pl.col(name).fill_null(_of_type(types, name)) for name in FIGURES),
        radio_key=pl.col("shared_radio").str.to_lowercase().replace(MISSING, None),
    )


def _of_type(types: Types, figure: str) -> pl.Expr:
    values = pl.Series([figures[figure] for figures in types.values()], dtype=pl.Float64)
    return pl.col("type").replace_strict(list(types), values, default=None)


def _without_repeats(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    first = pl.col("cell").is_first_distinct()
    if rows.select(first.all()).item():
        return rows
    rows = rows.unique(pl.exclude("place", *LABELS), keep="first", maintain_order=True)
    repeats = Listing(rows.with_columns(before=pl.first("place").over("cell")), findings)
    repeats.reject(~first, "cell {cell:quoted} is listed twice, and differently in {before}")
    return rows.filter(first)


def _with_macros_matched(rows: pl.DataFrame) -> pl.DataFrame:
    """Spell each value of the column `macro` as that macro's own row spells its name.

    In a macro's own row, the column may hold its own name or a word such as `none`.
    """
    index = CellIndex(rows["cell"].to_list())

    def spelling(name: str) -> str | None:
        row = index.find(name)
        return index.names[row] if row >= 0 else None if name.lower() in MISSING else name

    given = rows["macro"].drop_nulls().unique()
    macro = pl.col("macro").replace(given, pl.Series(map(spelling, given), dtype=pl.String))
    return rows.with_columns(pl.when(macro != pl.col("cell")).then(macro).alias("macro"))


def _with_saving_sources(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    """Mark a blank `saving_source` as assumed, if any other cell has a source."""
    if rows["saving_source"].is_null().all():
        return rows
    source = pl.col("saving_source").str.to_lowercase().replace(MISSING, None).fill_null("assumed")
    cause = "saving_source is {saving_source:quoted}; it must be measured, type or assumed"
    Listing(rows, findings).reject(~source.is_in(SOURCES), cause)
    return rows.with_columns(source)


def _check(listing: Listing, types: Types) -> None:
    kind, macro, rows = pl.col("type"), pl.col("macro"), listing.rows
    is_small, known = macro.is_not_null(), kind.is_in(list(types)).fill_null(False)
    has_figures = pl.all_horizontal(pl.col(FIGURES).is_not_null())  # Its type is a mere group.
    macros, macro_is_listed = rows.filter(~is_small)["cell"], macro.is_in(rows["cell"].implode())
    listing.reject(kind.is_null(), "cell {cell:quoted} has no type")
    hint = "(a [types] table in the scenario can define new ones)"
    listing.reject(
        kind.is_not_null() & ~known & ~has_figures,
        lambda type, **_: f"unknown type {quoted(type)}; {suggestion(type, types)} {hint}",
    )
    listing.reject(
        is_small & ~macro_is_listed,
        lambda macro, **_: f"unknown macro {quoted(macro)}; {suggestion(macro, macros.head(5000))}",
    )
    problem = "{macro:quoted} is a small cell, so it cannot be this cell's macro"
    listing.reject(macro_is_listed & ~macro.is_in(macros.implode()), problem)
    problem = "{cell:quoted} is of type macro, so its macro column must be empty"
    listing.reject(is_small & (kind == "macro"), problem)
    problem = "{cell:quoted} is a small cell of type {type}, but has no macro"
    listing.reject(~is_small & kind.is_in(SMALL_TYPES) & ~_HAS_SMALL_CELLS, problem)
    for figure in FIGURES:
        needed = is_small & (kind != "macro") if figure == "sleep_w" else pl.lit(True)
        cause = figure + " is given neither here nor in [types.{type}]"
        listing.reject(known & needed & pl.col(figure).is_null(), cause)


def _check_takers(listing: Listing, floor_mbps: float) -> None:
    """Refuse a throughput floor if cells that take offload lack `throughput_mbps`.

    `check` also warns of such cells whose offload factor is very low.
    """
    factor, rows = pl.col("offload_factor"), listing.rows
    is_taker = pl.col("macro").is_not_null() & (pl.col("takes_offload") > 0) & factor.ne_missing(0)
    if floor_mbps:
        listing.reject(
            (_HAS_SMALL_CELLS | is_taker) & pl.col("throughput_mbps").is_null(),
            lambda cell, macro, **_: (
                f"{quoted(cell)} {'takes offload' if macro else 'is a macro'}, so "
                "policy.min_throughput_mbps needs its throughput_mbps; `cellease fit` measures "
                "that from traffic.throughput_column"
            ),
        )
    if listing.findings.keep_going and (weak := rows.filter(is_taker, factor < WEAK_TAKER)).height:
        note = WEAK_TAKERS(place=weak["place"][0], limit=WEAK_TAKER, cells=weak["cell"].to_list())
        listing.findings.warn(note)


def _check_radios(rows: pl.DataFrame, findings: Findings) -> None:
    """Refuse cells that share a radio but give different figures for that radio.

    A macro's `sleep_w` is not compared, because a macro never sleeps.
    """
    rows = rows.filter(_RADIO.is_not_null()).with_columns(family=pl.coalesce("macro", "cell"))
    if rows.is_empty():
        return
    has_macro = pl.col("macro").is_null().any().over(_RADIO)
    for figure, fault in _RADIO_FAULTS.items():
        compared = rows.filter(~has_macro) if figure == "sleep_w" else rows
        other, first_cell = pl.first(figure).over(_RADIO), pl.first("cell").over(_RADIO)
        compared = compared.with_columns(own=figure, other=other, first=first_cell)
        shares = "{cell:quoted} shares the radio {shared_radio:quoted} with {first:quoted}"
        differs = pl.col("own") != pl.col("other")
        Listing(compared, findings).reject(differs, f"{shares}, but their {fault}")
