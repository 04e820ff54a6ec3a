"""Generated prices in the layouts of real publishers."""

from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from cellease import InputError
from cellease.inputs.scenario_prices import SHARED_CURRENCY_SIGN
from tests.inputs.exports import CELLS, text, wide
from tests.inputs.prices.test_prices import DAY, on_slots, plain
from tests.notes import facts_of


@pytest.fixture
def read(tmp_path):
    def read(content, start=DAY, slots=2, *timeline, **keys):
        (tmp_path / "prices.csv").write_text(content, "utf-8")
        return on_slots([tmp_path / "prices.csv"], start, slots, *timeline, **keys)

    return read


@pytest.mark.parametrize(
    ("heading", "start"),
    [
        ("HourUTC", "01:00Z"),
        ("TIMEGMT", "01:00Z"),
        ("TimeDK", "01:00+01:00"),
        ("Time (UTC+05:30)", "01:00+05:30"),
        ("Time (+02:00)", "01:00+02:00"),
        ("Time UTC-3", "01:00-03:00"),
        ("Time Europe/Athens", "01:00+02:00"),
        ("Time (JST)", "01:00+09:00"),
        ("Time (IST)", "01:00+05:30"),
        ("datetime_beginning_ept", "01:00-05:00"),
        ("RTC End Time Stamp", "00:00+05:30"),
        ("Time (end)", "00:00+05:30"),
        ("INTERVALENDTIME_GMT", "00:00Z"),
        ("结束时间", "00:00+05:30"),
        ("Time (rounded to hours)", "01:00+05:30"),
        ("time_utc_plus_1", "01:00+01:00"),
        ("Time UTC+1 end", "00:00+01:00"),
        ("Weekend time", "01:00+05:30"),
    ],
)
def test_each_word_of_a_time_heading_counts(read, heading, start):
    table = plain("01:00,1", "02:00,2", "03:00,3", header=f"{heading},price")
    assert read(table, f"2025-01-15T{start}", 3, zone="Asia/Kolkata")[0].tolist() == [1, 2, 3]


ERCOT = "DeliveryDate,HourEnding,SettlementPoint,SettlementPointPrice,DSTFlag\n"
ERCOT_QUARTERS = (
    "Delivery Date,Delivery Hour,Delivery Interval,Repeated Hour Flag,Settlement Point Price\n"
)


