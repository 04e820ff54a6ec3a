"""The arrays behind the charts, against the result's own tables."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.report.curves import curves_of
from cellease.report.run_page import run_page
from tests.networks import random_network, scenario_of


def test_hourly_means_of_unequal_sectors_with_gaps_match_the_schedule():
    frames, dropped = random_network(0, macros=4, cells=3, slots=72), ["m1-0", "m3-1", "m3-2"]
    frames["cells"] = frames["cells"].filter(~pl.col("cell").is_in(dropped))
    with_gaps = pl.when(pl.int_range(pl.len()) % 7 != 3).then("m1-2")
    frames["traffic"] = frames["traffic"].drop(dropped).with_columns(with_gaps)
    result = cellease.plan(scenario_of(frames))
    _, carriers = curves_of(result._run, ["m3", "m0", "m1"])
    rows = carriers.means(np.arange(72) % 24).rows()
    hours = result.schedule.filter(pl.col("macro") != "m2").group_by(
        "cell", step=pl.col("time").dt.hour().cast(pl.Int64)
    )
    both = hours.agg(pl.mean("load", "asleep")).join(rows, on=["cell", "step"])
    assert both.height == 6 * 24
    for name in ("load", "asleep"):
        assert both[f"{name}_right"].to_list() == pytest.approx(both[name].to_list())


def test_one_run_gives_one_page():
    """Means of short numbers often lie halfway, where the order of adding decides the rounding."""
    frames = random_network(0, macros=30, slots=768, minutes=15)
    frames["traffic"] = frames["traffic"].with_columns(pl.col(pl.Float64).round(2))
    run = cellease.plan(scenario_of(frames), "d-type")._run
    assert len({run_page(run) for _ in range(3)}) == 1
