"""A rival for the forecast: a LightGBM quantile forecaster, run as a user's controller.

It forecasts a high quantile of how far the macro's counter will lie above the daily profile. The
warm-up shows every load, so it is trained on many sleep sets, and sees of each what counters would.
An offset follows the overloads, so that they meet the risk. A knapsack then fills the room.
The constants were chosen on draws 1 to 3.
"""

import numpy as np

import cellease
from cellease.arrays import Flags, Floats

_SLEEP_SETS = 12
_LAGS = 36
_QUANTILE_RISKS = 1.5  # The limit binds in only some slots, so the quantile is 1 - this * risk.
_OFFSET_STEP = 0.005
_HYSTERESIS = 1.5
_FADING = 0.97  # What is left of a sleeping cell's last known deviation after a slot.
_TREES = {"num_leaves": 8, "min_data_in_leaf": 300, "learning_rate": 0.08, "num_iterations": 150}


class QuantilePolicy:
    """The policy of one macro with no gap in its loads, no sector and no lead time."""

    def __init__(self, history, lease_share: float, counts_money: bool) -> None:
        self._history, self._lease_share, self._counts_money = history, lease_share, counts_money
        self._day_slots = round(1440 / history.slot_minutes)
        loads = np.column_stack([history.macro_load, history.cell_load])
        slots = self._slot_of_week(history.hour, history.weekday)
        self._profile = self._fit_profile(loads, slots)
        # Each day is set against a profile of the other days, as later days will be.
        days, usual = np.arange(len(loads)) // self._day_slots, np.empty_like(loads)
        for day in np.unique(days):
            others = days != day
            usual[~others] = self._fit_profile(loads[others], slots[others])[slots[~others]]
        self._model = self._train(loads - usual, usual, history.hour)
        self._recent = (loads - usual)[-_LAGS - 1 : -1]  # The first observation repeats the last.
        self._last_known, self._offset = self._recent[-1, 1:], 0.0

    def __call__(self, observation: dict[str, np.ndarray]) -> Flags:
        """Take in the counters, forecast, and choose."""
        history, asleep, hour = self._history, observation["asleep"], observation["hour"]
        slot = self._slot_of_week(hour, observation["weekday"])[0]
        usual = self._profile.take(slot + np.arange(-1, history.min_sleep_slots), 0, mode="wrap")
        self._take_in(observation, usual[0])
        features, level = self._features(self._recent[None], usual[None, :2], hour, asleep)
        above = level[0] + self._model.predict(features, num_threads=1)[0] + self._offset
        cell_load = np.maximum(usual[1:, 1:] + self._last_known, 1e-3)
        # `above` holds the deviations of the cells that sleep, which `cell_load` counts again.
        above -= (self._last_known * history.offload_factor) @ asleep
        room = history.macro_limit - usual[1:, 0] - above
        return self._choose(observation, cell_load, room)

    def _slot_of_week(self, hour: Floats, weekday: Floats) -> np.ndarray:
        return np.round((weekday + hour / 24) * self._day_slots).astype(int)

    def _fit_profile(self, loads: Floats, slots: np.ndarray) -> Floats:
        """Return a week of smoothed means. Weekdays are pooled, and so are the weekend's days."""
        week, day = np.arange(7 * self._day_slots)[:, None], self._day_slots
        hours_apart = np.abs((week - slots + day // 2) % day - day // 2) * 24 / day
        is_alike = (week // day >= 5) == (slots // day >= 5)
        weights = np.exp(-8 * hours_apart**2) * (is_alike + 0.5 * (week // day == slots // day))
        return weights @ loads / weights.sum(axis=1, keepdims=True)

    def _features(
        self, recent: Floats, usual: Floats, hour: Floats, asleep: Flags
    ) -> tuple[Floats, Floats]:
        """Return the features of each window of deviations, and the level that targets are above.

        `recent` is (windows, lags, series), and `usual` holds the slot before and the coming one.
        """
        factors = self._history.offload_factor
        weights = np.append(1.0, factors * asleep)
        carried, awake = recent @ weights, recent[..., 1:] @ (factors * ~asleep)
        level, total = carried[:, -3:] @ [0.2, 0.3, 0.5], usual @ weights
        steps = np.abs(np.diff(carried, axis=1))
        columns = [level, *(carried[:, -lag] - level for lag in (1, 2, 3))]
        columns += [carried[:, -lags:].mean(axis=1) - level for lags in (6, 12, _LAGS)]
        columns += [steps[:, -6:].mean(axis=1), steps.mean(axis=1)]
        columns += [awake[:, -1], awake[:, -1] - awake[:, -4:-1].mean(axis=1)]
        columns += [total[:, 1], total[:, 1] - total[:, 0], hour, np.full(len(hour), weights.sum())]
        return np.column_stack(columns), level

    def _train(self, deviations: Floats, usual: Floats, hour: Floats):
        import lightgbm

        history, random = self._history, np.random.default_rng(0)
        slots = np.arange(_LAGS, len(deviations))[:, None]
        recent, around = deviations[slots + np.arange(-_LAGS, 0)], usual[slots + np.array([-1, 0])]
        rows, targets = [], []
        for share in np.linspace(0.1, 1, _SLEEP_SETS):
            asleep = random.random(len(history.cells)) < share
            features, level = self._features(recent, around, hour[_LAGS:], asleep)
            rows.append(features)
            carried = deviations[_LAGS:] @ np.append(1.0, history.offload_factor * asleep)
            targets.append(carried - level)
        quantile = max(1 - _QUANTILE_RISKS * history.risk, 0.5)
        settings = {"objective": "quantile", "alpha": quantile, "num_threads": 1, "verbose": -1}
        data = lightgbm.Dataset(np.vstack(rows), np.concatenate(targets))
        return lightgbm.train(settings | _TREES, data)

    def _take_in(self, observation: dict[str, np.ndarray], usual: Floats) -> None:
        """Share the macro's deviation among it and its sleeping cells, and adapt the offset."""
        history, asleep, load = self._history, observation["asleep"], observation["macro_load"][0]
        smoothed = (self._last_known + observation["cell_load"] - usual[1:]) / 2
        self._last_known = np.where(asleep, _FADING * self._last_known, smoothed)
        cells = np.where(asleep, self._last_known, observation["cell_load"] - usual[1:])
        own = load - usual[0] - ((usual[1:] + cells) * history.offload_factor) @ asleep
        self._recent = np.vstack([self._recent[1:], np.append(own, cells)])
        overloaded = asleep.any() and (load > history.macro_limit + 1e-9 or load >= 1)
        self._offset += _OFFSET_STEP * (overloaded - history.risk)

    def _choose(self, observation: dict[str, np.ndarray], cell_load: Floats, room: Floats) -> Flags:
        """Start only sleeps that fit for their minimum time. Then keep what else fits now."""
        history, asleep = self._history, observation["asleep"]
        values = (history.idle_saving_w + cell_load[0] * history.load_saving_w) / 1000
        if self._counts_money:
            leased_rb = self._lease_share * cell_load[0] * history.resource_blocks
            values = values * observation["electricity_price"]
            values += leased_rb * observation["spectrum_price"]
        values = values * np.where(asleep, _HYSTERESIS, 1.0)
        offload, chosen = cell_load * history.offload_factor, ~observation["may_wake"]
        for slots, allowed in ((slice(None), observation["may_sleep"]), (slice(1), asleep)):
            capacity = (room[slots] - offload[slots] @ chosen).min()
            weights = np.where(allowed & ~chosen, offload[slots].mean(axis=0), np.inf)
            if capacity > 0:
                chosen = chosen | cellease.solve([values], [weights], [capacity]).asleep[0]
        return chosen
