"""Allow for the offload that is in the counters of small cells which take it."""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calendar import Calendar
from cellease.control.forecast.kalman import Forecast, KalmanState, is_known, predict
from cellease.model.power import PowerModel, fill_loads_after, offload_of, room_of
from cellease.solvers.compiled import kernel

_HALVINGS = 20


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

    The traffic that moved cannot be seen, so its forecast is used. Bisection finds the share of the
    spare that it must have filled to leave these counters. The total stays as it was counted.
    """
    has_taker = any_asleep = False
    for cell, share in enumerate(power.takes_offload):
        has_taker |= share > 0 and not asleep[cell]
        any_asleep |= asleep[cell]
    if np.isnan(counters[0]) or not (has_taker and any_asleep):
        return
    predict(kalman, calendar, slot, 1, forecast)
    moved = offload_of(power, forecast.mean, asleep).moved
    shown = forecast.mean  # A cell that we counted on may have taken its part, counter or not.
    fill_loads_after(power, shown, asleep, shown)
    for cell in range(len(asleep)):
        if asleep[cell] or not (np.isnan(counters[cell + 1]) and is_known(kalman, cell + 1)):
            shown[cell + 1] = np.nan if asleep[cell] else counters[cell + 1]
    used, step = 0.5, 0.25
    for _ in range(_HALVINGS):
        total = max(power.macro_limit - counters[0], 0.0) * used / (1 - used)
        for cell, factor in enumerate(power.offload_factor):
            total += factor * _taken(power, cell, shown[cell + 1], used)
        used, step = used + (step if total < moved else -step), step / 2
    for cell, factor in enumerate(power.offload_factor):
        if not np.isnan(shown[cell + 1]):
            taken = min(_taken(power, cell, shown[cell + 1], used), shown[cell + 1])
            counters[cell + 1] -= taken
            counters[0] += factor * taken


@kernel
def _taken(power: PowerModel, cell: int, counter: float, used: float) -> float:
    """Return the offload in a cell's counter, if this share of all spare was used."""
    return float(used * room_of(power, cell, counter) / (1 - used * power.takes_offload[cell]))
