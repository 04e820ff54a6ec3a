"""Read which sites of a trial were changed, and which are its controls."""

import polars as pl

from cellease.errors import InputError
from cellease.inputs.cell_settings import read_cell_rows
from cellease.inputs.cells.index import CellIndex
from cellease.phrases import quoted
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source

GROUPS = "pilot", "control"


def read_groups(macros: pl.DataFrame, source: Source, findings: Findings) -> pl.DataFrame:
    """Return each row's `site` and `group`, given the `site` of each `macro`."""
    index, roles = CellIndex(macros["macro"].to_list()), {"macro": ("macro",), "group": ("group",)}
    block, columns = read_cell_rows(source, dict(roles), ("site", "pair"), index, findings)
    names, words = (block[columns[role]].fill_null("") for role in roles)
    found = index.find_all(names)
    block.reject(found < 0, lambda n: f"{quoted(names[n])} is not a listed macro")
    rows = pl.DataFrame({"site": macros["site"][found], "group": words.str.to_lowercase()})
    is_wrong = ~rows["group"].is_in(GROUPS).to_numpy()
    block.reject(is_wrong, lambda n: f"group is {quoted(words[n])}; write pilot or control")
    is_split = rows.select(pl.col("group") != pl.first("group").over("site")).to_numpy()[:, 0]
    cause = "is in both groups; a site is never split, since its sectors share users and a meter"
    block.reject(is_split, lambda n: f"site {quoted(rows['site'][n])} {cause}")
    if absent := [group for group in GROUPS if group not in rows["group"]]:
        raise InputError(f"{block.table.name}: has no {absent[0]} site; a trial needs both groups")
    return rows
