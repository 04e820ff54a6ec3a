"""One macro of a scenario as a Gymnasium environment."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from gymnasium import Env, spaces
from gymnasium.error import ResetNeeded

from cellease.api.playbacks import playbacks_of
from cellease.api.scenario import Scenario
from cellease.control.own.episode import Episode, Observation
from cellease.control.own.playback import Playback
from cellease.errors import InputError
from cellease.model.timeline import DAY_SECONDS
from cellease.phrases import counted, quoted, suggestion

_OPTIONS = ("days", "first_day", "last_day", "macro")


class Environment(Env[Observation, Any]):
    """Decide which of a macro's small cells sleep, a slot a step, from its counters alone.

    The action holds one flag a small cell: true is asleep. The reward is the slot's score in the
    objective's unit. `info` holds `overloaded`, `overridden_wishes` and `optimum`, which is the
    most that the slot could have earned with no minimum time and no cost of switching.

    Args:
        scenario: The cells, traffic, prices and policy. None is the demo, which is generated.
        macro: The macro's name. None takes the first that has small cells.
        overload_penalty: The reward of an overloaded slot is what contracts pay, minus this.
        render_mode: Must be None, since nothing is drawn.
        truncate_at_end: The traffic's end truncates, as in `Sleep-v1`. If false, it terminates.

    Raises:
        InputError: An argument is not valid, or the macro has nothing to decide.
    """

    def __init__(
        self,
        scenario: Scenario | None = None,
        macro: str | None = None,
        overload_penalty: float = 0.0,
        render_mode: None = None,
        truncate_at_end: bool = False,
    ) -> None:
        if render_mode is not None:
            raise InputError(
                f"render_mode is {render_mode!r}; nothing is drawn, so it must be None"
            )
        if not _is_amount(overload_penalty):
            raise InputError(
                f"overload_penalty is {overload_penalty!r}; it must be a number, at least 0"
            )
        self._playbacks, self._penalty = playbacks_of(scenario), float(overload_penalty)
        self._playback = self._playbacks.get(macro)
        self._own_macro = self._playback.macro.name
        self._macros = self._playbacks.as_large_as(self._own_macro)
        self._timeline = self._playback.macro.timeline
        self._episode: Episode | None = None
        self._options: dict[str, Any] = {}
        self._end, self._truncates = 0, truncate_at_end
        self.action_space = spaces.MultiBinary(len(self._playback.macro.cell_names))
        alike = self._playbacks.prepare_if_few(self._macros)
        self.observation_space = _observation_space(self._playback, alike)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and return the counters of its first slot, with every cell awake.

        Args:
            seed: Seeds the choice of the first day and of the macro.
            options: `days` is the episode's length, and `first_day` its start, counted from 0.
                With `days` alone the start is random. With neither, all the traffic is played.
                No episode goes past the end of `last_day`. `macro` is a name, or `"random"` among
                the macros with as many cells. A reset with no seed and no options keeps the last
                options.

        Returns:
            The observation, and an `info` that holds `first_day` and `macro`.

        Raises:
            InputError: An option is unknown, or the traffic is too short for it.
        """
        super().reset(seed=seed)
        # A vector environment takes its `reset_mask` out of the options, and passes on the rest.
        options = {name: x for name, x in (options or {}).items() if name != "reset_mask"}
        if not options and seed is None:
            options = self._options
        if unknown := [name for name in options if name not in _OPTIONS]:
            hint = suggestion(str(unknown[0]), _OPTIONS)
            raise InputError(f"unknown option {quoted(unknown[0])}; {hint}")
        first_day, first, end = self._period(options)
        self._playback = self._chosen(options.get("macro"))
        self._options, self._episode, self._end = options, self._playback.start(first), end
        info = {"first_day": first_day, "macro": self._playback.macro.name}
        return self._episode.observation(), info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Decide the coming slot. Only the traffic's end can terminate; any other end truncates."""
        episode, terms = self._episode, self._playback.terms
        if episode is None or episode.slot == self._end:
            raise ResetNeeded("no episode is under way; call reset")
        slot = episode.slot
        try:
            overridden, earned, overloaded = episode.decide_and_score(action, terms)
        except InputError as error:
            place = f"macro {quoted(self._playback.macro.name)} at {self._timeline.describe(slot)}"
            raise InputError(f"{place}: {error}") from None
        reward = earned - self._penalty if overloaded else earned
        terminated = episode.slot == self._timeline.slots and not self._truncates
        truncated = episode.slot == self._end and not terminated
        info = {
            "overloaded": overloaded,
            "optimum": terms.optimum.item(slot),
            "overridden_wishes": overridden,
        }
        return episode.observation(), reward, terminated, truncated, info

    def _chosen(self, name: str | None) -> Playback:
        """Return the macro that an episode's option asks for."""
        if name == "random":
            name = self._macros[self.np_random.integers(len(self._macros))]
        playback = self._playbacks.get(self._own_macro if name is None else name)
        cells, own = len(playback.macro.cell_names), len(self._playback.macro.cell_names)
        if cells != own:
            raise InputError(
                f"macro {quoted(name)} has {counted(cells, 'small cell')}, but this environment's "
                f"spaces are for {own}; make another environment for that macro"
            )
        return playback

    def _period(self, options: dict[str, Any]) -> tuple[int, int, int]:
        """Return an episode's first day, its first slot, and the slot after its last."""
        timeline, days, day = self._timeline, options.get("days"), options.get("first_day")
        end, span, length = timeline.slots, "the traffic's", 2
        if (last_day := options.get("last_day")) is not None:
            last_day = _day("last_day", last_day, (end - 1) * timeline.slot_seconds // DAY_SECONDS)
            end, span = min(timeline.slots_in((last_day + 1) * 1440), end), "last_day's"
        if days is not None:
            length = timeline.slots_in(days * 1440) if _is_amount(days) else 0
            if not 2 <= length <= end:
                most = f"{span} {end * timeline.slot_hours / 24:.4g} days"
                raise InputError(f"days is {days!r}; it must be from 2 slots to {most}")
        latest = (end - length) * timeline.slot_seconds // DAY_SECONDS
        if day is None:
            day = 0 if days is None else self.np_random.integers(latest + 1)
        day = _day("first_day", day, latest, f", to leave {counted(length, 'slot')}")
        first = timeline.slots_in(day * 1440)
        return day, first, end if days is None else first + length


def _day(name: str, day: object, latest: int, reason: str = "") -> int:
    if not (isinstance(day, Integral) and 0 <= int(day) <= latest):
        raise InputError(f"{name} is {day!r}; it must be a whole number from 0 to {latest}{reason}")
    return int(day)


def _is_amount(value: object) -> bool:
    return isinstance(value, Real) and 0 <= float(value) < math.inf


def _observation_space(playback: Playback, alike: list[Playback] | None) -> spaces.Space[Any]:
    """Make a space for all macros of this size. `alike` is None if they are too many to look at."""
    cells = len(playback.macro.cell_names)
    boxes: dict[str, spaces.Space[Any]] = {
        "macro_load": spaces.Box(0.0, 1.0, (1,), np.float64),
        "cell_load": spaces.Box(0.0, 1.0, (cells,), np.float64),
    }
    flags = {"macro_seen": 1, **dict.fromkeys(("seen", "asleep", "may_sleep", "may_wake"), cells)}
    for name, size in flags.items():
        boxes[name] = spaces.Box(0, 1, (size,), np.bool_)
    for name in playback.ahead:
        rows = np.vstack([one.ahead[name] for one in alike or [playback]])
        highest = {"hour": 24.0, "weekday": 6.0}.get(name, max(rows.max(), 1.0))
        if name == "bids_pay" and not alike and playback.macro.bids_pay is not None:
            highest = np.inf
        boxes[name] = spaces.Box(min(rows.min(), 0.0), highest, rows.shape[1:], np.float64)
    return spaces.Dict(boxes)
