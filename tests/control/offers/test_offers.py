"""Firm offers: finding them, keeping to them, and reading them."""

from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import cellease
from benchmarks.milan import draw_network
from benchmarks.offers import for_sale, share_of_optimum
from tests.control.test_backtest_job import KINDS, rhythmic
from tests.networks import asleep, one_macro, scenario_of, worth
from tests.sectors import Carrier, random_sector, sector_scenario

HOURS = np.arange(21 * 24)
BUSY_BY_DAY = np.column_stack(
    [np.where((HOURS % 24 >= 7) & (HOURS % 24 < 22), 0.95, 0.2), 0.4 + 0 * HOURS]
)


def offered(loads, days=14, start=datetime(2025, 1, 6, tzinfo=UTC), min_hours=3, **keys):
    scenario = scenario_of(one_macro(["rrh"], loads, start=start), **keys)
    return cellease.offer(scenario, 0.01, days, min_hours=min_hours)


def windows(result):
    return result.offers.select("days", "from", "to").rows()


def test_the_night_is_offered_and_nothing_wakes_the_cell():
    loads = BUSY_BY_DAY.copy()
    loads[15 * 24 + 3, 0], loads[16 * 24 + 3, 0] = 0.9, 0.0
    result = offered(loads)
    assert windows(result) == [("all", "22:00", "07:00")]
    assert (asleep(result)[:, 0] == (BUSY_BY_DAY[14 * 24 :, 0] < 0.5)).all()
    figures = result.offers.select(
        "overload_share", "worst_hour_overload_share", "break_even_price"
    )
    assert figures.row(0) == pytest.approx((1 / 63, 1 / 7, 0))


def test_the_break_even_price_covers_lost_energy_and_switches():
    result = offered(
        BUSY_BY_DAY, electricity={"price": -0.5}, spectrum={"price": 1}, policy={"switch_cost": 0.3}
    )
    loss = 0.3 * result.summary.switches - 63 * worth("rrh", 0.4)[1] * -0.5
    assert result.offers["break_even_price"].item() == pytest.approx(loss / (75 * 63))


def test_weekends_differ_only_where_the_history_supports_it():
    loads = BUSY_BY_DAY.copy()
    loads[HOURS // 24 % 7 >= 5, 0] = 0.2
    assert {days for days, *_ in windows(offered(loads))} == {"weekdays", "weekends"}
    assert offered(loads).summary.overload_share == 0
    assert windows(offered(loads, days=7)) == [("all", "22:00", "07:00")]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (
            {"policy": {"keep_awake": [{"from": "00:30", "to": "01:00"}]}},
            [("all", "01:00", "07:00")],
        ),
        ({"policy": {"min_awake_minutes": 17 * 60}}, 7),
        ({"policy": {"min_sleep_minutes": 10 * 60}}, []),
        ({"min_hours": 10}, []),
        ({"policy": {"switch_cost": 5}}, []),
    ],
)
def test_the_rules_hold(keys, expected):
    result = offered(BUSY_BY_DAY, **keys)
    if isinstance(expected, int):
        assert asleep(result).sum() == 7 * expected
    else:
        assert windows(result) == expected
        assert (result.summary.no_sleep_reason is None) == bool(expected)


def test_a_network_with_nothing_to_offer_says_why(tmp_path):
    result = offered(BUSY_BY_DAY, min_hours=10)
    assert "no window of 10 hours gains anything" in str(result.summary)
    result.write(tmp_path)
    assert (tmp_path / "offers.csv").read_text().count("\n") == 1
    again = cellease.backtest(
        scenario_of(one_macro(["rrh"], BUSY_BY_DAY)), offers=tmp_path / "offers.csv"
    )
    assert again.summary.asleep_share == 0


def test_windows_follow_the_local_clock_and_belong_to_the_day_on_which_they_start():
    frames = one_macro(
        ["rrh"], np.full((6 * 24, 2), 0.1), start=datetime(2025, 3, 26, 23, tzinfo=UTC)
    )
    table = pl.DataFrame({"cell": ["c0"], "days": "Weekends", "from": "23:00", "to": "04:00"})
    result = cellease.backtest(scenario_of(frames, timezone="Europe/Berlin"), 0.01, 1, offers=table)
    times = result.schedule.filter("asleep")["time"].dt.strftime("%a %H").to_list()
    assert times == [
        "Sat 23",
        "Sun 00",
        "Sun 01",
        "Sun 03",
        "Sun 23",
        *(f"Mon 0{h}" for h in range(4)),
    ]


