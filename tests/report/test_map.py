"""The map, and the same cells as GeoJSON."""

import json

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.inputs.cells.coordinates import NOT_DEGREES
from tests.networks import random_network, scenario_of
from tests.notes import facts_of
from tests.report.browsing import wait_for_card


@pytest.fixture(scope="module")
def result():
    frames = random_network(0, macros=2, cells=2)
    frames["cells"] = frames["cells"].with_columns(
        latitude=pl.Series(["60", "60", "60", "60.01", "60.02", "north"]),
        longitude=pl.lit(-8),
        azimuth=pl.Series([90, 90, 90, None, 200, 0]),
    )
    return cellease.plan(scenario_of(frames))


def test_geojson_has_anticlockwise_wedges_that_nest_and_point_their_way(result, tmp_path):
    result.write(tmp_path, report=False)
    features = json.loads((tmp_path / "cells.geojson").read_text())["features"]
    assert [x["properties"]["cell"] for x in features] == ["m0", "m0-0", "m0-1", "m1", "m1-0"]
    areas = []
    for feature in features:
        (ring,) = np.array(feature["geometry"]["coordinates"]) - [-8, 60]
        assert (ring[0] == ring[-1]).all()
        areas.append((ring[:-1, 0] * ring[1:, 1] - ring[1:, 0] * ring[:-1, 1]).sum())
    assert min(areas) > 0
    assert areas[0] > areas[1] > areas[2]
    tip = np.array(features[0]["geometry"]["coordinates"][0][3]) - [-8, 60]
    assert tip * 111_195 * [0.5, 1] == pytest.approx([200, 0], abs=1)
    asleep = result.schedule.filter(cell="m0-1")["asleep"].mean()
    assert features[2]["properties"]["asleep_share"] == pytest.approx(asleep)
    facts = facts_of(result, NOT_DEGREES)
    assert (facts["place"][-5:], facts["name"], facts["text"]) == ("row 6", "latitude", "north")


def test_a_result_without_places_has_no_map_and_replaces_the_file(result, tmp_path):
    result.write(tmp_path, report=False)
    cellease.plan(scenario_of(random_network(0))).write(tmp_path)
    assert not (tmp_path / "cells.geojson").exists()
    assert "The map" not in (tmp_path / "report.html").read_text()


def test_the_map_links_a_remote_cell_and_zooms(result, opened, tmp_path):
    rows = result.chart("map").datasets["rows"]
    assert [row["cell"] for row in rows if row["dy"]] == ["m1-0"]
    assert rows[4]["dy"] == pytest.approx(-1112, abs=5)
    result.write(tmp_path)
    with opened(tmp_path) as page:
        canvas, pictures = page.locator("#chart-map canvas"), []
        for act in (
            canvas.hover,
            lambda: page.mouse.wheel(0, -400),
            page.locator("[value=true]").click,
        ):
            act()
            page.wait_for_timeout(300)
            pictures.append(canvas.evaluate("canvas => canvas.toDataURL()"))
        assert len(set(pictures)) == 3


def test_cells_on_both_sides_of_the_antimeridian_stay_together(tmp_path):
    frames = random_network(0, macros=1, cells=1)
    longitude = pl.Series([179.9995, -179.9995])
    frames["cells"] = frames["cells"].with_columns(latitude=pl.lit(1), longitude=longitude)
    result = cellease.plan(scenario_of(frames))
    assert result.chart("map").datasets["rows"][1]["dx"] == pytest.approx(-111, abs=2)
    result.write(tmp_path, report=False)
    for feature in json.loads((tmp_path / "cells.geojson").read_text())["features"]:
        assert np.abs(feature["geometry"]["coordinates"]).max() <= 180


@pytest.mark.parametrize("width", [1200, 390])
def test_the_map_names_what_is_near_and_opens_a_card(opened, tmp_path, width):
    frames = random_network(0, macros=49, cells=1, slots=2)
    sector = pl.int_range(pl.len()) // 2
    frames["cells"] = frames["cells"].with_columns(
        latitude=sector // 7 / 100, longitude=sector % 7 / 100, azimuth=0
    )
    cellease.plan(scenario_of(frames)).write(tmp_path)
    with opened(tmp_path, width) as page:
        page.evaluate("""() => {
            const canvas = CanvasRenderingContext2D.prototype, write = canvas.fillText;
            window.written = [];
            canvas.fillText = function (text, ...rest) {
                if (this.globalAlpha) written.push(text);
                write.call(this, text, ...rest);
            };
        }""")
        canvas = page.locator("#chart-map canvas")

        def written_after(act):
            page.evaluate("written.length = 0")
            act()
            page.wait_for_function("written.length")
            page.wait_for_timeout(300)
            return set(page.evaluate("written"))

        texts = written_after(page.locator("[value=true]").click)
        assert "The sector's gain over today, kWh" in texts
        texts = written_after(page.locator("[value=false]").click)
        assert "Time asleep, % of the run" in texts
        assert not texts & {"m24", "The sector's gain over today, kWh"}

        canvas.evaluate("canvas => canvas.scrollIntoView({block: 'center'})")
        box, tips = canvas.bounding_box(), {}
        x, middle = box["x"] + (box["width"] + 20) / 2, box["y"] + box["height"] / 2  # A margin.
        for y in range(int(middle) - 16, int(middle) + 40, 2):  # Down through the middle sector.
            page.mouse.move(x, y)
            if tip := page.locator("#vg-tooltip-element.visible .value").all_inner_texts():
                tips[tip[0]] = y, tip[1]
        assert {"m24", "m24-0"} <= set(tips)
        assert tips["m24"][1].startswith("Never")
        assert tips["m24-0"][1].endswith("%")
        page.mouse.click(x, tips["m24-0"][0] - 2)
        wait_for_card(page, "m24")
        canvas.hover()
        assert "m24" in written_after(lambda: page.mouse.wheel(0, -1200))
