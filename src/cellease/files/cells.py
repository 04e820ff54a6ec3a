"""Read the cell list."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.files.findings import SHOWN_A_CAUSE, Findings
from cellease.files.headers import CELL, Header, key
from cellease.files.names import CellIndex
from cellease.files.numbers import MISSING
from cellease.files.sources import Source
from cellease.files.tables import Block, open_table
from cellease.model.cells import FIGURES, Cells, Hardware, cell_types
from cellease.model.phrases import counted, listed, quoted, suggestion
from cellease.model.settings import LARGEST_NUMBER, Settings

_REQUIRED = {
    "cell": CELL,
    "type": ("type", "celltype", "cellclass", "class", "kind", "layer"),
    "macro": (
        *("macro", "macrocell", "macroname", "macroid", "macrocellname", "macrocellid"),
        *("parent", "parentcell", "parentmacro", "coveragecell"),
    ),
}
_NUMBERS = (*FIGURES, "offload_factor")
_TEXTS = ("dn", "energy_saving_dn")
_OPTIONAL = _NUMBERS + _TEXTS

Types = Mapping[str, Mapping[str, float | None]]


@dataclass(frozen=True)
class _Listing:
    """The rows of all files, each with its `place`."""

    rows: pl.DataFrame
    findings: Findings

    def reject(self, wrong: pl.Expr, cause: Callable[..., str]) -> None:
        """Refuse the `wrong` rows. `cause` is given a row's columns by name."""
        rows = self.rows.filter(wrong)
        for row in rows.head(SHOWN_A_CAUSE).iter_rows(named=True):
            self.findings.problem(f"{row['place']}: {cause(**row)}")
        if rows.height > SHOWN_A_CAUSE:
            self.findings.problem(f"{rows.height - SHOWN_A_CAUSE:,} more like the last")


def read_cells(sources: list[Source], settings: Settings, findings: Findings) -> Cells:
    """Read and check the cells, and fill in each one's figures from its type."""
    types = cell_types(settings.types)
    rows = pl.concat([_read_file(source, settings, types, findings) for source in sources])
    rows = _with_macros_matched(
        _without_repeats(rows.filter(pl.col("cell").is_not_null()), findings)
    )
    is_small = pl.col("macro").is_not_null()
    rows = rows.with_columns(
        pl.col(name).fill_null(_of_type(types, name)) for name in FIGURES
    ).with_columns(family=pl.coalesce("macro", "cell"))
    _check(_Listing(rows, findings), types)
    if not findings.problems and not rows.filter(is_small).height:
        raise InputError(f"{sources[0].name}: lists no small cell, so there is nothing to plan")

    macros = rows.filter(~is_small).select(family="cell", macro_blocks="resource_blocks")
    table = (
        rows.join(macros.with_row_index("order"), on="family", how="left", maintain_order="left")
        .with_columns(
            pl.col("offload_factor").fill_null(pl.col("resource_blocks") / pl.col("macro_blocks"))
        )
        .sort("order", is_small, maintain_order=True)
        .select("cell", "type", "macro", *Hardware._fields, *_TEXTS)
    )
    small_cells = counted(table.height - macros.height, "small cell")
    findings.fact("cells", f"{counted(macros.height, 'macro')}, {small_cells}")
    return Cells(table)


def _read_file(
    source: Source, settings: Settings, types: Types, findings: Findings
) -> pl.DataFrame:
    table = open_table(source, settings.cells, _likeness, findings)
    header = table.header
    columns = {role: header.require(aliases) for role, aliases in _REQUIRED.items()}
    columns |= {name: c for name in _OPTIONAL if (c := header.find([name])) is not None}
    findings.fact("columns", ", ".join(f"{header.names[c]!r} as {n}" for n, c in columns.items()))
    _note_unused(header, set(columns.values()), set(_OPTIONAL) - set(columns), findings)

    block = table.read(list(columns.values()))
    block = block.without_notes(
        ~_type_names(block, columns).is_in(list(types)).fill_null(False).to_numpy()
    )
    block.reject(block[columns["cell"]].is_null().to_numpy(), lambda _: "the cell has no name")
    rows = pl.DataFrame({name: block[column] for name, column in columns.items()})
    return rows.select(
        "cell",
        _type_names(block, columns).alias("type"),
        "macro",
        *(_figure(block, columns, name) for name in _NUMBERS),
        *(
            pl.col(name) if name in columns else pl.lit(None, pl.String).alias(name)
            for name in _TEXTS
        ),
        place=f"{table.name}, row " + pl.Series(block.rows).cast(pl.String),
    )


def _likeness(header: Header) -> int:
    return sum(bool(header.all(aliases)) for aliases in _REQUIRED.values())


