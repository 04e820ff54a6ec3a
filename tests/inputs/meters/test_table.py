import polars as pl
import pytest

import cellease
from cellease.inputs.meters.table import unit_in
from tests.fitting.networks import assert_recovered, generate


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *[(text, "kW") for text in ("Power (kW)", "power_kw", "AvgKW", "Mean kilowatts")],
        *[
            (text, "kWh")
            for text in ("kW\u00b7h", "Energy [KWH]", "EnergykWh", "kW h", "15min (kWh)")
        ],
        *[(text, "W") for text in ("Power W", "watts", "PowerW")],
        *[(text, "Wh") for text in ("Energy (Wh)", "EnergyWh")],
        *[(text, "MWh") for text in ("MWh", "energy_mwh")],
        *[(text, "?") for text in ("mW", "(mWh)", "0.1 kWh", "(10Wh)", "kWh x100", "kWh/day")],
        *[(text, "?") for text in ("MW", "GWh", "Peak power (kW)", "W or kWh")],
        *[(text, None) for text in ("Energy", "kVAh", "Power", "Flow")],
    ],
)
def test_every_word_and_prefix_of_a_unit_counts(heading, unit):
    assert unit_in(heading) == unit


@pytest.mark.parametrize(("heading", "factor"), [("P (kW)", 2e-3), ("E (MWh)", 1e-6)])
def test_a_file_of_the_only_meter_needs_no_name_for_it(heading, factor):
    network = generate(0, sites=1, by_site=True, minutes=30)
    readings = network.readings.select("time", (factor * pl.col("energy")).alias(heading))
    fit = cellease.fit(network._replace(readings=readings).scenario(meters={"unit": None}))
    assert fit.summary.metered_kwh == pytest.approx(network.readings["energy"].sum() / 1000)


def test_mean_power_stamped_at_the_end():
    network = generate(4, sites=2, noise=0.0, minutes=30)
    readings = network.readings.select(
        pl.col("time").dt.offset_by("30m").alias("End time"),
        "meter",
        (2 * pl.col("energy")).alias("Power (W)"),
    )
    assert_recovered(
        cellease.fit(network._replace(readings=readings).scenario(meters={"unit": None})),
        network,
        1e-3,
    )


@pytest.mark.parametrize(("name", "column"), [("{}.csv", None), ("kwh_{}.csv", "file:_(.+)[.]csv")])
def test_a_file_may_be_named_for_its_meter(tmp_path, name, column):
    network = generate(0, sites=2, by_site=True, minutes=30)
    for (meter,), readings in network.readings.group_by("meter"):
        readings.drop("meter").write_csv(tmp_path / name.format(meter))
    fit = cellease.fit(network.scenario(meters={"file": tmp_path, "meter_column": column}))
    assert fit.cells.equals(cellease.fit(network.scenario()).cells)
