"""One window for each area and band, against values by hand and against trying all."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from benchmarks.common_offers import longest_by_trying_all
from cellease.api.offer import CELLS_LEFT_OUT
from cellease.control.backtest_job import CAUTIOUS
from tests.networks import times
from tests.notes import facts_of, kinds_in
from tests.sectors import hourly_sectors

HOURS = np.arange(21 * 24) % 24
NIGHTS = [(22, 9), (23, 9), (21, 10), (2, 3)]


def is_night(start, hours):
    return (HOURS - start) % 24 < hours


def sectors(nights, bands=("B3",), areas=None, load=0.5, keys=(), **policy):
    """Each macro has room for one 18 MHz cell in its night, and for two from 02:00 to 05:00."""
    rows, loads = [], {}
    for n, night in enumerate(nights):
        rows.append((f"m{n}", None, areas and areas[n], None))
        loads[f"m{n}"] = np.where(is_night(*night), np.where(is_night(2, 3), 0.1, load), 0.9)
        for band in bands:
            rows.append((f"{band}-{n}", f"m{n}", areas and areas[n], band))
            loads[f"{band}-{n}"] = np.full(len(HOURS), 0.35)
    schema = dict.fromkeys(("cell", "macro", "area", "band"), pl.String)
    cells = pl.DataFrame(rows, schema, orient="row").with_columns(type=pl.lit("lte-4t"))
    traffic = pl.DataFrame({"time": times(len(HOURS)), **loads})
    return cellease.Scenario(cells, traffic, policy=policy, **dict(keys))


def spans(result):
    return result.areas.select("from", "to", "cells", "cells_left_out").rows()


def test_the_cell_that_is_left_out_is_named_with_its_cost(tmp_path):
    scenario = sectors(NIGHTS)
    assert spans(cellease.offer(scenario, common=1)) == [("02:00", "05:00", 4, 0)]
    result = cellease.offer(scenario, common=0.75)
    assert result.areas.rows() == [(None, "B3", 18, "all", "23:00", "07:00", 3, 1, 0, 0)]
    assert " ".join(result.areas.columns) == (
        "area band mhz days from to cells cells_left_out overload_share break_even_price"
    )
    assert facts_of(result, CELLS_LEFT_OUT) == {"cells": ("B3-3",)}
    result.write(tmp_path)
    assert pl.read_csv(tmp_path / "left_out.csv").rows() == [(None, "B3", "B3-3", 5)]
    assert "B3-3 (5 h)" in (tmp_path / "report.html").read_text()
    again = cellease.backtest(scenario, warmup_days=14, offers=tmp_path / "offers.csv")
    assert_frame_equal(result.schedule, again.schedule)
    assert_frame_equal(result.offers, again.offers)


def test_bands_share_their_macros_and_count_once_in_an_area():
    result = cellease.offer(sectors(NIGHTS[:3], ("B1", "B3"), "aab"), common=1)
    assert result.areas.select("area", "band", "from", "to").rows() == [
        ("a", "B1", "23:00", "07:00"),
        ("a", "B3", "02:00", "05:00"),
        ("b", "B1", "21:00", "07:00"),
        ("b", "B3", "02:00", "05:00"),
    ]
    rows = pl.DataFrame(result.chart("offers").datasets["rows"]).filter(cell="All macros")
    assert rows["mhz"].gather([0, 3, 12, 21]).to_list() == [36, 72, 0, 18]


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ({"keep_awake": [{"from": "00:30", "to": "01:00"}]}, ("01:00", "07:00", 2, 0)),
        ({"min_sleep_minutes": 9 * 60}, (None, None, 0, 2)),
        ({"min_awake_minutes": 22 * 60}, (None, None, 0, 2)),
    ],
)
def test_the_rules_hold(policy, expected, tmp_path):
    result = cellease.offer(sectors(NIGHTS[:2], **policy), common=1)
    result.write(tmp_path)
    assert spans(result) == [expected]


def test_a_window_is_found_beside_what_is_signed(tmp_path):
    (tmp_path / "signed.csv").write_text("cell,from,to\nB1-0,22:00,07:00\n")
    scenario = sectors(NIGHTS[:1], ("B1", "B3"), keys={"contracts": tmp_path / "signed.csv"})
    assert spans(cellease.offer(scenario, common=1)) == [
        (None, None, 0, 1),
        ("02:00", "05:00", 1, 0),
    ]


@settings(max_examples=8)
@given(st.lists(st.tuples(st.integers(0, 23), st.integers(16, 23)), min_size=1, max_size=3))
def test_the_window_is_the_longest_of_all(nights):
    is_over = ~np.column_stack([is_night(*night) for night in nights])
    result = cellease.offer(sectors(nights, load=0.1), min_hours=1, common=1)
    best = longest_by_trying_all(is_over, HOURS, 0.01)
    assert 24 * result.summary.asleep_share == pytest.approx(best)


@pytest.mark.parametrize("share", [0, 1.5, 90, "all", float("nan")])
def test_a_bad_share_is_refused(share):
    with pytest.raises(cellease.InputError, match="common is"):
        cellease.offer(sectors(NIGHTS), common=share)


@pytest.mark.parametrize("common", [None, 0.5])
def test_macros_pool_their_evidence_on_any_number_of_cores(common):
    few, many = (
        cellease.Scenario(**hourly_sectors(0, count, 14), policy={"macro_limit": 0.8})
        for count in (1, 12)
    )
    assert CAUTIOUS in kinds_in(cellease.offer(few, common=common))
    one, two = (cellease.offer(many, common=common, jobs=jobs) for jobs in (1, 2))
    assert CAUTIOUS not in kinds_in(one)
    assert 0 < one.summary.overload_share < 0.015
    assert_frame_equal(one.offers, two.offers)
