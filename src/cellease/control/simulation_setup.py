"""Make a simulation from recorded traffic, or from a live network's counters and past decisions."""

import numpy as np

from cellease.arrays import Floats
from cellease.control.outage import recorded_outages, watched_cells
from cellease.control.simulator import Simulation
from cellease.model.contracts import kept_asleep, rest_before
from cellease.model.macro import Macro
from cellease.model.network import Network
from cellease.model.power import power_model
from cellease.model.timeline import Timeline
from cellease.planning.problem import rules_of
from cellease.results.state import State
from cellease.solvers.horizon.rules import free_from

_FADING_HOURS = 3.0


def replay_of(
    network: Network, macro: Macro, timeline: Timeline, loads: Floats, usual: Floats
) -> Simulation:
    """Start to replay a macro's `loads`, with every cell awake.

    The `usual` loads of the same slots fill the small cells' gaps, and show when a cell was down.
    """
    simulation = _all_awake(network, macro, timeline, loads)
    simulation.loads[:, 1:] = fill_gaps(loads[:, 1:], usual[:, 1:], timeline.slot_hours)
    is_down = recorded_outages(loads, usual, simulation.is_watched, timeline.slot_hours)
    simulation.asleep[:] = simulation.keep_asleep[: timeline.slots]
    return simulation._replace(is_down=is_down, moves_traffic=True)


def live_history_of(network: Network, macro: Macro, timeline: Timeline, state: State) -> Simulation:
    """Return what has happened up to the timeline's last slot, which is still to be decided.

    A cell whose condition is unknown was awake if it reports traffic. One that someone else locked
    or put to sleep has no counter: its traffic is learnt as the macro's own, and it is neither
    chosen nor counted on.
    """
    recorded = network.recorded(macro.first_row)
    counters = recorded["load"]
    simulation, slot = _all_awake(network, macro, timeline, counters), timeline.slots - 1
    if "asleep" in recorded:
        simulation.is_recorded[:, 1:] &= ~(recorded["asleep"][: timeline.slots, 1:] >= 0.5)
    start = timeline.end - timeline.slot_seconds
    for cell, name in enumerate(macro.cell_names):
        changes = [change for change in state.history.get(name, []) if change[0] < start]
        firsts = [timeline.slot_at(since) for since, _ in changes]
        for first, last, (_, condition) in zip(firsts, [*firsts[1:], slot], changes, strict=False):
            spell = slice(min(max(first, 0), slot - 1), max(last, 0))
            is_asleep = condition == "asleep"
            simulation.asleep[spell, cell] = is_asleep
            simulation.free_from[cell] = first
            if condition == "unknown":
                simulation.asleep[spell, cell] = ~(counters[spell, cell + 1] > 0)
            elif condition == "locked":
                simulation.is_recorded[spell, cell + 1] = False
            else:
                simulation.free_from[cell] = free_from(simulation.rules, first, is_asleep)
    return simulation


def _all_awake(network: Network, macro: Macro, timeline: Timeline, loads: Floats) -> Simulation:
    cells, rules = len(macro.cell_names), rules_of(macro.policy, macro.timeline)
    loads = np.array(loads[: timeline.slots], order="C")
    extended = timeline.part(0, timeline.slots + rules.min_sleep_slots + rules.min_awake_slots)
    kept = kept_asleep(macro.contracts, macro.cell_names, extended)
    awake = network.kept_awake(macro.first_row, cells, extended)
    return Simulation(
        loads=loads,
        is_recorded=~np.isnan(loads),
        is_watched=watched_cells(network, macro.first_row, timeline),
        is_down=np.zeros(loads.shape, np.bool_),
        moves_traffic=False,
        keep_awake=awake | rest_before(kept, rules.min_awake_slots),
        keep_asleep=kept,
        power=power_model(macro),
        rules=rules,
        asleep=np.zeros((timeline.slots, cells), np.bool_),
        free_from=np.zeros(cells, np.int64),
    )


def fill_gaps(loads: Floats, usual: Floats, slot_hours: float) -> Floats:
    """Fill each gap with the usual load, plus the last known deviation from it, which fades.

    A macro carries a sleeping cell's load, so a replay needs a figure for it. Both arrays are
    (slots, cells). No estimate depends on a later slot, so there is none before a first load.
    """
    missing = np.isnan(loads)
    if not missing.any():
        return loads
    slots = np.arange(len(loads))[:, None]
    last_known = np.maximum.accumulate(np.where(missing, 0, slots), axis=0)
    deviation = np.take_along_axis(np.where(missing, 0.0, loads - usual), last_known, axis=0)
    fading = np.exp((last_known - slots) * slot_hours / _FADING_HOURS)
    is_gap = missing & np.logical_or.accumulate(~missing, axis=0)
    return np.where(is_gap, np.clip(usual + deviation * fading, 0.0, 1.0), loads)
