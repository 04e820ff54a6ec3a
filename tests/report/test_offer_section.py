"""The command `offer`, and its page."""

import polars as pl

from cellease.inputs.demo.demo_files import write_demo
from tests.control.offers.test_offers import BUSY_BY_DAY, offered
from tests.networks import read_summary


def test_the_commands_and_the_report(run, tmp_path, opened):
    scenario, (one, two) = write_demo(tmp_path), (tmp_path / "1", tmp_path / "2")
    assert "Firm hours earn" in run("offer", scenario, "--out", one, "--format=parquet").stdout
    run("backtest", scenario, "--out", two, "--offers", one / "offers.csv", "--no-report")
    assert read_summary(one)["revenue"] == read_summary(two)["revenue"] > 0
    with opened(one) as page:
        assert page.locator("#offers tbody tr").count() == pl.read_csv(one / "offers.csv").height
        assert page.locator("#chart-offers .mark-rect.role-mark path").count() == 168


def test_offers_of_several_batches_are_listed(run, tmp_path, monkeypatch):
    monkeypatch.setattr("cellease.runner.runner.BATCH_LOADS", 1)
    flags = "--out", tmp_path / "out", "--format=parquet", "--jobs", 1, "--no-report"
    printed = run("offer", write_demo(tmp_path), *flags).stdout
    assert f"and {pl.read_csv(tmp_path / 'out/offers.csv').height - 8} more" in printed


def test_the_page_names_the_worst_hour(tmp_path, opened):
    loads = BUSY_BY_DAY.copy()
    loads[[15 * 24 + 3, 16 * 24 + 3, 16 * 24 + 5], 0] = 0.9
    offered(loads, timezone="Europe/Berlin").write(tmp_path)
    with opened(tmp_path) as page:
        assert "% from 04:00" in page.inner_text("#offers")
        assert "% from 04:00" in page.inner_text("#card-offers")
