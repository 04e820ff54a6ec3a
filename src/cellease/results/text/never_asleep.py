"""The reasons why a cell never sleeps, in words."""

from typing import Any

import polars as pl

from cellease.results.awake_reasons import Reason
from cellease.results.run import Run
from cellease.results.scoreboard import FORECAST
from cellease.results.summary import BacktestSummary, Summary

MOST_NAMED_CELLS = 12  # For each reason.

_WORDS: dict[Reason, str] = {
    "protected": "It is protected in the cell list",
    "floor": "Its sleep would take users below policy.min_throughput_mbps",
    "kept_awake": "policy.keep_awake keeps it awake throughout",
    "no_load": "Its load is missing whenever it may sleep",
    "no_macro_load": "Its macro's load is missing whenever it may sleep",
    "macro_over_limit": "Its macro is already over the limit whenever it may sleep",
    "no_room": "There is never room under the limit for its traffic",
    "no_price": "Electricity costs nothing, or less, whenever it could sleep",
    "macro_radio": (
        "It shares the macro's radio, which never sleeps, and moving its traffic gains nothing"
    ),
    "radio_stays_awake": (
        "It shares its radio with a cell that must stay awake, and moving its traffic gains nothing"
    ),
    "no_room_for_radio": (
        "There is never room for the traffic of all cells on its radio, and alone it gains nothing"
    ),
    "no_gain": "Carrying its traffic elsewhere would cost at least as much as its sleep gains",
    "others_sleep": "Other cells sleep instead, and leave no room in which its sleep would gain",
    "rules": "Its chances to sleep are too short for the minimum times or the switch_cost",
    "not_chosen": "Its sleep could gain something, but this solver did not choose it",
}


def reason_words(summary: Summary) -> dict[Reason, str]:
    """Return a sentence for each reason. Why a gain was left depends on who decided."""
    words = _WORDS.copy()
    if summary.objective == "carbon":
        words["no_price"] = "Electricity emits no CO2 whenever it could sleep"
    if isinstance(summary, BacktestSummary):
        missed = "Its sleep could have gained something, but "
        if summary._scoreboard.own.contender == FORECAST:
            missed += "the forecast did not choose it at this risk"
        else:
            missed += f"{summary.controller} did not choose it"
        return words | {"not_chosen": missed}
    if summary.stop_reason == "proven":  # Then only the rules on its radio's other cells remain.
        return words | {"not_chosen": _WORDS["rules"]}
    return words


def never_asleep_rows(run: Run) -> list[dict[str, Any]]:
    """Return each reason, how many cells it holds for and the first of them; commonest first."""
    words = pl.col("awake_reason").replace_strict(reason_words(run.summary), return_dtype=pl.String)
    groups = run.cells.drop_nulls("awake_reason").group_by(why=words, maintain_order=True)
    rows = groups.agg(count=pl.len(), names=pl.col("cell").head(MOST_NAMED_CELLS))
    return rows.sort("count", descending=True, maintain_order=True).to_dicts()
