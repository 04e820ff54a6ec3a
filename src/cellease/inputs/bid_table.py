"""Read tenants' bids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.prices.price_units import column_unit, one_currency
from cellease.model.bids import Bids, whole_slots
from cellease.model.cells import Cells
from cellease.model.timeline import FOR_EVER, Timeline
from cellease.notes import NoteKind
from cellease.phrases import counted, listed, quoted, suggestion
from cellease.settings.scenario_keys import BidsFile
from cellease.settings.value_types import LARGEST_NUMBER
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.headers import CELL, likeness_to
from cellease.tables.names import one_spelling
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Block, Table, is_note, open_table
from cellease.tables.times.parser import Clock, parse_times
from cellease.tables.times.possible_columns import is_time_of_day
from cellease.tables.times.time_columns import TimeColumns, edge_columns
from cellease.tables.times.time_headings import Edge
from cellease.tables.times.zones import zone_in

_REQUIRED = {
    "tenant": ("tenant", "tenantname", "tenantid", "bidder", "operator", "customer"),
    "cell": CELL,
    "resource_blocks": ("resource_blocks", "rb", "rbs", "prb", "prbs", "blocks", "quantity"),
}
_OPTIONAL = {"price": ("price", "bidprice", "offer", "unitprice"), "divisible": ("divisible",)}
_ROUNDING = 1e-9

BID_COVERS_NO_SLOT = NoteKind("{place}: the bid covers no whole slot of the traffic{others}")
_NOR_DO_MORE = NoteKind(", nor do {count:,} more")
BID_NEVER_FITS = NoteKind(
    "{place}: the all-or-nothing bid for {blocks:g} resource blocks can never fit the "
    "{capacity:g} of {cell:quoted}, so it is dropped{others}"
)
_DROPPED_TOO = NoteKind("; dropped too: {count:counted more such bid}")
BID_REPEATED = NoteKind("{place}: repeats an earlier bid; each such row counts as a further lot")
NO_BIDS = NoteKind("{file}: holds no bid, so nothing is leased")


@dataclass(frozen=True)
class BidList:
    """The rows of all files: the fields of `Bids`, with tenants by name, and a `place`."""

    name: str
    rows: pl.DataFrame
    currency: str | None

    def resolve(
        self, rule: str, cells: Cells, timeline: Timeline | None, findings: Findings
    ) -> tuple[tuple[str, ...], Bids]:
        """Return the tenants and their bids, in an order that does not depend on the rows'."""
        if rule != "posted":
            places = self.rows.filter(pl.col("price").is_null())["place"]
            cause = f"the bid has no price, which the rule {rule!r} needs"
            findings.recurring((f"{place}: {cause}" for place in places), len(places))
        order = "row", -pl.col("price"), "tenant", -pl.col("resource_blocks"), "divisible"
        rows = self._servable(cells, findings).sort(*order, "start", "end", nulls_last=True)
        tenants = rows["tenant"].unique().sort()
        numbered = rows.with_columns(pl.col("tenant").rank("dense").cast(pl.Int64) - 1)
        bids = Bids._make(numbered[name].to_numpy(writable=True) for name in Bids._fields)
        findings.fact("bids", f"{rows.height:,}, from {counted(len(tenants), 'tenant')}")
        if len(offers := rows["price"].drop_nulls().to_numpy()):
            findings.fact("prices", f"from {offers.min():.6g} to {offers.max():.6g} per RB-hour")
        if timeline and len(idle := rows.filter(np.equal(*whole_slots(bids, timeline)))):
            others = _NOR_DO_MORE(count=idle.height - 1) if idle.height > 1 else ""
            findings.warn(BID_COVERS_NO_SLOT(place=idle["place"][0], others=others))
        return tuple(tenants), bids

    def _servable(self, cells: Cells, findings: Findings) -> pl.DataFrame:
        """Drop the lots that can never be granted, so that they neither set a price nor count."""
        blocks = pl.Series(cells.hardware(0, len(cells.names)).resource_blocks)
        rows = self.rows.with_columns(capacity=blocks.gather(self.rows["row"]))
        too_large = ~rows["divisible"] & (rows["resource_blocks"] > rows["capacity"] + _ROUNDING)
        if count := int(too_large.sum()):
            lot = rows.filter(too_large).row(0, named=True)
            never_fits = BID_NEVER_FITS(
                place=lot["place"],
                blocks=lot["resource_blocks"],
                capacity=lot["capacity"],
                cell=cells.names[lot["row"]],
                others=_DROPPED_TOO(count=count - 1) if count > 1 else "",
            )
            findings.warn(never_fits)
        return rows.filter(~too_large)


def read_bids(
    sources: list[Source], options: BidsFile, cells: Cells, zone: str, findings: Findings
) -> BidList:
    """Read one file of bids, or many.

    Equal rows in one file are separate lots. A row that a second file repeats counts once.
    """
    index = CellIndex.of(cells)
    tables = (open_table(source, options, likeness_to(_REQUIRED), findings) for source in sources)
    files = [_read_table(table, options, index, zone) for table in tables]
    name = name_of(sources)
    currency = one_currency((file.currency for file in files), name)
    rows = pl.concat(file.rows.with_columns(file=number) for number, file in enumerate(files))
    rows = rows.with_columns(one_spelling(rows["tenant"]))
    rows = rows.with_columns(lot=pl.int_range(pl.len()).over("file", *Bids._fields))
    rows = rows.unique([*Bids._fields, "lot"], keep="first", maintain_order=True)
    for place in rows.filter(pl.col("lot") > 0)["place"][:1]:
        findings.warn(BID_REPEATED(place=place))
    if rows.is_empty():
        findings.warn(NO_BIDS(file=name))
    return BidList(name, rows, currency)


