"""Choose the set whose value, less a price for its chance of an overload, is highest.

This is the Lagrangian form of "earn most at a given share of overloaded slots". It takes risks
where they pay most, which a fixed safety margin does not. A set must be expected to fit.

Every set of up to `_CORE_CELLS` cells is tried. Of more cells, those that clearly earn most for
their load sleep, and the others are tried a core at a time.
"""

from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats, Integers
from cellease.control.forecast.risk import (
    ROOM,
    VARIANCE,
    Exposure,
    chance_of_overload,
    deviation_of,
    plus,
    with_asleep,
)
from cellease.solvers.compiled import kernel

_CORE_CELLS = 12
_USUAL_MARGIN = 2.5  # In standard deviations. It serves only to rank cells.


class Offer(NamedTuple):
    """The cells of one slot. Each array has one row a cell, and changes from slot to slot."""

    values: Floats  # what it is worth asleep, if its whole radio sleeps
    radio_parts: Floats  # the part of that which is lost if its radio stays awake
    changes: Floats  # what its sleep adds to the `Exposure`
    radio: Integers  # the first cell on its radio
    is_open: Flags  # there is something to choose


class SlotRisk(NamedTuple):
    """What holds for every set of one slot."""

    all_awake: Exposure
    own_chance: float  # that the macro passes its limit by itself, if other cells take offload
    overload_price: float


class ChoiceBuffers(NamedTuple):
    """Memory for the search."""

    order: Integers  # all cells; it is kept from slot to slot, so that sorting is quick
    ranks: Floats  # (cells,)
    core: Integers
    exposures: Floats  # (sets, 4)
    values: Floats  # (sets,)
    nets: Floats  # (sets,): the value less the price of the risk
    members: Integers  # (sets,): a bit for each cell of the core


def new_choice_buffers(cells: int) -> ChoiceBuffers:
    """Allocate for a macro of this many cells."""
    sets = 1 << min(cells, _CORE_CELLS)
    return ChoiceBuffers(
        np.arange(cells),
        np.empty(cells),
        np.empty(_CORE_CELLS, np.int64),
        np.empty((sets, len(Exposure._fields))),
        np.empty(sets),
        np.empty(sets),
        np.empty(sets, np.int64),
    )


@kernel
def risk_of(slot_risk: SlotRisk, exposure: Exposure) -> float:
    """Return the chance that a set with this exposure is not allowed, unless it is empty."""
    return min(chance_of_overload(exposure) + slot_risk.own_chance, 1.0)


