"""The forecast as a controller of a backtest."""

from dataclasses import dataclass

from cellease.control.forecast.rehearsal import rehearse
from cellease.control.forecast.slot_loop import ForecastOptions, run_forecast
from cellease.control.replay import Decisions, Replay
from cellease.solvers.threads import ThreadPool


@dataclass(frozen=True)
class ForecastController:
    """Decides each slot from a forecast of its traffic."""

    name = "forecast"
    is_built_in = True

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Rehearse on the warm-up, and then decide the later slots."""
        calibration, simulation = replay.calibration.copy(), replay.start()
        options, history = ForecastOptions(replay.lead_slots, replay.risk), replay.history
        rehearse(calibration, replay.network, replay.usual, history, options, threads)
        prices = calibration.slot_values(replay.usual, replay.first_slot)
        whole = replay.network.timeline
        log = run_forecast(calibration, simulation, whole, prices, len(history), options, threads)
        return Decisions(simulation, log.expected_load, int(log.distrusted.sum()))
