"""Estimate the demand behind recorded sleep.

While a cell sleeps, its counter shows nothing and its traffic is in other cells' counters. The
sector's total is the same either way. So that total is shared out again, by the cells' shares in
the nearest slots in which they were awake.

Each array is (slots, cells), with the macro first.
"""

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.model.cells import Hardware
from cellease.notes import NoteKind

HARDLY_AWAKE = NoteKind(
    "the demand of {cells:counted cell} ({cells:listed}) is taken as recorded: they were hardly "
    "ever seen awake, so their traffic cannot be told from that of the other cells"
)

_MOSTLY_ASLEEP = 0.5  # From this share of a slot on, a load says little about the cell's demand.
_SMOOTHING_HOURS = 1.0  # A share is averaged over this long before and after its slot.
_LEAST_MACRO_SHARE = 0.5  # Of its share in the nearest slots in which nothing slept.


def restore_demand(loads: Floats, asleep: Floats, cells: Hardware, slot_hours: float) -> Floats:
    """Return the loads that one macro and its small cells would have had, had none slept.

    A cell that slept is raised. The macro and the awake cells that take offload are lowered by as
    much traffic. A slot without recorded sleep is not changed.
    """
    is_restored = ~hardly_seen_awake(loads, asleep)
    is_restored[0] = False
    asleep = np.where(is_restored & (asleep > 0), asleep, 0.0)
    slots = np.flatnonzero(asleep.any(axis=1))
    if not len(slots):
        return loads
    factors = np.append(1.0, cells.offload_factor[1:])
    takes = np.append(True, cells.takes_offload[1:] > 0)
    usual = _usual_loads(loads, asleep, factors, takes, slot_hours)[slots]

    asleep, recorded = asleep[slots], loads[slots]
    has_macro = ~np.isnan(recorded[:, :1])
    # Of a cell that slept throughout, no load is expected. Without the macro's, nothing is known.
    recorded = np.where(asleep >= 1, np.where(has_macro, np.fmax(recorded, 0.0), np.nan), recorded)
    is_known = has_macro & ~np.isnan(recorded)
    change = _change(np.where(is_known, recorded, 0.0), asleep, is_known, usual, factors, takes)
    restored = loads.copy()
    restored[slots] = np.clip(recorded + change, 0.0, 1.0)
    return restored


def hardly_seen_awake(loads: Floats, asleep: Floats) -> Flags:
    """Mark the cells that slept so much that their usual share of the traffic is not known."""
    slept = asleep >= _MOSTLY_ASLEEP
    awake_slots = np.count_nonzero(~(slept | np.isnan(loads)), axis=0)
    return np.asarray(awake_slots < _enough_slots(awake_slots + np.count_nonzero(slept, axis=0)))


def _enough_slots(slots: Floats | int) -> Floats:
    """Return how many of these slots show a share: 0.2% of them, and 4 unless they are few."""
    return np.asarray(np.maximum(0.002 * slots, np.minimum(0.1 * slots, 4)))


def _usual_loads(
    loads: Floats, asleep: Floats, factors: Floats, takes: Flags, slot_hours: float
) -> Floats:
    """Return each cell's load for a unit of the sector's traffic, from the nearest awake slots."""
    total = np.fmax(loads, 0.0) @ factors
    is_seen = (asleep < _MOSTLY_ASLEEP) & (loads >= 0) & ((loads[:, 0] >= 0) & (total > 0))[:, None]
    # A cell that takes offload shows its own traffic only while nothing sleeps.
    is_own = is_seen & ~asleep.any(axis=1, keepdims=True)
    is_seen = np.where(takes & (is_own.sum(axis=0) >= _enough_slots(len(loads))), is_own, is_seen)

    reach = int(_SMOOTHING_HOURS / slot_hours)
    own_sums = _moving_sums(np.where(is_seen, loads, 0.0), reach)
    total_sums = _moving_sums(is_seen * (1 - asleep) * total[:, None], reach)
    usual, slots = np.zeros_like(loads), np.arange(len(loads))
    for cell in np.flatnonzero(is_seen.any(axis=0)).tolist():
        seen = slots[is_seen[:, cell]]
        shares = own_sums[seen, cell] / np.maximum(total_sums[seen, cell], 1e-300)
        usual[:, cell] = np.interp(slots, seen, shares)
    # Slots in which nothing sleeps may be far away. What the small cells leave is nearer.
    usual[:, 0] = np.maximum(1 - usual[:, 1:] @ factors[1:], _LEAST_MACRO_SHARE * usual[:, 0])
    return usual


def _moving_sums(values: Floats, reach: int) -> Floats:
    """Add to each row the `reach` rows before it and after it."""
    sums = values.copy()
    for distance in range(1, min(reach + 1, len(values))):
        sums[distance:] += values[:-distance]
        sums[:-distance] += values[distance:]
    return sums


def _change(
    recorded: Floats, asleep: Floats, is_known: Flags, usual: Floats, factors: Floats, takes: Flags
) -> Floats:
    """Return what to add to each load. Weighted by the offload factors, it adds up to 0."""
    slept = is_known & (asleep > 0)
    took = is_known & takes & ~slept
    involved = slept | took
    estimate = usual * _ratio((recorded * involved) @ factors, (usual * involved) @ factors)

    # In the part of a slot in which a cell was awake, its counter shows its own traffic. That is
    # not so if it carried the traffic of a cell that slept for longer.
    own_rate = np.minimum(recorded, 1 - asleep) + asleep * estimate
    has_carried = takes & (asleep < asleep.max(axis=1, keepdims=True))
    raised = np.where(has_carried, estimate - recorded, asleep * own_rate)
    raised = slept * np.clip(raised, 0.0, 1 - recorded)

    # The traffic is taken back first from what is above a cell's estimate, and then from the rest.
    moved, above = raised @ factors, took * np.maximum(recorded - estimate, 0.0)
    rest = took * recorded - above
    from_above = np.minimum(_ratio(moved, above @ factors), 1.0)
    from_rest = np.clip(_ratio(moved - above @ factors, rest @ factors), 0.0, 1.0)
    lowered = above * from_above + rest * from_rest
    found = np.where(factors > 0, _ratio(lowered @ factors, moved), 1.0)  # The share of `moved`.
    return np.asarray(raised * found - lowered)


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Divide by slot, and return a column. It is 0 where the whole is."""
    return np.divide(part, whole, out=np.zeros(len(part)), where=whole > 0)[:, None]
