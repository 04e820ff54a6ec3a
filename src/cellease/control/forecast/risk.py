"""The chance that a set of sleeping cells overloads its macro, by a forecast."""

import math
from typing import NamedTuple

from cellease.arrays import Flags, Floats
from cellease.control.forecast.kalman import Forecast, KalmanState, is_known
from cellease.model.power import PowerModel, room_of
from cellease.solvers.compiled import kernel

ROOM, VARIANCE, SHARED, EXPLAINED = range(4)
"""The columns of an array that holds an `Exposure` in each row."""


class Exposure(NamedTuple):
    """The spare capacity that is expected to be left, and how uncertain it is. These add up."""

    room: float
    variance: float
    shared: float
    explained: float


@kernel
def weigh(kalman: KalmanState, forecast: Forecast, power: PowerModel, changes: Floats) -> Exposure:
    """Return the exposure with every cell awake, and fill in what each cell's sleep adds to it.

    Part of the load of a cell that takes offload counts whether it sleeps or not. A cell that is
    not known to be on the air takes nothing.
    """
    room, variance, shared, explained = macro_alone(forecast, power)
    for cell, factor in enumerate(power.offload_factor):
        series = cell + 1
        is_on_air = is_known(kalman, series) and not kalman.is_idle[series]
        spare = factor * room_of(power, cell, forecast.mean[series]) * is_on_air
        counted = factor * power.takes_offload[cell] if spare > 0 else 0.0
        room, variance = room + spare, variance + counted**2 * forecast.variance[series]
        shared += counted * forecast.shared[series]
        explained += counted * forecast.explained[series]
        changes[cell, ROOM] = -spare - factor * forecast.mean[series]
        changes[cell, VARIANCE] = (factor**2 - counted**2) * forecast.variance[series]
        changes[cell, SHARED] = (factor - counted) * forecast.shared[series]
        changes[cell, EXPLAINED] = (factor - counted) * forecast.explained[series]
    return Exposure(room, variance, shared, explained)


@kernel
def macro_alone(forecast: Forecast, power: PowerModel) -> Exposure:
    """Return the exposure of the macro to its own traffic."""
    room = power.macro_limit - forecast.mean[0]
    return Exposure(room, forecast.variance[0], forecast.shared[0], forecast.explained[0])


@kernel
def plus(exposure: Exposure, changes: Floats, row: int) -> Exposure:
    """Add one row of `changes`."""
    return Exposure(
        exposure.room + changes[row, ROOM],
        exposure.variance + changes[row, VARIANCE],
        exposure.shared + changes[row, SHARED],
        exposure.explained + changes[row, EXPLAINED],
    )


@kernel
def with_asleep(exposure: Exposure, changes: Floats, asleep: Flags) -> Exposure:
    """Add the changes of some cells."""
    for cell in range(len(asleep)):
        if asleep[cell]:
            exposure = plus(exposure, changes, cell)
    return exposure


@kernel
def deviation_of(exposure: Exposure) -> float:
    """Return the standard deviation of the room that is left."""
    return math.sqrt(max(exposure.variance + exposure.shared**2 - exposure.explained**2, 1e-12))


@kernel
def chance_of_overload(exposure: Exposure) -> float:
    """Return the chance that no room is left.

    Traffic comes in bursts, so the tail is like Student's with 5.5 degrees of freedom.
    """
    margin = exposure.room / deviation_of(exposure)
    base = 1 + abs(margin) * (abs(margin) + 1.6) / 5.5
    tail = 0.5 * math.sqrt(math.sqrt(base)) / (base * base * base)  # The power is -5.5 / 2.
    return float(tail if margin >= 0 else 1 - tail)
