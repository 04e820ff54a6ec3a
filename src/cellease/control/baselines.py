"""The simple ways of deciding that every backtest is set beside."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from cellease.arrays import Flags
from cellease.model.macro import Macro
from cellease.notes import NoteKind
from cellease.planning.heuristics import below_threshold
from cellease.planning.problem import Problem, make_problem
from cellease.results.scoreboard import Contender
from cellease.settings.scenario_keys import Settings
from cellease.solvers.horizon.minimum_times import obey_minimum_times
from cellease.solvers.knapsack.optimal import solve_optimal
from cellease.solvers.threads import ThreadPool

_LAST_OPTIMUM = NoteKind("the last optimum repeats the best set of the newest slot known")
_LOAD_THRESHOLD = NoteKind(
    "the load threshold puts cells to sleep below {percent:g}% load. It and the last optimum see "
    "the loads of sleeping cells, which no base station can"
)


class Baseline(NamedTuple):
    """A contender, and the cells that it wants asleep, given the newest slots known."""

    contender: Contender
    wish: Callable[[Problem, ThreadPool], Flags]


def baselines(settings: Settings) -> list[Baseline]:
    """Return the baselines, in the order of the scoreboard."""
    load = settings.solver.threshold.load
    return [
        Baseline(
            Contender("last_optimum", "last optimum", _LAST_OPTIMUM()),
            lambda problem, threads: solve_optimal(problem, None, threads).asleep,
        ),
        Baseline(
            Contender("threshold", "load threshold", _LOAD_THRESHOLD(percent=100 * load)),
            lambda problem, threads: below_threshold(problem, load, threads),
        ),
    ]


def baseline_schedules(last_seen: Macro, macro: Macro, threads: ThreadPool) -> dict[str, Flags]:
    """Return each baseline's schedule by its key. `last_seen` holds each slot's newest loads."""
    last_seen = replace(last_seen, timeline=macro.timeline, keep_awake=macro.keep_awake)
    problem, kept = make_problem(replace(last_seen, estimated_load=None)), macro.keep_asleep
    wishes = {x.contender.key: x.wish(problem, threads) | kept for x in baselines(macro.settings)}
    obey = partial(obey_minimum_times, problem, problem.rules, foresight=False)
    return {key: obey(wanted) | kept for key, wanted in wishes.items()}
