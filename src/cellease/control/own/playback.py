"""One macro's whole recording, set up for episodes that have no warm-up."""

from dataclasses import dataclass, replace

import numpy as np

from cellease.arrays import Floats
from cellease.control.own.episode import Episode, RewardTerms, known_ahead
from cellease.control.simulation_setup import replay_of
from cellease.control.simulator import Simulation
from cellease.errors import InputError
from cellease.market.clearing import make_macro
from cellease.model.macro import Macro
from cellease.model.network import LoadStatistics, Network

_LEAST_LOAD = 1e-3


@dataclass(frozen=True)
class Playback:
    """What episodes share. Nothing in it changes, and using it needs no Polars."""

    macro: Macro
    all_awake: Simulation
    ahead: dict[str, Floats]
    terms: RewardTerms

    @classmethod
    def of(cls, network: Network, row: int) -> "Playback":
        """Prepare the macro in this row of the cell list."""
        timeline = network.timeline
        if timeline.slots < 2:
            raise InputError("an environment needs at least 2 slots: the first is only watched")
        loads = network.demand(row)
        macro = make_macro(network, row, loads, network.load_statistics(row, loads))
        usual = _means_so_far(loads, timeline.slots_in(1440))
        # A price that follows the load would give that load away, so it is shown at the mean load.
        at_mean = make_macro(network, row, np.ones_like(loads), LoadStatistics(1.0, 0))
        all_awake = replay_of(network, macro, timeline, loads, usual)
        macro = replace(macro, estimated_load=all_awake.loads[:, 1:])
        return cls(macro, all_awake, known_ahead(at_mean), RewardTerms.of(macro))

    def start(self, watched_slot: int) -> Episode:
        """Return an episode in which every cell is awake in this slot, and the next is to come."""
        simulation = self.all_awake._replace(
            asleep=np.zeros_like(self.all_awake.asleep),
            free_from=np.zeros_like(self.all_awake.free_from),
        )
        slot = watched_slot + 1
        ahead = {name: rows[slot:] for name, rows in self.ahead.items()}
        return Episode(simulation, ahead, slot)


def _means_so_far(loads: Floats, day_slots: int) -> Floats:
    """Return the usual loads, from earlier slots alone: the mean at that time on earlier days.

    Where no earlier day has a load, the mean of all earlier slots stands in.
    """
    slots, series = loads.shape
    padded = np.vstack([loads, np.full((-slots % day_slots, series), np.nan)])
    daily = _earlier_means(padded.reshape(-1, day_slots, series)).reshape(-1, series)[:slots]
    return np.fmax(np.where(np.isnan(daily), _earlier_means(loads), daily), _LEAST_LOAD)


def _earlier_means(values: Floats) -> Floats:
    """Return for each row the mean of the known values in the rows above; NaN if there is none."""
    means = np.full(values.shape, np.nan)
    counts = np.cumsum(~np.isnan(values[:-1]), axis=0)
    np.divide(np.nancumsum(values[:-1], axis=0), counts, out=means[1:], where=counts > 0)
    return means