def _read_table(table: Table, options: BidsFile, index: CellIndex, zone: str) -> BidList:
    header = table.header
    columns = table.require(_REQUIRED)
    columns |= {role: c for role, x in _OPTIONAL.items() if (c := header.find(x)) is not None}
    edges = {"start": _time_columns(table, "start"), "end": _time_columns(table, "end")}
    used = [*columns.values(), *edges["start"], *edges["end"]]
    table.findings.fact("columns", listed([header.names[column] for column in used], 9))
    absent = {*_OPTIONAL, *edges} - {*columns, *(role for role in edges if edges[role])}
    table.warn_of_unused(used, absent)

    block = table.read(used)
    tenants, names = block[columns["tenant"]], block[columns["cell"]]
    known = index.find_all(names) >= 0
    unnamed = names.is_null().to_numpy() | is_note(names, header.names[columns["cell"]])
    is_tenant = tenants.is_in(tenants.filter(known).implode()).fill_null(False).to_numpy()
    block = block.without_notes(~known & unnamed & ~is_tenant, [columns[x] for x in _REQUIRED])
    block.reject(block[columns["tenant"]].is_null().to_numpy(), lambda _: "the bid has no tenant")
    asked = read_amounts(block, columns["resource_blocks"], required=True)
    price, currency = np.full(len(asked), np.nan), None
    if "price" in columns:
        price = read_amounts(block, columns["price"], required=False)
        unit = column_unit(block, columns["price"], [], price, options.unit, "spectrum")
        price, currency = price * unit.factor, unit.currency
    heading = " ".join(header.names[c] for c in (*edges["start"], *edges["end"]))
    zone = options.timezone or zone_in(heading, zone, header.place)
    clock = Clock(zone, options.day_first, runs_on=False)
    start, end = read_periods(block, list(edges.values()), clock)
    rows = {
        "row": _small_cells(block, block[columns["cell"]], index),
        "tenant": block[columns["tenant"]].fill_null(""),
        "resource_blocks": asked,
        "price": pl.Series(price, nan_to_null=True),
        "start": start,
        "end": end,
        "divisible": block.flags(columns.get("divisible"), True),
        "place": block.places(),
    }
    return BidList(table.name, pl.DataFrame(rows), currency)


def _time_columns(table: Table, edge: Edge) -> tuple[int, ...]:
    """Return a column of stamps, or one of dates and one of times of day, or none."""
    found = edge_columns(table, edge)
    timed = [column for column in found if is_time_of_day(table, column)]
    groups = [column for column in found if column not in timed], timed
    return tuple(table.header.only(group, edge, None) for group in groups if group)


def _small_cells(block: Block, names: pl.Series, index: CellIndex) -> Integers:
    rows = index.find_all(names)
    block.reject(names.is_null().to_numpy(), lambda _: "the bid has no cell")
    block.reject(
        names.is_not_null().to_numpy() & (rows < 0),
        lambda p: f"unknown cell {quoted(names[p])}; {suggestion(names[p], index.names[:5000])}",
    )
    is_macro = np.isin(rows, index.roles.macro_row)
    problem = "is a macro, which never sleeps and so leases nothing"
    block.reject(is_macro, lambda p: f"{quoted(names[p])} {problem}")
    return rows


def read_amounts(block: Block, column: int, required: bool) -> Floats:
    """Read a column of prices or blocks, none of which may be negative."""
    numbers, name = block.numbers(column), block.table.header.names[column]
    values = numbers.values
    if required:
        missing = np.isnan(values) & ~numbers.unreadable & ~numbers.ambiguous
        block.reject(missing, lambda _: f"{name} is missing")
    wrong = (values < 0) | (values > LARGEST_NUMBER) | numbers.percent
    rule = f"it must be from 0 to {LARGEST_NUMBER:g}"
    block.reject(wrong, lambda p: f"{name} is {block[column][p]}; {rule}")
    return values


def read_periods(block: Block, edges: Sequence[tuple[int, ...]], clock: Clock) -> Integers:
    """Return the bids' starts and ends.

    Both columns are parsed together, so that day and month are read in the same order in both.
    """
    height = len(block.rows)
    words = pl.all().str.to_lowercase()
    filled = replace(block, frame=block.frame.select(pl.when(~words.is_in(MISSING)).then(pl.all())))
    texts = pl.concat(
        TimeColumns(columns, "", clock).stamps(filled)
        if columns
        else pl.Series([None] * height, dtype=pl.String)
        for columns in edges
    )
    given = texts.is_not_null().to_numpy()
    instants = np.repeat(np.array([-FOR_EVER, FOR_EVER]), height)
    if given.any():
        stamps = texts.drop_nulls().unique(maintain_order=True)
        number = texts.cast(pl.Enum(stamps)).to_physical().fill_null(0).to_numpy()
        parsed = parse_times(stamps, clock)
        block.table.findings.fact("times", parsed.reading)
        usable = given & parsed.usable[number]
        block.reject(given & ~usable, lambda p: parsed.faults[int(number[p])])
        is_twofold = usable & (parsed.early != parsed.late)[number]
        problem = f"comes twice in {clock.zone}; write it with its offset"
        block.reject(is_twofold, lambda p: f"{quoted(texts[p])} {problem}")
        instants[usable] = parsed.early[number[usable]]
    block.reject(
        instants[height:] < instants[:height],
        lambda p: f"the end {quoted(texts[height + p])} is before the start {quoted(texts[p])}",
    )
    return instants.reshape(2, height)
