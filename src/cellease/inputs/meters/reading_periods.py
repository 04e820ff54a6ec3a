"""Turn each meter's values into mean power over periods, and refuse a running total."""

import numpy as np

from cellease.arrays import Floats, Integers
from cellease.inputs.meters.table import WATT_HOURS, WATTS, MeterTable
from cellease.inputs.traffic.slots import seconds_off
from cellease.model.metering import MeterReadings
from cellease.model.timeline import DAY_SECONDS, iso, local_times, wall_clock
from cellease.notes import NoteKind
from cellease.phrases import quoted
from cellease.tables.findings import Findings

_SPIKE = 5.0  # A reading is a spike above this many times the meter's 90th percentile.
_CALENDAR_SLACK = 0.12  # Days and months differ in length by up to this share.
_CLOCK_CHANGE = 3600
_FEWEST_RISES = 5
_RISING_SHARE = 0.95

UNCLEAR_PERIOD = NoteKind(
    "{file}: left out {meters:counted meter} ({meters:listed}) with too few readings to tell how "
    "long their period is, since the other meters' periods differ"
)
SPIKES = NoteKind(
    "{file}: left out {readings:counted spike} of over {times:g} times the usual peak"
)


def readings_of(
    table: MeterTable, names: list[str], slot_seconds: int, zone: str, file: str, findings: Findings
) -> list[MeterReadings]:
    """Return each meter's readings. A period is as long as the commonest step between them."""
    series = [_on_the_clock(stamps) for stamps, _ in table.meters]
    periods = [_commonest_step(stamps) for stamps in series]
    # A meter with too few readings has the period of the others, if they agree.
    known = set(periods) - {0}
    known = known or {_commonest_step(np.unique(np.concatenate(series))) or slot_seconds}
    usual = min(known) if max(known) <= (1 + _CALENDAR_SLACK) * min(known) else 0
    readings, faults, unclear, spikes = [], [], [], 0
    for name, stamps, period, (_, values) in zip(names, series, periods, table.meters, strict=True):
        if len(stamps) and not (period or usual):
            unclear.append(name)
            stamps, values = stamps[:0], values[:0]
        for stamp in stamps[1:][np.diff(stamps) == 0][:1]:
            problem = f"has two readings within seconds of {iso(stamp, zone)}"
            faults.append(f"{file}: meter {quoted(name)} {problem}; keep one")
        if table.unit in WATT_HOURS and _is_running_total(values):
            faults.append(
                f"{file}: meter {quoted(name)} rises from {values[0]:g} at {iso(stamps[0], zone)} "
                f"to {values.max():g} and hardly ever falls, like a running total; give the energy "
                "of each period, which is the difference between two such readings"
            )
        seconds = _lengths(stamps, period or usual, table.are_ends, zone)
        if table.unit in WATTS:
            watts = values * WATTS[table.unit]
        else:
            watts = values * (3600 * WATT_HOURS[table.unit]) / seconds
        highest = _SPIKE * np.sort(watts)[int(0.9 * (len(watts) - 1))] if len(watts) else 0.0
        kept = watts <= (highest or np.inf)
        spikes += int((~kept).sum())
        starts = stamps - seconds if table.are_ends else stamps
        readings.append(MeterReadings(starts[kept], (starts + seconds)[kept], watts[kept]))
    findings.recurring(faults, len(faults), file)
    if unclear:
        findings.warn(UNCLEAR_PERIOD(file=file, meters=unclear))
    if spikes:
        findings.warn(SPIKES(file=file, readings=spikes, times=_SPIKE))
    findings.fact("readings", f"{sum(len(own.watts) for own in readings):,}")
    return readings


def _on_the_clock(stamps: Integers) -> Integers:
    """Move times that are a few seconds off to the edges of their periods."""
    return stamps - seconds_off(stamps, None) if (stamps % 60).any() else stamps


def _commonest_step(stamps: Integers) -> int:
    """Return the usual time between two readings; 0 if there are too few readings to tell.

    A shorter step wins if it is nearly as common, since missing readings make steps longer.
    """
    gaps = np.diff(stamps)
    steps, counts = np.unique(gaps[gaps > 0], return_counts=True)
    return int(steps[2 * counts > counts.max()][0]) if counts.sum() > 1 else 0


def _lengths(stamps: Integers, usual: int, are_ends: bool, zone: str) -> Integers:
    """Return each period's length. A long reading ends where the meter's next reading starts."""
    lengths = np.full(len(stamps), usual)
    if not len(stamps) or usual < 3 * _CLOCK_CHANGE:
        return lengths
    if usual >= DAY_SECONDS - _CLOCK_CHANGE:
        lengths = _calendar_lengths(stamps, usual, -1 if are_ends else 1, zone)
    steps = np.diff(stamps)
    is_neighbour = np.abs(steps - usual) <= max(_CALENDAR_SLACK * usual, _CLOCK_CHANGE)
    lengths[slice(1, None) if are_ends else slice(-1)][is_neighbour] = steps[is_neighbour]
    return lengths


def _calendar_lengths(stamps: Integers, usual: int, direction: int, zone: str) -> Integers:
    """Return the seconds in the calendar days or month that follow each stamp.

    With a direction of -1, measure those before the stamp.
    """
    wall = wall_clock(stamps, zone)
    if (wall % DAY_SECONDS).any():  # These are not the zone's own days.
        wall, zone = stamps, "UTC"
    days, times = round(usual / DAY_SECONDS), local_times(wall, "UTC")
    if abs(usual - days * DAY_SECONDS) > _CLOCK_CHANGE:
        return np.full(len(stamps), usual)
    is_monthly = 28 <= days <= 31 and times.dt.day().n_unique() == 1
    others = times.dt.offset_by(f"{direction}mo" if is_monthly else f"{direction * days}d")
    others_wall = others.dt.epoch("s").to_numpy()
    unchanged = stamps + others_wall - wall
    clock_change = wall_clock(unchanged, zone) - others_wall
    return np.asarray(np.abs(unchanged - clock_change - stamps))


def _is_running_total(values: Floats) -> bool:
    """Say whether values nearly always rise, as a counter does between its resets."""
    steps = np.diff(values)
    rises = int((steps > 0).sum())
    if rises < max(_FEWEST_RISES, len(steps) / 2) or (steps >= 0).mean() < _RISING_SHARE:
        return False
    # For some hours real consumption can rise all the time too, but not by even steps.
    return len(steps) >= 24 or bool(steps[steps > 0].min() > 0.4 * steps.max())
