"""Draft a scenario: find the cells, then how their traffic is read."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from cellease.disk.folder import check_folder
from cellease.drafting import draft_files, survey
from cellease.drafting.describing_columns import COLUMN_KEYS
from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.drafting.draft_record import DraftRecord
from cellease.drafting.export_kinds import keys_of_some, sort_exports
from cellease.drafting.inventory import Inventory, add_inventory
from cellease.drafting.macros import protect_carriers, relies_on_empty_carrier
from cellease.drafting.measured_figures import measure_draft
from cellease.drafting.radios import choose_radios
from cellease.drafting.scenario_text import assumed_settings, drafted_scenario
from cellease.drafting.sectors import find_sectors, read_pattern
from cellease.drafting.traffic_settings import check_together, work_out_reading
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.resolve import resolve_cells
from cellease.model.cells import Cells, cell_types
from cellease.settings.file_keys import TableFile
from cellease.settings.scenario_keys import Settings
from cellease.settings.validation import overridden, validate
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources, name_of, with_subfolders


def draft_scenario(
    exports: list[str],
    folder: Path,
    flags: DraftRecord,
    all_overrides: Mapping[str, Any],
    empty: Collection[str] = (),
) -> draft_files.Drafted:
    """Draft the scenario and the cells for `folder`. The `empty` cells have shown no traffic.

    Keys under `cells` in `all_overrides` are for reading the inventory, and are not written. Nor
    are those that name a describing column, such as `traffic.band_column`.
    """
    inventory, notes = flags.inventory, DraftNotes()
    overrides, named = _without_describing_columns(all_overrides, has_inventory=bool(inventory))
    regex = None if flags.pattern is None else read_pattern(flags.pattern)
    draft_files.refuse_reading_own_files(exports, folder)
    exports = [with_subfolders(export) for export in exports]
    given = {"cells": inventory or draft_files.FILES[1], "traffic": {"file": exports}}
    settings = validate(Settings, overridden(given, overrides), "--set")
    sources = find_sources(exports, Path(), "an export")
    listings = find_sources([inventory], Path(), "--cells") if inventory else []
    inputs = {source.path.resolve() for source in (*sources, *listings) if source.path}
    check_folder(folder, draft_files.FILES, inputs)

    listed = Inventory(listings, settings.cells, named["cells"])
    is_split = bool(survey.pattern_of_files(sources, regex))
    kinds = sort_exports(exports, sources, settings, is_split, notes)
    overrides = {key: x for key, x in overrides.items() if key not in keys_of_some(kinds)}
    names = listed.index()
    surveys = [survey.survey_export(kind, regex, names, named["traffic"], notes) for kind in kinds]
    cells = survey.without_totals_and_repeats([cell for own in surveys for cell in own])
    if listings:
        add_inventory(cells, listed.cells(cells, notes), notes)
    survey.shorten_distinguished_names(cells)
    for cell in cells:
        cell.is_empty = cell.name in empty
    files = " and ".join(name_of(kind.sources) for kind in kinds)
    found = find_sectors(cells, files, flags.sectors, regex, notes)
    choose_radios(found, cell_types(settings.types), notes)
    cells = [cell for sector in found for cell in sector]

    checked = _checked(cells, settings)
    index = CellIndex.of(checked)  # Its rows are in the order of `cells`.
    for kind in kinds:
        kind.keys |= work_out_reading(kind, index, cells, settings.calendar is not None, notes)
    for cell in cells:
        cell.is_empty = not cell.has_traffic
    if not empty and relies_on_empty_carrier(found):
        empty = {cell.name for cell in cells if cell.is_empty}
        return draft_scenario(exports, folder, flags, all_overrides, empty)
    protect_carriers(found, notes)
    for kind in kinds:
        kind.keys |= measure_draft(kind, checked, cells, notes)
    if len(kinds) > 1:
        check_together(kinds, index, notes)
    if floor := settings.policy.min_throughput_mbps:
        _checked(cells, settings, floor)
    has_throughput = all("throughput_mbps" in cell.listed for cell in cells)
    slot_minutes = max(kind.keys["slot_minutes"].value for kind in kinds)
    assumed = assumed_settings(settings, has_throughput, slot_minutes, notes)
    text = drafted_scenario([kind.keys for kind in kinds], assumed, overrides, folder, notes)
    return draft_files.Drafted(text, found, notes, inputs)


def _without_describing_columns(
    overrides: Mapping[str, Any], has_inventory: bool
) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """Return the scenario's own keys, and the columns that are named by role for each table."""
    own, named = dict(overrides), {"cells": dict[str, str](), "traffic": {}}
    keys = COLUMN_KEYS | ({"cells.cell_column": ("cells", "cell")} if has_inventory else {})
    for key, (table, role) in keys.items():
        if (column := own.pop(key, None)) is not None:
            named[table if has_inventory else "traffic"][role] = str(column)
    return own, named


def _checked(cells: list[DraftCell], settings: Settings, floor_mbps: float = 0.0) -> Cells:
    """Read the drafted list as `plan` will. A fault names the row that it came from."""
    source = Source("the drafted cell list", frame=draft_files.cell_list(cells))
    plain = settings.model_copy(update={"cells": TableFile(file=(draft_files.FILES[1],))})
    rows = read_cell_list([source], plain, findings := Findings("cells"))
    rows = rows.with_columns(place=rows["cell"].replace({cell.name: cell.place for cell in cells}))
    return resolve_cells(rows, cell_types(settings.types), findings, floor_mbps)
