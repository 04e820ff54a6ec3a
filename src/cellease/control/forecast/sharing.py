"""Allow for the offload that is in the counters of small cells which take it."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import Calendar, Forecast, KalmanState, predict
from cellease.model.power import PowerModel, offload_of, room_of
from cellease.solvers.compiled import kernel


@kernel
def move_offload_to_macro(
    kalman: KalmanState,
    calendar: Calendar,
    power: PowerModel,
    slot: int,
    asleep: Flags,
    counters: Floats,
    forecast: Forecast,
) -> None:
    """Change the counters to what they would be if the macro alone took offload.

    The traffic that moved cannot be seen, so its forecast is used. Each cell took a part of it in
    proportion to its spare capacity, and so also in proportion to the spare that its counter still
    shows. The total traffic stays exactly as it was counted.
    """
    has_taker = any_asleep = False
    for cell, share in enumerate(power.takes_offload):
        has_taker, any_asleep = (
            has_taker or (share > 0 and not asleep[cell]),
            any_asleep or asleep[cell],
        )
    if np.isnan(counters[0]) or not (has_taker and any_asleep):
        return
    predict(kalman, calendar, slot, 1, forecast)
    moved = offload_of(power, forecast.mean, asleep).moved
    spare = offload_of(power, counters, asleep).spare + 1e-9
    for cell, factor in enumerate(power.offload_factor):
        if not (asleep[cell] or np.isnan(counters[cell + 1])):
            taken = min(
                moved * room_of(power, cell, counters[cell + 1]) / spare, counters[cell + 1]
            )
            counters[cell + 1] -= taken
            counters[0] += factor * taken
