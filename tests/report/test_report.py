import json

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.model.timeline import Timeline
from cellease.report.views import Steps, load_rows, network_rows, sleep_rows
from cellease.results.text.never_asleep import never_asleep_rows
from tests.networks import one_macro, random_network, read_summary, scenario_of, write_scenario
from tests.report.browsing import choose_period, open_sector

HOSTILE = "</script><b>{{ 1 }}&\"'"


def number(text):
    return float(text.replace(",", ""))


def test_a_sweep_and_a_backtest_draw_their_charts(run, opened, tmp_path):
    path = write_scenario(tmp_path)
    run("sweep", path, "--out", tmp_path / "sweep", "--vary", "spectrum.price=0,0.000001,1")
    with opened(tmp_path / "sweep") as page:
        assert page.locator("#chart-revenue .mark-symbol.role-mark path").count() == 9
        assert "overtakes energy between spectrum.price = 1e-06 and 1" in page.inner_text("main")
    result = cellease.backtest(scenario_of(random_network(0, slots=72)), warmup_days=2)
    result.write(tmp_path / "backtest")
    with opened(tmp_path / "backtest") as page:
        assert page.locator("#chart-forecast .mark-line path").count() == 1
        assert page.locator("#chart-risk .mark-symbol.role-mark path").count() == 10
        hindsight = page.locator("#contenders tr:has-text('Hindsight') td").first.inner_text()
        assert number(hindsight) == pytest.approx(result.summary.hindsight_revenue, abs=0.005)
    scenario = scenario_of(random_network(0, slots=72))
    cellease.backtest(scenario, 0.01, 2, controller=lambda _: lambda _: [0] * 4).write(
        tmp_path / "own"
    )
    with opened(tmp_path / "own", width=375) as page:
        assert page.locator("#chart-risk .mark-symbol.role-mark path").count() == 11
        assert page.locator("#chart-forecast").count() == 0


def test_the_demo_report_matches_its_summary_and_its_pickers_work(run, opened, tmp_path):
    run("demo", "--out", tmp_path)
    summary = read_summary(tmp_path)
    with opened(tmp_path) as page:
        for key in ("gain_revenue", "gain_kwh"):
            shown = number(page.inner_text(f"#{key}"))
            assert shown == pytest.approx(summary[f"annual_{key}"], rel=0.005)
        page.click("#figures summary")
        assert f"{summary['revenue']:.2f}" in page.inner_text("#figures")
        revenues = page.locator("#macros tbody td:nth-of-type(4)").all_inner_texts()
        assert sum(map(number, revenues)) == pytest.approx(summary["revenue"], abs=0.02)
        choose_period(page, "Whole run")
        assert page.locator("#chart-sleep .mark-rect path").count() > 100

        open_sector(page, "suburb")
        page.wait_for_selector("#chart-sleep text:text-is('suburb-rrh-1')")
        assert page.locator("#cells tbody:visible th").first.inner_text() == "suburb-rrh-1"
        choose_period(page, "Tue, 04 Mar 2025")
        page.wait_for_selector("#chart-load text:text-is('12:00')")

        page.hover("#chart-load svg")
        assert "Tue 4 Mar 2025, 1" in page.inner_text("#vg-tooltip-element")
    with opened(tmp_path, width=375) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def table_of(page, selector):
    rows = page.locator(f"{selector} tbody tr:has(td)").all()
    texts = [row.locator("td").all_inner_texts() for row in rows]
    return [[number(text.rstrip("%")) for text in row if text] for row in texts]


