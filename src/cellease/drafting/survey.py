"""Find which cells an export holds, what it says of them, and which columns name them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath

import polars as pl

from cellease.drafting.bands import BAND_IN_NAME
from cellease.drafting.describing_columns import describing_columns, unused_warnings
from cellease.drafting.draft_cell import DraftCell, DraftNotes, Setting
from cellease.drafting.export_kinds import ExportKind
from cellease.errors import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.counters.performance import PerformanceReader
from cellease.inputs.traffic.counters.selection import no_usable_counter
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.tabular.cell_names import FROM_FILE, NameParts, matched_text
from cellease.inputs.traffic.tabular.layouts import open_traffic_table, without_unit
from cellease.inputs.traffic.tabular.load_columns import find_measure, unusual_cell_columns
from cellease.inputs.traffic.traffic_reader import readings_of
from cellease.notes import Note
from cellease.phrases import listed
from cellease.tables.findings import Findings
from cellease.tables.formats.frames import as_text
from cellease.tables.formats.sources import Source, name_of
from cellease.tables.headers import CELL, key
from cellease.tables.names import clean_names, folded
from cellease.tables.numbers import MISSING
from cellease.tables.reader import Block, Table, is_note
from cellease.tables.times.time_columns import TimeColumns, find_times

_CARRIER = "band", "frequency", "arfcn", "file"
_SHARED_NAMES = 1.2  # A column joins the name if it tells this many times more cells apart.


def survey_export(
    kind: ExportKind,
    pattern: re.Pattern[str] | None,
    listed_cells: CellIndex,
    named: Mapping[str, str],
    notes: DraftNotes,
) -> list[DraftCell]:
    """Return the cells of one kind of export, and give it its headings and `cell_column`.

    Of several columns of names, prefer one of `listed_cells`. The user has `named` some by role.
    """
    context = Context(kind.stated, kind.zone, CellIndex([]), Findings("traffic"))
    performance, name = PerformanceReader(context), name_of(kind.sources)
    in_files, rows = pattern_of_files(kind.sources, pattern), pl.DataFrame()
    by_role: dict[str, dict[str, str]] = {}
    headings, unused = dict[str, None](), dict[str, Note]()
    for source in kind.sources:
        described = None
        if source.kind != "xml":
            table = open_traffic_table(source, context)
            columns = describing_columns(table, named)
            found = in_files.search(PurePath(source.name).name) if in_files else None
            described = _long_rows(table, columns, context, listed_cells, found)
        if described is None:
            list(readings_of(source, performance, context))  # No cell is listed, so none has loads.
            continue
        headings |= dict.fromkeys(table.header.names)
        for warning in unused_warnings(table.header, columns.values(), "traffic"):
            unused.setdefault(warning.facts["column"], warning)
        for role, heading in described[1].items():
            by_role.setdefault(role, {}).setdefault(key(heading), heading)
        rows = _distinct(pl.concat([rows, described[0]], how="diagonal"))
    kind.headings = list(headings | context.counters)
    notes.warnings += unused.values()
    cells = _named_cells(rows, by_role, kind) if rows.height else []
    cells += [DraftCell(without_unit(heading), name) for heading in context.unlisted]
    if cells := without_totals_and_repeats(cells):
        return cells
    if context.counters:
        raise InputError(f"{name}: {no_usable_counter(list(context.counters), kind.stated)}")
    raise InputError(f"{name}: names no cell")


def _named_cells(
    rows: pl.DataFrame, headings: dict[str, dict[str, str]], kind: ExportKind
) -> list[DraftCell]:
    """Make a cell of each row. Unless the user has set `cell_column`, choose it."""
    roles, files = ["cell"], name_of(kind.sources)
    if not kind.stated.cell_column:
        roles = _naming_roles(rows, files)
        if own := _cell_column(roles, headings, files):
            value = own[0] if len(own) == 1 else own
            kind.keys["cell_column"] = Setting(value, "What names a cell.")
    names = rows.select(pl.concat_str(roles, separator="_", ignore_nulls=True))[:, 0]
    return list(map(_cell, clean_names(names), rows.drop("cell", strict=False).to_dicts()))


def pattern_of_files(
    sources: list[Source], given: re.Pattern[str] | None
) -> re.Pattern[str] | None:
    """Return the given pattern, or else one of a band, if it is found in every file's name."""
    file_names = [PurePath(source.name).name for source in sources]
    patterns = filter(None, [given, *map(re.compile, BAND_IN_NAME)])
    return next((pattern for pattern in patterns if all(map(pattern.search, file_names))), None)


