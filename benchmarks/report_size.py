"""The size of the report of 10,000 sectors, and the time to write it and to open it in Chromium."""

import shutil
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import cellease
from benchmarks.country import CELLS, write_country
from benchmarks.measure import Table, cpu_seconds
from cellease.report.run_page import run_page

MACROS, DAYS = 10_000, 7


def write_placed_country(folder: Path, macros: int) -> Path:
    """Put three sectors on each site, and the sites on a grid, so that the report has a map."""
    scenario = write_country(folder, macros, DAYS)
    sector = pl.int_range(pl.len()) // (1 + CELLS)
    site = sector // 3
    pl.read_csv(folder / "cells.csv").with_columns(
        site=pl.format("mast-{}", site),
        latitude=45 + site // 75 * 0.01,
        longitude=9 + site % 75 * 0.015,
        azimuth=sector % 3 * 120,
    ).write_csv(folder / "cells.csv")
    return scenario


def opening_seconds(report: Path, last_macro: str) -> dict[str, float]:
    """Time each step by the clock, and by the processor time of the page's thread."""
    from playwright.sync_api import sync_playwright

    seconds = {}
    with sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=shutil.which("chromium"), args=["--no-sandbox"]
        )
        page = browser.new_page()
        page.set_default_timeout(300_000)
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable")
        start = time.perf_counter()
        page.goto(f"{report.as_uri()}#macro={last_macro}", wait_until="commit")
        for step, state in {"Card shown": "opened", "Map drawn": "drawn"}.items():
            page.wait_for_selector(f"body[data-{state}]", state="attached")
            metrics = {
                x["name"]: x["value"] for x in session.send("Performance.getMetrics")["metrics"]
            }
            seconds[f"{step}, s"] = time.perf_counter() - start
            seconds[f"{step}, CPU s"] = metrics["ThreadTime"]
    return seconds


def run() -> list[Table]:
    """Plan a week, write its page, and open that at the last sector."""
    with TemporaryDirectory() as name:
        planned = cellease.plan(cellease.load(write_placed_country(Path(name), MACROS)))._run
        writing, page = cpu_seconds(lambda: run_page(planned))
        report = Path(name, "report.html")
        report.write_text(page, encoding="utf-8")
        row = {"Sectors": MACROS, "MB": report.stat().st_size / 1e6, "Writing, CPU s": writing}
        return [Table("The report", [row | opening_seconds(report, planned.macros["macro"][-1])])]
