"""Measuring `throughput_mbps` and `offload_factor`."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from tests.fitting.exports import THROUGHPUT, VOLUME, generate

FIGURES = "throughput_mbps", "offload_factor"


def test_sleep_idle_hours_and_spikes_do_not_bend_the_figures(tmp_path):
    export = generate(0, noise=0.0)
    fit = cellease.fit(export.scenario())
    assert_allclose(fit.cells.select(FIGURES), export.truth.select(FIGURES), rtol=0.003)
    assert fit.summary.sources["offload_source"] == {"measured": 12, "type": 0, "assumed": 0}
    assert {path.name for path in fit.write(tmp_path)} == {
        "cells.csv",
        "report.html",
        "summary.json",
    }
    planned = cellease.Scenario(
        str(tmp_path / "cells.csv"), export.traffic, policy={"min_throughput_mbps": 5}
    )
    assert cellease.plan(planned).summary.throughput_after_mbps > 5


def test_the_error_is_of_the_days_kept_back():
    export = generate(0, noise=0.0)
    later = pl.when(pl.col("time").dt.day() > 10).then(1.25).otherwise(1.0)
    fit = cellease.fit(
        export._replace(traffic=export.traffic.with_columns(pl.col(THROUGHPUT) * later)).scenario(),
        2,
    )
    assert fit.summary.throughput_error == pytest.approx(0.2, abs=0.002)
    assert fit.summary.offload_factor_error < 0.002


def test_little_evidence_leans_on_the_layer_and_a_stated_figure_is_kept():
    export = generate(1)
    is_seen = (pl.col("cell") != "S0_1_L1800") | (pl.int_range(pl.len()) < 18 * 10)
    traffic = export.traffic.with_columns(pl.when(is_seen).then(pl.col(THROUGHPUT, VOLUME) * 1))
    stated = pl.when(pl.col("cell") == "S1_1_L800").then(123.0)
    listed = export.truth.select("cell", "type", "macro", throughput_mbps=stated)
    cells = cellease.fit(export._replace(traffic=traffic).scenario(listed)).cells
    layer = export.truth.filter(pl.col("cell").str.ends_with("1800")).select(FIGURES).median()
    assert cells.select(FIGURES).row(1) == pytest.approx(layer.row(0), rel=0.2)
    assert cells.select("throughput_source", "offload_source").row(1) == ("type", "type")
    assert cells.select("throughput_mbps", "throughput_source").row(3) == (123, "assumed")


def test_a_few_odd_readings_count_for_only_a_part():
    export = generate(1)
    is_own, is_early = pl.col("cell") == "S0_1_L1800", pl.int_range(pl.len()) < 18 * 6
    odd = pl.when(~is_own).then(THROUGHPUT).when(is_early).then(4 * pl.col(THROUGHPUT))
    listed = export.truth.select("cell", "type", "macro")
    fit = cellease.fit(export._replace(traffic=export.traffic.with_columns(odd)).scenario(listed))
    assert 1 < fit.cells["throughput_mbps"][1] / export.truth["throughput_mbps"][1] < 2.5


@pytest.mark.parametrize(
    ("heading", "factor", "unit", "cause"),
    [
        ("thp", 1, None, "'thp' does not say its unit"),
        ("thp (Mbps)", 1000, None, 'set traffic.throughput_unit = "kbps"'),
        ("thp", 1, "kbps", 'set traffic.throughput_unit = "Mbps"'),
        ("thp", 0, "Mbps", "has no value above 0"),
    ],
)
def test_a_wrong_unit_is_named(heading, factor, unit, cause):
    export = generate(0, sectors=1)
    traffic = export.traffic.with_columns((pl.col(THROUGHPUT) * factor).alias(heading))
    with pytest.raises(cellease.InputError, match=cause):
        cellease.fit(export.scenario(file=traffic, throughput_column=heading, throughput_unit=unit))


def test_a_fit_keeps_site_area_and_band():
    export = generate(1)
    labels = {"site": pl.col("cell").str.head(2), "area": pl.lit("007"), "band": pl.lit("n78")}
    listed = export.truth.select("cell", "type", "macro", **labels)
    assert (
        cellease.fit(export.scenario(listed)).cells.select(*labels).equals(listed.select(*labels))
    )
