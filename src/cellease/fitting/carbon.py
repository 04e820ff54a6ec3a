"""The CO2 of the saving that meters verify."""

import numpy as np

from cellease.arrays import Floats
from cellease.fitting.observations import Observations
from cellease.model.metering import Metering


def co2_saved_kg(
    metering: Metering, batches: list[Observations], saved_kwh: list[Floats]
) -> float | None:
    """Weigh each reading's saving by the intensity at the times when its meter's cells slept.

    A daily reading's saving is thus counted at the night's intensity, not the whole day's.
    """
    if metering.carbon_intensity is None or metering.sleep is None:
        return None
    edges, grams = np.append(metering.timeline.starts, metering.timeline.end), 0.0

    def in_periods(by_slot: Floats, periods: Floats) -> Floats:
        before, after = np.interp(periods, edges, np.append(0.0, np.cumsum(by_slot)))
        return np.asarray(after - before)

    for batch, batch_kwh in zip(batches, saved_kwh, strict=True):
        for meter in np.flatnonzero(batch_kwh.any(axis=1)):
            asleep = np.fmax(metering.sleep[batch.cells[meter]], 0.0).sum(axis=0, dtype=np.float64)
            periods = batch.starts[meter] + np.outer([0, 3600], batch.hours[meter])
            slept = in_periods(asleep, periods)
            weighted = in_periods(asleep * metering.carbon_intensity, periods)
            grams += float(batch_kwh[meter][slept > 0] @ (weighted[slept > 0] / slept[slept > 0]))
    return grams / 1000
