"""Put the cells of a list on their meters and radios. No macro relations are needed."""

from collections.abc import Collection

import numpy as np
import polars as pl

from cellease.inputs.cells.index import CellIndex, CellRoles
from cellease.inputs.cells.resolve import Listing, Types, completed
from cellease.phrases import counted
from cellease.tables.findings import Findings

MAX_CELLS_A_METER = 200
MAX_TYPES = 500


def metered_cells(
    rows: pl.DataFrame, types: Types, no_meter: Collection[str], findings: Findings
) -> pl.DataFrame:
    """Return the rows with each macro before its cells, and with `meter_name` and `radio_row`.

    `listed_row` is a row's place in the user's list. `no_meter` holds the words, such as `n/a`,
    that leave the column `meter` empty.
    """
    rows = completed(rows, types, findings).with_row_index("listed_row")
    is_listed = pl.col("macro").is_in(rows.filter(pl.col("macro").is_null())["cell"].implode())
    family = pl.when(is_listed).then("macro").otherwise("cell")
    rows = rows.sort(pl.min("listed_row").over(family), is_listed.fill_null(False), "listed_row")
    on_radio, row = pl.col("radio_key").is_not_null(), pl.int_range(pl.len())
    meter = pl.when(~pl.col("meter").str.to_lowercase().is_in(list(no_meter))).then("meter")
    rows = rows.with_columns(
        meter_name=pl.coalesce(meter, pl.when(on_radio).then("shared_radio"), "cell"),
        radio_row=row,
        family=family,
        type=pl.first("type_as_listed").over("type"),
    ).with_columns(
        pl.first("meter_name").over(pl.col("meter_name").str.to_lowercase()),
        radio_row=pl.when(on_radio).then(pl.min("radio_row").over("radio_key")).otherwise(row),
    )
    _check(Listing(rows, findings))
    findings.fact("cells", f"{rows.height:,}, on {counted(rows['meter_name'].n_unique(), 'meter')}")
    return rows


def index_of(cells: pl.DataFrame) -> CellIndex:
    """Index the cells. One that is no macro of another may sleep, unless it is protected."""
    is_macro = pl.col("cell").is_in(cells["macro"].drop_nulls().implode())
    first = pl.col("row").min().over("family").cast(pl.Int64)
    may_sleep, macro_row = cells.with_row_index("row").select(
        may_sleep=~is_macro & ~pl.col("protected"),
        macro_row=pl.when(pl.len().over("family") > 1).then(first).otherwise(-1),
    )
    roles = CellRoles(may_sleep.to_numpy(), macro_row.to_numpy().astype(np.int64))
    return CellIndex(cells["cell"].to_list(), cells["dn"].to_list(), roles)


def _check(listing: Listing) -> None:
    listing.reject(pl.col("type").is_null(), "cell {cell:quoted} has no type")
    listing.reject(
        pl.col("meter_name") != pl.first("meter_name").over("radio_row"),
        "{cell:quoted} is on another meter than the first cell of the radio "
        "{shared_radio:quoted}; a radio must lie on one meter",
    )
    is_extra_cell = pl.int_range(pl.len()).over("meter_name") == MAX_CELLS_A_METER
    problem = f"{{meter_name:quoted}} passes the limit of {MAX_CELLS_A_METER} cells a meter"
    listing.reject(is_extra_cell, problem)
    is_first = pl.col("type").is_first_distinct()
    is_extra_type = is_first & (is_first.cum_sum() == MAX_TYPES + 1)
    listing.reject(is_extra_type, f"{{type:quoted}} passes the limit of {MAX_TYPES} types in a fit")
