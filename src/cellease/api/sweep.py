"""Run one command on a scenario for each set of values of some of its keys."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from numbers import Real
from types import NoneType
from typing import Any

import numpy as np
import polars as pl

from cellease.api.backtesting import warned_of_long_slots, with_warmup
from cellease.api.offer import firm_offers
from cellease.api.scenario import Scenario, network_of
from cellease.control.backtest_job import BacktestJob
from cellease.control.risk_curve import tuned_rival
from cellease.errors import InputError, warn
from cellease.model.network import Network
from cellease.phrases import quoted, suggestion
from cellease.planning.heuristics import OwnSolver
from cellease.planning.plan_job import PlanJob
from cellease.results.run_table import RunTable
from cellease.runner.batch import Job
from cellease.runner.runner import Folder, Progress, Runner

MAX_RUNS = 10_000

_RUNS = "plan", "backtest", "tune", "offer"
_OF_A_PLAN, _OF_A_BACKTEST = ("seed", "solver"), ("risk", "warmup_days")


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Iterable[Any]],
    solver: str | OwnSolver = "optimal",
    *,
    run: str = "plan",
    gap: float | None = None,
    seed: int = 0,
    jobs: int | None = None,
    progress: Progress | None = None,
    work_dir: Folder | None = None,
    scheduler: str | None = None,
) -> pl.DataFrame:
    """Plan or backtest a scenario once for each combination of values of some of its keys.

    The arguments that are not listed here are as in `plan`.

    Args:
        vary: The values of each key, such as `{"spectrum.price": [0.001, 0.01]}`. A plan also
            takes `seed` and `solver`, and the other runs `risk` and `warmup_days`.
        run: What to do with each combination: `plan`, `backtest`, `tune` or `offer`.

    Returns:
        One row for each combination: the varied keys, then the summary's figures.

    Raises:
        InputError: An argument or a combination is not valid.
    """
    runner = Runner(jobs, progress, work_dir, scheduler)
    return sweep_study(scenario, vary, run, PlanJob(solver, gap, seed), runner).table


def sweep_study(
    scenario: Scenario, vary: Mapping[str, Iterable[Any]], run: str, plan: PlanJob, runner: Runner
) -> RunTable:
    """Do the work of `sweep`, and keep the whole summaries. No run starts unless all can."""
    changes, known = _combinations(vary), network_of(scenario).warnings
    if run not in _RUNS:
        raise InputError(f"unknown run {quoted(run)}; {suggestion(str(run), _RUNS)}")
    if run != "plan" and plan.solver != "optimal":
        raise InputError(f"a solver is for a plan; the run {quoted(run)} takes none")
    prepared, summaries = [_prepared(scenario, change, run, plan) for change in changes], []
    for (network, job), stage in zip(prepared, runner.stages(len(prepared)), strict=True):
        if run == "tune" and isinstance(job, BacktestJob):
            tuned = tuned_rival(network, job.options, stage.threads(1))(job.options.risk)
            job = replace(job, controller=tuned)
        summaries.append(stage.run(network, job, keep=False).summary)
    labels = pl.DataFrame({key: _column([change[key] for change in changes]) for key in vary})
    study = RunTable(labels, summaries)
    warn(study.warnings(known), stacklevel=4)
    return study


def scenario_keys_of(change: Mapping[str, Any]) -> dict[str, Any]:
    """Leave out a command's arguments. A table under `solver` is the scenario's `[solver]`."""
    return {
        key: value
        for key, value in change.items()
        if key not in (*_OF_A_PLAN, *_OF_A_BACKTEST) or isinstance(value, Mapping)
    }


def _prepared(
    scenario: Scenario, change: dict[str, Any], run: str, plan: PlanJob
) -> tuple[Network, Job]:
    """Return one combination's network and job, or refuse it."""
    keys = scenario_keys_of(change)
    network, arguments = scenario._with(keys), {k: x for k, x in change.items() if k not in keys}
    taken = _OF_A_PLAN if run == "plan" else _OF_A_BACKTEST
    if wrong := [name for name in arguments if name not in taken]:
        raise InputError(f"the run {quoted(run)} has no {wrong[0]} to vary; --run chooses another")
    if run == "plan":
        (plan := replace(plan, **arguments)).timeline(network)
        return network, plan
    risk, warmup_days = arguments.get("risk", 0.01), arguments.get("warmup_days")
    learns_last = run != "backtest"
    network, job = with_warmup(network, risk, warmup_days, 0, plan.gap, learns_last)
    if run == "offer":
        job = replace(job, controller=firm_offers(network))
    return warned_of_long_slots(network) if run == "tune" else network, job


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
    """Keep numbers and flags as they are, and write anything else as short text."""
    if all(isinstance(value, Real) for value in values):
        return pl.Series(values, strict=False)
    labels: dict[int, str] = {}

    def label(thing: object) -> str:
        """Name a function by its name, if that tells it apart. Number it otherwise, as a frame."""
        if not (callable(thing) or hasattr(type(thing), "columns")):
            return str(thing)
        name = getattr(thing, "__name__", "") if callable(thing) else ""
        if not name.isidentifier() or name in labels.values():
            name = f"{'function' if callable(thing) else 'frame'} {len(labels) + 1}"
        return labels.setdefault(id(thing), name)

    is_json = Mapping, list, tuple, Real, NoneType
    texts = [json.dumps(x, default=label) if isinstance(x, is_json) else label(x) for x in values]
    return pl.Series(texts)
