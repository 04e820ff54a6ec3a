"""In a first run, compile the largest kernel on a second core while this process does the rest."""

from collections.abc import Callable
from typing import cast

import numpy as np

from cellease.model.network import Network
from cellease.planning.problem import rules_of
from cellease.runner.runner import Runner
from cellease.solvers.compiled import Kernel
from cellease.solvers.horizon import beam, exact
from cellease.solvers.threads import ThreadPool, thread_count


def compile_forecast_aside(runner: Runner) -> None:
    """Start on the forecaster, which every backtest needs."""
    from cellease.control.forecast.slot_loop import decide_slots

    _start(decide_slots, compile_forecast, runner)


def compile_forecast() -> None:
    """Run the forecaster on one generated macro, which leaves its machine code in the cache.

    It takes as long to compile as all other kernels of a first backtest together.
    """
    from cellease.api.scenario import Scenario
    from cellease.control.control_options import ControlOptions
    from cellease.control.forecast.forecast_controller import ForecastController
    from cellease.control.replay import Replay
    from cellease.inputs.demo.demo_files import demo_keys

    replay = Replay.of(Scenario(**demo_keys())._network, 0, ControlOptions(0.01, 13, 0, None))
    ForecastController().run(replay, ThreadPool())


def compile_beam_aside(network: Network, runner: Runner) -> None:
    """Start on the beam search, if the minimum times leave too many states for an exact plan."""
    rules, cells = rules_of(network.settings.policy, network.timeline), network.cells
    most_cells = int(np.diff(cells.bounds).max()) - 1
    is_large = exact.count_states(rules, most_cells) > exact.MAX_STATES
    if rules.has_minimum_times and is_large and not cells.has_sectors:
        _start(beam.advance, beam.compile_beam, runner)


def _start(kernel: object, caller: Callable[[], None], runner: Runner) -> None:
    if runner.scheduler is None and thread_count(runner.jobs) > 1:
        cast(Kernel, kernel).compile_in_another_process(caller)
