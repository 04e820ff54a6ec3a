"""The forecast as a controller of a backtest, and the rehearsal that it starts with."""

from dataclasses import dataclass

import numpy as np

from cellease.arrays import Floats
from cellease.control.forecast.calibration import Calibration
from cellease.control.forecast.slot_loop import ForecastOptions, run_forecast
from cellease.control.forecast.values import SlotValues
from cellease.control.replay import Controller, Decisions, Replay
from cellease.control.simulation_setup import replay_of
from cellease.model.macro import Macro, period_of
from cellease.model.network import Network
from cellease.results.scoreboard import FORECAST
from cellease.solvers.threads import ThreadPool

_SLOTS = 432
_REACH = 9.0  # How far the caution can fall in the whole rehearsal.
_OVERFITTED_DAYS = 1.0
_LARGEST_STEP = 0.15


@dataclass(frozen=True)
class ForecastController(Controller):
    """Decides each slot from a forecast of its traffic."""

    contender = FORECAST

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Rehearse on the warm-up, and then decide the later slots."""
        calibration, simulation = replay.calibration.copy(), replay.start()
        options, history = ForecastOptions(replay.lead_slots, replay.risk), replay.history
        rehearse(calibration, replay.network, replay.usual, history, options, threads)
        prices = calibration.slot_values(replay.usual, replay.first_slot)
        whole = replay.network.timeline
        log = run_forecast(calibration, simulation, whole, prices, len(history), options, threads)
        return Decisions(simulation, log.expected_load, int(log.distrusted.sum()))


def rehearse(
    calibration: Calibration,
    network: Network,
    usual: Macro,
    history: Floats,
    options: ForecastOptions,
    threads: ThreadPool,
) -> None:
    """Set the caution to start with, by deciding the end of the warm-up as if it were live.

    Overloads are too rare to learn from in a few days. So here the caution follows the forecast's
    own chance of an overload, until that averages the asked risk. The prices of the first slot of
    `usual` hold throughout.
    """
    began, _ = period_of(history[:, 0])
    first = max(began, len(history) - _SLOTS)
    timeline, start = network.timeline.part(first, len(history)), 1 + options.lead_slots
    if (slots := timeline.slots - start) < 1:
        return
    trial, usual_loads = calibration.copy(), calibration.usual_loads(timeline)
    trial.kalman.deviation[:] = trial.kalman.level[:] = trial.safety.down_hours[:] = 0.0
    simulation = replay_of(network, usual, timeline, history[first:], usual_loads)
    given = calibration.slot_values(usual.during(usual.timeline.part(0, 1)), start)
    if not given.usual_worth[0] > 0:
        return
    held = (np.repeat(array, slots, axis=0) for array in given[:-2])
    prices = SlotValues._make([*held, start, given.slot_hours])
    options = options._replace(rehearsal_step=min(_REACH / slots, _LARGEST_STEP))
    log = run_forecast(trial, simulation, timeline, prices, 0, options, threads)
    # The forecast was fitted to these slots. The fewer they are, the more it understates the risk.
    days = (len(history) - began) * timeline.slot_hours / 24
    extra = min(_OVERFITTED_DAYS / days, 1.0) ** 2
    calibration.safety.caution[0] = log.caution[start + slots // 3 :].mean() + extra
