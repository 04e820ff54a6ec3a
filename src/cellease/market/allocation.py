"""Share out a capacity among requests, some of which must be met whole or not at all.

Whole requests are combined by dynamic programming over the distinct totals that they can reach.
The capacity that a total leaves is best filled with divisible requests in order of worth, so
trying each total with that filling is exact.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.solvers.compiled import kernel

MAX_STATES = 1 << 21

_TIE = 1e-9


class Requests(NamedTuple):
    """Requests in groups, each in order of falling worth. Of equal choices, the earliest wins."""

    bounds: Integers  # group `g` is requests `bounds[g]` to `bounds[g + 1] - 1`
    capacity: Floats  # (groups,)
    size: Floats
    worth: Floats  # of each unit of size
    divisible: Flags


class _States(NamedTuple):
    """Sets of whole requests: each is an earlier one plus a request, and the first is empty."""

    size: Floats
    worth: Floats
    parent: Integers
    request: Integers
    lists: Integers  # (2, states): the live ones by size, before and after a request


class TooManyStatesError(Exception):
    """A group's whole requests reach too many totals. The argument is the group."""


def allocate(requests: Requests, volume_first: bool) -> Floats:
    """Return how much each request gets: the most worth and then the most size, or the reverse."""
    whole = np.diff(np.append(0, np.cumsum(~requests.divisible))[requests.bounds])
    max_states = min(1 << int(whole.max(initial=0)), MAX_STATES)
    links = np.zeros((4, max_states), np.int64)
    states = _States(np.zeros(max_states), np.zeros(max_states), links[0], links[1], links[2:])
    granted = np.zeros(len(requests.size))
    if (group := _allocate(requests, volume_first, states, granted)) >= 0:
        raise TooManyStatesError(group)
    return granted


@kernel
def _allocate(requests: Requests, volume_first: bool, states: _States, granted: Floats) -> int:
    """Fill in `granted`. Return the group that has too many states, or -1."""
    for group, capacity in enumerate(requests.capacity):
        first, last = requests.bounds[group], requests.bounds[group + 1]
        side, live, used = 0, 1, 1
        states.lists[side, 0] = 0
        for request in range(first, last):
            if not requests.divisible[request]:
                live, used = _add(
                    requests, request, capacity, volume_first, states, side, live, used
                )
                side = 1 - side
                if live < 0:
                    return group
        best, most, then = 0, -np.inf, -np.inf
        for state in states.lists[side, :live]:
            size, worth = _fill(requests, first, last, capacity - states.size[state], granted)
            size, worth = size + states.size[state], worth + states.worth[state]
            one, other = (size, worth) if volume_first else (worth, size)
            if _exceeds(one, most) or (not _exceeds(most, one) and _exceeds(other, then)):
                best, most, then = state, one, other
        _fill(requests, first, last, capacity - states.size[best], granted)
        while best:
            granted[states.request[best]] = requests.size[states.request[best]]
            best = states.parent[best]
    return -1


@kernel
def _add(
    requests: Requests,
    request: int,
    capacity: float,
    volume_first: bool,
    states: _States,
    side: int,
    live: int,
    used: int,
) -> tuple[int, int]:
    """Merge the live states with themselves plus a request. Return how many live and are used.

    Of two states with the same size, the one of more worth is kept. Where worth comes first, a
    state is also dropped if a smaller one is worth more.
    """
    old, new, step = states.lists[side], states.lists[1 - side], requests.size[request]
    kept = without = within = 0
    while True:
        size = states.size[old[within]] + step if within < live else np.inf
        if without < live and states.size[old[without]] <= size + _TIE:
            state, without = old[without], without + 1
            size, worth = states.size[state], states.worth[state]
        elif size <= capacity + _TIE:
            state, within = -1, within + 1
            worth = states.worth[old[within - 1]] + step * requests.worth[request]
        else:
            return kept, used
        if kept and size <= states.size[new[kept - 1]] + _TIE:
            if not _exceeds(worth, states.worth[new[kept - 1]]):
                continue
            kept -= 1
        elif kept and not volume_first and _exceeds(states.worth[new[kept - 1]], worth):
            continue
        if state < 0:
            if used == len(states.size):
                return -1, used
            state, used = used, used + 1
            states.size[state], states.worth[state] = size, worth
            states.parent[state], states.request[state] = old[within - 1], request
        new[kept], kept = state, kept + 1


@kernel
def _fill(
    requests: Requests, first: int, last: int, capacity_left: float, granted: Floats
) -> tuple[float, float]:
    """Grant the divisible requests in turn, and return their size and worth."""
    size = worth = 0.0
    for request in range(first, last):
        if requests.divisible[request]:
            left = capacity_left - size
            fits = requests.size[request] <= left + _TIE
            granted[request] = requests.size[request] if fits else left if left > _TIE else 0.0
            size += granted[request]
            worth += granted[request] * requests.worth[request]
    return size, worth


@kernel
def _exceeds(one: float, other: float) -> bool:
    return one - other > 1e-12 * abs(one)
