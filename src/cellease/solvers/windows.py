"""Choose daily windows for cells that share a capacity, so that they earn most at a given risk.

With the other cells held, a cell's best window is found exactly from sums over its hours. The
search clears a few cells at a time and puts them back in this way (ruin and recreate). Overloads
have a price, which rises while there are too many and falls while there are few. The best choice
within the allowed overloads is kept.

A cell has two windows: one for weekdays and one for weekends. An hour is an hour of the week; or,
while both windows are the same, of the day, which is several times quicker.

The search meets the same sets again and again, so each hour keeps their scores in a hash table. A
set's key is the exclusive or of a random number for each of its cells (Zobrist hashing).
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import inlined_kernel, kernel
from cellease.solvers.knapsack.knapsacks import TOLERANCE
from cellease.solvers.threads import ThreadPool

_WEEKDAYS, _WEEKENDS, _ALL = range(3)
_START, _HOURS = range(2)
_FIRST_PRICE = 0.05  # Of all allowed overloads, as a share of all that there is to earn.
_PRICE_STEP = 1.04
_MOST_CLEARED = 3
_WHOLE_RADIO = 0.7  # The share of moves that take all cells of a radio together.
_ACCEPTED_LOSS = 0.004
_LOADS_A_CALL = 1 << 26
_PLACE_BITS = 8  # With no more cells than this, every set has a place of its own in a hash table.

_Score = tuple[float, float]  # The worth and the overloads.


class WindowProblem(NamedTuple):
    """Past slots as samples of each hour. One is overloaded if its sleepers weigh too much."""

    edges: Integers  # (hours + 1,): of the samples, sorted by the hour of the day and then by day
    capacity: Floats  # (samples,)
    weights: Floats  # (cells, samples)
    leases: Floats  # (cells, samples): the value that an overload takes away
    values: Floats  # (hours, cells): the other value, of all samples
    radio: Integers  # (cells,): the first cell on its radio
    radio_values: Floats  # (hours, cells): for a first cell, what its radio saves when all sleep
    is_allowed: Flags  # (hours, cells)
    day_kinds: Integers  # (7,): 0 for a weekday, and 1 for a day of the weekend
    day_costs: Floats  # (7,): of switching twice on every such day of the history
    near_miss: float  # within this much of the capacity, a sample is part of an overload
    allowed_overloads: float
    fewest_hours: int
    fewest_awake_hours: int


class Windows(NamedTuple):
    """A choice, and what it comes to."""

    spans: Integers  # (cells, 2, 2): the start and the hours of both windows; 0 hours is none
    totals: Floats  # the worth, and the overloads


class _State(NamedTuple):
    spans: Integers
    asleep: Flags  # (hours, cells)
    keys: Integers  # (hours,): of the sets that are asleep
    cell_keys: Integers  # (cells,)
    kept_keys: Integers  # (hours, places)
    kept_scores: Floats  # (hours, places, 2)
    price: Floats  # (1,): of an overload
    moved: Flags  # (cells,): those that the present move is of
    # Buffers.
    saved_spans: Integers
    marks: Flags  # (hours,)
    is_radio_awake: Flags  # (cells,)
    room: Floats  # (samples,)
    leased: Floats
    gains: Floats  # (48,): of the hours from a window's first midnight


def solve_windows(
    problem: WindowProblem, rounds: int, threads: ThreadPool, start: Windows | None = None
) -> Windows:
    """Find one window a cell for all days; or, from a `start`, two that may differ."""
    if start is None:
        problem = in_one_day(problem)
    hours, cells = problem.values.shape
    (draws, cell_keys), places = _random_numbers(rounds, cells), 1 << min(cells, _PLACE_BITS)
    parts = problem.values, problem.leases, problem.radio_values
    most = sum(np.maximum(x, 0.0).sum() for x in parts)
    best = Windows._make(map(np.copy, start or (np.zeros((cells, 2, 2), np.int64), np.zeros(2))))
    state = _State(
        spans=best.spans.copy(),
        asleep=np.zeros((hours, cells), np.bool_),
        keys=np.zeros(hours, np.int64),
        cell_keys=cell_keys,
        kept_keys=np.zeros((hours, places), np.int64),
        kept_scores=np.zeros((hours, places, 2)),
        price=np.array([_FIRST_PRICE * most / problem.allowed_overloads]),
        moved=np.zeros(cells, np.bool_),
        saved_spans=np.zeros((cells, 2, 2), np.int64),
        marks=np.zeros(hours, np.bool_),
        is_radio_awake=np.zeros(cells, np.bool_),
        room=np.zeros(len(problem.capacity)),
        leased=np.zeros(len(problem.capacity)),
        gains=np.zeros(48),
    )
    stride = 1 + _LOADS_A_CALL // problem.weights.size
    for first in range(0, rounds, stride):
        _search(problem, state, draws[first : first + stride], start is not None, best)
        threads.report(0)
    return best


@lru_cache(16)
def _random_numbers(rounds: int, cells: int) -> tuple[Floats, Integers]:
    """Return the draws of each round, and each cell's key."""
    random, own_bits = np.random.default_rng(0), 1 << np.arange(cells) % _PLACE_BITS
    draws = random.random((rounds, 3 + 2 * _MOST_CLEARED))
    high_bits = random.integers(1 << 54, size=cells)
    return draws, (high_bits << min(cells, _PLACE_BITS)) + own_bits


