"""Read the rows of the cell list, as they stand."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.inputs.cells.coordinates import Place, read_place, unreadable_warning
from cellease.model.bandwidth import RESOURCE_BLOCKS
from cellease.model.cells import FIGURES, LABELS, MEASURED_SOURCES, SOURCE_COLUMNS, cell_types
from cellease.model.throughput import MOST_MBPS
from cellease.phrases import quoted
from cellease.settings.file_keys import TableFile
from cellease.settings.scenario_keys import Settings
from cellease.settings.value_types import LARGEST_NUMBER
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source
from cellease.tables.headers import CELL, likeness_to
from cellease.tables.reader import Block, Table, is_note, open_table

OTHER = "other:"

_REQUIRED = {
    "cell": CELL,
    "type": ("type", "celltype", "cellclass", "class", "kind", "layer"),
    "macro": (
        *("macro", "macrocell", "macroname", "macroid", "macrocellname", "macrocellid"),
        *("parent", "parentcell", "parentmacro", "coveragecell"),
    ),
}
_NUMBERS = (*FIGURES, *MEASURED_SOURCES)
_NAMES = "dn", "energy_saving_dn", "shared_radio", "meter"
_TEXTS = *_NAMES, *SOURCE_COLUMNS, *MEASURED_SOURCES.values()
_CARRIER = "bandwidth_mhz", "scs_khz"
_OPTIONAL = *_NUMBERS, *_TEXTS, *Place._fields, *_CARRIER, "protected", "takes_offload"
_UNITS = {"w": "W", "mhz": "MHz", "khz": "kHz", "mbps": "Mbps"}
_UNIT_IN_HEADING = re.compile(r"(?i)[(\[]([km]?w|db[mw]|[kmg]?hz|[kmg]?bps)[)\]]")
_SHORT_NAMES = {
    "bandwidth_mhz": "bandwidth",
    "scs_khz": "scs",
    "latitude": "lat",
    "longitude": "lon",
}
_KEPT_AS_WRITTEN = *_CARRIER, *Place._fields  # by a fit


def read_cell_list(
    sources: list[Source], settings: Settings, findings: Findings, to_fit: bool = False
) -> pl.DataFrame:
    """Return the rows of all files, each with its `place`. What a row does not give is null.

    A list that is `to_fit` needs no macros. It keeps its other columns under names with `OTHER`,
    and the user's spelling of each type as `type_as_listed`.
    """
    files = [_read_file(source, settings, findings, to_fit) for source in sources]
    rows = pl.concat(files, how="diagonal")
    if rows.is_empty():
        raise InputError(f"{sources[0].name}: lists no small cell, so there is nothing to plan")
    return rows.filter(pl.col("cell").is_not_null())


def cell_columns(
    source: Source, options: TableFile, findings: Findings, to_fit: bool = False
) -> tuple[Table, dict[str, int]]:
    """Open a cell list, and return where each of the known columns stands."""
    table = open_table(source, options, likeness_to(_REQUIRED), findings)
    header = table.header
    is_alone = to_fit and not header.all(_REQUIRED["macro"])
    columns = table.require({k: v for k, v in _REQUIRED.items() if not (is_alone and k == "macro")})
    for name in _OPTIONAL:
        if (column := header.find([name, _SHORT_NAMES.get(name, name)])) is not None:
            columns[name] = column
    return table, columns | {name: found[0] for name in LABELS if (found := header.all([name]))}


def _read_file(
    source: Source, settings: Settings, findings: Findings, to_fit: bool
) -> pl.DataFrame:
    table, columns = cell_columns(source, settings.cells, findings, to_fit)
    header = table.header
    labels = {name: columns.pop(name) for name in LABELS if name in columns}
    findings.fact("columns", ", ".join(f"{header.names[c]!r} as {n}" for n, c in columns.items()))
    table.warn_of_unused([*columns.values(), *labels.values()], set(_OPTIONAL) - set(columns))

    rewritten = {column for name, column in columns.items() if name not in _KEPT_AS_WRITTEN}
    others = {n: c for c, n in enumerate(header.names) if to_fit and n and c not in rewritten}
    wanted = [*dict.fromkeys([*columns.values(), *others.values()])]
    labelled = table.read([*wanted, *labels.values()])
    # A label alone makes no row a cell, and a site named `Mean Lane` makes none a note.
    block = replace(labelled, frame=labelled.frame.select(map(str, wanted)))
    block = _only_cells(block.without_blanks(), columns, settings, to_fit)
    labelled = labelled.keep(np.isin(labelled.rows, block.rows))
    block.reject(block[columns["cell"]].is_null().to_numpy(), lambda _: "the cell has no name")
    rows = pl.DataFrame({name: block[column] for name, column in columns.items()})
    rows = rows.with_columns(**{name: labelled[column] for name, column in labels.items()})
    if "saving_source" in columns:  # An empty mark differs from a list with no marks.
        rows = rows.with_columns(pl.col("saving_source").fill_null("assumed"))
    kept = [pl.lit(block[column]).alias(OTHER + name) for name, column in others.items()]
    if to_fit:
        spelling = pl.first("type").over(pl.col("type").str.to_lowercase())
        kept.append(spelling.alias("type_as_listed"))
    texts = "macro", *_TEXTS, *LABELS
    absent = {name: pl.lit(None, pl.String) for name in texts if name not in rows}
    return rows.with_columns(**absent).select(
        "cell",
        block[columns["type"]].str.to_lowercase().alias("type"),
        *(read_figure(block, columns, name) for name in _NUMBERS[1:]),
        _resource_blocks(block, columns),
        pl.lit(block.flags(columns.get("protected"), False)).alias("protected"),
        read_takes_offload(block, columns),
        *_places(block, columns),
        *texts,
        *kept,
        place=block.places(),
    )


def _only_cells(block: Block, columns: dict[str, int], settings: Settings, to_fit: bool) -> Block:
    """Leave out rows of totals and notes.

    A row with a known type or a listed macro is a cell, even if its name is like `max-1`. In a list
    for `fit`, a type is known if any cell with an ordinary name has that type.
    """
    types, known = block[columns["type"]].str.to_lowercase(), list(cell_types(settings.types))
    if to_fit:
        names, heading = block[columns["cell"]], block.table.header.names[columns["cell"]]
        is_ordinary = names.is_not_null() & pl.Series(~is_note(names, heading))
        known += types.filter(is_ordinary).drop_nulls().unique().to_list()
    typed = types.is_in(known).fill_null(False)
    if "macro" in columns:
        macros = block[columns["cell"]].filter(typed).implode()
        typed |= block[columns["macro"]].is_in(macros).fill_null(False)
    return block.without_notes(~typed.to_numpy(), [columns["cell"], columns["type"]])


def read_figure(block: Block, columns: dict[str, int], name: str) -> pl.Series:
    """Read a column of numbers in the unit that its name ends with."""
    if name not in columns:
        return pl.Series(name, [None] * len(block.rows), pl.Float64)
    unit = name.rpartition("_")[2] if name.endswith(("_w", "hz", "bps")) else ""
    bare = block[columns[name]].str.replace(rf"(?i)(\d)\s*{unit}$", "$1")
    numbers = replace(block, frame=bare.to_frame()).numbers(columns[name])
    heading = block.table.header.names[columns[name]]
    if (other := _UNIT_IN_HEADING.search(heading)) and unit and other[1].lower() != unit:
        problem = f"{quoted(heading)} is in {other[1]}, but {name} must be in {_UNITS[unit]}"
        raise InputError(f"{block.table.header.place}: {problem}; nothing is converted")
    values = block.shares(columns[name], numbers)
    positive = name in ("resource_blocks", "throughput_mbps")
    wrong = (values <= 0 if positive else values < 0) | (values > LARGEST_NUMBER)
    rule = f"{'above' if positive else 'at least'} 0 and at most {LARGEST_NUMBER:g}"
    block.reject(wrong, lambda row: f"{name} is {values[row]:g}; it must be {rule}")
    if unit == "mbps":
        cause = f"which is above {MOST_MBPS:,} Mbps; if it is in kbps, divide it by 1000"
        block.reject(values > MOST_MBPS, lambda row: f"{name} is {values[row]:g}, {cause}")
    return pl.Series(name, values, nan_to_null=True)


def read_takes_offload(block: Block, columns: dict[str, int]) -> pl.Series:
    """Read a share from 0 to 1, or a word for yes or no."""
    if (column := columns.get("takes_offload")) is None:
        return pl.Series("takes_offload", np.zeros(len(block.rows)))
    is_word = ~block[column].str.contains(r"\d").fill_null(False).to_numpy()
    shares, numbers = np.zeros(len(is_word)), block.keep(~is_word).numbers(column)
    shares[is_word] = block.keep(is_word).flags(column, False).to_numpy()
    shares[~is_word] = block.shares(column, numbers)
    wrong = (shares < 0) | (shares > 1)
    block.reject(wrong, lambda row: f"takes_offload is {shares[row]:g}; it must be from 0 to 1")
    return pl.Series("takes_offload", shares)


def _places(block: Block, columns: dict[str, int]) -> pl.DataFrame:
    """Read the cells' places. Only the map needs them, so one that cannot be read is left out."""
    schema = dict.fromkeys(Place._fields, pl.Float64)
    given = {name: block[columns[name]] for name in Place._fields if name in columns}
    if not given:
        return pl.DataFrame(schema=schema).clear(len(block.rows))
    read = [read_place(row) for row in pl.DataFrame(given).iter_rows(named=True)]
    for name, texts in given.items():
        if rows := [row for row, (_, unreadable) in enumerate(read) if name in unreadable]:
            warning = unreadable_warning(block.place(rows[0]), name, texts[rows[0]], len(rows))
            block.table.findings.warn(warning)
    return pl.DataFrame([place for place, _ in read], schema, orient="row")


