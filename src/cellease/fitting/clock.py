"""Find by how much the meters' clock differs from that of the counters.

Each shift is judged by how well the changes in a meter's power, from one reading to the next,
follow the changes in its cells' load and sleep. Changes are used, and not levels, so that cooling
which slowly follows the day cannot pass for a shift.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from cellease.arrays import Floats, Integers
from cellease.model.metering import Metering, MeterReadings

_MOST_SECONDS = 14 * 3600  # No time zone is further from UTC.
_LEAST_STEP_SECONDS = 900
_MOST_METERS, _MOST_READINGS, _FEWEST_CHANGES = 100, 1000, 24
_CLEARLY_BETTER = 0.85  # A shift must leave at most this share of what no shift leaves unexplained,
_LEAST_EVIDENCE = 40.0  # and twice the logarithm of the likelihood ratio must be this high.


def find_shift_seconds(metering: Metering) -> int:
    """Return the whole periods to add to the readings' times; 0 unless that is clearly better."""
    meters = [row for row, own in enumerate(metering.readings) if len(own.watts) > _FEWEST_CHANGES]
    meters = meters[:: math.ceil(len(meters) / _MOST_METERS) or 1]
    if not meters:
        return 0
    periods = [own.ends[0] - own.starts[0] for own in map(metering.readings.__getitem__, meters)]
    period = max(int(np.sort(periods)[len(periods) // 2]), 1)
    step = period * math.ceil(_LEAST_STEP_SECONDS / period)
    reach = _MOST_SECONDS // step
    shifts, meter_rows = step * np.arange(-reach, reach + 1), metering.cells["meter_row"].to_numpy()
    unexplained, changes = np.zeros((2, len(shifts)))
    for row in meters:
        readings = MeterReadings._make(x[:_MOST_READINGS] for x in metering.readings[row])
        shares, counts = _unexplained(metering, np.flatnonzero(meter_rows == row), readings, shifts)
        unexplained, changes = unexplained + shares * counts, changes + counts

    is_tested = changes >= max(changes.max() / 3, _FEWEST_CHANGES)
    left = np.where(is_tested, np.maximum(unexplained / np.maximum(changes, 1), 1e-9), 1.0)
    best = int(left.argmin())
    ratio = left[best] / left[reach]
    is_clear = ratio < _CLEARLY_BETTER and -changes[best] * math.log(ratio) > _LEAST_EVIDENCE
    return int(shifts[best]) if is_clear else 0


def _unexplained(
    metering: Metering, cells: Integers, readings: MeterReadings, shifts: Integers
) -> tuple[Floats, Floats]:
    """Return by shift the share of one meter's changes that is not explained, and their number."""
    timeline, loads = metering.timeline, metering.loads[cells].astype(np.float64)
    asleep = np.zeros_like(loads) if metering.sleep is None else metering.sleep[cells]
    starts, ends = readings.starts + shifts[:, None], readings.ends + shifts[:, None]

    def means(by_slot: ArrayLike) -> Floats:
        return metering.slot_sums(by_slot, [starts, ends]) * timeline.slot_seconds / (ends - starts)

    is_known = means(~np.isnan(loads).any(axis=0) & (loads >= 0).any(axis=0)) > 0.99
    is_pair = is_known[:, 1:] & is_known[:, :-1] & (readings.starts[1:] == readings.ends[:-1])
    rises = np.diff(readings.watts)
    largest = 3 * np.quantile(np.abs(rises), 0.98)  # So that a few spikes do not decide.
    rises = is_pair * np.clip(rises, -largest, largest)
    activity = np.fmax(loads, 0.0).sum(axis=0), -np.fmax(asleep, 0.0).sum(axis=0, dtype=np.float64)
    terms = np.stack([is_pair * np.diff(means(series)) for series in activity], axis=-1)

    # Least squares with no negative factor: both terms together, or else the better one alone.
    gram = terms.transpose(0, 2, 1) @ terms + 1e-9 * np.eye(2)
    products = np.einsum("srk,sr->sk", terms, rises)
    factors = np.linalg.solve(gram, products[:, :, None])[:, :, 0]
    alone = (np.maximum(products, 0.0) ** 2 / np.einsum("skk->sk", gram)).max(axis=1)
    explained = np.where((factors >= 0).all(axis=1), (factors * products).sum(axis=1), alone)
    whole = (rises**2).sum(axis=1)
    return 1 - explained / np.maximum(whole, 1e-300), is_pair.sum(axis=1) * (whole > 0)
