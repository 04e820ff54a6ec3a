"""Users' throughput on the pages, and on the real sectors."""

import polars as pl
import pytest

import cellease
from cellease.inputs.demo.demo_files import write_demo
from tests.report.browsing import open_sector


def test_the_demo_draws_a_chosen_cell_and_the_price_of_a_floor(tmp_path, run, opened):
    scenario = write_demo(tmp_path, "sectors")
    result = cellease.plan(cellease.load(scenario))
    result.write(tmp_path / "plan")
    worst = result.summary.largest_throughput_losses[0]["macro"]
    with opened(tmp_path / "plan") as page:
        assert page.locator("#losses tbody th").first.inner_text() == worst
        open_sector(page, worst)
        chart, drawn = page.locator("#chart-throughput"), []
        for choice in ("The whole sector", worst):
            chart.locator(f"option[value='{worst}']").wait_for(state="attached")
            chart.locator("select").select_option(choice)
            page.wait_for_timeout(200)
            drawn.append(chart.locator(".mark-line path").first.get_attribute("d"))
        assert drawn[0] != drawn[1]
    run("sweep", scenario, "--vary", "policy.min_throughput_mbps=0,20", "--out", tmp_path / "s")
    kwh, mbps = pl.read_csv(tmp_path / "s/sweep.csv")["energy_saved_kwh", "throughput_after_mbps"]
    assert kwh[0] > kwh[1]
    assert mbps[0] < mbps[1]
    with opened(tmp_path / "s") as page:
        assert page.locator("#chart-throughput .mark-text.role-mark text").all_text_contents() == [
            "0",
            "20",
            "Today",
        ]


@pytest.mark.parametrize(("floor", "kwh"), [(0, 341.8257), (10, 339.1421), (20, 247.0274)])
def test_real_sectors_match_brute_force(shared, floor, kwh):
    keys = {"cells": "cells-throughput.csv", "policy.min_throughput_mbps": floor}
    keys |= {"traffic.blank": "asleep", "traffic.undo_offload": False}
    summary = cellease.plan(cellease.load(shared / "sectors/scenario.toml", keys)).summary
    assert summary.energy_saved_kwh == pytest.approx(kwh, abs=1e-4)


def test_real_throughput_is_predicted(shared, tmp_path, opened):
    keys = {
        "traffic.file": "export-full.csv.gz",
        "traffic.throughput_column": "DL User throughput (Mbps)",
    }
    fit = cellease.fit(cellease.load(shared / "sectors/scenario.toml", keys), 3)
    assert fit.summary.throughput_error_at_high_load < 0.15
    fit.write(tmp_path)
    with opened(tmp_path) as page:
        assert page.locator("#chart-throughput .mark-symbol.role-mark path").count() > 100