def _type_names(block: Block, columns: dict[str, int]) -> pl.Series:
    return block[columns["type"]].str.to_lowercase()


def _note_unused(header: Header, used: set[int], absent: set[str], findings: Findings) -> None:
    """List the columns that are not read, and warn of one that looks like a slip of the pen."""
    unused = [name for column, name in enumerate(header.names) if name and column not in used]
    if unused:
        findings.fact("left out", f"columns {listed(unused, 12)}")
    spellings = {key(name): name for name in absent}
    for name in unused[:100]:
        for near in get_close_matches(key(name), spellings, n=1, cutoff=0.8):
            findings.warn(
                f"{header.place}: column {quoted(name)} is not used; "
                f"did you mean {spellings[near]!r}?"
            )


def _figure(block: Block, columns: dict[str, int], name: str) -> pl.Series:
    if name not in columns:
        return pl.Series(name, [None] * len(block.rows), pl.Float64)
    numbers = block.numbers(columns[name])
    values = np.where(numbers.percent, numbers.values / 100, numbers.values)
    positive = name == "resource_blocks"
    wrong = (values <= 0 if positive else values < 0) | (values > LARGEST_NUMBER)
    rule = f"{'above' if positive else 'at least'} 0 and at most {LARGEST_NUMBER:g}"
    block.reject(wrong, lambda row: f"{name} is {values[row]:g}; it must be {rule}")
    return pl.Series(name, values, nan_to_null=True)


def _of_type(types: Types, figure: str) -> pl.Expr:
    values = {
        name: None if (v := figures[figure]) is None else float(v)
        for name, figures in types.items()
    }
    return pl.col("type").replace_strict(values, default=None, return_dtype=pl.Float64)


def _without_repeats(rows: pl.DataFrame, findings: Findings) -> pl.DataFrame:
    first = pl.col("cell").is_first_distinct()
    if rows.select(first.all()).item():
        return rows
    _Listing(rows.with_columns(before=pl.first("place").over("cell")), findings).reject(
        ~first, lambda cell, before, **_: f"cell {quoted(cell)} is listed twice, first in {before}"
    )
    return rows.filter(first)


def _with_macros_matched(rows: pl.DataFrame) -> pl.DataFrame:
    """Spell each macro as its own row does. A macro may name itself, or a word for nothing."""
    index = CellIndex(rows["cell"].to_list())

    def spelling(name: str) -> str | None:
        row = index.find(name)
        return index.names[row] if row >= 0 else None if name.lower() in MISSING else name

    given = rows["macro"].drop_nulls().unique()
    macro = pl.col("macro").replace(given, pl.Series(map(spelling, given), dtype=pl.String))
    return rows.with_columns(pl.when(macro != pl.col("cell")).then(macro).alias("macro"))


def _check(listing: _Listing, types: Types) -> None:
    is_small, known = (
        pl.col("macro").is_not_null(),
        pl.col("type").is_in(list(types)).fill_null(False),
    )
    names = listing.rows["cell"]
    macros = names.filter(listing.rows["macro"].is_null())
    listing.reject(pl.col("type").is_null(), lambda cell, **_: f"cell {quoted(cell)} has no type")
    listing.reject(
        pl.col("type").is_not_null() & ~known,
        lambda type, **_: (
            f"unknown type {quoted(type)}; {suggestion(type, types)} "
            "(a [types] table in the scenario can define new ones)"
        ),
    )
    listing.reject(
        is_small & ~pl.col("macro").is_in(names.implode()),
        lambda macro, **_: f"unknown macro {quoted(macro)}; {suggestion(macro, macros.head(5000))}",
    )
    listing.reject(
        pl.col("macro").is_in(names.implode()) & ~pl.col("macro").is_in(macros.implode()),
        lambda macro, **_: f"{quoted(macro)} is a small cell, so it cannot be this cell's macro",
    )
    listing.reject(
        is_small & (pl.col("type") == "macro"),
        lambda cell, **_: f"{quoted(cell)} is of type macro, so its macro column must be empty",
    )
    sleeps = _of_type(types, "sleep_w").is_not_null() & (pl.col("type") != "macro")
    listing.reject(
        ~is_small & sleeps & ~pl.col("cell").is_in(listing.rows["macro"].drop_nulls().implode()),
        lambda cell, type, **_: f"{quoted(cell)} is a small cell of type {type}, but has no macro",
    )
    for figure in FIGURES:
        needed = is_small & (pl.col("type") != "macro") if figure == "sleep_w" else pl.lit(True)
        listing.reject(
            known & needed & pl.col(figure).is_null(),
            lambda type, figure=figure, **_: (
                f"{figure} is given neither here nor in [types.{type}]"
            ),
        )
