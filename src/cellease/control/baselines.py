"""The simple ways of deciding that every backtest is set beside."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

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

_REPEATS_BEST = NoteKind("the last optimum repeats the best set of the newest slot known")
_LAST_OPTIMUM = Contender("last_optimum", "last optimum", _REPEATS_BEST())
_LOAD_THRESHOLD = NoteKind(
    "the load threshold puts cells to sleep below {percent:g}% load. It and the last optimum see "
    "the loads of sleeping cells, which no base station can"
)


def baselines(settings: Settings) -> dict[Contender, Callable[[Problem, ThreadPool], Flags]]:
    """Return each baseline, in the scoreboard's order, with how it chooses the cells to sleep."""
    load = settings.solver.threshold.load
    threshold = Contender("threshold", "load threshold", _LOAD_THRESHOLD(percent=100 * load))
    return {
        _LAST_OPTIMUM: lambda problem, threads: solve_optimal(problem, None, threads).asleep,
        threshold: lambda problem, threads: below_threshold(problem, load, threads),
    }


def baseline_schedules(last_seen: Macro, macro: Macro, threads: ThreadPool) -> dict[str, Flags]:
    """Return each baseline's schedule by its key. `last_seen` holds each slot's newest loads."""
    last_seen = replace(last_seen, timeline=macro.timeline, keep_awake=macro.keep_awake)
    problem, kept = make_problem(replace(last_seen, estimated_load=None)), macro.keep_asleep
    wishes = {x.key: wish(problem, threads) | kept for x, wish in baselines(macro.settings).items()}
    obey = partial(obey_minimum_times, problem, problem.rules, foresight=False)
    return {key: obey(wanted) | kept for key, wanted in wishes.items()}
