"""The command `offer`, and its page."""

import polars as pl

from cellease.inputs.demo.writer import write_demo
from tests.networks import read_summary


def test_the_commands_and_the_report(run, tmp_path, opened):
    scenario, (one, two) = write_demo(tmp_path), (tmp_path / "1", tmp_path / "2")
    assert "Firm hours earn" in run("offer", scenario, "--out", one, "--format=parquet").stdout
    run("backtest", scenario, "--out", two, "--offers", one / "offers.csv", "--no-report")
    assert read_summary(one)["revenue"] == read_summary(two)["revenue"] > 0
    with opened(one) as page:
        assert page.locator("#offers tbody tr").count() == pl.read_csv(one / "offers.csv").height
        assert page.locator("#chart-offers .mark-rect.role-mark path").count() == 168
