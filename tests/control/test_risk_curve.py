"""Saving against overloads, over several risks."""

import pickle

import numpy as np
import pytest

import cellease
from cellease.api import backtesting
from cellease.inputs.demo.demo_files import write_demo
from cellease.planning.plan_job import PlanJob
from tests.networks import random_network, scenario_of


@pytest.fixture(scope="module")
def scenario():
    return scenario_of(random_network(0, macros=2, cells=2, slots=144))


def points(result):
    rows = result.chart("risk").datasets["rows"]
    return {(x["controller"], x["risk"]): (x["score"], x["overload_share"]) for x in rows}


def test_each_point_is_a_backtest_at_that_risk_without_another_hindsight(scenario, monkeypatch):
    result = cellease.backtest(scenario, 0.2, 4, 60)
    with monkeypatch.context() as patch:
        patch.delattr(PlanJob, "plan")
        drawn = points(pickle.loads(pickle.dumps(result)))
    assert len(drawn) == 13
    assert drawn["Hindsight", 0.2] == (result.summary.hindsight_revenue, 0)
    for name, call in {"Forecast": cellease.backtest, "Tuned thresholds": cellease.tune}.items():
        for risk in (0.005, 0.2):
            summary = call(scenario, risk, 4, 60).summary
            assert drawn[name, risk] == pytest.approx((summary.revenue, summary.overload_share))
        assert drawn[name, 0.005] != drawn[name, 0.2]


def test_a_users_controller_is_one_more_point(scenario):
    result = cellease.backtest(scenario, 0.01, 4, controller=lambda _: lambda _: np.ones(2))
    expected = result.summary.revenue, result.summary.overload_share
    assert points(result)["Your controller", 0.01] == expected


def test_a_large_run_has_the_curve_only_if_asked(scenario, monkeypatch, tmp_path):
    monkeypatch.setattr(backtesting, "MOST_LOADS_UNASKED", 100)
    result, done = cellease.backtest(scenario, 0.01, 4), []
    result.write(tmp_path)
    assert "--risk-curve" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(cellease.InputError, match="risk_curve=True"):
        result.chart("risk")
    cellease.backtest(scenario, 0.01, 4, risk_curve=True, progress=done.append).write(tmp_path)
    assert 'id="chart-risk"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert done[-2:] == [0.75, 1]


@pytest.mark.parametrize("flags", [[], ["--risk-curve"]])
def test_no_report_never_pays_for_it(flags, run, monkeypatch, tmp_path):
    monkeypatch.setattr(backtesting, "risk_curve", lambda *_: pytest.fail("it was worked out"))
    scenario = write_demo(tmp_path / "demo")
    run("backtest", scenario, "--out", tmp_path / "out", "--warmup-days", 13, "--no-report", *flags)
