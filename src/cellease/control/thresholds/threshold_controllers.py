"""The threshold rule as a controller of a backtest: with given settings, or with tuned ones."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from cellease.control.evidence import Evidence, gone_cells
from cellease.control.replay import Controller, Decisions, Replay
from cellease.control.thresholds.candidates import LONGEST_DELAY_MINUTES, Candidate
from cellease.control.thresholds.own_search import OwnSearch
from cellease.control.thresholds.pool import SharedSettings
from cellease.control.thresholds.profiles import MacroHistory
from cellease.control.thresholds.rule import RuleContext, Thresholds, run_rule
from cellease.control.thresholds.trial import NEAR_OVERLOADS, WORTH
from cellease.model.macro import Macro
from cellease.model.thresholds import COLUMNS, clock_minutes, clock_text
from cellease.results.macro_result import Rows
from cellease.results.result_tables import THRESHOLDS
from cellease.results.scoreboard import Contender
from cellease.solvers.threads import ThreadPool

_CLEAR_GAIN = (
    0.1  # Over the root of the overloads that the risk allows: what own settings must add.
)
_SAFER = 0.8, 0.65, 0.5, 0.35  # Times the loads of the safest profile.


class ThresholdController(Controller):
    """Follows a table of thresholds. A cell that has no row never sleeps."""

    contender = Contender("thresholds", "given thresholds")

    def __init__(self, table: pl.DataFrame) -> None:
        self._table = table
        self._digest = hashlib.sha256(table.write_csv().encode()).hexdigest()

    def __repr__(self) -> str:
        return f"ThresholdController({self._digest})"

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up."""
        return _follow(self._table.filter(macro=replay.usual.name).to_dicts(), replay)


@dataclass(frozen=True)
class TunedController(Controller):
    """Gives each macro the best of the network's profiles for it, and then follows that."""

    shared: SharedSettings
    is_exact: bool  # nothing but the order may be a macro's own

    contender = Contender("thresholds", "tuned thresholds", tables=(THRESHOLDS,))

    @property
    def pooled_macros(self) -> int:
        """How many macros share their evidence."""
        return max(self.shared.macros, 1)

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up, and hand back the table of thresholds."""
        macro, history = replay.usual, MacroHistory.of(replay, self.is_exact)
        found, number = Candidate.never(len(macro.cell_names), macro.limit), None
        if history and self.shared.profiles:
            scores = history.scores(self.shared.profiles, self.shared.load_scales, replay.risk)
            if (values := self.shared.values(history, scores)).max() > 0:
                found = history.settings(self.shared.profiles[values.argmax()])
                number = 1 + int(values.argmax())
        if history and not self.is_exact:
            found = self._own_if_better(history, found, replay.risk)
        gone = gone_cells(history.macro) if history else ()
        is_cautious = bool(macro.cell_names) and (
            self.shared.is_cautious or (history is None and macro.limit > 0)
        )
        rows = [
            row | {"cautious": is_cautious}
            for row in _rows(found, macro)
            if row["cell"] not in gone
        ]
        schema = {**COLUMNS, "cautious": pl.Boolean()}
        if self.is_exact:
            schema["profile"] = pl.Int64()
            rows = [row | {"profile": number if row["sleep_below_load"] else None} for row in rows]
        tables = [Rows(rows, schema)]
        return _follow(rows, replay)._replace(is_cautious=is_cautious, tables=lambda _: tables)

    def _own_if_better(self, history: MacroHistory, pooled: Candidate, risk: float) -> Candidate:
        """Search a long history by itself. With a short one, only look for a safer profile."""
        evidence, shared = Evidence.of(history.macro, risk), self.shared
        if not history.candidates.useful_cells:
            return pooled
        if not evidence.is_too_little:
            own = OwnSearch(history.macro, history.trials, evidence).run(history.candidates)
            theirs, ours = history.replayed([pooled, own], shared.load_scales)
            gain = ours - theirs
            clear_gain = _CLEAR_GAIN / evidence.expected**0.5 if shared.macros > 1 else 0.0
            cost = shared.price * max(gain[NEAR_OVERLOADS], 0.0) if shared.macros > 1 else 0.0
            return own if gain[WORTH] - cost > clear_gain * theirs[WORTH] else pooled
        if any(pooled.cell_below) or not shared.profiles:
            return pooled
        safer = [shared.profiles[-1].scaled(factor) for factor in _SAFER]
        scores = history.scores(safer, shared.load_scales, risk)
        values = np.where(scores[:, NEAR_OVERLOADS] <= evidence.allowed, scores[:, WORTH], 0.0)
        return history.settings(safer[values.argmax()]) if values.max() > 0 else pooled


def _rows(settings: Candidate, macro: Macro) -> list[dict[str, Any]]:
    """Return a row of the table of thresholds for each cell."""
    minutes = settings.after_slots * macro.timeline.slot_seconds / 60
    return [
        {
            "cell": macro.cell_names[cell],
            "macro": macro.name,
            "order": place,
            "sleep_below_load": settings.cell_below[cell] / 100,
            "sleep_below_macro_load": settings.macro_below / 100,
            "wake_above_macro_load": settings.macro_above / 100,
            "sleep_after_minutes": float(min(minutes, LONGEST_DELAY_MINUTES)),
            "from": clock_text(60 * settings.hours[0]),
            "to": clock_text(60 * settings.hours[1]),
        }
        for place, cell in enumerate(settings.order, 1)
    ]


def _follow(rows: list[dict[str, Any]], replay: Replay) -> Decisions:
    """Run the rule with one macro's rows of a table of thresholds."""
    simulation, whole = replay.start(), replay.network.timeline
    if not rows:
        return Decisions(simulation)
    positions = {name: cell for cell, name in enumerate(replay.usual.cell_names)}
    below, times = np.zeros(len(positions)), np.ones((3, len(positions)), np.int64)
    rows = sorted(rows, key=lambda row: row["order"])
    for row in rows:
        cell = positions[row["cell"]]
        below[cell] = row["sleep_below_load"]
        times[0, cell] = max(1, whole.slots_in(row["sleep_after_minutes"]))
        times[1:, cell] = 60 * clock_minutes(row["from"]), 60 * clock_minutes(row["to"])
    thresholds = Thresholds(
        np.array([positions[row["cell"]] for row in rows], np.int64),
        below,
        rows[0]["sleep_below_macro_load"],
        rows[0]["wake_above_macro_load"],
        *times,
    )
    context = RuleContext.of(simulation, whole, replay.lead_slots, replay.first_slot)
    return Decisions(simulation, distrusted_slots=run_rule(thresholds, simulation, context))
