"""Any sector can be found, and its card is right: by clicking and typing, at two widths."""

from datetime import UTC, datetime
from urllib.parse import quote

import numpy as np
import polars as pl
import pytest

import cellease
from tests.networks import one_macro, random_network, scenario_of
from tests.report.browsing import (
    choose_period,
    cut_off,
    open_sector,
    texts_of,
    tooltip_at,
    wait_for_card,
)

ODD = "<b>\"a\" & 'b'</b> #1 100% %41+?"
LONG = "Milano_Centrale_Piazza_Duca_d_Aosta_rooftop_north_sector_L2100"
MACROS = 40
widths = pytest.mark.parametrize("width", [1200, 390])


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Forty sectors in several parts, of which the first ten are drawn day by day."""
    frames, names = random_network(0, MACROS, cells=2, slots=48), {"m7": ODD, "m7-0": LONG}
    site = pl.format("mast {}", pl.int_range(pl.len()) // 9)
    frames["cells"] = frames["cells"].with_columns(
        pl.col("cell", "macro").replace(names), site=site, throughput_mbps=50
    )
    frames["traffic"] = frames["traffic"].rename(names)
    folder = tmp_path_factory.mktemp("network")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cellease.runner.runner.BATCH_LOADS", 2000)
        result = cellease.plan(scenario_of(frames), jobs=1)
        patch.setattr("cellease.report.sector_cards._BYTES_A_STEP", 8_500_000 / (29 * 48))
        result.write(folder)
    assert len(result._run.parts) > 1
    return result, folder


@widths
def test_search_address_and_back_keep_one_sector(network, opened, width):
    with opened(network[1], width, "#macro=m31") as page:
        wait_for_card(page, "m31")
        open_sector(page, "M3", "m3")  # The whole name comes before m30 to m39.
        open_sector(page, "m22-1", "m22")
        page.fill("#search", "mast 4")
        found = page.locator("#found a")
        assert sorted(found.all_inner_texts()) == [
            f"mast 4 site, sector m{n}" for n in (12, 13, 14)
        ]
        found.filter(has_text="m13").click()
        wait_for_card(page, "m13")
        assert 0 <= page.locator("#sector").bounding_box()["y"] < 200
        for sector in ("m22", "m3", "m31"):
            page.go_back()
            wait_for_card(page, sector)
            assert [row[0] for row in texts_of(page, "cells")] == [f"{sector}-0", f"{sector}-1"]
            assert f"{sector}-1" in page.locator("#chart-sleep text").all_text_contents()
        page.fill("#search", "nowhere")
        assert page.locator("#found").is_visible()
        assert found.count() == 0
        page.evaluate("location.hash = 'macro=50% off'")
        assert '"50% off"' in page.inner_text("#unknown:visible")


@widths
def test_odd_and_long_names_stay_whole_text(network, opened, width):
    with opened(network[1], width, f"#macro={quote(ODD)}") as page:
        wait_for_card(page, ODD)
        open_sector(page, "m1")
        open_sector(page, '"a" & ', ODD)
        assert texts_of(page, "cells")[0][0] == LONG
        assert LONG in page.locator("#chart-sleep text").all_text_contents()
        assert page.locator("main b").count() == 0
        assert cut_off(page) == []
        page.set_viewport_size({"width": 690, "height": 900})  # A4 within its margins.
        page.emulate_media(media="print")
        page.wait_for_timeout(500)
        assert cut_off(page) == []


@widths
def test_tables_sort_and_page_through_every_sector(network, opened, width):
    result, folder = network
    kwh = result.schedule.group_by("macro").agg(pl.sum("energy_saved_kwh"))
    with opened(folder, width) as page:
        page.click("#gains button:text('Gain, kWh')")
        rows, following = texts_of(page, "gains"), page.locator("#gains + .pager :text('Next')")
        assert len(rows) < MACROS
        while following.is_enabled():
            following.click()
            rows += texts_of(page, "gains")
        expected = kwh.sort("energy_saved_kwh")
        assert [float(row[1]) for row in rows] == pytest.approx(expected[:, 1].to_list(), abs=0.006)
        assert {row[0] for row in rows} == set(kwh["macro"])
        page.click("#gains button:text('Gain, kWh')")
        page.locator("#gains tbody a").first.click()
        wait_for_card(page, expected["macro"][-1])
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert len(texts_of(page, "gains")) == MACROS


def test_every_sector_has_a_typical_day_and_the_first_have_each_day(network, opened):
    result, folder = network
    with opened(folder) as page:
        first, lines = page.inner_text("#sector"), []
        assert "for 10 of 40 sectors" in page.inner_text("#card")
        for day in (6, 7):
            choose_period(page, f"{'Mon' if day == 6 else 'Tue'}, 0{day} Jan 2025")
            slot = result.slots.filter(macro=first, time=datetime(2025, 1, day, 12, tzinfo=UTC))
            shown = float(tooltip_at(page, "load", 12.5 / 24)["With offload"][:-1])
            assert shown == pytest.approx(100 * slot["load_after"].item(), abs=0.06)
            line = page.locator("#chart-throughput .mark-line path").first
            lines.append(line.get_attribute("d"))
        assert lines[0] != lines[1]

        page.click("#macros + .pager :text('Last')")
        last = texts_of(page, "macros")[-1][0]
        open_sector(page, last)
        assert page.locator("#period option").all_inner_texts() == ["A typical day"]
        slots = result.slots.filter(pl.col("time").dt.hour() == 5, macro=last)
        tip = tooltip_at(page, "load", 5.5 / 24)
        assert tip["Time"] == "05:00 to 06:00"
        shown = [float(tip[key][:-1]) / 100 for key in ("Own load", "Peak")]
        expected = [slots["load_before"].mean(), slots["load_after"].max()]
        assert shown == pytest.approx(expected, abs=0.0006)


def test_a_card_worked_by_hand(opened, tmp_path):
    """The macro is full from 06:00 to 22:00. Sleep saves 28 W, less 14.5 W times the load."""
    hours = np.arange(9 * 24) % 24
    is_night = (hours < 6) | (hours >= 22)
    loads = np.where(is_night[:, None], [0.2, 0.1, 0.1], [0.9, 0.6, 0.6])
    loads[30, 0] = np.nan
    frames = one_macro(["rrh", "rrh"], loads)
    frames["cells"] = frames["cells"].with_columns(protected=pl.Series([None, None, "yes"]))
    cellease.plan(scenario_of(frames, spectrum=None, demand=None)).write(tmp_path)
    with opened(tmp_path) as page:
        kwh = 9 * 8 * (28 - 0.1 * 14.5) / 1000
        today, plan, *_ = texts_of(page, "card-today")
        assert (float(today[1]), plan[3]) == (0, "16.7%")
        assert float(plan[1]) == pytest.approx(kwh, abs=0.001)
        (_, sleeping), (_, protected) = texts_of(page, "card-reasons")
        for fact in ("from 22:00 to 06:00", "20%, against 90%", "10%, against 60%"):
            assert fact in sleeping
        assert "protected" in protected
        assert "missing in 1 slot" in page.inner_text("#card-load")
        choose_period(page, "Week from Mon, 13 Jan 2025")
        assert tooltip_at(page, "sleep", 0.5)["Time"] == "Mon 13 Jan 2025, 22:00 to 06:00"
        choose_period(page, "Tue, 07 Jan 2025")  # The load after a gap is still right.
        assert tooltip_at(page, "load", 7.5 / 24)["Own load"] == "90.0%"


@widths
def test_the_card_of_given_thresholds_shows_them_and_each_overload(
    opened, tmp_path, width, monkeypatch
):
    monkeypatch.setattr("cellease.api.backtesting.MOST_LOADS_UNASKED", 0)
    loads = np.tile([0.2, 0.3], (72, 1))
    loads[60] = 0.9, 0.8
    thresholds = {"cell": "c0", "order": 1, "sleep_below_load": 0.35, "sleep_after_minutes": 5}
    thresholds |= {"sleep_below_macro_load": 0.45, "wake_above_macro_load": 0.65}
    scenario = scenario_of(one_macro(["rrh"], loads))
    cellease.backtest(scenario, warmup_days=2, thresholds=pl.DataFrame(thresholds)).write(tmp_path)
    assert not (tmp_path / "thresholds.csv").exists()  # It could replace the user's own.
    with opened(tmp_path, width) as page:
        expected = ["c0", "1", "35%", "45%", "65%", "5", "00:00 to 24:00"]
        assert texts_of(page, "card-thresholds") == [expected]
        assert texts_of(page, "thresholds") == [["c0", "m", *expected[1:]]]
        (overload,) = texts_of(page, "card-overloads")
        assert overload[:4] == ["2025-01-08 12:00", "2025-01-08 13:00", "150.0%", "1"]
        assert cut_off(page) == []


def test_a_macro_without_small_cells_has_a_card(opened, tmp_path):
    frames = random_network(0, macros=2, cells=1)
    frames["cells"], frames["traffic"] = frames["cells"][1 + 1 :], frames["traffic"].drop("m0-0")
    lone = pl.DataFrame([("m0", "macro", None)], frames["cells"].schema, orient="row")
    frames["cells"] = lone.vstack(frames["cells"])
    cellease.plan(scenario_of(frames)).write(tmp_path)
    with opened(tmp_path) as page:
        assert page.inner_text("#sector") == "m1"
        open_sector(page, "m0")
        assert texts_of(page, "cells") == []
        assert page.locator("#chart-load").is_visible()
        assert page.locator("#chart-sleep").is_hidden()


@pytest.mark.parametrize("size", [{"macros": 400}, {"cells": 40, "slots": 17520, "minutes": 30}])
def test_large_runs_have_small_pages(tmp_path, size):
    cellease.plan(scenario_of(random_network(0, **size)), "d-type").write(tmp_path, "parquet")
    assert (tmp_path / "report.html").stat().st_size < 3e6
