"""In a first run, compile the largest kernel on a second core while this process does the rest."""

from typing import cast

import numpy as np

from cellease.model.network import Network
from cellease.planning.problem import rules_of
from cellease.runner.runner import Runner
from cellease.solvers.horizon import beam, exact
from cellease.solvers.subroutines import Kernel
from cellease.solvers.threads import thread_count


def compile_forecast_aside(runner: Runner) -> None:
    """Start on the forecaster, which every backtest needs."""
    from cellease.control.forecast.slot_loop import decide_slots

    _start(decide_slots, "cellease.api.compile_forecast", runner)


def compile_beam_aside(network: Network, runner: Runner) -> None:
    """Start on the beam search, if the minimum times leave too many states for an exact plan."""
    rules, cells = rules_of(network.settings.policy, network.timeline), network.cells
    most_cells = int(np.diff(cells.bounds).max()) - 1
    is_large = exact.count_states(rules, most_cells) > exact.MAX_STATES
    if rules.has_minimum_times and is_large and not cells.has_sectors:
        _start(beam.advance, "cellease.solvers.horizon.compile_beam", runner)


def _start(kernel: object, module: str, runner: Runner) -> None:
    if runner.scheduler is None and thread_count(runner.jobs) > 1:
        cast(Kernel, kernel).compile_in_another_process(module)
