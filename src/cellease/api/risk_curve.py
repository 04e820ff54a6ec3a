"""Run a backtest, and decide when its curve of saving against overloads is worked out."""

from dataclasses import replace
from functools import partial

import polars as pl

from cellease.control.backtest import BacktestJob
from cellease.control.options import ControlOptions
from cellease.control.risk_curve import risk_curve
from cellease.model.network import Network
from cellease.results.run import Run
from cellease.runner.runner import Runner

MOST_LOADS_UNASKED = 200_000
"""Cells times slots. The curve costs about a dozen backtests without hindsight."""


def run_with_curve(network: Network, job: BacktestJob, runner: Runner, is_asked: bool) -> Run:
    """Work the curve out now if it `is_asked`. That of a small run waits until it is drawn."""
    if not is_asked:
        run = runner.run(network, job)
        if network.cells.table.height * network.timeline.slots > MOST_LOADS_UNASKED:
            return run
        return replace(run, risk_curve=partial(_curve, network, job.options, Runner(runner.jobs)))
    first, second = runner.stages(2)
    run = first.run(network, job)
    curve = _curve(network, job.options, second)
    return replace(run, risk_curve=curve.clone)


def _curve(network: Network, options: ControlOptions, runner: Runner) -> pl.DataFrame:
    return risk_curve(network, options, runner.threads(network.cells.macro_count))
