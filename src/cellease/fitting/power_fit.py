"""Fit a scenario's meters, and measure the error on days that are kept back."""

from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.fitting import confounders, fit_tables
from cellease.fitting.certainty import cell_figures
from cellease.fitting.clock import find_shift_seconds
from cellease.fitting.kept_back import kept_back
from cellease.fitting.observations import Matching, Observations, match_readings
from cellease.fitting.regression import prior_of, regress, with_groups_freed
from cellease.fitting.verification import co2_saved_kg, verified_saving
from cellease.model.cells import SOURCE_COLUMNS
from cellease.model.metering import Metering
from cellease.model.timeline import iso
from cellease.notes import Note, NoteKind, sentences
from cellease.results.fit_summary import FitRun, FitSummary

_MOST_ERROR = 0.25

CLOCK_SHIFTED = NoteKind(
    "{file}: the readings fit the traffic clearly better {minutes:g} minutes {direction}, so their "
    "clock was shifted; check timezone and stamps under [meters], or settle it with "
    "meters.shift_minutes = {shift_minutes:g} (0 takes the times as they stand)"
)
READINGS_STEP = NoteKind(
    "the readings of {meters:counted meter} step up or down in hours without sleep: "
    "{meters:listed}. The first changes by {step:+.0%} at about {time}. Such a step does not count "
    "as a saving"
)
SAVING_NOT_MEASURED = NoteKind(
    "this fit cannot tell what sleep saves in {cells:counted cell} ({cells:listed}): too little of "
    "their sleep is recorded, and their idle power may include other equipment on the meter. Their "
    "idle less sleep power stays an assumption"
)
CELLS_OFF_THE_AIR = NoteKind(
    "in {readings:counted reading}, a cell has no row while others on its meter report; it is "
    "taken to be off the air, and to draw nothing"
)
READINGS_OF_ZERO = NoteKind(
    "left out {readings:counted reading} of 0, which an awake radio cannot draw, from "
    "{meters:counted meter}: {meters:listed}"
)
UNKNOWN_TRAFFIC = NoteKind("left out {readings:counted reading} whose traffic is not known")
LARGE_ERROR = NoteKind(
    "the model is {error:.0%} off the meters; check that readings and traffic have the same "
    "timezone and stamps, and that each meter's cells are all listed"
)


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
    prior = prior_of(metering.cells, batches, earlier)
    prior = confounders.prior_with_confounders(prior, len(metering.meters))
    extend = partial(confounders.with_confounders, cell_count=prior.cell_count)
    extended = [extend(batches.pop(0), used) for used in earlier]
    batches = [batch.real for batch in extended]
    radios = metering.cells["radio_row"].to_numpy()
    fit = plain = regress(extended, earlier, prior)
    freed = with_groups_freed(fit)
    if confounders.follows_the_day(earlier, fit, freed):
        prior = prior._replace(held_groups=())
        fit = freed = regress(extended, earlier, prior, freed)
    bias = confounders.COOLING_LEFT * (plain.figures - fit.figures)
    trial = figures = cell_figures(fit, freed, radios, bias)
    if days:  # The saving is that of all days, so it must allow for a step in any of them.
        extended = list(map(extend, batches, given))
        fit = regress(extended, given, prior, fit)
        freed = with_groups_freed(fit)
        figures = trial if test_days else cell_figures(fit, freed, radios, bias)
    saving = verified_saving(fit, freed)
    meters = fit_tables.meter_table(metering, batches, tested, trial.fitted, saving.by_reading)
    cells, warnings = fit_tables.cell_list(metering.cells, figures)
    tested_kwh = float(meters["tested_kwh"].sum())
    error_kwh = float((meters["error"] * meters["tested_kwh"]).sum())
    error = error_kwh / tested_kwh if tested_kwh else None
    has_sleep = any(kwh.any() for kwh in saving.by_reading)
    if error is not None and error > _MOST_ERROR:
        warnings.insert(0, LARGE_ERROR(error=error))
    warnings += _step_warnings(extended, metering) + _assumed_saving_warnings(cells)
    notes = (*metering.warnings, *_matching_warnings(matching), *warnings)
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
        warnings=tuple(sentences(notes)),
        settings=metering.settings.as_record(),
    )
    samples = fit_tables.sample_table(metering, batches, tested, trial.fitted, figures)
    figure_table = fit_tables.figure_table(metering.cells, figures)
    return FitRun(summary, cells, meters, figure_table, samples, notes=notes)


def _on_the_counters_clock(metering: Metering) -> tuple[Metering, float]:
    """Shift the readings if that is clearly better, and no shift is set. Return the minutes too."""
    if (options := metering.settings.meters) and options.shift_minutes is not None:
        return metering, options.shift_minutes
    if not (seconds := find_shift_seconds(metering)):
        return metering, 0.0
    minutes, direction = seconds / 60, "later" if seconds > 0 else "earlier"
    name, size = metering.readings_name, abs(minutes)
    warning = CLOCK_SHIFTED(file=name, minutes=size, direction=direction, shift_minutes=minutes)
    readings = [own.shifted(seconds) for own in metering.readings]
    return replace(metering, readings=readings, warnings=(*metering.warnings, warning)), minutes


def _step_warnings(batches: list[Observations], metering: Metering) -> list[Note]:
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
    names = [name for _, name, *_ in steps]
    return [READINGS_STEP(meters=names, step=step, time=iso(start, metering.timeline.zone))]


def _assumed_saving_warnings(cells: pl.DataFrame) -> list[Note]:
    may_sleep = ~pl.col("cell").is_in(cells["macro"].drop_nulls().implode())
    if "protected" in cells:
        may_sleep &= ~pl.col("protected")
    names = cells.filter(may_sleep, saving_source="assumed")["cell"].to_list()
    return [SAVING_NOT_MEASURED(cells=names)] if names else []


def _matching_warnings(matching: Matching) -> list[Note]:
    warnings = []
    if matching.with_cells_off:
        warnings.append(CELLS_OFF_THE_AIR(readings=matching.with_cells_off))
    if zeros := matching.zeros:
        warnings.append(READINGS_OF_ZERO(readings=sum(zeros.values()), meters=list(zeros)))
    if matching.unknown:
        warnings.append(UNKNOWN_TRAFFIC(readings=matching.unknown))
    return warnings
