"""Score each firm offer on the days that were replayed."""

import numpy as np
import polars as pl

from cellease.model.offers import COLUMNS, MHZ_A_BLOCK, Window, hours_of_week
from cellease.model.thresholds import clock_text
from cellease.model.timeline import USUAL_WEEK
from cellease.results.macro_result import STATUSES, MacroResult, Rows
from cellease.results.run import Run
from cellease.settings.calendar_keys import SHORT_DAY_NAMES

OFFERS, AREAS, LEFT_OUT = "offers", "areas", "left_out"
"""The tables that `offer` adds."""


def scored_offers(windows: list[tuple[str, Window]], macro_result: MacroResult) -> list[Rows]:
    """Return a row a window. It has no figures if none of its hours was scored."""
    macro, rows = macro_result.macro, []
    hours, positions = hours_of_week(macro.timeline), {x: n for n, x in enumerate(macro.cell_names)}
    is_overloaded = macro_result.status == STATUSES.index("overloaded")
    is_scored = ~np.isnan(macro_result.load_after)
    for name, window in sorted(windows, key=lambda pair: (positions[pair[0]], pair[1])):
        cell, figures = positions[name], [None] * 3
        blocks, slots = macro.cells.resource_blocks[cell], window.in_week[hours] & is_scored
        if slots.any():
            by_hour = np.bincount(hours[slots] % 24)
            overloads = np.bincount(hours[slots] % 24, is_overloaded[slots])
            worst = (overloads / np.maximum(by_hour, 1)).max()
            # The window's share of its cell's sleep is charged that share of the switches.
            share = slots.sum() / max((macro_result.asleep[:, cell] & is_scored).sum(), 1)
            switching = share * macro_result.switches[cell] * macro.policy.switch_cost
            loss = max(switching - macro_result.energy_revenue[slots, cell].sum(), 0.0)
            rb_hours = blocks * slots.sum() * macro.timeline.slot_hours
            figures = [is_overloaded[slots].mean(), worst, loss / rb_hours]
        times = clock_text(60 * window.start), clock_text(60 * window.end)
        values = [name, macro.name, blocks, window.days, *times, *figures]
        rows.append(dict(zip(COLUMNS, values, strict=True)))
    if (weekend := macro.timeline.week.weekend) == USUAL_WEEK.weekend:
        return [Rows(rows, COLUMNS)]
    names = " ".join(SHORT_DAY_NAMES[day] for day in weekend)  # So that the file holds by itself.
    return [Rows([row | {"weekend": names} for row in rows], {**COLUMNS, "weekend": pl.String()})]


def area_tables(run: Run, hours_lost: tuple[tuple[str, int], ...]) -> dict[str, pl.DataFrame]:
    """Sum up the common windows. A band's MHz are those that all of its sleeping cells free."""
    cells, blocks = run.cells.select("area", "band", "cell"), pl.col("resource_blocks")
    offers = cells.join(run.scan(OFFERS).collect(), "cell", "left", maintain_order="left")
    areas = offers.group_by("area", "band").agg(
        (blocks.min() * MHZ_A_BLOCK).round(6).alias("mhz"),
        pl.max("days", "from", "to"),
        cells=blocks.count(),
        cells_left_out=blocks.null_count(),
        overload_share=pl.mean("overload_share"),
        break_even_price=(blocks * pl.col("break_even_price")).mean() / blocks.mean(),
    )
    lost = pl.DataFrame(hours_lost, {"cell": pl.String, "hours_lost": pl.Int64}, orient="row")
    left_out = cells.join(lost, "cell").sort("area", "band", "cell")
    return {AREAS: areas.sort("area", "band"), LEFT_OUT: left_out}
