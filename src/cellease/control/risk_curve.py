"""What the forecast and one rival earn at several risks, and how often they overload."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from cellease.arrays import Floats
from cellease.control.control_options import ControlOptions
from cellease.control.forecast.forecast_controller import ForecastController
from cellease.control.replay import Controller, Replay
from cellease.control.thresholds.pool import Pool
from cellease.control.thresholds.threshold_controllers import TunedController
from cellease.model.network import Network
from cellease.model.thresholds import ANY_SHEET, RuleForm
from cellease.planning.audit import audit_outcome
from cellease.solvers.threads import ThreadPool

RISKS = (0.002, 0.005, 0.01, 0.02, 0.05)

Rival = Callable[[Network, ControlOptions, ThreadPool], Callable[[float], Controller]]
"""Prepares what is drawn beside the forecast: a controller for each risk."""


def tuned_rival(
    network: Network,
    options: ControlOptions,
    threads: ThreadPool,
    profiles: int | None = None,
    form: RuleForm = ANY_SHEET,
) -> Callable[[float], Controller]:
    """Tune thresholds for each risk."""
    pool = Pool(network, options, profiles, threads, form)
    return lambda risk: TunedController(pool.settings(risk), profiles is not None, form)


def risk_curve(
    network: Network, options: ControlOptions, rival: Rival, threads: ThreadPool
) -> pl.DataFrame:
    """Return a row a controller and risk: its `score` in the objective's unit, and its overloads.

    The risks are `RISKS` and the one in `options`. Each finished macro is reported to `threads`.
    """
    risks, rival_at = sorted({*RISKS, float(options.risk)}), rival(network, options, threads)
    runs: list[tuple[Controller, float]] = [(ForecastController(), risk) for risk in risks]
    runs += [(rival_at(risk), risk) for risk in risks]
    macros = network.cells.macro_count
    tasks = [partial(_scores, network, macro, options, runs, threads) for macro in range(macros)]
    score, overloaded, slots = np.sum(threads.each(tasks), axis=0).T
    return pl.DataFrame(
        {
            "controller": [controller.contender.label for controller, _ in runs],
            "risk": [risk for _, risk in runs],
            "score": score,
            "overload_share": overloaded / np.maximum(slots, 1),  # The scored days may be one gap.
        }
    )


def _scores(
    network: Network,
    position: int,
    options: ControlOptions,
    runs: list[tuple[Controller, float]],
    threads: ThreadPool,
) -> Floats:
    """Return one macro's score, and its overloaded and scored slots, with a row for each run."""
    network = network.of_macros(range(position, position + 1)).by_name
    replay = Replay.of(network, 0, options)
    macro, scores = replay.recorded(network).during(replay.scored), []
    for controller, risk in runs:
        simulation = controller.run(replace(replay, risk=risk), ThreadPool(1)).simulation
        outcome = audit_outcome(macro, simulation.asleep[replay.scored_slots])
        scores.append((outcome.achieved, outcome.score.overloaded_slots, replay.scored.slots))
    threads.report(1)
    return np.array(scores)
