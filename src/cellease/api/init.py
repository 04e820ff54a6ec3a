"""Draft a scenario and a cell list from an export."""

import os
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from numbers import Integral
from pathlib import Path
from textwrap import fill
from typing import Any

from cellease.api.scenario import Scenario
from cellease.disk.folder import check_folder
from cellease.drafting import draft_files
from cellease.drafting.describing_columns import ROLES
from cellease.drafting.draft_cell import DraftCell, Notes
from cellease.drafting.inventory import Inventory, add_inventory
from cellease.drafting.measured_figures import measure_draft
from cellease.drafting.radios import choose_radios
from cellease.drafting.scenario_text import scenario_text
from cellease.drafting.sectors import find_sectors, read_pattern
from cellease.drafting.survey import shorten_distinguished_names, survey_export
from cellease.drafting.traffic_settings import Setting, work_out_reading
from cellease.errors import InputError, warn
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.cells.resolve import resolve_cells
from cellease.inputs.scenario_file import read_keys
from cellease.model.cells import Cells, cell_types
from cellease.runner.forks import refuse_broken_fork
from cellease.settings.scenario_keys import Settings, TableFile
from cellease.settings.validation import overridden, validate
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import Source, find_sources

AnyPath = str | os.PathLike[str]

_DEFAULTS = {
    "timezone": Setting("UTC", "the zone of reports, and of times that state none"),
    "currency": Setting("EUR", "the currency of all prices"),
    "electricity.price": Setting(0.2, "per kWh; this is not your tariff"),
    "policy.macro_limit": Setting(0.8, "offload takes no carrier above this load"),
    "policy.min_throughput_mbps": Setting(10, "offload takes no carrier's users below this"),
    "policy.min_sleep_minutes": Setting(60, "a cell sleeps for at least this long"),
    "policy.min_awake_minutes": Setting(60, "a cell stays awake for at least this long"),
}


class Draft(Scenario):
    """A scenario that `init` has written, with what its user should check."""

    def __init__(self, path: Path, notes: Notes) -> None:
        self._open(read_keys(path), path)
        self.path: Path = path
        """The scenario file. The cell list, `cells.csv`, lies beside it."""
        self.guessed: list[str] = notes.guessed
        """What was worked out from the files, as sentences."""
        self.assumed: list[str] = notes.assumed
        """What the files do not say, and was assumed."""
        self.warnings: list[str] = notes.warnings
        """What needs a look."""

    def __repr__(self) -> str:
        lines = []
        for title, sentences in (("Guessed", self.guessed), ("Assumed", self.assumed)):
            lines.append(title)
            lines += [
                fill(x, 100, initial_indent="  ", subsequent_indent="    ") for x in sentences
            ]
        return "\n".join(lines)


