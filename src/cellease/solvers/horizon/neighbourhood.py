"""Improve the plan of many cells by large neighbourhood search: plan a few again at a time.

Time is cut into windows. Each window draws a few cells at random, and prefers those of high
priority. One cell from each window, joined in time, makes a *lane*, which the beam search plans
like one cell. Lanes stay awake at the end of each window, so a lane can pass from one cell to
another without breaking a rule. The beam search never makes a plan worse.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.solvers.compiled import kernel
from cellease.solvers.horizon.beam import improve
from cellease.solvers.horizon.moves import Search
from cellease.solvers.horizon.paths import fill_paths, follow_paths, new_paths
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool

_WIDTH, _SLACK = 14, 6  # Many narrow searches do better than a few wide ones.
_WINDOWS = (12, 24, 48)  # In minimum times.
_NEAR_SHARE = 0.9  # A cell gets priority if it would pay at this share of the multiplier.
_MIN_PRIORITY = 0.02
_CHARGE = 1.02  # A narrow beam does better if it leaves a little capacity for later.


def first_plan(knapsacks: Knapsacks, rules: Rules, multipliers: Floats) -> Flags:
    """Plan the cells one by one, each in the capacity that the others leave.

    The first pass charges the multipliers. The second charges nothing, to use what is left.
    """
    slots, cells = knapsacks.values.shape
    values, weights = (x.T[:, :, None].copy() for x in (knapsacks.values, knapsacks.weights))
    asleep, left = np.zeros((cells, slots, 1), np.bool_), knapsacks.capacity.copy()
    for charges in (multipliers, np.zeros(slots)):
        for cell in reversed(range(cells)):  # The heaviest is the last.
            left += np.where(asleep[cell], weights[cell], 0.0)[:, 0]
            paths = new_paths(Knapsacks(values[cell], weights[cell], left))
            fill_paths(paths, rules, charges)
            follow_paths(paths, rules, asleep[cell])
            left -= paths.used
    return asleep[:, :, 0].T.copy()


def cell_priority(knapsacks: Knapsacks, multipliers: Floats) -> Floats:
    """Score each cell in each slot by how close its value is to the charge for its weight."""
    values, weights = knapsacks.values, knapsacks.weights
    useful = (values > 0) & (weights <= knapsacks.capacity[:, None])
    charge = multipliers[:, None] * np.where(useful, weights, 0.0) / np.where(useful, values, 1.0)
    nearness = np.clip((1 - _NEAR_SHARE * charge) / (1 - _NEAR_SHARE), 0, 1)
    return np.where(useful, nearness / 2 + _MIN_PRIORITY, 0.0)


def improve_neighbourhood(
    knapsacks: Knapsacks,
    rules: Rules,
    multipliers: Floats,
    priority: Floats,
    asleep: Flags,
    random: np.random.Generator,
    threads: ThreadPool,
) -> None:
    """Draw windows and their cells, and improve the feasible plan `asleep` in place."""
    longest = max(rules.min_sleep_slots, rules.min_awake_slots)
    lanes = 15 if longest > 2 else 10  # Short minimum times leave more sets to try in each slot.
    slots, length = np.arange(len(multipliers)), max(longest, 4) * int(random.choice(_WINDOWS))
    window, offset = np.divmod(slots + random.integers(length), length)
    is_open = np.empty_like(asleep)
    _mark_open(asleep, offset >= length - rules.min_awake_slots, rules.min_awake_slots, is_open)

    scores = (priority + 2.0 * asleep) * is_open  # A sleep counts too, since it may be given up.
    draw_weight = np.add.reduceat(scores, np.flatnonzero(np.diff(window, prepend=-1)))
    draws = draw_weight**2 / random.exponential(size=draw_weight.shape)
    drawn = np.argsort(-draws, axis=1)[:, :lanes]
    places = np.sort(drawn, axis=1)[window] + asleep.shape[1] * slots[:, None]  # In flat arrays.
    is_lane_open, before = is_open.take(places), asleep.take(places)
    plan = before & is_lane_open
    asleep.put(places, before ^ plan)
    left = knapsacks.capacity - knapsacks.weights.sum(axis=1, where=asleep)
    weights = np.where(is_lane_open, knapsacks.weights.take(places), np.inf)
    lane_problem = Knapsacks(knapsacks.values.take(places), weights, left)
    improve(Search.of(lane_problem, rules, _CHARGE * multipliers), _WIDTH, _SLACK, plan, threads)
    asleep.put(places, (before & ~is_lane_open) | plan)


@kernel
def _mark_open(asleep: Flags, closed: Flags, min_awake_slots: int, is_open: Flags) -> None:
    """Mark where a cell may be planned anew: clear of `closed` slots and sleeps that cross one."""
    slots, cells = asleep.shape
    for slot in range(slots):
        for cell in range(np.uint64(cells)):
            is_open[slot, cell] = not closed[slot]
    for slot in range(slots):
        for cell in range(cells if closed[slot] else 0):
            if asleep[slot, cell]:  # Close the part of its sleep up to the next closed slots.
                first, end = slot, slot + 1
                while first > 0 and asleep[first - 1, cell] and not closed[first - 1]:
                    first -= 1
                while end < slots and asleep[end, cell] and not closed[end]:
                    end += 1
                for near in range(
                    max(first - min_awake_slots, 0), min(end + min_awake_slots, slots)
                ):
                    is_open[near, cell] = False
