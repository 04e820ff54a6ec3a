"""Turn a macro's settings into rows that hold without the scenario, and rows into the rule."""

from collections.abc import Sequence
from datetime import time
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import polars as pl

from cellease.arrays import Floats, Integers
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import LONGEST_DELAY_MINUTES, Candidate, Hours
from cellease.control.thresholds.rule import COMBINED_BELOW, Thresholds
from cellease.model.thresholds import (
    COMBINED_LOAD,
    MINIMUM_TIMES,
    WAKE_DELAY,
    RuleForm,
    clock_minutes,
    clock_text,
)
from cellease.results.macro_result import Rows
from cellease.settings.policy import KeepAwake

SheetRow = dict[str, Any]

_STEP = dict.fromkeys(("cell", "step", "from", "to"), pl.String())
_LENGTHS = "sleep_after_minutes", WAKE_DELAY, *MINIMUM_TIMES  # In the order of `Thresholds.times`.


class Sheet:
    """Writes one macro's settings. The search scores the very numbers that a row will hold."""

    def __init__(self, replay: Replay, form: RuleForm) -> None:
        self.form, self._macro = form, replay.usual
        first, rules = self._macro.first_row + 1, replay.network.keep_awake_rules
        daily = [rule for rule in rules if isinstance(rule.period.first, time)]
        self._kept_awake = [
            tuple(rule.period for rule in daily if rule.cells[first + cell])
            for cell in range(len(self._macro.cell_names))
        ]
        self._dated = [rule for rule in rules if rule.period.is_dated]

    def arrays(self, candidates: Sequence[Candidate]) -> tuple[Floats, Integers]:
        """Return `Thresholds.loads` and `Thresholds.times`, with a first axis of candidates."""
        shape = len(candidates), len(self._kept_awake)
        places = {x: place for place, x in enumerate(dict.fromkeys(c.hours for c in candidates))}
        distinct = np.array(list(map(self._minutes_of_day, places)))
        minutes = distinct[[places[c.hours] for c in candidates]]
        shared = [(c.macro_below, c.macro_above, c.macro_above, c.after_slots) for c in candidates]
        by_macro = np.array(shared)[:, None]
        loads, times = np.empty((*shape, 4)), np.ones((*shape, 6), np.int64)
        loads[..., 0] = np.array([c.cell_below for c in candidates]) * (minutes[..., 0] >= 0)
        loads[..., 1:], times[..., 2] = by_macro[..., :3], by_macro[..., 3]
        times[..., :2] = 60 * minutes
        if not self.form.tests_combined_load:
            loads[..., COMBINED_BELOW] = np.inf
        return loads / 100, times

    def rows(self, settings: Candidate) -> list[SheetRow]:
        """Return a row for each cell."""
        rows, hours = [], self._minutes_of_day(settings.hours)
        optional = {
            "min_sleep_minutes": self._macro.policy.min_sleep_minutes,
            "min_awake_minutes": self._macro.policy.min_awake_minutes,
            WAKE_DELAY: self._minutes(1),
            COMBINED_LOAD: settings.macro_above / 100,
        }
        for place, cell in enumerate(settings.order, 1):
            opens, closes = hours[cell] if (has_hours := hours[cell][0] >= 0) else (0, 1440)
            row = {
                "cell": self._macro.cell_names[cell],
                "macro": self._macro.name,
                "order": place if settings.is_ordered else None,
                "sleep_below_load": has_hours * settings.cell_below[cell] / 100,
                "sleep_below_macro_load": settings.macro_below / 100,
                "wake_above_macro_load": settings.macro_above / 100,
                "sleep_after_minutes": self._minutes(settings.after_slots),
                "from": clock_text(opens),
                "to": clock_text(closes),
            }
            rows.append(row | {name: optional[name] for name in self.form.optional_columns})
        return rows

    def manual_steps(self, rows: Sequence[SheetRow]) -> Rows:
        """Return what no row can hold: the dates on which to keep a cell awake, and contracts."""
        sleeping = {row["cell"] for row in rows if row["sleep_below_load"]}
        steps: list[tuple[str | None, ...]] = [x.as_timer() for x in self._macro.contracts]
        for rule in self._dated:
            dates = [x and x.isoformat() for x in (rule.period.first, rule.period.last)]
            cells = compress(self._macro.cell_names, rule.cells[self._macro.first_row + 1 :])
            steps += [(cell, "keep awake", *dates) for cell in cells if cell in sleeping]
        return Rows([dict(zip(_STEP, step, strict=True)) for step in steps], _STEP)

    def _minutes(self, slots: int) -> float:
        """Return whole minutes, up to what a node takes, that a replay rounds up to these slots."""
        minutes = slots * self._macro.timeline.slot_seconds // 60
        return float(min(max(minutes, 1), LONGEST_DELAY_MINUTES))

    def _minutes_of_day(self, hours: Sequence[Hours]) -> list[tuple[int, int]]:
        return list(map(_without, self._kept_awake, hours))


@lru_cache(4096)
def _without(kept_awake: tuple[KeepAwake, ...], hours: Hours) -> tuple[int, int]:
    """Return the longest part of some hours that is not kept awake, in minutes; -1 if none is."""
    minute = np.arange(1440)
    is_free = (minute - 60 * hours[0]) % 1440 < 60 * ((hours[1] - hours[0]) % 24 or 24)
    for period in kept_awake:
        first, last = (60 * x.hour + x.minute + x.second / 60 for x in (period.first, period.last))
        is_free &= (minute - int(first)) % 1440 >= (np.ceil(last) - int(first)) % 1440
    if is_free.all() or not is_free.any():
        return (0, 1440) if is_free.all() else (-1, -1)
    opens = np.flatnonzero(is_free & ~np.roll(is_free, 1))
    lengths = [int(np.roll(is_free, -start).argmin()) for start in opens]
    start = int(opens[np.argmax(lengths)])
    return start, (start + max(lengths)) % 1440


def thresholds_of(rows: Sequence[SheetRow], replay: Replay) -> Thresholds:
    """Return the rule of one macro's rows. A cell that has no row never sleeps."""
    timeline, rows = replay.network.timeline, sorted(rows, key=lambda row: row["order"] or 0)
    positions = {name: cell for cell, name in enumerate(replay.usual.cell_names)}
    loads, times = np.zeros((len(positions), 4)), np.ones((len(positions), 6), np.int64)
    for row in rows:
        cell, combined = positions[row["cell"]], row.get(COMBINED_LOAD)
        sleep = row["sleep_below_load"], row["sleep_below_macro_load"]
        loads[cell] = *sleep, np.inf if combined is None else combined, row["wake_above_macro_load"]
        lengths = (row.get(name) or 0 for name in _LENGTHS)
        hours = (60 * clock_minutes(row[edge]) for edge in ("from", "to"))
        times[cell] = *hours, *(max(1, timeline.slots_in(minutes)) for minutes in lengths)
    order = np.array([positions[row["cell"]] for row in rows], np.int64)
    return Thresholds(order, rows[0]["order"] is not None, loads, times)
