"""One macro of a scenario as a Gymnasium environment."""

import math
from numbers import Integral, Real
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from gymnasium import Env, spaces
from gymnasium.error import ResetNeeded

from cellease.api.scenario import Scenario
from cellease.control.own.episode import Episode, Observation
from cellease.control.own.playback import Playback
from cellease.errors import InputError
from cellease.model.timeline import DAY_SECONDS
from cellease.phrases import counted, quoted, suggestion
from cellease.runner.forks import refuse_broken_fork

_OPTIONS = ("days", "first_day")

# Environments of one macro share its optimum. Gymnasium makes one in the parent before it forks
# workers, so these find theirs here and need no Polars, which would hang in them.
_PLAYBACKS: WeakKeyDictionary[Scenario, dict[str | None, Playback]] = WeakKeyDictionary()


class Environment(Env[Observation, Any]):
    """Decide which of a macro's small cells sleep, a slot a step, from its counters alone.

    The action holds one flag a small cell: true is asleep. The reward is the slot's score in the
    objective's unit. `info` holds `overloaded`, `overridden_wishes` and `optimum`, which is the
    most that the slot could have earned with no minimum time and no cost of switching.

    Args:
        scenario: The cells, traffic, prices and policy.
        macro: The macro's name. None takes the first that has small cells.
        overload_penalty: The reward of an overloaded slot is minus this.

    Raises:
        InputError: An argument is not valid, or the macro has nothing to decide.
    """

    def __init__(
        self, scenario: Scenario, macro: str | None = None, overload_penalty: float = 0.0
    ) -> None:
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario is {quoted(scenario)}; make one with cellease.load")
        if not _is_amount(overload_penalty):
            raise InputError(
                f"overload_penalty is {overload_penalty!r}; it must be a number, at least 0"
            )
        prepared = _PLAYBACKS.setdefault(scenario, {})
        if macro not in prepared:
            refuse_broken_fork()
            prepared[macro] = Playback.of(scenario._network, macro)
        self._playback, self._penalty = prepared[macro], float(overload_penalty)
        self._timeline = self._playback.macro.timeline
        self._episode: Episode | None = None
        self._options: dict[str, Any] = {}
        self._end = 0
        self.action_space = spaces.MultiBinary(len(self._playback.macro.cell_names))
        self.observation_space = _observation_space(self._playback)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and return the counters of its first slot, with every cell awake.

        Args:
            seed: Seeds the choice of the first day.
            options: `days` is the episode's length, and `first_day` its start, counted from 0.
                With `days` alone the start is random. With neither, all the traffic is played.
                A reset with no seed and no options keeps the last options.

        Returns:
            The observation, and an `info` that holds `first_day`.

        Raises:
            InputError: An option is unknown, or the traffic is too short for it.
        """
        super().reset(seed=seed)
        if options is None:
            options = self._options if seed is None else {}
        first_day, first, self._end = self._period(options)
        self._options, self._episode = dict(options), self._playback.start(first)
        return self._episode.observation(), {"first_day": first_day}

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide the coming slot. The traffic's end terminates, and that of `days` truncates."""
        episode, terms = self._episode, self._playback.terms
        if episode is None or episode.slot == self._end:
            raise ResetNeeded("no episode is under way; call reset")
        slot = episode.slot
        try:
            overridden, earned, overloaded = episode.decide_and_score(action, terms)
        except InputError as error:
            place = f"macro {quoted(self._playback.macro.name)} at {self._timeline.describe(slot)}"
            raise InputError(f"{place}: {error}") from None
        reward = 0.0 - self._penalty if overloaded else earned
        terminated = episode.slot == self._timeline.slots
        truncated = episode.slot == self._end and not terminated
        info = {
            "overloaded": overloaded,
            "optimum": terms.optimum.item(slot),
            "overridden_wishes": overridden,
        }
        return episode.observation(), reward, terminated, truncated, info

    def _period(self, options: dict[str, Any]) -> tuple[int, int, int]:
        """Return an episode's first day, its first slot, and the slot after its last."""
        for name in options:
            if name not in _OPTIONS:
                raise InputError(
                    f"unknown option {quoted(name)}; {suggestion(str(name), _OPTIONS)}"
                )
        timeline, days, day = self._timeline, options.get("days"), options.get("first_day")
        length = 2
        if days is not None:
            all_days = timeline.slots * timeline.slot_hours / 24
            length = timeline.slots_in(days * 1440) if _is_amount(days) else 0
            if not 2 <= length <= timeline.slots:
                raise InputError(
                    f"days is {days!r}; it must be from 2 slots "
                    f"to the traffic's {all_days:.4g} days"
                )
        last_day = (timeline.slots - length) * timeline.slot_seconds // DAY_SECONDS
        if day is None:
            day = 0 if days is None else self.np_random.integers(last_day + 1)
        if not (isinstance(day, Integral) and 0 <= int(day) <= last_day):
            raise InputError(
                f"first_day is {day!r}; it must be a whole number from 0 to {last_day}, "
                f"to leave {counted(length, 'slot')}"
            )
        first = timeline.slots_in(int(day) * 1440)
        return int(day), first, timeline.slots if days is None else first + length


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def _observation_space(playback: Playback) -> spaces.Space[Any]:
    cells = len(playback.macro.cell_names)
    boxes: dict[str, spaces.Space[Any]] = {
        "macro_load": spaces.Box(0.0, 1.0, (1,), np.float64),
        "cell_load": spaces.Box(0.0, 1.0, (cells,), np.float64),
    }
    flags = {"macro_seen": 1, **dict.fromkeys(("seen", "asleep", "may_sleep", "may_wake"), cells)}
    for name, size in flags.items():
        boxes[name] = spaces.Box(0, 1, (size,), np.bool_)
    for name, rows in playback.ahead.items():
        highest = {"hour": 24.0, "weekday": 6.0}.get(name, max(rows.max(), 1.0))
        boxes[name] = spaces.Box(min(rows.min(), 0.0), highest, rows.shape[1:], np.float64)
    return spaces.Dict(boxes)
