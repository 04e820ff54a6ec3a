"""Measure whatever a scenario has evidence for: power, throughput and offload factors."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from cellease.errors import InputError
from cellease.fitting import fit_tables
from cellease.fitting.kept_back import kept_back
from cellease.fitting.power_fit import fit_meters
from cellease.fitting.traffic_fit import ALL_SLOTS, Measurements
from cellease.inputs.input_files import InputFiles
from cellease.inputs.meters.fit_inputs import FitInputs, read_metering
from cellease.inputs.traffic.exports.export_reader import naming_export
from cellease.model.cells import MEASURED_SOURCES
from cellease.model.timeline import iso
from cellease.notes import sentences
from cellease.results.fit_summary import FitRun, FitSummary
from cellease.settings.scenario_keys import Settings
from cellease.tables.findings import Findings

_CHARTED_CELLS = 24


def fit_scenario(inputs: FitInputs, test_days: int | None) -> FitRun:
    """Fit the figures. Unless `test_days` is given, they are fitted again on all days."""
    if options := inputs.settings.meters:
        run = fit_meters(read_metering(inputs, options), test_days)
    else:
        run = _without_meters(inputs)
    if not inputs.settings.traffic.has_measurements:
        return run
    measurements, timeline = _measurements_of(inputs), inputs.timeline
    days, cut = kept_back(timeline.starts, timeline.zone, test_days, inputs.traffic_name)
    first_tested = int(np.searchsorted(timeline.starts, cut))
    figures = measurements.figures(slice(first_tested))
    errors = measurements.errors(figures, slice(first_tested, None) if days else ALL_SLOTS)
    if test_days is None and days:
        figures = measurements.figures()
    marks = [mark for mark in MEASURED_SOURCES.values() if mark in figures]
    summary = replace(
        run.summary,
        test_days=run.summary.test_days if options else days,
        is_fitted_on_all_days=not test_days,
        sources=run.summary.sources | fit_tables.count_sources(figures, marks),
        **errors,
    )
    cells = run.cells.drop(figures.columns[1:], strict=False)
    cells = cells.join(figures, on="cell", maintain_order="left")
    samples = measurements.samples(min(figures.height, _CHARTED_CELLS))
    return run._replace(summary=summary, cells=cells, throughput_samples=samples)


def check_fit_inputs(settings: Settings, scenario: Path) -> list[Findings]:
    """Return the findings of the cells, of the traffic, and then of what only a fit reads."""
    last = "meters" if settings.meters else "measurements"
    files = InputFiles(scenario, keep_going=True)
    found = [files.findings_of(role) for role in ("cells", "traffic", last)]
    try:
        inputs = FitInputs(settings, scenario, files)
        if settings.traffic.has_measurements:
            _measurements_of(inputs).figures()
        if settings.meters:
            read_metering(inputs, settings.meters)
    except InputError as error:
        found[-1].problems.append(str(error))
    return list(files.findings.values())


def _measurements_of(inputs: FitInputs) -> Measurements:
    """Collect them. A layer is the cells of a type and bandwidth at one place in their sectors."""
    place = pl.int_range(pl.len()).over("family")
    layer = pl.struct("type", "resource_blocks", place.alias("place"))
    measured = [*MEASURED_SOURCES, *MEASURED_SOURCES.values()]
    cells = inputs.cells.select("cell", "resource_blocks", *measured, layer=layer)
    options, keys = inputs.settings.traffic, dict[str, str]()
    key_of = {id(export): key for key, export in options.by_key.items()}
    for export in inputs.recording.exports:
        if column := export.options.throughput_column:
            alone = export.timeline, export.recording, export.options, export.name
            with naming_export(key_of[id(export.options)]):  # Its unit must be plausible alone.
                Measurements(cells, *alone).figures()
            keys |= {"throughput_column": column, "throughput_unit": "Mbps"}
        if column := export.options.volume_column:
            keys["volume_column"] = column
    options = options.without_measurements().model_copy(update=keys) if options.exports else options
    return Measurements(cells, inputs.timeline, inputs.recording, options, inputs.traffic_name)


def _without_meters(inputs: FitInputs) -> FitRun:
    timeline, nothing = inputs.timeline, pl.DataFrame()
    summary = FitSummary(
        cells=inputs.cells.height,
        start=iso(timeline.start, timeline.zone),
        end=iso(timeline.end, timeline.zone),
        warnings=tuple(sentences(inputs.warnings)),
        settings=inputs.settings.as_record(),
    )
    cells = fit_tables.unfitted_list(inputs.rows)
    return FitRun(summary, cells, nothing, nothing, nothing, notes=inputs.warnings)
