"""Replays that were once scored wrongly, each on generated loads and against a value by hand."""

from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from cellease.control.live_job import IDLE_TAKERS
from cellease.tables.headers import COLUMNS_NOT_USED
from tests.networks import START, asleep, times
from tests.notes import facts_of, kinds_in
from tests.sectors import Carrier, best_by_brute_force, random_sector, sector_scenario

KWH = 0.08615  # An lte-4t saves 214.08 - 127.93 W, and its traffic costs the same on an lte-4t.
SHEET = {
    "cell": ["a"],
    "order": [1],
    "sleep_below_load": [0.3],
    "sleep_below_macro_load": [0.5],
    "wake_above_macro_load": [0.7],
    "sleep_after_minutes": [0],
}


def sector(loads, start=START, columns=None, traffic=None, **keys):
    """The first of `loads` is the macro's. A single number lasts three days."""
    slots = max(72, *map(np.size, loads.values()))
    series = {name: np.broadcast_to(x, slots) for name, x in loads.items()}
    frame = pl.DataFrame({"time": times(slots, start=start), **series}).fill_nan(None)
    cells = {"cell": list(loads), "type": "lte-4t", "macro": [None] + ["m"] * (len(loads) - 1)}
    cells = pl.DataFrame(cells | (columns or {}))
    traffic = {"file": frame, **(traffic or {})}
    return cellease.Scenario(cells, traffic, electricity={"price": 1}, **keys)


def window(start, end, **more):
    return pl.DataFrame({"cell": ["a"], "from": start, "to": end, **more})


def replay(scenario, **way):
    return cellease.backtest(scenario, warmup_days=2, **way)


def with_taker(known_slots):
    loads = {"m": 0.6, "t": np.where(np.arange(72) < known_slots, 0.1, np.nan), "a": 0.5}
    columns = {"takes_offload": [0, 1, 0], "protected": [False, True, False]}
    return sector(loads, columns=columns, policy={"macro_limit": 0.8})


@pytest.mark.parametrize("blank_slots", [0, 6, 24])
def test_a_taker_has_spare_only_where_its_load_is_known(blank_slots):
    result = replay(with_taker(72 - blank_slots), offers=window("00:00", "24:00"))
    assert result.summary.overload_share == blank_slots / 24
    assert result.summary.hindsight_energy_saved_kwh == pytest.approx((24 - blank_slots) * KWH)
    shared = 0.6 + 0.5 * 0.2 / 0.9
    expected = [shared] * (24 - blank_slots) + [1.1] * blank_slots
    assert result.slots["load_after"].to_list() == pytest.approx(expected)


def test_a_macro_s_counter_shows_what_a_blank_taker_does_not_take():
    sheet = pl.DataFrame(SHEET).with_columns(
        sleep_below_load=0.6, sleep_below_macro_load=0.7, wake_above_macro_load=0.8
    )
    slept = asleep(replay(with_taker(60), thresholds=sheet))[:, 1]
    assert slept[1:13].all()
    assert not slept[13]


@pytest.mark.parametrize(("known_slots", "is_named"), [(72, False), (68, True)])
def test_next_names_a_taker_that_is_blank(tmp_path, known_slots, is_named):
    scenario, now = with_taker(known_slots), "2025-01-09T00:00Z"
    result = cellease.decide(scenario, tmp_path / "state.json", now=now, warmup_days=2)
    assert result.schedule["asleep"].any() != is_named
    assert (IDLE_TAKERS in kinds_in(result)) == is_named
    assert not is_named or facts_of(result, IDLE_TAKERS)["cells"] == ("t",)


@pytest.mark.parametrize("command", [cellease.offer, cellease.tune])
def test_a_load_after_the_warmup_changes_no_setting(command):
    tables = []
    for last in np.nan, 0.1:
        loads = {"m": 0.3, "a": [np.nan] * 71 + [last], "b": 0.1}
        result = command(sector(loads, traffic={"blank": "asleep"}), 0.1, 2)
        tables.append(result.thresholds if result.offers is None else result.offers)
    assert tables[0].rows() == tables[1].rows()
    assert tables[1]["cell"].to_list() == ["b"]


@pytest.mark.parametrize(("start", "end"), [(4, 1), (1, 4)])
def test_a_window_follows_the_clock_and_goes_before_the_minimum_times(start, end):
    policy = {"min_sleep_minutes": 180, "min_awake_minutes": 180}
    first = datetime(2025, 3, 27, 12, tzinfo=UTC)
    scenario = sector({"m": 0.2, "a": 0.1}, first, timezone="Europe/Berlin", policy=policy)
    result = replay(scenario, offers=window(f"0{start}:00", f"0{end}:00"))
    hours = result.schedule["time"].dt.hour().to_list()
    assert 2 not in hours
    assert asleep(result)[:, 0].tolist() == [(1 <= hour < 4) == (start == 1) for hour in hours]
    assert result.summary.early_wakeups == result.summary.overridden_wishes == 0


