"""Find the windows that a macro's warm-up supports."""

import math
from dataclasses import replace

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.evidence import Evidence, gone_cells
from cellease.control.replay import Replay
from cellease.model.macro import Macro
from cellease.model.offers import (
    WEEK_HOURS,
    Window,
    at_least_a_week,
    hours_to_learn,
    kept_awake_in_week,
)
from cellease.model.sleep_value import SleepValues
from cellease.model.timeline import DAY_SECONDS, Timeline
from cellease.solvers.threads import ThreadPool
from cellease.solvers.windows import WindowProblem, solve_windows

USUAL_MIN_HOURS = 3

_ROUNDS_A_CELL, _FEWEST_ROUNDS = 40, 300
_FEWEST_WEEKEND_DAYS = 3.5  # For weekends to get windows of their own,
_CLEAR_GAIN = 0.12  # and the share of the worth that those must add.
_SPREAD = 2.5  # A timer reacts to nothing, so its near misses reach this many times further.


def find_windows(
    replay: Replay, macro: Macro | None, min_hours: float, threads: ThreadPool
) -> list[tuple[int, Window]]:
    """Return each window with its cell, from the `warmup_macro`, unless that is mostly gaps."""
    if macro is None or replay.first_slot != replay.scored_slots.start:
        return []
    problem = window_problem(replay, macro, min_hours)
    rounds = rounds_for(len(macro.cell_names))
    best = solve_windows(problem, rounds, threads)
    is_weekend = problem.day_kinds[hours_to_learn(macro.timeline) // 24] * ~np.isnan(macro.load)
    if is_weekend.sum() * macro.timeline.slot_hours / 24 >= _FEWEST_WEEKEND_DAYS:
        apart = solve_windows(problem, rounds // 2, threads, best)
        best = apart if apart.totals[0] > (1 + _CLEAR_GAIN) * best.totals[0] else best
    windows, weekend = [], macro.timeline.week.weekend
    for cell, (weekdays, weekends) in enumerate(best.spans.tolist()):
        spans = (
            {"all": weekdays}
            if weekdays == weekends
            else {"weekdays": weekdays, "weekends": weekends}
        )
        windows += [(cell, Window(days, x[0], x[1], weekend)) for days, x in spans.items() if x[1]]
    return windows


def rounds_for(cells: int) -> int:
    """Return how long the search goes on."""
    return max(_ROUNDS_A_CELL * cells, _FEWEST_ROUNDS)


def window_problem(replay: Replay, macro: Macro, min_hours: float) -> WindowProblem:
    """Sort the warm-up's slots by their hour of the week."""
    evidence, timeline, policy = Evidence.of(macro, replay.risk), macro.timeline, macro.policy
    usual = replay.usual_loads_in(timeline)
    is_known, scales = ~np.isnan(macro.load), evidence.load_scales
    hours = np.tile(hours_to_learn(timeline)[is_known], len(scales))
    samples = zip(*(_samples(macro, usual, scale) for scale in scales), strict=True)
    capacity, weights, leases, values, radio_values = (
        np.concatenate([array[is_known] for array in arrays]) for arrays in samples
    )
    counts = np.bincount(hours, minlength=WEEK_HOURS)
    order = np.argsort(hours, kind="stable")
    places = hours[order], np.arange(len(hours)) - (counts.cumsum() - counts).repeat(counts)

    def by_hour(array: Floats, padding: float = 0.0) -> Floats:
        """Return (hours, ..., samples)."""
        padded = np.full((WEEK_HOURS, counts.max(), *array.shape[1:]), padding)
        padded[places] = array[order]
        return np.ascontiguousarray(np.moveaxis(padded, 1, -1))

    scored = at_least_a_week(replay.usual.timeline)
    may_sleep = _may_sleep(replay, macro, scored)
    is_seen = np.tile(counts.reshape(7, 24).any(axis=0), 7)
    staying = macro.cells.takes_offload * ~may_sleep.any(axis=0) @ macro.cells.offload_factor
    near_miss = _SPREAD * evidence.near_miss(macro.load, macro.load - usual[:, 0])
    days = counts.reshape(7, 24).sum(axis=1) * timeline.slot_hours / 24
    return WindowProblem(
        capacity=by_hour(capacity, np.inf),
        weights=by_hour(weights),
        leases=by_hour(leases),
        values=by_hour(values).sum(axis=2),
        radio=SleepValues.of(macro).power.radio,
        radio_values=by_hour(radio_values).sum(axis=2),
        is_allowed=may_sleep & is_seen[:, None],
        day_kinds=np.isin(range(7), timeline.week.weekend).astype(np.int64),
        day_costs=2 * policy.switch_cost * days,
        near_miss=float(near_miss * macro.limit * (1 + staying)),
        allowed_overloads=evidence.allowed * len(scales),
        fewest_hours=max(math.ceil(min_hours), _safe_hours(policy.min_sleep_minutes, scored)),
        fewest_awake_hours=_safe_hours(policy.min_awake_minutes, scored),
    )


def _samples(macro: Macro, usual: Floats, scale: float) -> tuple[Floats, ...]:
    """Return by slot the capacity, and each cell's weight, lease, other value and radio's value."""
    load, cell_load = (np.minimum(x * scale, 1.0) for x in (macro.load, macro.cell_load))
    filled = np.where(np.isnan(cell_load), usual[:, 1:], cell_load)
    keep_awake = np.zeros_like(macro.keep_awake)
    scaled = replace(
        macro, load=load, cell_load=cell_load, estimated_load=filled, keep_awake=keep_awake
    )
    sleep_values = SleepValues.of(scaled)
    knapsacks, leases = sleep_values.knapsacks(), sleep_values.lease_values * sleep_values.earns
    # A macro that is over its limit by itself is overloaded by any sleep.
    is_over = np.isinf(knapsacks.weights[:, 0])
    radio_values = sleep_values.shared_radio_values() * sleep_values.power.radio_cells
    return (
        np.where(is_over, -1.0, knapsacks.capacity),
        np.where(is_over[:, None], 1.0, knapsacks.weights),
        *(leases, knapsacks.values - leases, radio_values),
    )


def _may_sleep(replay: Replay, macro: Macro, scored: Timeline) -> Flags:
    """Mark the hours of the week that no rule ever holds awake, for cells that have a history."""
    known = (~np.isnan(macro.cell_load)).sum(axis=0)
    has_history = known >= max(min(macro.timeline.slots_in(1440), known.max()), 1)
    has_history &= ~np.isin(macro.cell_names, gone_cells(macro))
    keep_awake = replay.network.kept_awake(macro.first_row, len(known), scored)
    return np.asarray(~kept_awake_in_week(keep_awake, scored) & has_history)


def _safe_hours(minutes: float, timeline: Timeline) -> int:
    """Return the hours on the clock that last so long, even on a day when the clocks go forward."""
    if not minutes:
        return 0
    skips_an_hour = (
        np.diff(timeline.times_of_day) % DAY_SECONDS - timeline.slot_seconds == 3600
    ).any()
    return math.ceil(minutes / 60) + int(skips_an_hour)