def _long_rows(
    table: Table,
    columns: dict[str, int],
    context: Context,
    listed_cells: CellIndex,
    in_file: re.Match[str] | None,
) -> tuple[pl.DataFrame, dict[str, str]] | None:
    """Return one row for each cell of a long table, and the heading of each describing column."""
    header, options = table.header, context.options
    times = find_times(table, options, context.zone)
    parts = NameParts.named(table, options.cell_column or ())
    name_columns = [] if parts else [c for c in header.all((*CELL, "dn")) if c not in times.columns]
    if not (parts or name_columns):
        has_load = "site" not in columns and find_measure(header, options) is not None
        taken = {*times.columns, *columns.values()}
        name_columns = unusual_cell_columns(table, taken, by_values=has_load and not in_file)
        if not (name_columns or "site" in columns or (in_file and has_load)):
            _refuse_long(table, times)
            return None
    wanted = list(dict.fromkeys([*parts.columns, *name_columns, *columns.values()]))
    frames = []
    for block in table.blocks([*times.columns, *wanted]):
        if "blocks" in columns:
            block = _with_most_blocks(block, str(columns["blocks"]), wanted)
        names = pl.struct(map(str, wanted)) if wanted else pl.int_range(pl.len())
        block = block.keep(block.frame.select(names.is_first_distinct()).to_series().to_numpy())
        stamps = as_text(times.stamps(block)).fill_null("").str.strip_chars()
        block = block.keep((stamps != "").to_numpy() & ~is_note(stamps, times.heading))
        texts = {str(column): as_text(block[column]).str.strip_chars() for column in wanted}
        if parts:
            texts["cell"] = as_text(parts.joined(block))
        frames.append(_distinct(pl.DataFrame({**texts, "place": block.places()})))
    if not frames:
        return pl.DataFrame(), {}
    frame = _distinct(pl.concat(frames))

    def count_names(column: int) -> tuple[int, int]:
        """Count the names that the inventory lists, and all names."""
        names = frame[str(column)].drop_nulls().unique()
        return sum(listed_cells.find(name) >= 0 for name in names), len(names)

    if name_columns:
        has_choice = len(name_columns) > 1
        columns["cell"] = max(name_columns, key=count_names) if has_choice else name_columns[0]
    by_role = {role: str(column) for role, column in columns.items()}
    frame = frame.select("place", *(["cell"] if parts else []), **by_role)
    headings = {role: header.names[column] for role, column in columns.items()}
    if in_file:
        groups = {f"file {role}": text for role, text in in_file.groupdict().items() if text}
        texts_of_file = {"file": matched_text(in_file), **groups}
        frame = frame.with_columns(**{role: pl.lit(text) for role, text in texts_of_file.items()})
        headings["file"] = FROM_FILE + in_file.re.pattern
    return frame, headings


def _refuse_long(table: Table, times: TimeColumns) -> None:
    """Refuse a table that repeats its times or has a column of names: its headings are no cells."""
    stamps = list(zip(*map(table.samples, times.columns), strict=False))
    is_repeated = 3 * len(set(stamps)) <= 2 * len(stamps) > 6
    if is_repeated or unusual_cell_columns(table, times.columns, by_values=True):
        error = table.header.lacks("cell", "cell_column")
        raise InputError(f"{error}, and the load with load_column")


def _with_most_blocks(block: Block, column: str, wanted: list[int]) -> Block:
    """Give each cell its highest count of available blocks. That is lower while the cell sleeps."""
    counts = pl.col(column).cast(pl.String).str.replace(",", ".").cast(pl.Float64, strict=False)
    others = [pl.col(str(other)) for other in wanted if str(other) != column] or [pl.lit(0)]
    most = counts.fill_nan(None).clip(0, 1e6).max().over(others)
    return replace(block, frame=block.frame.with_columns(most.alias(column)))


