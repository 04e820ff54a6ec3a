"""The study, against the numbers that the paper publishes."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.paper import published
from cellease.paper.agreement import agreement
from cellease.paper.experiments import carried_traffic, run_study
from cellease.paper.setting import CASES, SOLVERS
from cellease.paper.setting import write_scenario as write_case
from cellease.paper.small_cells import borrow, generate
from cellease.results.earlier_files import USERS_FILE_KEPT
from cellease.results.year import KIND_OF_DAY_UNSEEN
from tests.networks import read_summary, write_scenario
from tests.notes import kinds_in

FIGURES = (
    *("prices", "run-times", "tenants"),
    *("revenue-fixed", "revenue-dynamic", "revenue-delay-tolerant"),
)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return run_study(generate(12, 0), tmp_path_factory.mktemp("study"))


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
def test_generated_cells_give_the_published_revenue(seed, tmp_path):
    check_against_the_paper(run_study(generate(12, seed), tmp_path, seed))


@pytest.mark.parametrize("seed", [300, 301, 302, 2024, 2**31 - 1])
def test_seeds_that_chose_no_constant_give_the_published_days(seed, tmp_path):
    cells = generate(12, seed)
    limits = {"fixed": (0.005, 0.15), "dynamic": (0.005, 0.15), "delay-tolerant": (0.036, 0.2)}
    for case, (best, sorting) in limits.items():
        scenario = write_case(cells.loads, cells.origin, CASES[case], tmp_path)
        for solver, limit in {"exhaustive": best, "d-type": sorting, "a-type": sorting}.items():
            theirs = published.hourly_revenue(case, solver).sum()
            assert cellease.plan(scenario, solver).summary.revenue == pytest.approx(theirs, limit)


@pytest.mark.parametrize("count", [4, 12, 64])
def test_generated_cells_have_the_published_mean_and_peak_with_the_macro(count):
    loads, theirs = generate(count, 0).loads, published.hourly_loads()
    assert 0 < loads.min() < loads.max() <= 1
    demand = 0.7 * loads.reshape(24, -1).mean(axis=1)
    # The published demand peaks in the first hour, and the macro in the seventeenth.
    assert np.roll(demand, -16) == pytest.approx(theirs["demand"].to_numpy(), rel=0.001)


def test_the_median_milan_day_gives_the_published_revenue(network_12, tmp_path):
    check_against_the_paper(run_study(borrow(network_12), tmp_path))


def test_our_revenue_does_not_come_from_the_published_one(monkeypatch, study, tmp_path):
    before = study.days()
    monkeypatch.setattr(published, "hourly_revenue", lambda *_: pl.Series([1.0] * 24))
    after = run_study(generate(12, 0), tmp_path).days()
    assert after["published"].to_list() == [24] * 12
    assert_frame_equal(before.select("ours"), after.select("ours"))


def test_a_type_earns_in_every_hour(study):
    assert all(study.hours(case).filter(series="a-type")["ours"].min() > 0 for case in CASES)


def test_a_full_macro_loses_traffic(study):
    # For ten minutes, a macro with 10 free blocks is given the 30 that a micro was using.
    slots = pl.DataFrame({"macro": "macro", "load_before": 0.9, "load_after": 1.2})
    schedule = pl.DataFrame(
        {"cell": ["micro-1", "pico-1"], "load": [0.6, 0.4], "asleep": [True, False]}
    ).with_columns(load_after="load")
    carried = carried_traffic(study.scenarios["fixed"], slots, schedule)
    assert carried.row(0) == pytest.approx((130 / 6, 110 / 6, 90 / 6, 100 / 6))


def test_each_method_carries_all_that_the_audit_counts(study):
    for case, solver, before, after, macro_before, macro_after in study.throughput().iter_rows():
        summary = study.results[case, solver].summary
        assert [before, after] == pytest.approx([summary.offered_rb_hours] * 2)
        assert macro_after - macro_before == pytest.approx(summary.offloaded_rb_hours)


def verdicts(study, times, figure):
    return agreement(study, times).filter(figure=figure)["verdict"].to_list()


def test_verdicts_follow_the_numbers(study, monkeypatch):
    same = published.run_times().with_columns(ours="published")
    assert verdicts(study, same, "run-times") == ["agrees", "agrees"]
    flat = same.with_columns(ours=pl.when(solver="exhaustive").then(0.01).otherwise("ours"))
    assert verdicts(study, flat, "run-times") == ["differs", "differs"]

    ours = study.hours("fixed")
    factors = dict(zip(SOLVERS, (1.04, 1.1, 0.9, 0.8), strict=True))
    monkeypatch.setattr(
        published,
        "hourly_revenue",
        lambda _, name: ours.filter(series=name)["ours"] * factors[name],
    )
    assert verdicts(study, same, "revenue-fixed")[::2] == ["agrees", "close", "close", "differs"]

    assert set(verdicts(study, same, "throughput")) == {"agrees"}
    lossy = study.throughput().with_columns(pl.col("after") * 0.999)
    monkeypatch.setattr(type(study), "throughput", lambda _: lossy)
    assert set(verdicts(study, same, "throughput")) == {"differs"}


def test_every_figure_and_scenario_is_written(run, tmp_path):
    (tmp_path / "fixed").mkdir()
    (tmp_path / "fixed" / "cells.csv").write_text("mine")
    outcome = run("reproduce", "--out", tmp_path)
    assert "generated with seed 0, from constants fitted" in outcome.stdout
    assert [note.kind for note in outcome.warnings] == [USERS_FILE_KEPT]
    assert (tmp_path / "fixed" / "cells.csv.backup-1").read_text() == "mine"

    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for name in (*FIGURES, "throughput"):
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert f'<section id="{name}">' in page
    for name in FIGURES:
        assert {"ours", "published"} <= set(pl.read_csv(tmp_path / f"{name}.csv").columns)
    tried = pl.read_csv(tmp_path / "run-times.csv").filter(solver="exhaustive")
    assert tried["evaluations"].to_list() == [144 * 2**cells for cells in range(4, 29, 4)]

    for case in CASES:
        scenario = cellease.load(tmp_path / case / "scenario.toml")
        hours = pl.read_csv(tmp_path / f"revenue-{case}.csv")
        for solver in ("exhaustive", "a-type"):
            summary = cellease.plan(scenario, solver).summary
            assert kinds_in(summary) == {KIND_OF_DAY_UNSEEN}  # It is one working day.
            assert summary.revenue == pytest.approx(hours.filter(series=solver)["ours"].sum())
        assert f"{case}/scenario.toml" in read_summary(tmp_path)["files"]


def test_too_few_cells_to_borrow(run, tmp_path):
    flags = "--small-cells-from", write_scenario(tmp_path), "--out", tmp_path / "out"
    assert "has 2 small cells with traffic" in run("reproduce", *flags, code=2).stderr