def in_one_day(problem: WindowProblem) -> WindowProblem:
    """Take the samples of all days as samples of one."""
    return problem._replace(
        edges=problem.edges[::7].copy(),
        values=problem.values.reshape(7, 24, -1).sum(axis=0),
        radio_values=problem.radio_values.reshape(7, 24, -1).sum(axis=0),
        is_allowed=np.asarray(problem.is_allowed.reshape(7, 24, -1).all(axis=0)),
        day_kinds=problem.day_kinds[:1],
        day_costs=problem.day_costs.sum(keepdims=True),
    )


def hourly_overloads(problem: WindowProblem, asleep: Flags) -> Floats:
    """Count the overloads in each hour of the day, for sleep of shape (24, cells) on every day."""
    hours = np.arange(24).repeat(np.diff(problem.edges[:: len(problem.day_kinds)]))
    excess = (problem.weights.T * asleep[hours]).sum(axis=1) - problem.capacity
    parts = np.clip(0.5 + excess * (0.5 / problem.near_miss), 0, 1)  # As in `overload_part`.
    return np.asarray(np.bincount(hours, parts, 24) * asleep.any(axis=1))


@kernel
def _search(
    problem: WindowProblem, state: _State, draws: Floats, may_differ: bool, best: Windows
) -> None:
    cells = len(state.moved)
    for cell in range(cells):
        _update(problem, state, cell)
    worth, overloads = _totals(problem, state)
    for draw in draws:
        _copy(state.spans, state.saved_spans)
        days, count = int(2 * draw[0]) if may_differ else _ALL, 1 + int(draw[1] * _MOST_CLEARED)
        for turn in range(2 * count):  # Clear each, and then put them back in the same order.
            pick = 3 + 2 * (turn % count)
            cell, is_whole_radio = int(draw[pick] * cells), draw[pick + 1] < _WHOLE_RADIO
            for other in range(cells):
                is_on_radio = problem.radio[other] == problem.radio[cell]
                state.moved[other] = other == cell or (is_whole_radio and is_on_radio)
            _set_window(problem, state, days, 0, 0)
            if turn >= count:
                start, hours = _best_window(problem, state, days)
                _set_window(problem, state, days, start, hours)
        new_worth, new_overloads = _totals(problem, state)
        if new_overloads <= problem.allowed_overloads and new_worth > best.totals[0] + TOLERANCE:
            best.totals[0], best.totals[1] = new_worth, new_overloads
            _copy(state.spans, best.spans)
        gain = new_worth - worth - state.price[0] * (new_overloads - overloads)
        if gain >= -_ACCEPTED_LOSS * draw[2] * abs(worth):
            worth, overloads = new_worth, new_overloads
        else:
            _restore(problem, state)
        state.price[0] *= _PRICE_STEP if overloads > problem.allowed_overloads else 1 / _PRICE_STEP


