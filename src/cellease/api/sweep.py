"""Plan one scenario for each set of values of some of its keys."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import product
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from cellease.api.scenario import Scenario, warn
from cellease.errors import InputError
from cellease.planning.heuristics import OwnSolver
from cellease.planning.job import PlanJob
from cellease.results.run_table import Study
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
    """Return one row for each combination of values: the varied keys, then the summary's figures.

    `vary` is like `{"spectrum.price": [0.001, 0.01]}`. The other arguments are those of `plan`.
    """
    runner = Runner(jobs, progress, work_dir, scheduler)
    return sweep_study(scenario, vary, PlanJob(solver, gap, seed), runner).table


def sweep_study(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]], method: PlanJob, runner: Runner
) -> Study:
    """Do the work of `sweep`, and keep the whole summaries. No run starts unless all can."""
    changes = _combinations(vary)
    networks = [scenario._with(change) for change in changes]
    for network in networks:
        method.timeline(network)
    summaries = [
        stage.run(network, method, keep=False).summary
        for network, stage in zip(networks, runner.stages(len(networks)), strict=True)
    ]
    warnings = dict.fromkeys(warning for summary in summaries for warning in summary.warnings)
    warn([w for w in warnings if w not in scenario._network.warnings], stacklevel=4)
    return Study(pl.DataFrame({key: _column([c[key] for c in changes]) for key in vary}), summaries)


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
