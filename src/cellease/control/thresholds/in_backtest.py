"""The threshold rule as a controller of a backtest: with given settings, or with tuned ones."""

import hashlib
from dataclasses import dataclass

import numpy as np
import polars as pl

from cellease.control.replay import Decisions, Replay
from cellease.control.thresholds.rule import RuleContext, Thresholds, run_rule
from cellease.control.thresholds.search import tune_macro
from cellease.model.thresholds import COLUMNS, clock_minutes, clock_text
from cellease.solvers.threads import ThreadPool


class ThresholdController:
    """Follows a table of thresholds. A cell that has no row never sleeps."""

    name = "given thresholds"
    is_built_in = True

    def __init__(self, table: pl.DataFrame) -> None:
        self._table = table
        self._digest = hashlib.sha256(table.write_csv().encode()).hexdigest()

    def __repr__(self) -> str:
        return f"ThresholdController({self._digest})"

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up."""
        return _follow(self._table.filter(macro=replay.usual.name), replay)


@dataclass(frozen=True)
class TunedController:
    """Finds each macro's thresholds from its warm-up, and then follows them."""

    name = "tuned thresholds"
    is_built_in = True

    def run(self, replay: Replay, threads: ThreadPool) -> Decisions:
        """Decide the slots after the warm-up, and hand back the table of thresholds."""
        (found, is_cautious), macro = tune_macro(replay), replay.usual
        minutes = found.after_slots * macro.timeline.slot_seconds / 60
        shared = found.macro_below / 100, found.macro_above / 100, minutes
        hours = [clock_text(60 * hour) for hour in found.hours]
        rows = [
            (
                macro.cell_names[cell],
                macro.name,
                place,
                found.cell_below[cell] / 100,
                *shared,
                *hours,
                is_cautious,
            )
            for place, cell in enumerate(found.order, 1)
        ]
        table = pl.DataFrame(rows, {**COLUMNS, "cautious": pl.Boolean()}, orient="row")
        return _follow(table, replay)._replace(thresholds=table)


def _follow(table: pl.DataFrame, replay: Replay) -> Decisions:
    """Run the rule with one macro's rows of a table of thresholds."""
    simulation, whole = replay.start(), replay.network.timeline
    if table.is_empty():
        return Decisions(simulation)
    positions = {name: cell for cell, name in enumerate(replay.usual.cell_names)}
    below, times = np.zeros(len(positions)), np.ones((3, len(positions)), np.int64)
    rows = sorted(table.iter_rows(named=True), key=lambda row: row["order"])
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