@pytest.mark.parametrize(
    ("table", "start", "minutes", "currency"),
    [
        (
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP\n"
            "NSW1,2025/01/16 00:30:00,7000.5,10\nNSW1,2025/01/16 01:00:00,7100.5,20",
            "2025-01-16T00:00+10:00",
            30,
            "AUD",
        ),
        (
            ERCOT + "11/02/2025,02:00,HB,20,Y\n11/02/2025,01:00,HB,5,N\n11/02/2025,02:00,HB,10,N",
            "2025-11-02T01:00-05:00",
            60,
            "USD",
        ),
        (
            ERCOT + "03/09/2025,01:00,HB,5,N\n03/09/2025,02:00,HB,10,N\n03/09/2025,04:00,HB,20,N",
            "2025-03-09T01:00-06:00",
            60,
            "USD",
        ),
        (
            ERCOT_QUARTERS + "11/02/2025,2,4,N,10\n11/02/2025,2,1,Y,20",
            "2025-11-02T01:45-05:00",
            15,
            "USD",
        ),
        (
            "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,LMP_TYPE,MW,GROUP\n"
            "2025-01-15T08:00:00-00:00,2025-01-15T09:00:00-00:00,2025-01-15,1,LMP,10,1\n"
            "2025-01-15T09:00:00-00:00,2025-01-15T10:00:00-00:00,2025-01-15,2,LMP,20,1",
            "2025-01-15T08:00Z",
            60,
            "USD",
        ),
        (
            "Time Stamp,Name,PTID,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)\n"
            "01/02/2025 00:00,WEST,61752,10,1.5\n01/02/2025 01:00,WEST,61752,20,1.5",
            "2025-01-02T00:00-05:00",
            60,
            "$",
        ),
        (
            "HourUTC;HourDK;PriceArea;SpotPriceEUR\n"
            "2025-01-15 00:00;2025-01-15 01:00;DK1;10,000000\n"
            "2025-01-15 01:00;2025-01-15 02:00;DK1;20,000000",
            DAY,
            60,
            "EUR",
        ),
        (
            "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)\n"
            "Italy,ITA,2025-01-15 00:00:00,2025-01-15 01:00:00,10\n"
            "Italy,ITA,2025-01-15 01:00:00,2025-01-15 02:00:00,20",
            DAY,
            60,
            "EUR",
        ),
        (
            plain("00:00,10,1", "01:00,20,1", header="Time UTC,Zonal LBMP (US$/MWh),Price Version"),
            DAY,
            60,
            "USD",
        ),
        (
            "Period from (UTC),Period to (UTC),p/MWh\n2025-01-15 00:00,2025-01-15 02:00,1000\n"
            "2025-01-15 02:00,2025-01-15 02:30,2000\n2025-01-15 02:30,2025-01-15 04:00,2000",
            DAY,
            120,
            "GBP",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_publishers_layouts_need_no_settings(read, table, start, minutes, currency):
    found = read(table, start, 2, minutes, "Asia/Tokyo")
    assert_allclose(found[0], [0.01, 0.02])
    assert found[1] == currency


CHANGES = [
    *(("Europe/Madrid", date(2025, 3, 30)), ("Europe/Madrid", date(2025, 10, 26))),
    *(("America/Chicago", date(2025, 3, 9)), ("America/Chicago", date(2025, 11, 2))),
    *(("Australia/Sydney", date(2025, 4, 6)), ("Europe/London", date(2025, 3, 30))),
]
NUMBERINGS = {  # The heading, minutes, and a row's number from its position and its local start.
    "counted from 0": ("Hour", 60, lambda position, _: position),
    "counted from 1": ("HE", 60, lambda position, _: position + 1),
    "on the clock": ("Hour", 60, lambda _, start: start.hour),
    "hour ending": ("HourEnding", 60, lambda _, start: f"{start.hour + 1:02}:00"),
    "half hours": ("Settlement Period", 30, lambda position, _: position + 1),
    "quarters": ("Period", 15, lambda position, _: position + 1),
}


def numbered_rows(zone, day, numbering):
    """Return the first instant, and the date and number of each period in three local days."""
    _, minutes, number = NUMBERINGS[numbering]
    midnights = [
        datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(zone)) + timedelta(days)
        for days in range(-1, 3)
    ]
    rows, step = [], timedelta(minutes=minutes)
    for midnight, following in pairwise(midnights):
        first = midnight.astimezone(UTC)
        for position in range((following.astimezone(UTC) - first) // step):
            start = (first + position * step).astimezone(ZoneInfo(zone))
            rows.append([f"{start:%F}", number(position, start)])
    return midnights[0].isoformat(), rows


@settings(max_examples=40)
@given(change=st.sampled_from(CHANGES), numbering=st.sampled_from(list(NUMBERINGS)))
def test_numbered_prices_follow_each_other_through_a_clock_change(
    tmp_path_factory, change, numbering
):
    heading, minutes, _ = NUMBERINGS[numbering]
    start, rows = numbered_rows(*change, numbering)
    path = tmp_path_factory.mktemp("numbered") / "prices.csv"
    path.write_bytes(text([["Date", heading, "price"], *([*r, n] for n, r in enumerate(rows))]))
    prices, *_ = on_slots([path], start, len(rows), minutes, change[0])
    assert prices.tolist() == list(range(len(rows)))


@pytest.mark.parametrize("change", CHANGES[:2])
@pytest.mark.parametrize("numbering", ["counted from 1", "on the clock", "hour ending"])
def test_traffic_takes_a_date_column_and_numbered_hours(tmp_path, change, numbering):
    _, rows = numbered_rows(*change, numbering)
    loads = np.arange(len(rows)) / 1000
    names = wide([datetime(2025, 1, 1)], np.zeros((1, 3)))[0][1:]
    table = [["Giorno", NUMBERINGS[numbering][0], *names]]
    table += [[*row, load, 0, 0] for row, load in zip(rows, loads, strict=True)]
    (tmp_path / "cells").write_bytes(text(CELLS))
    (tmp_path / "traffic").write_bytes(text(table))
    traffic = {"file": tmp_path / "traffic", "date_column": "Giorno"}
    result = cellease.plan(cellease.Scenario(tmp_path / "cells", traffic, timezone=change[0]))
    assert_allclose(result.slots["load_before"], loads)


def test_date_column_names_dates_under_an_unknown_heading(read):
    table = "Giorno,Time,price\n2025-01-15,00:00,1\n2025-01-15,01:00,2"
    with pytest.raises(InputError, match="dates in 'Giorno'; name its dates with date_column"):
        read(table)
    assert read(table, date_column="Giorno")[0].tolist() == [1, 2]


@pytest.mark.parametrize(
    "table",
    [
        "Date,Hour (UTC),price\n2025-01-15,0-1,1\n2025-01-15,1-2,2",
        "Date,Hour UTC,price\n45672,0,1\n45672,1,2",
        "Date,Time UTC,price\n45672,00:00,1\n45672,01:00,2",
        "Data;Ora UTC;PUN\n20250115;0;1\n20250115;1;2",
        ",price\n2025-01-15T00:00Z,1\n2025-01-15T01:00Z,2",
        "Date,Hours (UTC),price\n2025-01-15,00 - 01,1\n2025-01-15,01 - 02,2",
        plain("00:00,UTC,1", "01:00,UTC,2", header="time,Time Zone,price"),
        plain("00:00,1,a", "01:00,2,b", header="time UTC,Price area,note"),
    ],
)
def test_ranges_of_hours_and_columns_that_describe_a_row(read, table):
    assert read(table, zone="Asia/Tokyo")[0].tolist() == [1, 2]


@pytest.mark.parametrize("mark", ["*", "X"])
def test_a_mark_names_the_second_pass_of_an_hour(read, mark):
    table = f"Date,HE,price\n2025-11-02,01,1\n2025-11-02,02{mark},3\n2025-11-02,02,2"
    prices, *_ = read(table, "2025-11-02T00:00-04:00", 3, zone="America/New_York")
    assert prices.tolist() == [1, 2, 3]


def hours(*numbers):
    return "Date,Hour,price\n" + "\n".join(f"2025-01-15,{number},1" for number in numbers)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        ("Year,Month,Day,Hour,price\n2025,1,15,0,1", {}, "'Day' holds no whole dates"),
        (plain("00:00,1", header="Eastern Date Hour,price"), {}, "set timezone"),
        (plain("00:00,1", header="Time (EST),price"), {}, "set timezone"),
        (plain("00:00,1", header="Time (UTC+5:10),price"), {}, "set timezone"),
        (plain("00:00,2025-01-14 10:00,1", header="Sent,Due,price"), {}, "'Due'.*time_column"),
        (plain("00:00,1"), {"date_column": "price", "time_column": "time"}, "date_column is set"),
        (plain("00:00,1,7.5", "01:00,1,8.5", header="time,Price,Foo"), {}, "'Price', 'Foo' could"),
        (plain("00:00,2,7", "01:00,1,8", header="time,Shadow price,Foo"), {}, "with column"),
        (plain("00:00,2", "01:00,1", header="time,Price Version"), {}, "not look like a price"),
        (
            plain(
                "00:00,3,4,1", header="time,system_energy_price_da,total_lmp_da,congestion_price"
            ),
            {},
            "system_energy.*total_lmp_da.*congestion_price",
        ),
        ("Report;;16/06/2025;\n\n;1;2;3;\nPrecio;1,5;2,5;3,5;", {}, "hours across columns"),
        ("Date,H1,H2,H3\n2025-01-15,1,2,3", {}, "hours across columns"),
        (
            plain("00:00,A,1", "00:00,B,2", "01:00,A,1", "01:00,B,3", header="time,Node ID,price"),
            {},
            """two prices.*holds 'A', 'B'; keep one with where = { "Node ID" = "A" }""",
        ),
        ("from,Plan,price\n00:00,A,1\n00:00,B,2", {}, 'two prices.*where = { Plan = "A" }'),
        (plain("00:00,A,1", header="time,area,price"), {"column": "B"}, "no column or area 'B'"),
        (hours(*range(1, 25)), {}, 'set stamps = "end"'),
        (hours(*range(1, 26)), {"stamps": "end"}, "row 26: .* past the end of that day in UTC"),
        (hours(1, 2).replace("Hour", "Period"), {}, "how long a period is"),
        (ERCOT + "06/16/2025,01:00,HB,5,N\n06/16/2025,02:00,HB,6,N", {}, "all of the traffic"),
        (plain("00:00,1", header="time,$/MWh"), {"unit": "EUR/MWh"}, "currencies"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_doubt_is_an_error_that_names_its_cure(read, table, keys, message):
    with pytest.raises(InputError, match=message):
        read(table, **keys)


def test_dollars_are_never_pounds(tmp_path):
    times = [datetime(2025, 1, 15, hour) for hour in range(2)]
    (tmp_path / "cells").write_bytes(text(CELLS))
    (tmp_path / "traffic").write_bytes(text(wide(times, np.full((2, 3), 0.1))))
    (tmp_path / "prices").write_text(plain("00:00,31", "01:00,42", header="time,Price ($/MWh)"))

    def scenario(**keys):
        prices = {"file": tmp_path / "prices"}
        return cellease.Scenario(
            tmp_path / "cells", tmp_path / "traffic", electricity=prices, **keys
        )

    with pytest.warns(cellease.InputWarning) as caught:
        assert cellease.plan(scenario()).summary.currency == "$"
    assert facts_of(caught, SHARED_CURRENCY_SIGN)["sign"] == "$"
    assert cellease.plan(scenario(currency="CAD")).summary.currency == "CAD"
    with pytest.raises(InputError, match="is in \\$, but the scenario's currency is GBP"):
        scenario(currency="GBP")