@kernel
def _best_window(problem: WindowProblem, state: _State, days: int) -> tuple[int, int]:
    """Return the start and the hours that gain most for the moved cells, or no hours."""
    barred, gains, key, movers, cost = state.marks, state.gains, 0, 0, 0.0
    barred.fill(False)
    gains.fill(0.0)
    for cell in range(len(state.moved)):
        if state.moved[cell]:
            key, movers = key ^ state.cell_keys[cell], movers + 1
            for hour in range(len(barred)):
                barred[hour] |= not problem.is_allowed[hour, cell]
            if days != _ALL:  # Keep clear of its window on the other days.
                _mark(problem, state.spans[cell], 1 - days, problem.fewest_awake_hours, barred)
    for day, day_cost in enumerate(problem.day_costs):
        is_today, is_yesterday = _is_one_of(problem, day, days), _is_one_of(problem, day - 1, days)
        cost += day_cost if is_today else 0.0
        for since in range(24 if is_today or is_yesterday else 0):
            hour = 24 * day + since
            gain = -np.inf if barred[hour] else _gain(problem, state, hour, key)
            gains[since] += gain if is_today else 0.0
            gains[24 + since] += gain if is_yesterday else 0.0
    best, best_gain, most_hours = (0, 0), TOLERANCE, 24 - max(problem.fewest_awake_hours, 1)
    for start in range(24):
        # A window that starts with a loss gains by starting later, if it stays long enough.
        gain, starts_badly = 0.0, gains[start] < 0 and 0 < start < 23
        for hours in range(1, 1 + (min(problem.fewest_hours, 24) if starts_badly else 24)):
            gain += gains[start + hours - 1]
            if gain == -np.inf:
                break
            is_whole_day = hours == 24 and start == 0
            net = gain if is_whole_day else gain - movers * cost
            if net > best_gain and (is_whole_day or problem.fewest_hours <= hours <= most_hours):
                best, best_gain = (start, hours), net
    return best


@inlined_kernel
def _gain(problem: WindowProblem, state: _State, hour: int, moved_key: int) -> float:
    """Return what the sleep of the moved cells, which are awake, would add to an hour."""
    worth, overloads = _kept_score(problem, state, hour, 0)
    new_worth, new_overloads = _kept_score(problem, state, hour, moved_key)
    return float(new_worth - worth - state.price[0] * (new_overloads - overloads))


@inlined_kernel
def _kept_score(problem: WindowProblem, state: _State, hour: int, moved_key: int) -> _Score:
    """Look up an hour's set. The moved cells are added to it, unless their key is given as 0."""
    key = state.keys[hour] ^ moved_key
    place = key & (state.kept_keys.shape[1] - 1)
    kept = state.kept_scores[hour, place]
    if state.kept_keys[hour, place] != key:
        state.kept_keys[hour, place] = key
        kept[0], kept[1] = _score(problem, state, hour, moved_key != 0)
    return kept[0], kept[1]


