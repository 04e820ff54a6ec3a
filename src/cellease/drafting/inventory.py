"""Read an operator's inventory, and add what it says to the cells of the export."""

from collections.abc import Mapping

import polars as pl

from cellease.drafting.bands import find_carrier
from cellease.drafting.describing_columns import USUAL_NAMES, describing_columns, unused_warnings
from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.errors import InputError
from cellease.inputs.cells.cell_rows import read_figure, read_takes_offload
from cellease.inputs.cells.index import CellIndex
from cellease.model.cells import FIGURES, MEASURED_SOURCES
from cellease.notes import NoteKind
from cellease.phrases import listed, quoted
from cellease.settings.file_keys import TableFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, likeness_to
from cellease.tables.names import folded
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Table, is_note, open_table

_NUMBERS = (*FIGURES, *MEASURED_SOURCES, "scs_khz")
_KEPT = {
    "cell": CELL,
    "type": ("type", "celltype", "radiotype"),
    "macro": ("macro", "macrocell", "parent", "parentcell", "coveragecell"),
    "dn": ("dn", "distinguishedname", "ldn", "fdn"),
    "shared_radio": ("sharedradio", "radio", "radioid", "radiounit", "radioname", "rru", "rruid"),
    **{name: (name,) for name in (*_NUMBERS, "energy_saving_dn", "protected", "takes_offload")},
}

INVENTORY_COLUMNS = NoteKind("Inventory: {columns:joined}.")
COLUMN_ROLE = NoteKind("{column!r} as {role}")
NOT_IN_INVENTORY = NoteKind(
    "the inventory lacks {cells:counted cell} of the export: {cells:listed}"
)
NOT_IN_EXPORT = NoteKind("left out {cells:counted cell} that the export lacks: {cells:listed}")


class Inventory:
    """The files of an inventory. Its cells are read once the export's names are known."""

    def __init__(self, sources: list[Source], options: TableFile, named: Mapping[str, str]) -> None:
        self._findings, self._named = Findings("inventory"), dict(named)
        self._cell_column = self._named.pop("cell", None)
        likeness = likeness_to(_KEPT | USUAL_NAMES)
        self._tables = [open_table(source, options, likeness, self._findings) for source in sources]

    def index(self) -> CellIndex:
        """Index the names in the usual columns, which help to choose the export's column."""
        columns = [(table, table.header.all([*CELL, *_KEPT["dn"]])) for table in self._tables]
        texts = [text for table, own in columns if own for text in table.read(own).frame]
        names = [name for text in texts for name in text.drop_nulls().unique()]
        return CellIndex(names, [name if "=" in name else None for name in names])

    def cells(self, exported: list[DraftCell], notes: DraftNotes) -> list[DraftCell]:
        """Return the rows of all files. A row that names no cell has an empty name."""
        names, cells = {folded(cell.name) for cell in exported}, []
        for table in self._tables:
            kept = {role: own[0] for role, x in _KEPT.items() if (own := table.header.all(x))}
            if self._cell_column:
                kept["cell"] = table.header.named(self._cell_column, "cell_column")
            elif (column := _column_of_names(table, kept, names)) is not None:
                kept["cell"] = column
            described = describing_columns(table, self._named, kept.values())
            cells += _read_file(table, kept, described)
            headings = table.header.names
            roles = [COLUMN_ROLE(column=headings[c], role=n) for n, c in (kept | described).items()]
            if (note := INVENTORY_COLUMNS(columns=roles)) not in notes.guessed:
                notes.guessed.append(note)
            used = {*kept.values(), *described.values()}
            notes.warnings += unused_warnings(table.header, used, "cells")
        notes.warnings += self._findings.warnings
        firsts: dict[object, DraftCell] = {}
        for cell in cells:
            first = firsts.setdefault(cell.name or _position(cell), cell)
            if (first.stated, first.listed) != (cell.stated, cell.listed):
                first.repeated_in = first.repeated_in or cell.place
        return list(firsts.values())


