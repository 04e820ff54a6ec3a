import polars as pl
import pytest

import cellease
from tests.fitting.networks import assert_recovered, generate, with_readings


def test_a_meter_may_be_named_na_and_times_may_jitter():
    network = generate(0, sites=14)
    rename = pl.col("meter").replace("s0-1", "NA")
    jitter = pl.duration(seconds=pl.int_range(pl.len()) * 7 % 19 - 9)
    changed = with_readings(network, rename, time=pl.col("time") + jitter)
    fit = cellease.fit(changed._replace(cells=network.cells.with_columns(rename)).scenario())
    assert fit.meters["meter"][1] == "NA"
    assert fit.summary.saved_kwh == pytest.approx(
        cellease.fit(network.scenario()).summary.saved_kwh
    )


@pytest.mark.parametrize("name", ["Total", "Sum", "all", "007"])
def test_a_type_or_meter_with_an_awkward_name(name, tmp_path):
    network = generate(4, sites=2, days=2, noise=0.0, by_site=True)
    meter = pl.col("meter").replace("s1", name)
    cells = network.cells.with_columns(meter, pl.col("type").replace("capacity", name))
    (tmp_path / "c.csv").write_text(cells.write_csv() + "Total,6,2\n")
    network.readings.select(meter, "time", "energy").write_csv(tmp_path / "e.csv")
    fit = cellease.fit(
        network._replace(cells=tmp_path / "c.csv", readings=tmp_path / "e.csv").scenario()
    )
    assert fit.meters["meter"].to_list() == ["s0", name]
    assert fit.cells["type"].to_list() == cells["type"].to_list()


def test_several_cell_files_and_pandas_frames(tmp_path):
    pandas = pytest.importorskip("pandas")
    network = generate(5, sites=2, days=2, noise=0.0)
    network.cells[:3].write_csv(tmp_path / "a.csv")
    network.cells[3:].drop("meter").write_csv(tmp_path / "b.csv")
    traffic, readings = (pandas.DataFrame(t.to_dict(as_series=False)) for t in network[1:3])
    other = network._replace(
        cells=str(tmp_path / "*.csv"), traffic=traffic, readings=readings.set_index("time")
    )
    assert_recovered(cellease.fit(other.scenario()), network, 1e-3)
