"""Fit a scenario's meters, and measure the error on days that are kept back."""

from dataclasses import replace

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.fitting import fit_tables
from cellease.fitting.carbon import co2_saved_kg
from cellease.fitting.certainty import cell_figures
from cellease.fitting.clock import find_shift_seconds
from cellease.fitting.confounders import (
    COOLING_LEFT,
    follows_the_day,
    prior_with_confounders,
    with_confounders,
)
from cellease.fitting.kept_back import kept_back
from cellease.fitting.observations import Matching, Observations, match_readings
from cellease.fitting.prior import prior_of
from cellease.fitting.regression import regress, with_groups_freed
from cellease.fitting.verification import verified_saving
from cellease.model.cells import SOURCE_COLUMNS
from cellease.model.metering import Metering
from cellease.model.timeline import iso
from cellease.phrases import counted, listed
from cellease.results.fit_summary import FitRun, FitSummary

_MOST_ERROR = 0.25


def fit_meters(metering: Metering, test_days: int | None) -> FitRun:
    """Fit the figures. Unless `test_days` is given, they are fitted again on all days."""
    metering, shift_minutes = _on_the_counters_clock(metering)
    matching, zone = match_readings(metering), metering.timeline.zone
    batches = matching.batches
    if (batches or matching.zeros) and not any(batch.watts.any() for batch in batches):
        raise InputError(f"{metering.readings_name}: every reading is 0")
    if not batches:
        raise InputError(
            f"{metering.readings_name}: the readings overlap no traffic: in each, the load of a "
            "cell on the meter is missing, or no cell on it has a row"
        )
    starts = np.unique(np.concatenate([np.unique(b.starts[b.hours > 0]) for b in batches]))
    days, cut = kept_back(starts, zone, test_days, metering.readings_name)
    given = [batch.hours > 0 for batch in batches]
    earlier = [flags & (batch.starts < cut) for batch, flags in zip(batches, given, strict=True)]
    tested: list[Flags] = [a & ~b for a, b in zip(given, earlier, strict=True)] if days else given
    prior = prior_with_confounders(prior_of(metering.cells, batches, earlier), len(metering.meters))
    extended = [with_confounders(batches.pop(0), prior.cell_count) for _ in given]
    batches = [batch.real for batch in extended]
    radios = metering.cells["radio_row"].to_numpy()
    fit = plain = regress(extended, earlier, prior)
    freed = with_groups_freed(extended, fit, prior)
    if follows_the_day(extended, earlier, fit.figures, freed.figures):
        prior = prior._replace(held_groups=())
        fit = freed = regress(extended, earlier, prior, freed)
    bias = COOLING_LEFT * (plain.figures - fit.figures)
    trial = figures = cell_figures(extended, prior, fit, freed, radios, bias)
    if test_days is None and days:
        fit = regress(extended, given, prior, fit)
        freed = with_groups_freed(extended, fit, prior)
        figures = cell_figures(extended, prior, fit, freed, radios, bias)
    saving = verified_saving(extended, prior, fit, freed)
    meters = fit_tables.meter_table(metering, batches, tested, trial.fitted, saving.by_reading)
    cells, warnings = fit_tables.cell_list(metering.cells, figures)
    warnings += _step_warnings(extended, metering) + _assumed_saving_warnings(cells)
    tested_kwh = float(meters["tested_kwh"].sum())
    error = (
        float((meters["error"] * meters["tested_kwh"]).sum()) / tested_kwh if tested_kwh else None
    )
    has_sleep = any(kwh.any() for kwh in saving.by_reading)
    summary = FitSummary(
        error=error,
        test_days=days,
        shift_minutes=shift_minutes,
        is_fitted_on_all_days=not test_days,
        cells=cells.height,
        meters=meters.height,
        readings=int(meters["readings"].sum()),
        readings_without_traffic=matching.unknown,
        readings_with_cells_off=matching.with_cells_off,
        start=iso(min(b.starts[:, 0].min() for b in batches), zone),
        end=iso(max(round((b.starts + 3600 * b.hours).max()) for b in batches), zone),
        metered_kwh=float(meters["metered_kwh"].sum()),
        saved_kwh=saving.kwh if has_sleep else None,
        saved_kwh_low=saving.kwh - saving.margin_kwh if has_sleep else None,
        saved_kwh_high=saving.kwh + saving.margin_kwh if has_sleep else None,
        co2_saved_kg=co2_saved_kg(metering, batches, saving.by_reading) if has_sleep else None,
        sources=fit_tables.count_sources(cells, SOURCE_COLUMNS),
        warnings=(*metering.warnings, *_warnings(matching, error), *warnings),
        settings=metering.settings.as_record(),
    )
    samples = fit_tables.sample_table(metering, batches, tested, trial.fitted, figures)
    return FitRun(summary, cells, meters, fit_tables.figure_table(metering.cells, figures), samples)


