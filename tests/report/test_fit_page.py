"""The report of a fit, in a browser."""

import polars as pl
import pytest

import cellease
from cellease.report.fit_page import MOST_CHARTED_TYPES
from tests.fitting.networks import generate
from tests.report.test_report import HOSTILE, number

POINTS = ".mark-symbol.role-mark path"


def test_the_page_shows_the_fit(opened, tmp_path):
    network = generate(0, sites=3, days=5)
    is_faulty = (pl.col("meter") == "s1-2") & (pl.col("time").dt.day() == 10)
    readings = network.readings.with_columns(pl.col("energy") * (1 + is_faulty))
    fit = cellease.fit(network._replace(readings=readings).scenario(carbon={"intensity": 400}), 1)
    assert "report.html" not in [path.name for path in fit.write(tmp_path, report=False)]
    fit.write(tmp_path)
    with opened(tmp_path) as page:
        assert number(page.inner_text("#saved_kwh")) == round(fit.summary.saved_kwh, 2)
        assert number(page.inner_text("#co2_saved_kg")) == round(0.4 * fit.summary.saved_kwh, 2)
        assert page.locator(".cards dt", has_text="CO2 saved").count() == 1
        assert "on the last day, kept back" in page.inner_text(".cards")
        assert f"{fit.summary.saved_kwh_low:.2f} to" in page.inner_text("#saving")
        assert page.locator(f"#chart-predicted {POINTS}").count() == readings.height
        assert page.locator(f"#chart-type-1 {POINTS}").count() == 3 * 5 * 24
        assert "Sleep level" in page.text_content("#chart-type-0")
        assert "Assumed sleep" in page.text_content("#chart-type-1")
        meter, _, bias, *_ = page.locator("#worst tbody tr").first.inner_text().split()
        assert (meter, float(bias[:-1])) == ("s1-2", pytest.approx(-50, abs=1))
        name, cells, *watts = page.locator("#types tbody tr").first.inner_text().split()
        true = network.truth.filter(~pl.col("cell").str.ends_with("0")).drop("cell").mean()
        assert (name, cells) == ("capacity", "6")
        assert list(map(number, watts)) == pytest.approx(true.row(0), rel=0.03)
        assert "audit" not in page.inner_text("footer")


def test_many_types_awkward_names_and_no_sleep_on_a_phone(opened, tmp_path):
    network = generate(1, sites=6, days=1)
    meter = HOSTILE + "x" * 200 + pl.col("meter")
    cells = network.cells.with_columns(meter.alias("meter"), type=meter)
    readings = network.readings.filter(pl.col("meter") != "s0-0").with_columns(meter.alias("meter"))
    network = network._replace(
        cells=cells, readings=readings, traffic=network.traffic.with_columns(asleep=0.0)
    )
    cellease.fit(network.scenario()).write(tmp_path)
    with opened(tmp_path, width=360) as page:
        assert "No sleep is recorded" in page.inner_text("h1")
        assert page.locator(".pair .chart").count() == MOST_CHARTED_TYPES
        assert "Rows 1 to 10 of 18" in page.inner_text("#types + .pager")
        assert page.locator("#worst tbody th").first.inner_text().startswith(HOSTILE)
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_every_type_has_points_that_meet_its_true_power():
    """One type is rare, and its only cell is the second on a radio."""
    network = generate(2, sites=40, days=4, noise=0.0, by_site=True)
    cell = pl.col("cell")
    cells = network.cells.with_columns(
        type=pl.when(cell == "s0-2").then(pl.lit("rare")).otherwise("type"),
        shared_radio=pl.when(cell.is_in(["s0-1", "s0-2"])).then(pl.lit("r")),
    )
    samples = cellease.fit(network._replace(cells=cells).scenario())._run.samples
    assert samples.filter(type="rare").height == 4 * 24
    by_cell = generate(2, noise=0.0)
    rows = cellease.fit(by_cell.scenario())._run.samples.join(by_cell.truth, on="cell")
    true_w = rows["idle_w"] - rows["asleep"] * rows["saving_w"] + rows["load"] * rows["load_w"]
    assert rows["cell_w"].to_list() == pytest.approx(true_w.to_list(), rel=1e-4)