def test_the_cells_of_a_radio_are_offered_together():
    carriers = [Carrier(100, 200, tx_w, 100, 0, r) for tx_w, r in ((200, "a"), *[(100, "b")] * 2)]
    result = cellease.offer(sector_scenario(carriers, np.full((9 * 24, 3), 0.1)))
    assert windows(result) == [("all", "00:00", "24:00")] * 2


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]), st.sampled_from([0, 120, 300]))
def test_offers_obey_the_rules_and_replay_to_the_same_schedule(seed, gaps, minutes):
    carriers, loads = random_sector(seed, 3, 17 * 24, gaps)
    loads *= np.where(
        np.arange(17 * 24) // 24 % 7 >= 5, 0.3, 0.2 + 0.8 * (np.arange(17 * 24) % 24 > 8)
    )[:, None]
    policy = {"min_awake_minutes": minutes, "min_sleep_minutes": minutes}
    scenario = sector_scenario(carriers, loads, policy=policy)
    found = cellease.offer(scenario, 0.03, 14)
    again = cellease.backtest(scenario, 0.03, 14, offers=found.offers)
    assert_frame_equal(found.schedule, again.schedule)
    assert_frame_equal(found.offers, again.offers)
    assert (found.summary.early_wakeups, found.summary.overridden_wishes) == (0, 0)


def test_the_later_days_change_no_window():
    loads = rhythmic(9)
    other = np.vstack([loads[: 7 * 48], np.random.default_rng(0).random((96, 9))])
    one, two = (cellease.offer(scenario_of(one_macro(KINDS, x, 30))) for x in (loads, other))
    assert windows(one) == windows(two) != []


def test_the_search_is_near_the_optimum_of_highs():
    assert 0.98 < share_of_optimum(draw_network(2, 1).days(3, 8)) < 1 + 1e-9


@pytest.mark.usefixtures("shared")
def test_real_traffic_keeps_the_risk():
    summaries = [
        cellease.offer(for_sale(draw_network(12, s)), 0.01, 14).summary for s in range(40, 48)
    ]
    assert np.mean([s.overload_share for s in summaries]) <= 0.015
    assert sum(s.revenue for s in summaries) > 0.57 * sum(s.hindsight_revenue for s in summaries)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("x,all,01:00,05:00", "row 2: unknown cell 'x'"),
        ("m,all,01:00,05:00", "row 2: 'm' is a macro"),
        ("c1,all,01:00,05:00", "row 2: 'c1' is protected"),
        ("c0,monday,01:00,05:00", "row 2: days is 'monday'"),
        ("c0,all,01:30,05:00", "row 2: from and to must be whole hours"),
        ("c0,all,,", "row 2: from and to must be whole hours"),
        ("c0,all,01:00,02:00", "row 2: 'c0' would sleep 1 h, but min_sleep_minutes is 120"),
        ("c0,all,11:00,15:00", "row 2: 'c0' is held awake by policy.keep_awake"),
        (
            "c0,weekdays,22:00,06:00\nc0,weekends,05:00,09:00",
            "row 3: 'c0' has two windows that overlap; see",
        ),
        ("c0,all,01:00,05:00\nc0,weekends,15:00,19:00", "row 3: 'c0' has two windows on one day"),
        ("c0,weekdays,22:00,06:00\nc0,weekends,07:00,10:00", "row 3: 'c0' would be awake for 1 h"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, rows, cause):
    frames = one_macro(["rrh", "rrh"], np.full((72, 3), 0.1))
    frames["cells"] = frames["cells"].with_columns(protected=pl.col("cell") == "c1")
    policy = {
        "min_sleep_minutes": 120,
        "min_awake_minutes": 120,
        "keep_awake": [{"from": "12:00", "to": "13:00"}],
    }
    (tmp_path / "o.csv").write_text(f"cell,days,from,to\n{rows}\n")
    with pytest.raises(cellease.InputError, match=f"o.csv, {cause}"):
        cellease.backtest(scenario_of(frames, policy=policy), offers=tmp_path / "o.csv")


def test_slots_must_fit_into_the_local_hours():
    with pytest.raises(cellease.InputError, match="whole hours in Asia/Kolkata"):
        offered(BUSY_BY_DAY, timezone="Asia/Kolkata")


def test_one_more_hour_at_weekends_is_no_reason_for_two_windows():
    loads = BUSY_BY_DAY.copy()
    loads[(HOURS // 24 % 7 >= 5) & (HOURS % 24 == 21), 0] = 0.2
    assert windows(offered(loads)) == [("all", "22:00", "07:00")]


def test_a_cell_with_under_a_day_of_history_is_not_offered():
    loads = BUSY_BY_DAY.copy()
    loads[: 14 * 24 - 10, 1] = np.nan
    scenario = scenario_of(one_macro(["rrh", "rrh"], np.column_stack([loads, 0.1 + 0 * HOURS])))
    assert cellease.offer(scenario, 0.01, 14).offers.height == 1


def test_a_window_keeps_its_minimum_time_when_the_clocks_go_forward():
    keys = {"timezone": "Europe/Rome", "policy": {"min_sleep_minutes": 9 * 60}}
    assert windows(offered(BUSY_BY_DAY, start=datetime(2025, 2, 2, 23, tzinfo=UTC), **keys)) != []
    assert windows(offered(BUSY_BY_DAY, start=datetime(2025, 3, 12, 23, tzinfo=UTC), **keys)) == []
