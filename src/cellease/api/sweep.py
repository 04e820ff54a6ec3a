"""Plan one scenario for each set of values of some of its keys."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from cellease.api.scenario import Scenario, require_scenario
from cellease.errors import InputError, warn
from cellease.planning.heuristics import OwnSolver
from cellease.planning.plan_job import PlanJob
from cellease.results.run_table import RunTable
from cellease.runner.runner import Folder, Progress, Runner

MAX_RUNS = 10_000


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    solver: str | OwnSolver = "optimal",
    *,
    gap: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> pl.DataFrame:
    """Plan a scenario once for each combination of values of some of its keys.

    Args:
        scenario: The cells, traffic, prices and policy.
        vary: The values of each key, such as `{"spectrum.price": [0.001, 0.01]}`.
        solver: A built-in solver's name, or your own callable that is given each macro's problem.
        gap: The share by which each plan may end below its optimum, as in `plan`.
        seed: The random seed of simulated annealing.
        jobs: The number of cores to use. None uses all.
        progress: A function that is called with the share of the work that is done.
        work_dir: A folder that keeps finished batches, so that a stopped run can resume.
        scheduler: The address of a Dask scheduler. None works on this machine.

    Returns:
        One row for each combination: the varied keys, then the summary's figures.

    Raises:
        InputError: An argument or a combination is not valid.
    """
    runner = Runner(jobs, progress, work_dir, scheduler)
    return sweep_study(scenario, vary, PlanJob(solver, gap, seed), runner).table


def sweep_study(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]], job: PlanJob, runner: Runner
) -> RunTable:
    """Do the work of `sweep`, and keep the whole summaries. No run starts unless all can."""
    changes = _combinations(vary)
    require_scenario(scenario)
    networks = [scenario._with(change) for change in changes]
    for network in networks:
        job.timeline(network)
    summaries = [
        stage.run(network, job, keep=False).summary
        for network, stage in zip(networks, runner.stages(len(networks)), strict=True)
    ]
    labels = pl.DataFrame({key: _column([change[key] for change in changes]) for key in vary})
    study = RunTable(labels, summaries)
    warn(study.warnings(known=scenario._network.warnings), stacklevel=4)
    return study


def _combinations(vary: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("there is nothing to vary; name a key, such as spectrum.price, and values")
    lists = []
    for key, given in vary.items():
        if isinstance(given, str) or not isinstance(given, Iterable) or not (values := list(given)):
            raise InputError(f"{key} needs a list of values to vary over")
        lists.append([value.item() if isinstance(value, np.generic) else value for value in values])
    if (runs := math.prod(map(len, lists))) > MAX_RUNS:
        raise InputError(f"the sweep has {runs:,} combinations, above the limit of {MAX_RUNS:,}")
    return [dict(zip(vary, values, strict=True)) for values in product(*lists)]


def _column(values: list[Any]) -> pl.Series:
    """Keep numbers and flags as they are, and write anything else as text."""
    if all(isinstance(value, Real) for value in values):
        return pl.Series(values, strict=False)
    return pl.Series([v if isinstance(v, str) else json.dumps(v, default=str) for v in values])