def test_today_and_the_plan_worked_by_hand(opened, tmp_path):
    """The macro draws 130 + 94 * 0.5 W. The rrh draws 84 W when idle, and 56 W asleep."""
    frames = one_macro(["rrh"], [[0.5, np.nan], [0.5, 0.0]], minutes=720)
    frames["traffic"] = {"file": frames["traffic"].fill_nan(None), "blank": "asleep"}
    cellease.plan(cellease.Scenario(**frames, electricity={"price": 10})).write(tmp_path)
    today, plan = 12 * (2 * 177 + 56 + 84) / 1000, 24 * (177 + 56) / 1000
    day = np.outer([today, plan, plan - today], [1, 10])
    with opened(tmp_path, width=375) as page:
        shown = table_of(page, "#today")
        assert [shown[0].pop(), shown[1].pop()] == [0, 0]  # Overloads.
        assert np.array(shown[:3]) == pytest.approx(day, abs=0.005)
        assert np.array(shown[3:]) == pytest.approx(365 * day[2:], abs=0.5)
        assert "in a year" in page.inner_text("#year")
        assert f"{365 * 3.36:,.0f}" in page.inner_text("h1")
        assert "leas" not in page.inner_text("main").lower()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375


def test_the_sectors_report_ranks_gains_and_shows_each_carrier(run, opened, tmp_path):
    run("demo", "--example", "sectors", "--out", tmp_path)
    summary, schedule = read_summary(tmp_path), pl.read_csv(tmp_path / "schedule.csv")
    places = tmp_path / "cells.geojson"
    with opened(tmp_path) as page:
        gains = [row[1] for row in table_of(page, "#gains")]
        drawn = (x["properties"] for x in json.loads(places.read_text())["features"])
        every = sorted((0.22 * x["sector_gain_kwh"] for x in drawn if not x["macro"]), reverse=True)
        assert gains == pytest.approx(every, abs=0.006)
        expected = summary["revenue"] - summary["as_operated_revenue"]
        assert sum(every) == pytest.approx(expected, abs=0.05)
        assert "protected in the cell list.\n18 of 72" in page.inner_text("#never-asleep")
        open_sector(page, "station-2-L800")
        page.wait_for_selector("#chart-carriers text:text-is('station-2-L700')")
        bars = page.locator("#chart-carriers .role-mark").first.locator("path")
        assert bars.count() == 15
        bars.nth(5).hover()  # The second carrier, after.
        after = schedule.filter(cell="station-2-L700")["load_after"].mean()
        assert f"{after:.1%}" in page.inner_text("#vg-tooltip-element")


def test_names_stay_text(opened, tmp_path):
    frames = one_macro(["rrh", "rrh"], [[0.1, 0.1, 0.1]] * 3)
    names = {"m": "<i>m", "c0": HOSTILE, "c1": "<i>awake"}
    policy = {"keep_awake": [{"cells": ["<i>awake"]}]}
    frames["cells"] = frames["cells"].with_columns(pl.col("cell", "macro").replace(names))
    frames["traffic"] = frames["traffic"].rename(names)
    cellease.plan(scenario_of(frames, currency="<u>", policy=policy)).write(tmp_path)
    with opened(tmp_path) as page:
        assert page.inner_text("#cells tbody th") == HOSTILE
        assert HOSTILE in page.locator("#chart-sleep text").all_text_contents()
        page.hover("#chart-sleep .role-mark path")
        assert HOSTILE in page.inner_text("#vg-tooltip-element")
        assert "<i>awake" in page.inner_text("#never-asleep")
        assert 'currency = "<u>"' in page.inner_text(".settings")
        assert page.locator("main b, i, u, #vg-tooltip-element b").count() == 0


@pytest.mark.parametrize(
    ("loads", "keys", "words"),
    [
        (
            [1.0, 0.5],
            {"spectrum": None, "policy": {"macro_limit": 0.9}},
            ["No cell sleeps", "over its limit"],
        ),
        (
            [0.1, 0.0],
            {"spectrum": None, "electricity": {"price": 0}, "policy": {"objective": "energy"}},
            ["and leaves costs as they are"],
        ),
        ([0.1, 0.5], {"spectrum": {"price": 1}}, ["kWh more but", "more energy"]),
        ([np.nan, 0.0], {"spectrum": None}, ["from electricity", "load is missing"]),
    ],
)
def test_the_top_says_what_needs_attention(opened, tmp_path, loads, keys, words):
    around = [0.1, 0.0] if np.isnan(loads[0]) else loads  # A gap lies between known loads.
    frames = one_macro(["pico"], [around, loads, around])
    cellease.plan(scenario_of(frames, **keys)).write(tmp_path)
    with opened(tmp_path) as page:
        assert [word for word in words if word not in page.inner_text("header")] == []