@kernel
def choose(offer: Offer, slot_risk: SlotRisk, buffers: ChoiceBuffers, asleep: Flags) -> None:
    """Add the best of the open cells to those that are `asleep` already."""
    count = 0
    for cell in range(len(asleep)):
        offer.is_open[cell] &= offer.values[cell] > 0 or offer.radio_parts[cell] > 0
        count += offer.is_open[cell]
    _sort_by_worth(offer, slot_risk, buffers)
    clear = size = 0
    if count > _CORE_CELLS:
        greedy = _greedy_count(offer, slot_risk, buffers.order, asleep)
        clear = min(greedy - _CORE_CELLS // 2, count - _CORE_CELLS)
    for cell in buffers.order:
        if offer.is_open[cell] and clear > 0:
            asleep[cell], clear = True, clear - 1
        elif offer.is_open[cell]:
            buffers.core[size], size = cell, size + 1
            if size == _CORE_CELLS:
                _try_sets(offer, slot_risk, buffers, size, asleep)
                size = 0
    _try_sets(offer, slot_risk, buffers, size, asleep)


@kernel
def _try_sets(
    offer: Offer, slot_risk: SlotRisk, buffers: ChoiceBuffers, size: int, asleep: Flags
) -> None:
    """Put the best set of the core's cells to sleep, by branch and bound.

    Each set extends a smaller one. A set is dropped if it could not win even if it gained all the
    cells that follow at no further risk.
    """
    start, exposures = with_asleep(slot_risk.all_awake, offer.changes, asleep), buffers.exposures
    best, best_members, sets, rest = 0.0, 0, 1, 0.0
    for cell in range(len(asleep)):
        if asleep[cell]:
            best = -slot_risk.overload_price * risk_of(slot_risk, start)
            break
    for column in range(exposures.shape[1]):
        exposures[0, column] = 0.0
    buffers.values[0], buffers.nets[0], buffers.members[0] = 0.0, 0.0, 0
    for bit in range(size):
        rest += _most_gained(offer, buffers.core, size, bit, asleep)
    for bit in range(size):
        cell = buffers.core[bit]
        needed, radio_value = _rest_of_radio(offer, buffers.core, size, bit, asleep)
        with_cell = plus(start, offer.changes, cell)
        for smaller in range(sets):
            exposure = plus(with_cell, exposures, smaller)
            if exposure.room < 0 or buffers.nets[smaller] + rest <= best:
                continue
            members = buffers.members[smaller] | 1 << bit
            value = buffers.values[smaller] + offer.values[cell] - offer.radio_parts[cell]
            value += radio_value if members & needed == needed else 0.0
            net = value - slot_risk.overload_price * risk_of(slot_risk, exposure)
            best, best_members = (net, members) if net > best else (best, best_members)
            for column in range(exposures.shape[1]):
                exposures[sets, column] = exposures[smaller, column] + offer.changes[cell, column]
            buffers.values[sets], buffers.nets[sets], buffers.members[sets] = value, net, members
            sets += 1
        rest -= _most_gained(offer, buffers.core, size, bit, asleep)
    for bit in range(size):
        asleep[buffers.core[bit]] = best_members >> bit & 1


@kernel
def _most_gained(offer: Offer, core: Integers, size: int, bit: int, asleep: Flags) -> float:
    """Return the most that one of the core's cells can add to a set's value."""
    _, radio_value = _rest_of_radio(offer, core, size, bit, asleep)
    own_value = offer.values[core[bit]] - offer.radio_parts[core[bit]]
    return float(max(own_value + max(radio_value, 0.0), 0.0))


@kernel
def _rest_of_radio(
    offer: Offer, core: Integers, size: int, bit: int, asleep: Flags
) -> tuple[int, float]:
    """Return the core's cells that the radio of this one needs asleep, and what it then saves."""
    if offer.radio_parts[core[bit]] == 0:
        return 0, 0.0
    radio, needed, value, awake = offer.radio[core[bit]], 0, 0.0, 0
    for cell in range(len(asleep)):
        if offer.radio[cell] == radio:
            value, awake = value + offer.radio_parts[cell], awake + (not asleep[cell])
    for other in range(size):
        if offer.radio[core[other]] == radio:
            needed, awake = needed | 1 << other, awake - 1
    return needed, value if awake == 0 else 0.0


@kernel
def _sort_by_worth(offer: Offer, slot_risk: SlotRisk, buffers: ChoiceBuffers) -> None:
    """Sort by the room taken for the value, with a radio's cells together (insertion sort)."""
    order, ranks = buffers.order, buffers.ranks
    slope = _USUAL_MARGIN / (4 * deviation_of(slot_risk.all_awake))
    for cell in range(len(order)):
        ranks[cell] = 0.0
    for cell, radio in enumerate(offer.radio):
        weight = slope * offer.changes[cell, VARIANCE] - offer.changes[cell, ROOM]
        ranks[radio] += weight / max(offer.values[cell], 1e-100)
    for position in range(1, len(order)):
        cell = order[position]
        key = ranks[offer.radio[cell]], offer.radio[cell], cell
        while position:
            other = order[position - 1]
            if (ranks[offer.radio[other]], offer.radio[other], other) < key:
                break
            order[position], position = other, position - 1
        order[position] = cell


@kernel
def _greedy_count(offer: Offer, slot_risk: SlotRisk, order: Integers, asleep: Flags) -> int:
    """Return how many of the open cells, taken in order, make the best set."""
    exposure = with_asleep(slot_risk.all_awake, offer.changes, asleep)
    best, best_count, value, count = -np.inf, 0, 0.0, 0
    for cell in order:
        if offer.is_open[cell]:
            exposure, count = plus(exposure, offer.changes, cell), count + 1
            if exposure.room < 0:
                break
            value += offer.values[cell]
            net = value - slot_risk.overload_price * risk_of(slot_risk, exposure)
            best, best_count = (net, count) if net > best else (best, best_count)
    return best_count if best > 0 else 0
