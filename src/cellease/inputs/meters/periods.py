"""Turn each meter's values into mean power over periods, and refuse a running total."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.inputs.meters.table import MeterTable
from cellease.model.metering import MeterReadings
from cellease.model.timeline import DAY_SECONDS, iso
from cellease.phrases import counted, quoted
from cellease.tables.findings import Findings

_SPIKE = 5.0  # A reading is a spike above this many times the meter's 90th percentile.
_CALENDAR_SLACK = 0.12  # Days and months differ in length by up to this share.
_FEWEST_RISES = 5
_RISING_SHARE = 0.95


def readings_of(
    table: MeterTable, names: list[str], slot_seconds: int, zone: str, file: str, findings: Findings
) -> list[MeterReadings]:
    """Return each meter's readings. A period is as long as the commonest step between them."""
    usual = _commonest_step(table.stamps) or slot_seconds
    readings, totals, spikes = [], [], 0
    for name, column in zip(names, table.values.T, strict=True):
        stamps, values = table.stamps[column >= 0], column[column >= 0]
        if table.unit != "W" and _is_running_total(values):
            totals.append(
                f"{file}: meter {quoted(name)} rises from {values[0]:g} at {iso(stamps[0], zone)} "
                f"to {values.max():g} and hardly ever falls, like a running total; give the energy "
                "of each period, which is the difference between two such readings"
            )
        seconds = _lengths(stamps, _commonest_step(stamps) or usual, table.are_ends)
        watts = (
            values * {"Wh": 3600, "kWh": 3_600_000}[table.unit] / seconds
            if table.unit != "W"
            else values
        )
        highest = _SPIKE * np.sort(watts)[int(0.9 * (len(watts) - 1))] if len(watts) else 0.0
        kept = watts <= (highest or np.inf)
        spikes += int((~kept).sum())
        starts = stamps - seconds if table.are_ends else stamps
        readings.append(MeterReadings(starts[kept], (starts + seconds)[kept], watts[kept]))
    findings.recurring(totals, len(totals), file)
    if spikes:
        findings.warn(
            f"{file}: left out {counted(spikes, 'spike')} of over {_SPIKE:g} times the usual peak"
        )
    findings.fact("readings", f"{sum(len(own.watts) for own in readings):,}")
    return readings


def _commonest_step(stamps: Integers) -> int:
    """Return the commonest step, or a shorter one nearly as common; 0 if there are too few."""
    steps, counts = np.unique(np.diff(stamps), return_counts=True)
    return int(steps[2 * counts > counts.max()][0]) if len(stamps) > 2 else 0


def _lengths(stamps: Integers, usual: int, are_ends: bool) -> Integers:
    """Return each period's length. A day or a month lasts until its neighbour, if that is there."""
    lengths = np.full(len(stamps), usual)
    if usual >= DAY_SECONDS * (1 - _CALENDAR_SLACK):
        steps = np.diff(stamps)
        steps[np.abs(steps - usual) > _CALENDAR_SLACK * usual] = usual
        lengths[slice(1, None) if are_ends else slice(-1)] = steps
    return lengths


def _is_running_total(values: Floats) -> bool:
    """Say whether values nearly always rise, as a counter does between its resets."""
    steps = np.diff(values)
    rises = int((steps > 0).sum())
    if rises < max(_FEWEST_RISES, len(steps) / 2) or (steps >= 0).mean() < _RISING_SHARE:
        return False
    # For some hours real consumption can rise all the time too, but not by even steps.
    return len(steps) >= 24 or bool(steps[steps > 0].min() > 0.4 * steps.max())