def test_a_comparison_lists_every_solver(run, opened, tmp_path):
    run("compare", write_scenario(tmp_path), "--out", tmp_path, "--solvers", "a-type,optimal")
    with opened(tmp_path) as page:
        assert page.locator("#solvers tbody th").all_inner_texts() == ["a-type", "optimal"]
        assert "With optimal" in page.inner_text("h1")


def test_no_report_removes_the_earlier_one(run, tmp_path):
    scenario = write_scenario(tmp_path)
    run("plan", scenario, "--out", tmp_path)
    assert (tmp_path / "report.html").exists()
    run("plan", scenario, "--out", tmp_path, "--no-report")
    assert not (tmp_path / "report.html").exists()


def test_steps_are_means_worked_by_hand():
    loads = [[0.2, 0.4], [0.9, 0.4], [0.1, 0.4], [0.3, 0.4]]
    run = cellease.plan(scenario_of(one_macro(["micro"], loads, minutes=30)))._run
    steps = Steps(run.timeline, 2)
    assert sleep_rows(run, "m", steps)["asleep"].to_list() == [0.5, 1.0]
    assert load_rows(run, "m", steps).row(0)[:3] == pytest.approx((0.55, 0.65, 0.9))
    assert network_rows(run, steps)["lease_revenue"].to_list() == pytest.approx([0.007, 0.014])
    assert Steps.fitting(Timeline(0, 600, 4320, "UTC")).length == "2 hours"


def test_charts_save_and_a_result_shows_itself(tmp_path):
    result = cellease.plan(scenario_of(random_network(0, macros=2)))
    for name, ending, start in [
        ("sleep", "png", b"\x89PNG"),
        ("load", "pdf", b"%PDF"),
        ("revenue", "svg", b"<svg"),
        ("carriers", "svg", b"<svg"),
    ]:
        result.chart(name, "m1").save(tmp_path / f"chart.{ending}")
        assert (tmp_path / f"chart.{ending}").read_bytes().startswith(start)
    assert result._repr_html_().count("data:image/png") == 2
    with pytest.raises(cellease.InputError, match="did you mean 'sleep'"):
        result.chart("slep")


def test_the_report_of_a_tuning_shows_its_thresholds(opened, tmp_path, monkeypatch):
    monkeypatch.setattr("cellease.api.backtesting.MOST_LOADS_UNASKED", 0)
    loads = [[0.2, np.nan if slot % 24 == 3 else 0.1, 0.1] for slot in range(96)]
    frames = one_macro(["rrh", "rrh"], loads)
    frames["cells"] = frames["cells"].with_columns(protected=pl.Series([None, None, "yes"]))
    frames["traffic"] = {"file": frames["traffic"].fill_nan(None), "blank": "asleep"}
    result = cellease.tune(cellease.Scenario(**frames), warmup_days=3, risk_curve=True)
    result.write(tmp_path)
    first = result.thresholds.row(0, named=True)
    with opened(tmp_path) as page:
        assert "deciding by tuned thresholds saves" in page.inner_text("h1")
        assert page.locator("#chart-risk svg").count() == 1
        sleeping, protected = page.locator("#thresholds tbody tr").all_inner_texts()
        assert sleeping.startswith(first["cell"])
        assert f"{first['wake_above_macro_load']:.0%}" in sleeping
        assert "never sleeps" in protected


def test_a_missed_sleep_is_put_down_to_what_decided():
    scenario = scenario_of(one_macro(["rrh"], [[0.1, 0.1]] * 72))
    result = cellease.backtest(scenario, warmup_days=2, controller=lambda _: lambda _: [False])
    (row,) = never_asleep_rows(result._run)
    assert row["why"].endswith("your controller did not choose it")
