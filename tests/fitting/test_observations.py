import polars as pl
import pytest

import cellease
from cellease.fitting.power_fit import READINGS_OF_ZERO
from cellease.inputs.traffic.coverage import CELLS_WITHOUT_TRAFFIC
from tests.fitting.networks import generate, with_readings
from tests.networks import times
from tests.notes import facts_of


def test_a_meter_that_reads_0_is_named_and_saves_nothing():
    network = generate(0, sites=3)
    is_dead = (pl.col("meter") == "s1-1") & (pl.col("time").dt.day() > 8)
    fit = cellease.fit(with_readings(network, energy=pl.col("energy") * ~is_dead).scenario())
    assert facts_of(fit, READINGS_OF_ZERO) == {"readings": 72, "meters": ("s1-1",)}
    assert fit.summary.error < 0.03
    assert fit.summary.saved_kwh < network.saved_kwh


def test_a_cell_with_no_row_draws_nothing_and_a_blank_is_missing():
    network = generate(6, sites=4, noise=0.0, by_site=True)
    early = pl.col("time") < times(31)[-1]
    off, blank = (early & (pl.col("cell") == name) for name in ("s0-0", "s1-0"))
    true = network.truth.row(0, named=True)
    drawn = network.traffic.filter(off).select(
        "time", meter=pl.lit("s0"), less=true["idle_w"] + true["load_w"] * pl.col("load")
    )
    readings = network.readings.join(drawn, on=["time", "meter"], how="left")
    readings = readings.select("time", "meter", pl.col("energy") - pl.col("less").fill_null(0))
    traffic = network.traffic.filter(~off).with_columns(pl.when(~blank).then("load").name.keep())
    fit = cellease.fit(network._replace(traffic=traffic, readings=readings).scenario())
    assert (fit.summary.readings_with_cells_off, fit.summary.readings_without_traffic) == (30, 30)
    assert (fit.cells["idle_w"][0], fit.cells["idle_source"][0]) == (
        pytest.approx(true["idle_w"], 1e-3),
        "measured",
    )


def test_cells_with_no_traffic():
    """One cell's load is always 0, and another has no row at all."""
    network = generate(7, sites=4)
    traffic = network.traffic.filter(pl.col("cell") != "s1-0").with_columns(
        pl.col("load") * (pl.col("cell") != "s0-0")
    )
    fit = cellease.fit(network._replace(traffic=traffic).scenario())
    sources = dict(fit.cells.select("cell", "load_source").rows())
    assert "measured" not in (sources["s0-0"], sources["s1-0"])
    assert facts_of(fit, CELLS_WITHOUT_TRAFFIC)["cells"] == ("s1-0",)
