"""How near the figures come to the truth on networks that already sleep, and what that costs."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

import cellease
from benchmarks.known_demand import LAYOUTS, Demand, counters, draw_demand, thresholds, timer
from benchmarks.measure import Table, command_cost
from benchmarks.sectors import write_sectors

SEEDS = range(110, 113)  # No constant was chosen on these.
RULES = {
    "timer": timer,
    "timer, in parts of slots": partial(timer, first_hour=1.2, last_hour=5.4),
    "thresholds": thresholds,
}


def run() -> Iterator[Table]:
    """Give the worst error of three networks, each of eight macros for four weeks."""
    warnings.simplefilter("ignore", cellease.InputWarning)
    rows = []
    for layout in LAYOUTS:
        for name, rule in RULES.items():
            demands = [draw_demand(layout, seed, 8, 28) for seed in SEEDS]
            found = pl.DataFrame([errors(demand, rule(demand)) for demand in demands])
            worst = found.select(pl.all().abs().max()).row(0, named=True)
            rows.append(
                {"Layout": layout, "Today": name} | {k: f"{x:.1%}" for k, x in worst.items()}
            )
    yield Table("Errors on restored demand, and on the loads as recorded", rows)
    with TemporaryDirectory() as name:
        _cost(Path(name), 2)  # Compiles.
        yield Table("A week of sectors that sleep at night", [_cost(Path(name), 10_000)])


def errors(demand: Demand, asleep: np.ndarray, warmup_days: int = 14) -> dict[str, float]:
    """Return the errors. Those of a gain are shares of today's saving, and the others relative."""
    truth, shown = demand.scenario(), counters(demand, asleep)
    saved_today, overloaded_today = demand.today(asleep)
    true_gain = cellease.plan(truth).summary.energy_saved_kwh - saved_today
    true_forecast = cellease.backtest(truth, 0.01, warmup_days).summary.energy_saved_kwh
    first = demand.timeline.slots_in(1440 * warmup_days)
    later_today, _ = demand._replace(loads=demand.loads[first:]).today(asleep[first:])

    found = {}
    for label, undo in {"": True, ", as recorded": False}.items():
        scenario = demand.scenario(shown, asleep, undo_offload=undo)
        plan, tuned = cellease.plan(scenario).summary, cellease.tune(scenario, 0.01, warmup_days)
        replayed = cellease.backtest(truth, 0.01, warmup_days, thresholds=tuned.thresholds).summary
        promised = tuned.summary.gain_over_today().kwh
        found |= {
            f"Plan's gain{label}": (plan.gain_over_today().kwh - true_gain) / saved_today,
            f"Tuned gain{label}": (promised - replayed.energy_saved_kwh) / later_today + 1,
            f"Forecast{label}": tuned.summary.forecast_energy_saved_kwh / true_forecast - 1,
        }
        if undo:
            error = plan.as_operated_overload_share - overloaded_today
            found["Today's overloads"] = error / max(overloaded_today, 1e-3)
    return found


def _cost(folder: Path, sectors: int) -> dict[str, float]:
    """Plan with and without restoring. Two carriers a sector are blank for six hours a day."""
    file = write_sectors(folder / str(sectors), sectors, 7)
    traffic = pl.read_parquet(file.with_name("traffic.parquet"))
    sleeps = (pl.col("time").dt.hour() < 6) & pl.col("cell").str.contains("-[12]$")
    traffic.with_columns(load=pl.when(~sleeps).then("load")).write_parquet(
        file.with_name("traffic.parquet")
    )
    command = "plan", file, "--out", file.with_name("out"), "--format=parquet"
    command += ("--set=traffic.blank=asleep",)
    runs = [
        [command_cost(*command, f"--set=traffic.undo_offload={undo}", cores=2) for _ in range(3)]
        for undo in ("true", "false")
    ]
    restored, as_recorded = np.min(runs, axis=1)
    return {
        "Sectors": sectors,
        "Seconds": restored[0],
        "Times the key off": restored[0] / as_recorded[0],
        "Peak MB": restored[1],
        "Peak MB with the key off": as_recorded[1],
    }
