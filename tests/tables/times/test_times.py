"""Stamps in every spelling, and days of 23 and 25 hours."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellease import InputError
from cellease.inputs.traffic.traffic_reader import REPEATED_HOUR_ONCE
from cellease.tables.times.parser import Clock, parse_times
from tests.inputs.exports import LOADS, TIMES, assert_traffic, long, read, wide, workbook
from tests.notes import facts_of

ROME = ZoneInfo("Europe/Rome")
SPELLINGS = [
    *(
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M",
        "%Y/%m/%d %H:%M:%S.000",
        "%Y%m%d%H%M",
        "%Y%m%dT%H%M%S",
    ),
    *("%d.%m.%Y %H:%M", "%d/%m/%y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%Y %H:%M"),
    *("%a, %d %b %Y %H:%M:%S GMT", "%B %d, %Y %I:%M %p", "%Y-%m-%d %H:%M:%S+00:00"),
]
NUMBERS = {
    "seconds": lambda time: int(time.replace(tzinfo=UTC).timestamp()),
    "milliseconds": lambda time: int(time.replace(tzinfo=UTC).timestamp()) * 1000,
    "Excel": lambda time: round((time - datetime(1899, 12, 30)) / timedelta(days=1), 6),
}


def spell(time, spelling):
    return str(NUMBERS[spelling](time)) if spelling in NUMBERS else time.strftime(spelling)


@settings(max_examples=60)
@given(
    st.lists(st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)), min_size=1, max_size=4),
    st.sampled_from([*SPELLINGS, *NUMBERS]),
)
def test_times_come_back(times, spelling):
    times = [time.replace(second=0, microsecond=0) for time in times]
    clock = Clock("UTC", day_first=not spelling.startswith("%m"))
    instants = parse_times(pl.Series([spell(time, spelling) for time in times]), clock)
    assert instants.early.tolist() == list(map(NUMBERS["seconds"], times))


@pytest.mark.parametrize("spelling", [*SPELLINGS, *NUMBERS])
def test_a_column_settles_its_own_spelling(tmp_path, spelling):
    assert_traffic(read(tmp_path, wide([spell(time, spelling) for time in TIMES])))


def test_one_day_does_not_show_what_comes_first(tmp_path):
    rows = wide([f"04/03/2025 {hour}:00" for hour in range(6)])
    with pytest.raises(InputError, match=r"row 2: .*day_first"):
        read(tmp_path, rows)
    assert_traffic(read(tmp_path, rows, day_first=False), start="2025-04-03T00:00:00+00:00")


def test_separate_date_and_time_columns(tmp_path):
    header = ["Date", "Time", "cell", "load"]
    rows = [[time.date(), time.time(), *rest] for time, *rest in long()[1:]]
    assert_traffic(read(tmp_path, [header, *rows]))
    assert_traffic(read(tmp_path, workbook(data=[header, *rows])))
    hours = [[date, time.hour, *rest] for date, time, *rest in rows]
    assert_traffic(read(tmp_path, [["DATE_ID", "HOUR_ID", "cell", "load"], *hours]))


def test_a_gap_is_missing(tmp_path):
    rows, loads = wide(), LOADS.copy()
    del rows[3]
    loads[2] = np.nan
    assert_traffic(read(tmp_path, rows), loads)


def local_day(month, day, hours, ends=False):
    """Return a day's first instant, and what Rome's clocks show at each hour, with loads."""
    start = datetime(2025, month, day, tzinfo=ROME)
    instants = [start.astimezone(UTC) + timedelta(hours=hour + ends) for hour in range(hours)]
    stamps = [f"{instant.astimezone(ROME):%Y-%m-%d %H:%M}" for instant in instants]
    return start.isoformat(), stamps, np.arange(3 * hours).reshape(-1, 3) / 100


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("day", [(3, 30, 23), (10, 26, 25)])
def test_clock_changes(tmp_path, day, stamps, step, layout):
    start, times, loads = local_day(*day, stamps == "end")
    network = read(tmp_path, layout(times[::step], loads[::step]), zone=ROME.key, stamps=stamps)
    assert_traffic(network, loads, start)
    assert not network.warnings


def test_shuffled_rows_cannot_order_the_repeated_hour(tmp_path):
    _, times, loads = local_day(10, 26, 25)
    order = np.random.default_rng(0).permutation(25)
    with pytest.raises(InputError, match="rows out of order"):
        read(tmp_path, wide([times[hour] for hour in order], loads[order]), zone=ROME.key)


def test_one_pass_of_the_repeated_hour_is_warned_of(tmp_path):
    _, times, loads = local_day(10, 26, 25)
    rows = long(times, loads)
    del rows[8]
    assert facts_of(read(tmp_path, rows, zone=ROME.key), REPEATED_HOUR_ONCE)["zone"] == ROME.key


def test_the_skipped_hour_points_to_the_zone(tmp_path):
    rows = wide([f"2025-03-30 0{hour}:00" for hour in range(6)])
    with pytest.raises(InputError, match=r"row 4: .*does not exist in Europe/Rome.*timezone"):
        read(tmp_path, rows, zone=ROME.key)
    network = read(tmp_path, rows, zone=ROME.key, timezone="UTC")
    assert_traffic(network, start="2025-03-30T01:00:00+01:00")


def test_stamps_seconds_apart_do_not_make_slots_of_seconds(tmp_path):
    header, *rows = long()
    late = [[time + timedelta(seconds=n % 3), *rest] for n, (time, *rest) in enumerate(rows)]
    assert_traffic(read(tmp_path, [header, *late]))