def _distinct(rows: pl.DataFrame) -> pl.DataFrame:
    roles = [role for role in rows.columns if role != "place"]
    return rows.unique(roles, keep="first", maintain_order=True) if roles else rows.head(1)


def _naming_roles(rows: pl.DataFrame, name: str) -> list[str]:
    """Choose the fewest columns that tell the cells apart."""
    choices = (("site",), ("sector", "azimuth"), _CARRIER, ("technology",), ("file",))
    firsts = (next((role for role in choice if role in rows), None) for choice in choices)
    others = list(dict.fromkeys(filter(None, firsts)))
    if "cell" not in rows and not set(others) & set(_CARRIER):
        raise InputError(
            f"{name}: no column names a cell or a band, and no band is in the file's name; name "
            "the columns with --set traffic.cell_column=..., or the band in the file's name with "
            '--pattern "(?P<band>...)"'
        )
    roles = ["cell"] if "cell" in rows else []
    for role in others:
        is_needed = "cell" not in rows and not set(roles) & set(_CARRIER)
        if is_needed or rows.n_unique([*roles, role]) >= _SHARED_NAMES * rows.n_unique(roles):
            roles.append(role)
    return sorted(roles, key=lambda role: role != "site")


def _cell_column(roles: list[str], headings: dict[str, dict[str, str]], name: str) -> list[str]:
    for role in roles:
        if len(headings[role]) > 1 and roles == ["cell"]:
            return []  # The reader finds each file's own column.
        if len(headings[role]) > 1:
            problem = f"the {role} is part of a cell's name, but the files head it differently"
            spellings = listed(list(headings[role].values()))
            raise InputError(f"{name}: {problem}: {spellings}; run init on each kind of file")
    return [heading for role in roles for heading in headings[role].values()]


def _cell(name: str | None, row: dict[str, str | None]) -> DraftCell:
    place = str(row.pop("place"))
    stated = {role: text for role, text in row.items() if text and text.lower() not in MISSING}
    return DraftCell(name or "", place, stated)


def without_totals_and_repeats(cells: list[DraftCell]) -> list[DraftCell]:
    """Keep each name once. `Total` is no cell, but `max-1` is."""
    names = pl.Series([cell.name for cell in cells], dtype=pl.String)
    is_total = is_note(names, "") & ~names.str.contains(r"\d").to_numpy()
    kept: dict[str, DraftCell] = {}
    for cell, left_out in zip(cells, is_total, strict=True):
        if cell.name.strip() and not left_out:
            cell.name = cell.name.strip()
            if (first := kept.setdefault(folded(cell.name), cell)) is not cell:
                first.stated = cell.stated | first.stated
    return list(kept.values())


def shorten_distinguished_names(cells: list[DraftCell]) -> None:
    """Name a cell by its object's label, or by its end, with its node if that is needed."""
    full = [cell for cell in cells if re.search(r"\w=.*,\s*\w[\w ]*=", cell.name)]
    labels = [re.search(r"(?i)(?:^|,)\s*(?:cell name|label)\s*=\s*([^,]+)", c.name) for c in full]
    names = [label[1].strip() for label in labels if label]
    if len(set(map(folded, names))) == len(full):  # Huawei's objects are no 3GPP names.
        for cell, name in zip(full, names, strict=True):
            cell.name = name
        return
    for cell in full:
        cell.listed.setdefault("dn", cell.name)
        if nodes := re.findall(r"(?i)(?:MeContext|ManagedElement)=([^,]+)", cell.name):
            cell.stated.setdefault("site", nodes[0].strip())
    ends = [cell.name.rpartition("=")[2].strip() for cell in full]
    with_sites = [f"{c.stated.get('site', 'cell')}_{e}" for c, e in zip(full, ends, strict=True)]
    others = {folded(cell.name) for cell in cells}
    for names in (ends, with_sites):
        if all(names) and len(set(map(folded, names)) - others) == len(full):
            for cell, name in zip(full, names, strict=True):
                cell.name = name
            return