def _on_the_counters_clock(metering: Metering) -> tuple[Metering, float]:
    """Shift the readings if that is clearly better, and no shift is set. Return the minutes too."""
    if (options := metering.settings.meters) and options.shift_minutes is not None:
        return metering, options.shift_minutes
    if not (seconds := find_shift_seconds(metering)):
        return metering, 0.0
    warning = (
        f"{metering.readings_name}: the readings fit the traffic clearly better "
        f"{abs(seconds) / 60:g} minutes {'later' if seconds > 0 else 'earlier'}, so their clock "
        "was shifted; check timezone and stamps under [meters], or settle it with "
        f"meters.shift_minutes = {seconds / 60:g} (0 takes the times as they stand)"
    )
    readings = [own.shifted(seconds) for own in metering.readings]
    return replace(
        metering, readings=readings, warnings=(*metering.warnings, warning)
    ), seconds / 60


def _step_warnings(batches: list[Observations], metering: Metering) -> list[str]:
    steps = sorted(
        (-abs(step), metering.meters[meter], step, start)
        for batch in batches
        if batch.steps
        for meter, step, start in zip(batch.meters, *batch.steps, strict=True)
        if step
    )
    if not steps:
        return []
    *_, step, start = steps[0]
    return [
        f"the readings of {counted(len(steps), 'meter')} step up or down in hours without sleep: "
        f"{listed([name for _, name, *_ in steps])}. The first changes by {step:+.0%} at about "
        f"{iso(start, metering.timeline.zone)}. Such a step does not count as a saving"
    ]


def _assumed_saving_warnings(cells: pl.DataFrame) -> list[str]:
    may_sleep = ~pl.col("cell").is_in(cells["macro"].drop_nulls().implode())
    if "protected" in cells:
        may_sleep &= ~pl.col("protected")
    names = cells.filter(may_sleep, saving_source="assumed")["cell"].to_list()
    if not names:
        return []
    return [
        f"this fit cannot tell what sleep saves in {counted(len(names), 'cell')} "
        f"({listed(names)}): too little of their sleep is recorded, and their idle power may "
        "include other equipment on the meter. Their idle less sleep power stays an assumption"
    ]


def _warnings(matching: Matching, error: float | None) -> list[str]:
    warnings = []
    if matching.with_cells_off:
        warnings.append(
            f"in {counted(matching.with_cells_off, 'reading')}, a cell has no row while others on "
            "its meter report; it is taken to be off the air, and to draw nothing"
        )
    if matching.zeros:
        warnings.append(
            f"left out {counted(sum(matching.zeros.values()), 'reading')} of 0, which an awake "
            f"radio cannot draw, from {counted(len(matching.zeros), 'meter')}: "
            f"{listed(list(matching.zeros))}"
        )
    if matching.unknown:
        warnings.append(
            f"left out {counted(matching.unknown, 'reading')} whose traffic is not known"
        )
    if error is not None and error > _MOST_ERROR:
        warnings.append(
            f"the model is {error:.0%} off the meters; check that readings and traffic have the "
            "same timezone and stamps, and that each meter's cells are all listed"
        )
    return warnings
