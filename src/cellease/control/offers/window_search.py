"""Find the windows that a macro's warm-up supports."""

import math

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.evidence import Evidence, are_gone
from cellease.control.replay import Replay
from cellease.model.macro import Macro
from cellease.model.offers import WEEK_HOURS, Window, at_least_a_week, hours_of_week, hours_to_learn
from cellease.model.power import power_model
from cellease.model.sleep_value import SleepValues, kwh_values, lease_values
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.solvers.knapsack.knapsacks import TOLERANCE
from cellease.solvers.threads import ThreadPool
from cellease.solvers.windows import WindowProblem, solve_windows

USUAL_MIN_HOURS = 3

_ROUNDS_A_CELL, _FEWEST_ROUNDS = 40, 300
_FEWEST_WEEKEND_DAYS = 3.5  # For weekends to get windows of their own,
_CLEAR_GAIN = 0.12  # and the share of the worth that those must add.
_SPREAD = 2.5  # A timer reacts to nothing, so its near misses reach this many times further.


def find_windows(
    replay: Replay, macro: Macro | None, min_hours: float, threads: ThreadPool, pooled: int = 1
) -> list[tuple[int, Window]]:
    """Return each window with its cell, from the `warmup_macro`, unless that is mostly gaps."""
    if macro is None:
        return []
    problem = window_problem(replay, macro, min_hours)
    if (own := Evidence.of(macro, replay.risk)).is_too_little:
        # Chance evens out over `pooled` macros. Each keeps its guards against overfitting.
        factor = own.of_macros(pooled).allowed / (pooled * own.allowed)
        problem = problem._replace(allowed_overloads=factor * problem.allowed_overloads)
    rounds = rounds_for(len(macro.cell_names))
    best = solve_windows(problem, rounds, threads)
    is_weekend = problem.day_kinds[hours_to_learn(macro.timeline) // 24] * ~np.isnan(macro.load)
    if is_weekend.sum() * macro.timeline.slot_hours / 24 >= _FEWEST_WEEKEND_DAYS:
        apart = solve_windows(problem, rounds // 2, threads, best)
        best = apart if apart.totals[0] > (1 + _CLEAR_GAIN) * best.totals[0] else best
    windows, weekend = [], macro.timeline.week.weekend
    for cell, (weekdays, weekends) in enumerate(best.spans.tolist()):
        by_days = {"weekdays": weekdays, "weekends": weekends}
        spans = {"all": weekdays} if weekdays == weekends else by_days
        windows += [(cell, Window(days, x[0], x[1], weekend)) for days, x in spans.items() if x[1]]
    return windows


def rounds_for(cells: int) -> int:
    """Return how long the search goes on."""
    return max(_ROUNDS_A_CELL * cells, _FEWEST_ROUNDS)


def window_problem(replay: Replay, macro: Macro, min_hours: float, count: int = 1) -> WindowProblem:
    """Sort the warm-up's slots by their hour of the week, with the guards of `count` macros."""
    evidence, timeline = Evidence.of(macro, replay.risk).of_macros(count), macro.timeline
    usual, scales = replay.usual_loads_in(timeline), np.array(evidence.load_scales)
    known = np.flatnonzero(~np.isnan(macro.load))
    hours = np.tile(hours_to_learn(timeline)[known], len(scales))
    order = np.argsort(hours % 24 * 7 + hours // 24, kind="stable")
    hours, (replays, slots) = hours[order], np.divmod(order, len(known))
    samples = _samples(macro, usual, known[slots], scales[replays])
    knapsacks, leases = samples.knapsacks(), samples.lease_values * samples.earns
    is_over = ~samples.may_sleep[:, 0]  # The macro is over its limit, so any sleep overloads it.
    counts = np.bincount(hours, minlength=WEEK_HOURS).reshape(7, 24)
    radio_values = samples.shared_radio_values() * samples.power.radio_cells

    scored, policy = at_least_a_week(replay.usual.timeline), macro.policy
    may_sleep = _may_sleep(replay, macro, scored)
    rest = _safe_hours(policy.min_awake_minutes, scored)
    signed = np.zeros_like(may_sleep)
    for contract in (x for x in macro.contracts if 24 * (x.last_day + 2) > scored.local_hours[0]):
        cell, in_week = macro.cell_names.index(contract.cell), contract.window.in_week
        signed[:, cell] |= in_week
        may_sleep[:, cell] &= ~np.any([np.roll(in_week, x) for x in range(-rest, rest + 1)], axis=0)
    taken = knapsacks.weights.sum(axis=1, where=signed[hours]) if macro.contracts else 0.0
    is_seen = np.tile(counts.any(axis=0), 7)
    staying = macro.cells.takes_offload * ~may_sleep.any(axis=0) @ macro.cells.offload_factor
    near_miss = _SPREAD * evidence.near_miss(macro.load, macro.load - usual[:, 0])
    days = counts.sum(axis=1) * timeline.slot_hours / 24
    return WindowProblem(
        edges=np.append(0, counts.T.cumsum()),
        capacity=np.where(is_over, -1.0, knapsacks.capacity - taken),
        weights=np.where(is_over, 1.0, knapsacks.weights.T).copy(),
        leases=leases.T.copy(),
        values=_sums_by_hour(knapsacks.values - leases, hours),
        radio=samples.power.radio,
        radio_values=_sums_by_hour(radio_values, hours),
        is_allowed=may_sleep & is_seen[:, None],
        day_kinds=np.array([day in timeline.week.weekend for day in range(7)], np.int64),
        day_costs=2 * policy.switch_cost * days,
        near_miss=float(near_miss * macro.limit * (1 + staying)),
        allowed_overloads=evidence.allowed * len(scales) / count,
        fewest_hours=max(math.ceil(min_hours), _safe_hours(policy.min_sleep_minutes, scored)),
        fewest_awake_hours=rest,
    )


def _sums_by_hour(values: Floats, hours: Integers) -> Floats:
    return np.array([np.bincount(hours, cell, WEEK_HOURS) for cell in values.T], float).T.copy()


def _samples(macro: Macro, usual: Floats, slots: Integers, scales: Floats) -> SleepValues:
    """Return what sleep is worth in some slots, each with its loads scaled, whatever the rules."""
    loads = np.minimum(macro.loads.take(slots, 0) * scales[:, None], 1.0)
    has_room = np.repeat(macro.limit - loads[:, :1] >= -TOLERANCE, len(macro.cell_names), axis=1)
    return SleepValues(
        power=power_model(macro),
        loads=np.where(np.isnan(loads), usual.take(slots, 0), loads),
        known_loads=loads,
        may_sleep=has_room,
        earns=has_room & ~np.isnan(loads[:, 1:]),
        slot_kwh=macro.timeline.slot_hours / 1000,
        kwh_values=kwh_values(macro)[slots],
        lease_values=lease_values(macro).take(slots, 0),
    )


def _may_sleep(replay: Replay, macro: Macro, scored: Timeline) -> Flags:
    """Mark the hours of the week that no rule ever holds awake, for cells that have a history."""
    known = (~np.isnan(macro.cell_load)).sum(axis=0)
    has_history = known >= max(min(macro.timeline.slots_in(1440), known.max()), 1)
    has_history &= ~are_gone(macro) & (replay.first_slot == replay.scored_slots.start)
    slots, cells = np.nonzero(replay.network.kept_awake(macro.first_row, len(known), scored))
    may_sleep = np.tile(has_history, (WEEK_HOURS, 1))
    may_sleep[hours_of_week(scored)[slots], cells] = False
    return may_sleep


def _safe_hours(minutes: float, timeline: Timeline) -> int:
    """Return the hours on the clock that last so long, even on a day when the clocks go forward."""
    if not minutes:
        return 0
    skipped = np.diff(timeline.times_of_day) % DAY_SECONDS - timeline.slot_seconds
    return math.ceil(minutes / 60) + int(3600 in skipped)
