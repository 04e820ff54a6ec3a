"""What the forecasting controller learns from a macro's history, and how a state file keeps it."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cellease.arrays import Flags, Floats
from cellease.control.forecast.calendar import KNOTS, calendar_of
from cellease.control.forecast.kalman import KalmanState
from cellease.control.forecast.values import SlotValues, slot_values
from cellease.control.forecast.warmup import catch_up, fit_kalman, usual_loads
from cellease.control.outage import NO_LOAD, recorded_outages, watched_cells
from cellease.market.clearing import make_macro
from cellease.model.macro import Macro
from cellease.model.network import LoadStatistics, Network
from cellease.model.timeline import Timeline
from cellease.results.state import MacroState, Packed, pack

HISTORY_DAYS = 28
"""Of a longer history, only the end is fitted."""


class SafetyState(NamedTuple):
    """How careful the controller is with a macro. The arrays change in place."""

    caution: Floats  # (1,): the logarithm of an overload's price over its usual price
    overloads_in_a_row: Floats  # (1,)
    down_hours: Floats  # (series,): for how long each has looked down; 0 if it does not


@dataclass(frozen=True)
class Calibration:
    """What the controller has learnt of one macro. Its arrays change in place."""

    kalman: KalmanState
    safety: SafetyState
    warmup_profile: Floats  # the loads at which prices and demand are worked out
    statistics: LoadStatistics

    @classmethod
    def from_history(cls, network: Network, row: int, loads: Floats) -> "Calibration":
        """Fit to a macro's loads in the network's first slots, in which every cell was awake."""
        first = max(0, len(loads) - network.timeline.slots_in(HISTORY_DAYS * 1440))
        recent = np.array(loads[first:], order="C")
        timeline = network.timeline.part(first, len(loads))
        calendar, is_watched = calendar_of(timeline), watched_cells(network, row, timeline)
        kalman = fit_kalman(recent, calendar)
        usual = usual_loads(kalman.profile, calendar)
        down = recorded_outages(recent, usual, is_watched, calendar.slot_hours)
        down_hours = np.array(list(map(_slots_down_at_end, recent.T, down.T))) * calendar.slot_hours
        if down.any():
            recent[down] = np.nan
            kalman = fit_kalman(recent, calendar)
        profile = kalman.profile.copy()
        catch_up(kalman, calendar, recent)
        kalman.is_idle[:] = (loads[-1] <= NO_LOAD) & is_watched[-1]
        safety = SafetyState(np.zeros(1), np.zeros(1), down_hours)
        return cls(kalman, safety, profile, network.load_statistics(row, loads))

    def copy(self) -> "Calibration":
        """Return one whose arrays can change without changing these."""
        kalman = KalmanState._make(array.copy() for array in self.kalman)
        return replace(self, kalman=kalman, safety=SafetyState._make(x.copy() for x in self.safety))

    def packed(self) -> dict[str, Packed]:
        """Return each array under its name, as the state file keeps them."""
        arrays = self.kalman._asdict() | self.safety._asdict() | self.statistics._asdict()
        arrays["warmup_profile"] = self.warmup_profile
        return {name: pack(array) for name, array in arrays.items()}

    @classmethod
    def unpacked(cls, stored: MacroState, cells: list[str]) -> "Calibration":
        """Undo `packed`, for the same small cells in any order."""
        series = len(cells) + 1
        if isinstance(stored.calibration, Packed):
            arrays = _split_format_1(stored.calibration.numbers.astype(np.float64), series)
        else:
            arrays = {name: x.numbers.astype(np.float64) for name, x in stored.calibration.items()}
        # Earlier releases stored none of these, or only the macro's.
        sizes = {"explained": series + 1, "caution": 1, "down_hours": series, "is_idle": series}
        for name, size in sizes.items():
            if len(array := arrays.get(name, np.zeros(0))) < size:
                arrays[name] = np.pad(array, (0, size - len(array)))
        for name in ("profile", "warmup_profile"):
            arrays[name] = arrays[name].reshape(series, 2, KNOTS)
        if cells != stored.cells:
            positions = {name: position for position, name in enumerate(stored.cells, 1)}
            order = [positions[name] for name in cells]
            for array in arrays.values():
                if len(array) >= series:
                    array[1:series] = array[order]
        return cls(
            KalmanState._make(arrays[name] for name in KalmanState._fields),
            SafetyState._make(arrays[name] for name in SafetyState._fields),
            arrays["warmup_profile"],
            LoadStatistics(float(arrays["mean_load"][0]), int(arrays["delay_slots"][0])),
        )

    def usual_loads(self, timeline: Timeline) -> Floats:
        """Return the loads of the warm-up's profiles, never quite 0: (slots, series)."""
        return usual_loads(self.warmup_profile, calendar_of(timeline)).clip(1e-3, 1.0)

    def slot_values(self, usual: Macro, first_slot: int) -> SlotValues:
        """Return the prices of a `usual_macro`, which starts in this slot of a simulation."""
        return slot_values(usual, self.warmup_profile[1:].mean(axis=(1, 2)), first_slot)

    def usual_macro(self, network: Network, row: int, timeline: Timeline) -> Macro:
        """Return the macro in some slots, with the prices and demand of its usual loads."""
        network = network.needed_for(timeline)
        usual = self.usual_loads(network.timeline)
        return make_macro(network, row, usual, self.statistics).during(timeline)


def _slots_down_at_end(load: Floats, down: Flags) -> int:
    """Return the length of the outage with which a history ends, or 0."""
    up = np.flatnonzero(~down & ~np.isnan(load))
    return int(down[up[-1] if len(up) else 0 :].sum())


def _split_format_1(numbers: Floats, series: int) -> dict[str, Floats]:
    """Name the arrays that a state file of format 1 holds end to end."""
    by_series = ["scale_floor", "noise_variance", "level", "hours_to_learn", "is_missing"]
    with_shared = ["persistence", "deviation_variance", "deviation", "error_variance"]
    sizes = {
        "profile": series * 2 * KNOTS,
        **dict.fromkeys(by_series, series),
        **dict.fromkeys(with_shared, series + 1),
        **dict.fromkeys(["error_ratio", "margin", "least_margin", "overloads_in_a_row"], 1),
        "warmup_profile": series * 2 * KNOTS,
        **dict.fromkeys(["mean_load", "delay_slots"], 1),
    }
    arrays = np.split(numbers, np.cumsum(list(sizes.values()))[:-1])
    return dict(zip(sizes, arrays, strict=True))