@kernel
def _score(problem: WindowProblem, state: _State, hour: int, with_moved: bool) -> _Score:
    """Return the worth and the overloads of a set in one hour."""
    place = hour % 24 * len(problem.day_kinds) + hour // 24
    samples = slice(problem.edges[place], problem.edges[place + 1])
    room, leased, worth, overloads, sleepers = state.room[samples], state.leased, 0.0, 0.0, 0
    for sample, capacity in enumerate(problem.capacity[samples]):
        room[sample], leased[sample] = capacity, 0.0
    for cell, first in enumerate(problem.radio):  # A radio's first cell comes before its others.
        asleep = state.asleep[hour, cell] or (with_moved and state.moved[cell])
        state.is_radio_awake[first] = not asleep or (first != cell and state.is_radio_awake[first])
        if asleep:
            worth, sleepers = worth + problem.values[hour, cell], sleepers + 1
            weights, leases = problem.weights[cell][samples], problem.leases[cell][samples]
            for sample in range(len(room)):
                room[sample] -= weights[sample]
                leased[sample] += leases[sample]
    for cell, first in enumerate(problem.radio):
        if first == cell and not state.is_radio_awake[cell]:
            worth += problem.radio_values[hour, cell]
    for sample in range(len(room) if sleepers else 0):
        worth += leased[sample] if room[sample] >= -TOLERANCE else 0.0
        overloads += overload_part(-room[sample], problem.near_miss)
    return worth, overloads


@inlined_kernel
def overload_part(excess: float, near_miss: float) -> float:
    """Return as how much of an overload a load counts that is so far above its limit."""
    return min(max(0.5 + excess * (0.5 / near_miss), 0.0), 1.0)


@kernel
def _totals(problem: WindowProblem, state: _State) -> _Score:
    worth = overloads = 0.0
    for hour in range(len(state.marks)):
        score = _kept_score(problem, state, hour, 0)
        worth, overloads = worth + score[0], overloads + score[1]
    for spans in state.spans:
        for day, cost in enumerate(problem.day_costs):
            worth -= cost if 0 < spans[problem.day_kinds[day], _HOURS] < 24 else 0.0
    return worth, overloads


@kernel
def _set_window(problem: WindowProblem, state: _State, days: int, start: int, hours: int) -> None:
    for cell, spans in enumerate(state.spans):
        if state.moved[cell]:
            is_changed = False
            for part in (_WEEKDAYS, _WEEKENDS):
                if days in (_ALL, part):
                    is_changed |= hours > 0 or spans[part, _HOURS] > 0
                    spans[part, _START], spans[part, _HOURS] = start, hours
            if is_changed:
                _update(problem, state, cell)


@kernel
def _restore(problem: WindowProblem, state: _State) -> None:
    for cell in range(len(state.spans)):
        if _copy(state.saved_spans[cell : cell + 1], state.spans[cell : cell + 1]):
            _update(problem, state, cell)


@kernel
def _update(problem: WindowProblem, state: _State, cell: int) -> None:
    """Bring the hours and their keys in line with a cell's windows."""
    state.marks.fill(False)
    for part in (_WEEKDAYS, _WEEKENDS):
        _mark(problem, state.spans[cell], part, 0, state.marks)
    for hour, asleep in enumerate(state.asleep):
        if asleep[cell] != state.marks[hour]:
            asleep[cell] = state.marks[hour]
            state.keys[hour] ^= state.cell_keys[cell]


@kernel
def _mark(problem: WindowProblem, spans: Integers, part: int, margin: int, marks: Flags) -> None:
    """Mark the hours of one of a cell's windows, and so many hours on either side."""
    start, hours = spans[part, _START], spans[part, _HOURS]
    for day in range(len(problem.day_kinds)):
        if hours and _is_one_of(problem, day, part):
            hour = (24 * day + start - margin) % len(marks)
            for _ in range(hours + 2 * margin):
                marks[hour], hour = True, hour + 1 if hour + 1 < len(marks) else 0


@inlined_kernel
def _is_one_of(problem: WindowProblem, day: int, days: int) -> bool:
    return days == _ALL or problem.day_kinds[day] == days


@kernel
def _copy(spans: Integers, into: Integers) -> bool:
    """Copy some cells' windows, and say whether that has changed any."""
    is_changed = False
    for cell in range(len(spans)):
        for place in range(4):
            part, field = divmod(place, 2)
            is_changed |= into[cell, part, field] != spans[cell, part, field]
            into[cell, part, field] = spans[cell, part, field]
    return is_changed
