"""Sectors of four carriers on generated traffic: a day beside HiGHS, and a country for a week."""

import json
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl

from benchmarks.measure import Table, command_cost, cpu_seconds
from benchmarks.milan import START
from benchmarks.peers import plan_sets_with_highs
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_settings
from cellease.market.clearing import recorded_macro
from cellease.model.sleep_value import SleepValues
from cellease.model.timeline import Timeline
from cellease.planning.sector_plan import solve_sector
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.threads import ThreadPool

TYPES = "lte-2t", "lte-4t", "lte-4t", "nr-32t"  # The first is the macro's.
SCENARIO = """\
# The traffic is generated.
cells = "cells.csv"
traffic = "traffic.parquet"
electricity.price = 0.2
policy = { macro_limit = 0.8, min_sleep_minutes = 60, min_awake_minutes = 60 }
"""


def run() -> Iterator[Table]:
    """Plan single days beside HiGHS, then time the whole command by the clock."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        yield Table("One sector's day, beside HiGHS", [beside_highs(folder, n) for n in range(6)])
        yield Table("A week of 15-minute slots", [_country(folder, n) for n in (1000, 10_000)])


def write_sectors(folder: Path, sectors: int, days: int, seed: int = 0) -> Path:
    """Write a scenario of 15-minute slots, with long Parquet in time order, and return its path.

    Loads follow a daily wave, with a random peak and busy hour, and noise in every slot. In every
    second sector, counting from `seed`, the two middle carriers share a radio.
    """
    folder.mkdir(parents=True, exist_ok=True)
    rows = []
    for number in range(sectors):
        macro = f"sector-{number:05}"
        radio = macro if (number + seed) % 2 else None
        rows.append((macro, TYPES[0], None, None, None))
        rows += [(f"{macro}-{n}", TYPES[n], macro, 1, radio if n < 3 else None) for n in (1, 2, 3)]
    columns = ["cell", "type", "macro", "takes_offload", "shared_radio"]
    cells = pl.DataFrame(rows, columns, orient="row")
    cells.write_csv(folder / "cells.csv")

    random, times = np.random.default_rng(seed), Timeline(START, 900, 96 * days, "UTC").times
    peak = random.uniform([0.4, 0.3, 0.3, 0.1], [0.8, 0.8, 0.8, 0.4], (sectors, 4)).ravel()
    busy_slot = random.uniform(56, 84, sectors).repeat(4)

    def one_day(slots: np.ndarray) -> pl.LazyFrame:
        wave = 0.55 + 0.45 * np.cos(2 * np.pi * (slots[:, None] - busy_slot) / 96)
        loads = np.minimum(peak * wave * random.lognormal(0, 0.2, wave.shape), 1)
        rows = times[slots].to_frame().lazy()
        rows = rows.join(cells.lazy().select("cell"), how="cross", maintain_order="left_right")
        return rows.with_columns(load=pl.Series(loads.round(4).ravel()))

    pl.concat(map(one_day, np.arange(len(times)).reshape(days, 96))).sink_parquet(
        folder / "traffic.parquet"
    )
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"


def beside_highs(folder: Path, seed: int) -> dict[str, str | float]:
    """Solve one day both ways. Our time includes the table of sets, which HiGHS is given."""
    file = write_sectors(folder / f"day-{seed}", 1, 1, seed)
    network = NetworkReader(file).read(read_settings(file, {}))
    macro = recorded_macro(network, 0)
    given, rules = SleepValues.of(macro), Rules(4, 4, 0.0)
    ours, plan = cpu_seconds(lambda: solve_sector(given, rules, None, ThreadPool(1)), 5)
    table = given.set_values(0, np.arange(3), np.zeros_like(given.may_sleep))
    theirs, value = cpu_seconds(lambda: plan_sets_with_highs(table, 4, 4), 2)
    assert plan.stop_reason == "proven"
    assert abs(plan.value - value) <= 1e-7 * value, "the values differ"
    return {
        "Seed": seed,
        "Shared radio": "yes" if seed % 2 else "no",
        "cellease, ms": 1000 * ours,
        "HiGHS, ms": 1000 * theirs,
        "Times faster": theirs / ours,
    }


def _country(folder: Path, sectors: int) -> dict[str, str | float]:
    file = write_sectors(folder / str(sectors), sectors, 7)
    out = file.with_name("out")
    cost = command_cost("plan", file, "--out", out, "--format=parquet", cores=2)
    stop = json.loads((out / "summary.json").read_text())["stop_reason"]
    return {"Sectors": sectors, "Seconds": cost.seconds, "Peak MB": cost.megabytes, "Stop": stop}
