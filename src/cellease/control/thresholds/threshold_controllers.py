"""The threshold rule as a controller of a backtest: with given settings, or with tuned ones."""

import hashlib
from dataclasses import dataclass

import numpy as np
import polars as pl

from cellease.control.evidence import Evidence, gone_cells
from cellease.control.offers.timer_controllers import follow_timer
from cellease.control.offers.window_search import USUAL_MIN_HOURS, find_windows
from cellease.control.replay import Controller, Decisions, Replay
from cellease.control.thresholds.candidates import Candidate
from cellease.control.thresholds.own_search import OwnSearch
from cellease.control.thresholds.pool import SharedSettings
from cellease.control.thresholds.profiles import MacroHistory
from cellease.control.thresholds.rule import RuleContext
from cellease.control.thresholds.sheet import Sheet, SheetRow, thresholds_of
from cellease.control.thresholds.trial import NEAR_OVERLOADS, WORTH, run_rule
from cellease.model.offers import Window
from cellease.model.thresholds import COLUMNS, RuleForm
from cellease.results.macro_result import Rows
from cellease.results.result_tables import MANUAL_STEPS, THRESHOLDS
from cellease.results.scoreboard import TIMER, Contender
from cellease.solvers.threads import ThreadPool

# What a macro's own settings must add, over the root of the overloads that the risk allows.
_CLEAR_GAIN = 0.1
_SAFER = 0.8, 0.65, 0.5, 0.35  # Times the loads of the safest profile.


class ThresholdController(Controller):
    """Follows a table of thresholds. A cell that has no row never sleeps."""

    contender = Contender("thresholds", "given thresholds")

    def __init__(self, table: pl.DataFrame, form: RuleForm) -> None:
        self.table, self._form = table.drop("place", strict=False), form
        self._digest = hashlib.sha256(self.table.write_csv().encode()).hexdigest()

    def __repr__(self) -> str:
        return f"ThresholdController({self._digest}, {self._form})"

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up."""
        return follow(self.table.filter(macro=replay.usual.name).to_dicts(), replay, self._form)


@dataclass(frozen=True)
class TunedController(Controller):
    """Gives each macro the best of the network's profiles for it, and then follows that."""

    shared: SharedSettings
    is_exact: bool  # nothing but the order may be a macro's own
    form: RuleForm

    contender = Contender("thresholds", "tuned thresholds", tables=(THRESHOLDS, MANUAL_STEPS))
    rivals = (TIMER,)

    @property
    def pooled_macros(self) -> int:
        """How many macros share their evidence."""
        return max(self.shared.macros, 1)

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up, and hand back the table of thresholds."""
        macro, history = replay.usual, MacroHistory.of(replay, self.is_exact, self.form)
        found = Candidate.never(len(macro.cell_names), macro.limit, self.form.has_order)
        number = None
        if history and self.shared.profiles:
            scores = history.scores(self.shared.profiles, self.shared.load_scales, replay.risk)
            if (values := self.shared.values(history, scores)).max() > 0:
                found = history.settings(self.shared.profiles[values.argmax()])
                number = 1 + int(values.argmax())
        windows = find_windows(replay, history.macro if history else None, USUAL_MIN_HOURS, threads)
        if history and not self.is_exact:
            found = self._own_if_better(history, found, replay.risk)
            found = self._timer_if_better(history, found, windows)
        has_little = self.shared.is_cautious or (history is None and macro.limit > 0)
        gone = gone_cells(history.macro) if history else ()
        sheet = history.trials.sheet if history else Sheet(replay, self.form)
        rows = [row for row in sheet.rows(found) if row["cell"] not in gone]
        return follow(rows, replay, self.form)._replace(
            is_cautious=has_little and bool(rows),
            tables=lambda _: [self._table(rows, has_little, number), sheet.manual_steps(rows)],
            rivals=(follow_timer(windows, replay).simulation,),
        )

    def _table(self, rows: list[SheetRow], is_cautious: bool, profile: int | None) -> Rows:
        schema = {**COLUMNS, "cautious": pl.Boolean()}
        if self.is_exact:
            schema["profile"] = pl.Int64()
        schema |= dict.fromkeys(self.form.optional_columns, pl.Float64())
        marked = [
            row | {"cautious": is_cautious, "profile": profile if row["sleep_below_load"] else None}
            for row in rows
        ]
        return Rows(marked, schema)

    def _timer_if_better(
        self, history: MacroHistory, found: Candidate, windows: list[tuple[int, Window]]
    ) -> Candidate:
        """Try the best plain timer with a wake-up for safety. A row has one window for all days."""
        hours = {cell: (x.start, x.end) for cell, x in windows if x.days != "weekends"}
        timer = history.candidates.timer(hours)
        theirs, ours = history.replayed([found, timer], self.shared.load_scales)
        gain = ours - theirs
        return timer if gain[WORTH] > self.shared.price * gain[NEAR_OVERLOADS] and hours else found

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


def follow(rows: list[SheetRow], replay: Replay, form: RuleForm) -> Decisions:
    """Run the rule with one macro's rows of a table of thresholds."""
    simulation = replay.start()
    if not rows:
        return Decisions(simulation)
    context = RuleContext.of(replay, form, replay.network.timeline, replay.first_slot)
    down_slots = run_rule(thresholds_of(rows, replay), simulation, context)
    return Decisions(simulation, distrusted_slots=down_slots)
