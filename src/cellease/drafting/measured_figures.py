"""Measure the figures of drafted cells, if the export has throughput or volume."""

import re

import polars as pl

from cellease.drafting.draft_cell import DraftCell, DraftNotes, Setting
from cellease.drafting.export_kinds import ExportKind
from cellease.drafting.traffic_settings import DRAFTED_WITHOUT
from cellease.errors import InputError, note_of
from cellease.fitting.traffic_fit import Measurements
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic import column_contents as contents
from cellease.model.cells import MEASURED_SOURCES, Cells
from cellease.model.throughput import WEAK_TAKER
from cellease.notes import NoteKind
from cellease.settings.traffic_keys import TrafficFile

UNCLEAR_THROUGHPUT = NoteKind(
    "cannot tell whether {headings:listed} is users' mean downlink throughput, so the draft cannot "
    "say what users lose; name it with --set traffic.throughput_column=..."
)
NO_THROUGHPUT_UNIT = NoteKind(
    "{heading:quoted} does not say its unit, so the draft cannot say what users lose; add --set "
    "traffic.throughput_unit=Mbps, or kbps"
)
MEASURED_COLUMNS = NoteKind("{settings:joined ;}.")
TRAFFIC_KEY = NoteKind("traffic.{key} = {value:quoted}")
WEAK_TAKERS = NoteKind(
    "No offload goes to {cells:counted cell} ({cells:listed 3}): for the same load, each carries "
    "under {share:.0%} of what its macro does."
)


def _find_columns(headings: list[str], options: TrafficFile, notes: DraftNotes) -> dict[str, str]:
    """Return the keys of `[traffic]` that the user has not set, as far as they can be told."""
    found: dict[str, str] = {}
    named = options.throughput_column
    understood = [named] if named else _throughputs(headings)
    if len(understood) != 1:
        if possible := understood or contents.ANY_THROUGHPUT.possible(headings):
            notes.warnings.append(UNCLEAR_THROUGHPUT(headings=possible))
    elif unit := options.throughput_unit or contents.unit_in(understood[0]):
        found = {"throughput_column": understood[0], "throughput_unit": unit}
    elif not named:
        notes.warnings.append(NO_THROUGHPUT_UNIT(heading=understood[0]))
    if volumes := contents.VOLUME.understood(headings):
        found["volume_column"] = volumes[0]  # Any layer of the protocol, in any unit, will do.
    return {key: value for key, value in found.items() if getattr(options, key) is None}


def _throughputs(headings: list[str]) -> list[str]:
    """Find users' throughput. If it is by QCI, take the highest class, that of ordinary data."""
    by_class = contents.BEARER_THROUGHPUT.understood(headings)
    by_class.sort(key=lambda heading: re.findall(r"\d", heading)[-1])
    return contents.USER_THROUGHPUT.understood(headings) or by_class[-1:]


def measure_draft(
    kind: ExportKind, listed_cells: Cells, cells: list[DraftCell], notes: DraftNotes
) -> dict[str, Setting]:
    """Give the cells their measured figures, and return the keys of this kind of export.

    A column that was only found by its heading is left out if it cannot be used.
    """
    stated = kind.options
    found = _find_columns(kind.headings, stated, notes)
    throughput = {key: value for key, value in found.items() if key != "volume_column"}
    volume = {key: found[key] for key in found.keys() - throughput.keys()}
    fault: object = None
    for keys in dict.fromkeys(tuple(keys.items()) for keys in (found, throughput, volume, {})):
        options = stated.model_copy(update=dict(keys))
        try:
            if options.has_measurements:
                _take_figures(_figures(kind, options, listed_cells, cells), cells, notes)
        except InputError as error:
            if not keys:
                raise
            fault = fault or note_of(error) or str(error)
            continue
        if fault:
            left_out = [f"traffic.{key}" for key in found if key not in dict(keys)]
            notes.warnings.append(DRAFTED_WITHOUT(keys=left_out, cause=fault))
        if keys:
            taken = [TRAFFIC_KEY(key=key, value=x) for key, x in keys]
            notes.guessed.append(MEASURED_COLUMNS(settings=taken))
        return {key: Setting(x, "By its heading; for `cellease fit`.") for key, x in keys}
    return {}


def _figures(
    kind: ExportKind, options: TrafficFile, listed_cells: Cells, cells: list[DraftCell]
) -> pl.DataFrame:
    export, _ = kind.read(options, CellIndex.of(listed_cells))
    table = listed_cells.table.select(
        "cell",
        "resource_blocks",
        *(pl.Series(x, [c.listed.get(x) for c in cells], pl.Float64) for x in MEASURED_SOURCES),
        *(pl.lit(None, pl.String).alias(source) for source in MEASURED_SOURCES.values()),
        layer=pl.Series([cell.layer for cell in cells]),
    )
    figures = Measurements(table, export.timeline, export.recording, options, export.name).figures()
    return figures if kind.is_alone else figures.filter(export.recording.has_loads)


def _take_figures(figures: pl.DataFrame, cells: list[DraftCell], notes: DraftNotes) -> None:
    drafted, weak = {cell.name: cell for cell in cells}, []
    for row in figures.iter_rows(named=True):
        cell = drafted[row.pop("cell")]
        cell.listed |= {name: value for name, value in row.items() if value is not None}
        if cell.is_assumed_taker and (row.get("offload_factor") or 1) < WEAK_TAKER:
            cell.listed["takes_offload"] = 0.0
            weak.append(cell.name)
    if weak:
        notes.guessed.append(WEAK_TAKERS(cells=weak, share=WEAK_TAKER))
