"""Fit a scenario's meters, and measure the error on days that are kept back."""

from numbers import Integral

import numpy as np

from cellease.arrays import Flags
from cellease.errors import InputError
from cellease.fitting import tables
from cellease.fitting.carbon import co2_saved_kg
from cellease.fitting.figures import cell_figures
from cellease.fitting.observations import Matching, Observations, match_readings
from cellease.fitting.prior import prior_of
from cellease.fitting.regression import regress
from cellease.fitting.verification import verified_saving
from cellease.model.cells import SOURCE_COLUMNS, SOURCES
from cellease.model.metering import Metering
from cellease.model.timeline import DAY_SECONDS, iso, wall_clock
from cellease.phrases import counted
from cellease.results.fit import FitRun, FitSummary

_TEST_SHARE = 0.2
_MOST_ERROR = 0.25


def check_test_days(test_days: int | None) -> None:
    """Refuse a user's `test_days` unless it is None or a count."""
    if test_days is not None and not (isinstance(test_days, Integral) and test_days >= 0):
        raise InputError(f"test_days is {test_days!r}; it must be a whole number, at least 0")


def fit_meters(metering: Metering, test_days: int | None) -> FitRun:
    """Fit the figures. Unless `test_days` is given, they are fitted again on all days."""
    matching, zone = match_readings(metering), metering.timeline.zone
    if not (batches := matching.batches):
        raise InputError(
            f"{metering.readings_name}: the readings overlap no traffic: in each, the load of a "
            "cell on the meter is missing, or no cell on it has a row"
        )
    days, cut = _kept_back(batches, test_days, metering)
    given = [batch.hours > 0 for batch in batches]
    earlier = [flags & (batch.starts < cut) for batch, flags in zip(batches, given, strict=True)]
    tested: list[Flags] = [a & ~b for a, b in zip(given, earlier, strict=True)] if days else given
    prior = prior_of(metering.cells, batches, earlier)
    radios = metering.cells["radio_row"].to_numpy()
    fit = regress(batches, earlier, prior)
    trial = figures = cell_figures(batches, prior, fit, radios)
    if test_days is None and days:
        fit = regress(batches, given, prior, fit)
        figures = cell_figures(batches, prior, fit, radios)

    saving = verified_saving(batches, prior, fit)
    meters = tables.meter_table(metering, batches, tested, trial.fitted, saving.by_reading)
    cells, warnings = tables.cell_list(metering.cells, figures)
    tested_kwh = float(meters["tested_kwh"].sum())
    error = (
        float((meters["error"] * meters["tested_kwh"]).sum()) / tested_kwh if tested_kwh else None
    )
    has_sleep = any(kwh.any() for kwh in saving.by_reading)
    summary = FitSummary(
        error=error,
        test_days=days,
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
        sources={c: {s: int((cells[c] == s).sum()) for s in SOURCES} for c in SOURCE_COLUMNS},
        warnings=(*metering.warnings, *_warnings(matching, error), *warnings),
        settings=metering.settings.as_record(),
    )
    samples = tables.sample_table(metering, batches, tested, trial.fitted, figures)
    return FitRun(summary, cells, meters, tables.figure_table(metering.cells, figures), samples)


def _kept_back(
    batches: list[Observations], test_days: int | None, metering: Metering
) -> tuple[int, float]:
    """Return how many calendar days are kept back, and the start of their first reading."""
    starts = np.unique(np.concatenate([np.unique(b.starts[b.hours > 0]) for b in batches]))
    days = wall_clock(starts, metering.timeline.zone) // DAY_SECONDS
    span = int(days.max() - days.min()) + 1
    count = (
        min(max(round(_TEST_SHARE * span), 1), span - 1) if test_days is None else int(test_days)
    )
    if count >= span:
        raise InputError(
            f"{metering.readings_name}: the readings span {counted(span, 'day')}, so keeping back "
            f"{count} leaves nothing to fit; lower --test-days"
        )
    return count, float(starts[days > days.max() - count].min()) if count else np.inf


def _warnings(matching: Matching, error: float | None) -> list[str]:
    warnings = []
    if matching.with_cells_off:
        warnings.append(
            f"in {counted(matching.with_cells_off, 'reading')}, a cell has no row while others on "
            "its meter report; it is taken to be off the air, and to draw nothing"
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