def _resource_blocks(block: Block, columns: dict[str, int]) -> pl.Series:
    """Take `resource_blocks`, or look it up by bandwidth and subcarrier spacing."""
    given = read_figure(block, columns, "resource_blocks")
    if columns.keys().isdisjoint(_CARRIER):
        return given
    mhz, khz = (read_figure(block, columns, name) for name in _CARRIER)
    looked_up = [RESOURCE_BLOCKS.get(k, {}).get(m) for m, k in zip(mhz, khz, strict=True)]
    blocks = pl.Series(looked_up, dtype=pl.Float64)

    def not_in_table(row: int) -> str:
        if khz[row] not in RESOURCE_BLOCKS:
            return f"scs_khz is {khz[row]:g}; it must be 15, 30, 60 or 120, or empty for LTE"
        radio = "LTE (for NR, give scs_khz)" if khz[row] is None else f"NR at {khz[row]:g} kHz"
        known = ", ".join(f"{width:g}" for width in RESOURCE_BLOCKS[khz[row]])
        return f"bandwidth_mhz is {mhz[row]:g}, but {radio} has only {known}"

    block.reject((mhz.is_not_null() & blocks.is_null()).to_numpy(), not_in_table)
    lacks_bandwidth = khz.is_not_null() & mhz.is_null() & given.is_null()
    block.reject(lacks_bandwidth.to_numpy(), lambda _: "scs_khz is given, but no bandwidth_mhz")
    block.reject(
        (given != blocks).fill_null(False).to_numpy(),
        lambda row: (
            f"resource_blocks is {given[row]:g}, but bandwidth_mhz makes {blocks[row]:g} "
            "blocks of 180 kHz; give only one"
        ),
    )
    return given.fill_null(blocks)