@pytest.mark.parametrize("cost", [0, 0.01])
def test_hindsight_goes_on_with_a_sleep_that_is_under_way(cost):
    kept = [{"from": "01:00", "to": "03:00"}]
    policy = {"min_sleep_minutes": 240, "keep_awake": kept, "switch_cost": cost}
    scenario = sector({"m": 0.2, "a": 0.1}, policy=policy)
    summary = replay(scenario, offers=window("03:00", "01:00")).summary
    assert summary.revenue == pytest.approx(22 * KWH - 3 * cost)
    assert summary.hindsight_revenue == pytest.approx(summary.revenue)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.integers(1, 4), st.sampled_from([0, 0.02]), st.booleans())
def test_such_a_hindsight_is_the_best_by_brute_force(seed, sleep, cost, is_sector):
    carriers, loads = random_sector(seed, 2, 58)
    if not is_sector:
        carriers = [Carrier(*c[:4], 0, f"r{n}") for n, c in enumerate(carriers)]
    policy = {"min_sleep_minutes": 60 * sleep, "min_awake_minutes": 120, "switch_cost": cost}
    offers = pl.DataFrame({"cell": ["c0"], "from": "20:00", "to": "05:00"})
    summary = replay(sector_scenario(carriers, loads, policy=policy), offers=offers).summary
    best = max(
        best_by_brute_force(carriers, loads[48:], sleep, 2, cost, before=before)
        - cost * any(before)  # The timer too pays for the switch that began its sleep.
        for before in ([False, False], [True, False])
    )
    assert summary.hindsight_revenue == pytest.approx(best)


@pytest.mark.parametrize(
    ("way", "table", "unused"),
    [
        ("thresholds", pl.DataFrame(SHEET | {"Start": "01:00", "End": "05:00"}), ("Start", "End")),
        ("offers", window("01:00", "05:00", **{"Days of week": "weekends"}), ("Days of week",)),
        ("offers", window("01:00", "05:00", resource_blocks=40), ("resource_blocks",)),
    ],
)
def test_a_column_that_is_passed_over_is_named(way, table, unused):
    result = replay(sector({"m": 0.2, "a": 0.1}), **{way: table})
    assert facts_of(result, COLUMNS_NOT_USED)["columns"] == unused


def test_a_column_of_the_cell_list_that_is_passed_over_is_named():
    scenario = sector({"m": 0.2, "a": 0.1}, columns={"radio": "r1"})
    assert facts_of(cellease.plan(scenario), COLUMNS_NOT_USED)["columns"] == ("radio",)


def test_no_column_of_our_own_tables_is_named():
    scenario = sector({"m": 0.2, "a": 0.1})
    again = cellease.Scenario(scenario.cells, scenario.traffic)
    offers = cellease.offer(scenario, 0.1, 2).offers
    thresholds = cellease.tune(scenario, 0.1, 2, profiles=1).thresholds
    for source in again, replay(scenario, offers=offers), replay(scenario, thresholds=thresholds):
        assert COLUMNS_NOT_USED not in kinds_in(source)


@pytest.mark.parametrize(("way", "table"), [("thresholds", SHEET), ("offers", {"cell": ["a"]})])
def test_hours_that_are_headed_with_another_zone_are_refused(way, table):
    given = {way: pl.DataFrame(table | {"from (UTC)": "01:00", "to (UTC)": "05:00"})}
    result = replay(sector({"m": 0.2, "a": 0.1}), **given)
    assert np.flatnonzero(asleep(result)).tolist() == [1, 2, 3, 4]
    with pytest.raises(cellease.InputError, match=r"from \(UTC\).*Europe/Berlin"):
        replay(sector({"m": 0.2, "a": 0.1}, timezone="Europe/Berlin"), **given)


@pytest.mark.parametrize(("scale", "shown"), [(1, "0%"), (100, "0")])
def test_a_workbook_s_thresholds_are_what_its_cells_show(tmp_path, scale, shown):
    loads = pl.col("^.*_load$")
    sheet = pl.DataFrame(SHEET).select(pl.exclude("^.*_load$"), (loads * scale).name.suffix(" (%)"))
    sheet.write_excel(tmp_path / "sheet.xlsx", dtype_formats={pl.Float64: shown})
    traffic = {"m": 0.2, "a": np.where(np.arange(72) < 60, 0.29, 0.31)}
    result, plain = (
        replay(sector(traffic), thresholds=x)
        for x in (tmp_path / "sheet.xlsx", pl.DataFrame(SHEET))
    )
    assert result.summary.energy_saved_kwh == plain.summary.energy_saved_kwh >= 12 * KWH