def init(
    exports: AnyPath | Iterable[AnyPath],
    out: AnyPath,
    cells: AnyPath | None = None,
    sectors: int | None = None,
    pattern: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Draft:
    """Draft `scenario.toml` and `cells.csv` from an export, as the command `init` does.

    Args:
        exports: Traffic as exported: a file, a folder or a glob, or several.
        out: The folder to write to.
        cells: An inventory: a table of cells with site, sector or azimuth, and band.
        sectors: The sectors of a site. With 3, names that end in 1, 4 and 7 are one sector.
        pattern: Finds the groups `site`, `sector` and `band` in names of cells or files.
        overrides: Keys to set, as with `--set`: `{"electricity.price": 0.25}`.

    Returns:
        The scenario. Print it to see what was guessed and assumed.

    Raises:
        InputError: A file cannot be read, or its sectors cannot be told.
    """
    refuse_broken_fork()
    paths = list(exports) if isinstance(exports, list | tuple | Iterator) else [exports]
    if not paths or not all(
        isinstance(x, str | os.PathLike) for x in (*paths, out, "" if cells is None else cells)
    ):
        raise InputError("exports, out and cells must be paths, which the scenario file can name")
    files, inventory = [str(path) for path in paths], None if cells is None else os.fspath(cells)
    notes = _write_draft(files, Path(out), inventory, sectors, pattern, overrides or {})
    warn(notes.warnings, stacklevel=3)
    return Draft(Path(out) / draft_files.FILES[0], notes)


def _write_draft(
    exports: list[str],
    folder: Path,
    inventory: str | None,
    sectors: int | None,
    pattern: str | None,
    overrides: Mapping[str, Any],
) -> Notes:
    """Write `scenario.toml` and `cells.csv` to `folder`, and return what the user should check.

    Keys under `cells` in `overrides` are for reading the inventory, and are not written. Nor are
    those that name a describing column, such as `traffic.band_column`.
    """
    overrides, named = _without_describing_columns(overrides, has_inventory=bool(inventory))
    _check_arguments(inventory, sectors, pattern, overrides)
    regex, notes = None if pattern is None else read_pattern(pattern), Notes()
    given = {"cells": inventory or draft_files.FILES[1], "traffic": {"file": exports}}
    settings = validate(Settings, overridden(given, overrides), "--set")
    sources = find_sources(exports, Path(), "an export")
    listings = find_sources([inventory], Path(), "--cells") if inventory else []
    inputs = {source.path.resolve() for source in (*sources, *listings) if source.path}
    draft_files.refuse_reading_own_files(exports, folder)
    check_folder(folder, draft_files.FILES, inputs)

    listed = Inventory(listings, settings.cells, named["cells"])
    survey = survey_export(sources, settings, regex, listed.index(), named["traffic"])
    notes.warnings += survey.warnings.values()
    if listings:
        add_inventory(survey.cells, listed.cells(survey.cells, notes), notes)
    shorten_distinguished_names(survey.cells)
    found = find_sectors(survey, sectors, regex, notes)
    choose_radios(found, cell_types(settings.types), notes)
    cells = [cell for sector in found for cell in sector]

    chosen = {"traffic.file": Setting(_one_or_all(exports), "Relative to this file.")}
    if survey.cell_column:
        names = _one_or_all(survey.cell_column)
        chosen["traffic.cell_column"] = Setting(names, "What names a cell.")
        keys = overridden(given, {**overrides, "traffic.cell_column": names})
        settings = validate(Settings, keys, "--set")
    checked = _checked(cells, settings)
    reading = work_out_reading(sources, settings, CellIndex.of(checked), cells, notes)
    read_so = {key.removeprefix("traffic."): setting.value for key, setting in reading.items()}
    settings = settings.model_copy(update={"traffic": settings.traffic.model_copy(update=read_so)})
    chosen |= reading | measure_draft(
        sources, settings, list(survey.headings), checked, cells, notes
    )
    if floor := settings.policy.min_throughput_mbps:
        _checked(cells, settings, floor)
    has_throughput = all("throughput_mbps" in cell.listed for cell in cells)
    text = _scenario(chosen | _assumed(settings, has_throughput, notes), overrides, folder, notes)
    draft_files.write_draft(text, draft_files.cell_list(cells), folder, inputs)
    return notes


def _without_describing_columns(
    overrides: Mapping[str, Any], has_inventory: bool
) -> tuple[dict[str, Any], dict[str, dict[str, str]]]:
    """Return the scenario's own keys, and the columns that are named by role for each table."""
    own, named = dict(overrides), {"cells": dict[str, str](), "traffic": {}}
    keys = [*product(named, ROLES), *([("cells", "cell")] if has_inventory else [])]
    for table, role in keys:
        if (column := own.pop(f"{table}.{role}_column", None)) is not None:
            named[table if has_inventory else "traffic"][role] = str(column)
    return own, named


def _check_arguments(
    inventory: str | None, sectors: int | None, pattern: str | None, overrides: Mapping[str, Any]
) -> None:
    if sectors is not None and pattern is not None:
        raise InputError("--sectors and --pattern each say how to find sectors; give only one")
    if sectors is not None and not (isinstance(sectors, Integral) and sectors >= 1):
        raise InputError(f"--sectors is {sectors}; give the sectors of a site, such as 3")
    for key in overrides:
        if key in ("cells", "cells.file", "traffic", "traffic.file"):
            raise InputError(f"--set {key}: give exports as arguments, and an inventory as --cells")
        if key.startswith("cells.") and not inventory:
            raise InputError(f"--set {key}: is for reading an inventory, and needs --cells")


def _one_or_all(texts: list[str]) -> str | list[str]:
    return texts[0] if len(texts) == 1 else texts


def _checked(cells: list[DraftCell], settings: Settings, floor_mbps: float = 0.0) -> Cells:
    """Read the drafted list as `plan` will. A fault names the row that it came from."""
    findings = Findings("cells")
    source = Source("the drafted cell list", frame=draft_files.cell_list(cells))
    plain = settings.model_copy(update={"cells": TableFile(file=(draft_files.FILES[1],))})
    rows = read_cell_list([source], plain, findings)
    places = {cell.name: cell.place for cell in cells}
    rows = rows.with_columns(place=rows["cell"].replace(places))
    return resolve_cells(rows, cell_types(settings.types), findings, floor_mbps)


def _assumed(settings: Settings, has_throughput: bool, notes: Notes) -> dict[str, Setting]:
    """Return the defaults of the keys that the user has not set."""
    stated = {
        *settings.model_fields_set,
        *(f"policy.{k}" for k in settings.policy.model_fields_set),
    }
    if not has_throughput:
        stated.add("policy.min_throughput_mbps")
    prices = [price for price in (settings.electricity, settings.spectrum) if price]
    if any(price.file or price.unit for price in prices):
        stated.add("currency")  # The file or the unit may state it.
    if settings.electricity.file or settings.electricity.price is not None:
        stated.add("electricity.price")
    defaults = {key: setting for key, setting in _DEFAULTS.items() if key not in stated}
    notes.assumed += [f"{key} = {value} ({why})." for key, (value, why) in defaults.items()]
    return {key: Setting(value, f"Assumed: {why}.") for key, (value, why) in defaults.items()}


def _scenario(
    chosen: dict[str, Setting], overrides: Mapping[str, Any], folder: Path, notes: Notes
) -> str:
    written = {key: value for key, value in overrides.items() if not key.startswith("cells.")}
    whole = {key: value for key, value in written.items() if isinstance(value, dict)}
    values = {key: setting.value for key, setting in chosen.items()}
    keys = overridden({"cells": draft_files.FILES[1]}, whole)
    keys = overridden(overridden(keys, values), {k: written[k] for k in written if k not in whole})
    reasons = {key: setting.reason for key, setting in chosen.items()}
    reasons |= dict.fromkeys(written, "Given with --set.")
    return scenario_text(draft_files.with_paths_from(folder, keys), reasons, notes)
