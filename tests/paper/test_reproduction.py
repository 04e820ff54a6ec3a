"""The study, against the numbers that the paper publishes."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.paper import published
from cellease.paper.experiments import run_study
from cellease.paper.setting import CASES, paper_scenario
from cellease.paper.small_cells import borrow, generate
from tests.networks import read_summary, write_scenario

FIGURES = (
    *("prices", "run-times", "tenants"),
    *("revenue-fixed", "revenue-dynamic", "revenue-delay-tolerant"),
)


def check_against_the_paper(study):
    days = study.days().rows_by_key(["case", "solver"], named=True, unique=True)
    fixed, dynamic, patient = (
        days[c, "exhaustive"] for c in ("fixed", "dynamic", "delay-tolerant")
    )
    assert fixed["ours"] == pytest.approx(6252, rel=0.01)
    assert fixed["worst_hour"] < 0.03
    assert dynamic["ours"] == pytest.approx(6054, rel=0.015)
    assert patient["ours"] > max(fixed["ours"], dynamic["ours"])
    assert days["fixed", "annealing"]["ours"] >= 0.9975 * fixed["ours"]
    costs = study.tenants().filter(figure="unit_cost", solver="exhaustive")
    cost = dict(costs.select("case", "ours").iter_rows())
    assert cost["delay-tolerant"] < cost["dynamic"]


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_generated_cells_give_the_published_revenue(seed):
    check_against_the_paper(run_study(generate(12, seed), seed))


@pytest.mark.parametrize("seed", [0, 3, 17, 2024, 2**31 - 1])
def test_any_seed_gives_the_published_days(seed):
    loads = generate(12, seed).loads
    days = {"fixed": (6252, 0.01), "dynamic": (6054, 0.015), "delay-tolerant": (7237, 0.1)}
    for case, (revenue, tolerance) in days.items():
        result = cellease.plan(paper_scenario(loads, CASES[case]))
        assert result.summary.revenue == pytest.approx(revenue, rel=tolerance)


@pytest.mark.parametrize("count", [4, 12, 64])
def test_generated_cells_have_the_published_mean_and_peak_with_the_macro(count):
    loads, theirs = generate(count, 0).loads, published.hourly_loads()
    assert 0 < loads.min() < loads.max() <= 1
    demand = 0.7 * loads.reshape(24, -1).mean(axis=1)
    # The published demand peaks in the first hour, and the macro in the seventeenth.
    assert np.roll(demand, -16) == pytest.approx(theirs["demand"].to_numpy(), rel=0.03)


def test_the_median_milan_day_gives_the_published_revenue(network_12):
    check_against_the_paper(run_study(borrow(network_12)))


def test_our_revenue_does_not_come_from_the_published_one(monkeypatch):
    before = run_study(generate(12, 0)).days()
    monkeypatch.setattr(published, "hourly_revenue", lambda *_: pl.Series([1.0] * 24))
    after = run_study(generate(12, 0)).days()
    assert after["published"].to_list() == [24] * 12
    assert_frame_equal(before.select("ours"), after.select("ours"))


def test_every_figure_is_written_three_ways(run, tmp_path):
    assert "generated with seed 0" in run("reproduce", "--out", tmp_path).stdout
    for name in FIGURES:
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert {"ours", "published"} <= set(pl.read_csv(tmp_path / f"{name}.csv").columns)
    hours = pl.read_csv(tmp_path / "revenue-fixed.csv").filter(series="exhaustive")
    assert hours["ours"].sum() == pytest.approx(read_summary(tmp_path)["revenue"][0]["ours"])


def test_too_few_cells_to_borrow(run, tmp_path):
    flags = "--small-cells-from", write_scenario(tmp_path), "--out", tmp_path / "out"
    assert "has 2 small cells with traffic" in run("reproduce", *flags, code=2).stderr