def _column_of_names(table: Table, kept: dict[str, int], exported: set[str]) -> int | None:
    """Return the column that names the cells: its usual one, unless another holds more of them."""
    usual = kept.get("cell", kept.get("dn"))
    others = [c for c in range(len(table.header.names)) if c not in kept.values() or c == usual]
    matches = {}
    for texts in table.read(others).frame if others else ():
        if int(texts.name) == usual or texts.drop_nulls().is_unique().all():
            matches[int(texts.name)] = len(exported & set(map(folded, texts.drop_nulls())))
    best = max(matches, key=lambda column: (matches[column], column == usual), default=usual)
    return best if best is not None and matches.get(best) else usual


def _read_file(table: Table, kept: dict[str, int], described: dict[str, int]) -> list[DraftCell]:
    header = table.header
    if "cell" not in kept and not {"site", "sector"} <= described.keys():
        raise header.lacks("cell", "--set cells.cell_column=...")
    columns = kept | described

    block = table.read(list(dict.fromkeys(columns.values())))
    naming = columns.get("cell", columns.get("site", 0))
    has_digit = block[naming].str.contains(r"\d").fill_null(False).to_numpy()
    is_alone = block.frame.select(pl.sum_horizontal(pl.all().is_not_null()) == 1).to_numpy()[:, 0]
    is_total = is_note(block[naming], header.names[naming]) & (~has_digit | is_alone)
    block = block.keep(~is_total & block[naming].is_not_null().to_numpy())

    values = {role: block[column] for role, column in columns.items()}
    values |= {name: read_figure(block, columns, name) for name in _NUMBERS if name in columns}
    if "protected" in columns:
        values["protected"] = block.flags(columns["protected"], False)
    if "takes_offload" in columns:
        values["takes_offload"] = read_takes_offload(block, columns)
    cells = [DraftCell("", place) for place in block.places()]
    for role, series in values.items():
        for cell, value, text in zip(cells, series, block[columns[role]], strict=True):
            if role == "cell":
                cell.name = value
            elif value is None or text is None or text.lower() in MISSING:
                continue
            elif role in kept:
                cell.listed[role] = value
            else:
                cell.stated[role] = value
    return cells


def _position(cell: DraftCell) -> tuple[str, str, str | None]:
    """Say where a cell is, for an inventory that has no names."""
    find_carrier(cell)
    site, sector = (folded(cell.stated.get(role, "")) for role in ("site", "sector"))
    return site, sector, f"{cell.mhz} {cell.is_nr}"


def add_inventory(cells: list[DraftCell], inventory: list[DraftCell], notes: DraftNotes) -> None:
    """Give each cell of the export what its row of the inventory says."""
    dns = [str(entry.listed.get("dn", "")) for entry in inventory]
    index, used = CellIndex([entry.name for entry in inventory], dns), dict[int, DraftCell]()
    by_position = {_position(entry): row for row, entry in enumerate(inventory) if not entry.name}
    unlisted = []
    for cell in cells:
        row = index.find(cell.name)
        if row < 0 and by_position:
            row = by_position.get(_position(cell), -1)
        if row < 0:
            unlisted.append(cell.name)
            continue
        entry = inventory[row]
        if again := entry.repeated_in:
            raise InputError(f"{again}: this cell is listed differently in {entry.place}")
        if (other := used.setdefault(row, cell)) is not cell:
            problem = f"fits both {quoted(other.name)} and {quoted(cell.name)} of the export"
            raise InputError(f"{entry.place}: {problem}; say which it is in a column named dn")
        cell.stated, cell.listed = cell.stated | entry.stated, cell.listed | entry.listed
        cell.place = entry.place
    if not used:
        names = [entry.name or "_".join(entry.stated.values()) for entry in inventory]
        problem = f"no cell matches the export, which has {listed(unlisted)}"
        raise InputError(f"--cells: {problem}; the inventory has {listed(names) or 'no row'}")
    for row, cell in used.items():
        if "=" in cell.name and inventory[row].name:
            cell.listed.setdefault("dn", cell.name)
        cell.name = inventory[row].name or cell.name
    if unlisted:
        notes.warnings.append(NOT_IN_INVENTORY(cells=unlisted))
    if silent := [entry.name or entry.place for n, entry in enumerate(inventory) if n not in used]:
        notes.warnings.append(NOT_IN_EXPORT(cells=silent))
