"""Read all that a fit needs."""

from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from cellease.errors import InputError
from cellease.inputs.cells.cell_rows import read_cell_list
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.input_files import InputFiles
from cellease.inputs.meters.metered_cells import index_of, metered_cells
from cellease.inputs.meters.reading_periods import readings_of
from cellease.inputs.meters.table import MeterReader
from cellease.inputs.scenario_prices import PriceReader
from cellease.inputs.traffic.exports.export_reader import read_exports
from cellease.inputs.traffic.grid import ABSENT
from cellease.inputs.traffic.recording import Recording
from cellease.model.cells import cell_types
from cellease.model.metering import OFF_THE_AIR, Metering, MeterReadings
from cellease.model.timeline import Timeline, iso
from cellease.notes import Note, NoteKind
from cellease.phrases import counted, quoted, suggestion
from cellease.settings.scenario_keys import MetersFile, Settings
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import name_of
from cellease.tables.numbers import MISSING

UNLISTED_METERS = NoteKind(
    "{place}: left out {meters:counted meter} with no listed cell: {meters:listed}"
)
METERS_WITHOUT_READINGS = NoteKind(
    "{file}: has no reading of {meters:counted meter} ({meters:listed}); their cells get the "
    "figures of their types"
)


class FitInputs:
    """A scenario's cell list and its traffic as recorded. `files` is told how each was read."""

    def __init__(self, settings: Settings, scenario: Path | None, files: InputFiles) -> None:
        if not settings.can_be_fitted:
            problem = "has no [meters], traffic.throughput_column or traffic.volume_column"
            raise InputError(f"{scenario or 'the scenario'}: {problem}, so there is nothing to fit")
        self.settings, self.files, findings = settings, files, files.findings_of("cells")
        sources = files.find("cells", settings.cells, findings)
        self.rows = read_cell_list(sources, settings, findings, to_fit=True)
        self.cells = metered_cells(self.rows, cell_types(settings.types), MISSING, findings)
        options = settings.traffic.model_copy(update={"undo_offload": False})
        index = index_of(self.cells)
        self.timeline, self.recording = read_exports(files, options, settings.timezone, index)
        self.traffic_name = files.findings["traffic"].facts.get("file", ["the exports"])[0]

    @property
    def warnings(self) -> tuple[Note, ...]:
        """The warnings of all that has been read."""
        return tuple(warning for own in self.files.findings.values() for warning in own.warnings)


def read_metering(fit: FitInputs, options: MetersFile) -> Metering:
    """Read the meters, and set them beside the cells' activity."""
    settings, rows, cells, timeline = fit.settings, fit.rows, fit.cells, fit.timeline
    zone, findings = settings.timezone, fit.files.findings_of("meters")
    loads, sleep = _activity(fit.recording, timeline)
    sources = fit.files.find("meters", options, findings)
    names, file = cells["meter_name"].unique(maintain_order=True).to_list(), name_of(sources)
    table = MeterReader(options, zone, CellIndex(names), findings).read(sources)
    listed_names = set(rows["meter"].drop_nulls().str.to_lowercase())
    if real_names := {name.lower() for name in table.unlisted} & listed_names & set(MISSING):
        # Readings show that a word such as NA is a meter's name after all.
        no_meter, types = set(MISSING) - real_names, cell_types(settings.types)
        cells = metered_cells(rows, types, no_meter, fit.files.findings["cells"])
        names = cells["meter_name"].unique(maintain_order=True).to_list()
        table = MeterReader(options, zone, CellIndex(names), findings).read(sources)
    readings = readings_of(table, names, timeline.slot_seconds, zone, file, findings)
    readings = [own.shifted(round(60 * (options.shift_minutes or 0))) for own in readings]
    silent = [name for name, own in zip(names, readings, strict=True) if not len(own.watts)]
    _report_unlisted(silent, table.unlisted, file, findings)
    if len(silent) == len(names):
        raise InputError(f"{file}: has no reading of a listed meter")
    if silent:
        findings.warn(METERS_WITHOUT_READINGS(file=file, meters=silent))
    _require_overlap(readings, timeline, file)
    prices = PriceReader(fit.files)
    return Metering(
        settings=settings,
        cells=cells.with_columns(meter_row=pl.col("meter_name").cast(pl.Enum(names)).to_physical()),
        timeline=timeline,
        loads=loads,
        sleep=sleep,
        carbon_intensity=prices.carbon_intensity(settings, timeline) if settings.carbon else None,
        meters=names,
        readings=readings,
        readings_name=file,
        warnings=fit.warnings,
    )


def _activity(
    recording: Recording, timeline: Timeline
) -> tuple[NDArray[np.float32], NDArray[np.float32] | None]:
    """Return the loads and the recorded sleep as (cells, slots)."""
    shape = len(recording.has_loads), timeline.slots
    loads, sleep = np.empty(shape, np.float32), None
    for first, last in recording.batches():
        is_absent = recording.values.columns(first, last) == ABSENT
        series = recording.series(first, last)
        loads[first:last] = np.where(is_absent, OFF_THE_AIR, series["load"]).T
        if (shares := series.get("asleep")) is not None:
            sleep = np.empty(shape, np.float32) if sleep is None else sleep
            sleep[first:last] = shares.T
    return loads, sleep


def _report_unlisted(
    silent: list[str], unlisted: dict[str, str], file: str, findings: Findings
) -> None:
    """Deal with meters that no cell names.

    If some listed meters are `silent` too, a name is probably misspelt, and that is an error.
    Otherwise it is a warning.
    """
    if unlisted and silent:
        faults = (
            f"{place}: meter {quoted(name)} matches no cell by its meter, shared_radio or name, "
            f"while {counted(len(silent), 'listed meter')} had no reading; "
            + suggestion(name, silent[:5000])
            for name, place in unlisted.items()
        )
        findings.recurring(faults, len(unlisted), file)
    elif unlisted:
        findings.warn(UNLISTED_METERS(place=next(iter(unlisted.values())), meters=list(unlisted)))


def _require_overlap(readings: list[MeterReadings], timeline: Timeline, file: str) -> None:
    if any(((own.starts >= timeline.start) & (own.ends <= timeline.end)).any() for own in readings):
        return
    first = min(own.starts[0] for own in readings if len(own.starts))
    last = max(own.ends[-1] for own in readings if len(own.ends))
    spans = [iso(time, timeline.zone) for time in (first, last, timeline.start, timeline.end)]
    raise InputError(
        f"{file}: the readings overlap no traffic. They run from {spans[0]} to {spans[1]}, and the "
        f"traffic from {spans[2]} to {spans[3]}; check the files, and timezone and day_first"
    )
