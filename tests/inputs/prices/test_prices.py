import csv
import json
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from cellease import InputError
from cellease.inputs.prices.api_pages import FIRST_SERIES_OF_PAGES_USED
from cellease.inputs.prices.price_units import UNIT_NOT_STATED, UNIT_OVERRIDDEN
from cellease.inputs.prices.series import FIRST_SERIES_USED
from cellease.inputs.prices.tariff import DAY_FILLED, GAP_FILLED, read_tariff
from cellease.model.timeline import Timeline
from cellease.settings.scenario_keys import Price
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources
from tests.inputs.exports import CELLS, text, wide, workbook
from tests.notes import facts_of, kinds_in

BERLIN = ZoneInfo("Europe/Berlin")
DAY = "2025-01-15T00:00Z"
OLD = '"MTU ({})","Day-ahead Price [EUR/MWh]","Currency","BZN|FR"\n'
NEW = "MTU ({}),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (UTC),Intraday Price\n"


def on_slots(paths, start, slots, minutes=60, zone="UTC", product="electricity", **keys):
    options, findings = Price(file=paths, **keys), Findings(product)
    sources = find_sources(options.file, paths[0].parent, product)
    tariff = read_tariff(sources, options, product, zone, findings)
    timeline = Timeline(int(datetime.fromisoformat(start).timestamp()), 60 * minutes, slots, zone)
    return tariff.on_slots(timeline, bool(options.fill), findings), tariff.currency, findings


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as price files, and return prices, currency and findings."""

    def read(contents, *timeline, **keys):
        paths = []
        for number, content in enumerate(contents if isinstance(contents, list) else [contents]):
            paths.append(tmp_path / f"prices-{number}")
            paths[-1].write_bytes(content if isinstance(content, bytes) else content.encode())
        return on_slots(paths, *timeline, **keys)

    return read


def plain(*rows, header="time,price"):
    """Make a table whose times are on 15 January 2025."""
    return "\n".join([header, *(f"2025-01-15 {row}" for row in rows)])


def octopus(*rates, **extra):
    keys = "valid_from", "valid_to", "value_exc_vat", "payment_method"
    results = [dict(zip(keys, rate, strict=False), value_inc_vat=1.05 * rate[2]) for rate in rates]
    return json.dumps({"count": len(rates), "results": results, **extra})


@pytest.mark.parametrize(
    ("name", "column", "time", "expected", "currency"),
    [
        ("entsoe-old-fr-2022.csv", None, "2022-10-30T00:00Z", [0.10025, 0.10015], "EUR"),
        ("entsoe-new-fi-2024.csv", None, "2024-10-27T00:00Z", [-0.00005, -0.00011], "EUR"),
        ("smard-2024.csv", "Deutschland/Luxemburg", "2024-12-12T16:00Z", [0.93628], "EUR"),
        ("octopus-agile-page-*.json", None, "2020-09-28T21:30Z", [0.068], "GBP"),
        ("octopus-agile-page-*.json", "value_inc_vat", "2020-09-28T21:30Z", [0.0714], "GBP"),
    ],
)
def test_real_downloads_give_known_values(shared, name, column, time, expected, currency):
    path, minutes = shared / "formats/prices" / name, 30 if currency == "GBP" else 60
    found = on_slots([path], time, len(expected), minutes, "Asia/Tokyo", column=column)
    assert_allclose(found[0], expected)
    assert (found[1], found[2].warnings) == (currency, [])


@pytest.mark.parametrize(
    ("name", "column", "position", "year"),
    [
        ("entsoe-old-fr-2022.csv", None, 1, 2022),
        ("entsoe-new-fi-2024.csv", "FI", 3, 2024),
        ("smard-2024.csv", "Deutschland/Luxemburg", 2, 2024),
        ("smard-2024.csv", "Dänemark 2", 6, 2024),
    ],
)
def test_a_real_year_is_its_rows_hour_after_hour(shared, name, column, position, year):
    path, is_german = shared / "formats/prices" / name, "smard" in name
    rows = list(csv.reader(path.read_text("utf-8").splitlines(), delimiter=",;"[is_german]))[1:]
    values = [row[position] for row in rows if row[position] not in ("", "-")]
    values = [float(v.replace(".", "").replace(",", ".") if is_german else v) for v in values]
    assert len(values) > 7300  # Past both clock changes.
    prices, *_ = on_slots([path], f"{year}-01-01T00:00+01:00", len(values), column=column)
    assert_allclose(1000 * prices, values)


def test_real_octopus_pages_join(shared):
    paths = sorted((shared / "formats/prices").glob("octopus*"))
    rates = [rate for path in paths for rate in json.loads(path.read_text())["results"]]
    by_time = dict(sorted((rate["valid_from"], rate["value_exc_vat"]) for rate in rates))
    prices, *_ = on_slots(paths, min(by_time), len(by_time), 30)
    assert_allclose(100 * prices, list(by_time.values()))


def test_real_smard_asks_which_zone(shared):
    with pytest.raises(InputError, match="Deutschland/Luxemburg.*Ungarn.*choose one with column"):
        on_slots([shared / "formats/prices/smard-2024.csv"], DAY, 1)


def entsoe_old(first, last, price):
    return f'"{first:%d.%m.%Y %H:%M} - {last:%d.%m.%Y %H:%M}","{price}","EUR"'


def entsoe_new(first, last, price):
    period = " - ".join(f"{time:%d/%m/%Y %H:%M:%S (%Z)}" for time in (first, last))
    return f"{period},BZN|FR,Without Sequence,{price},,"


def smard(pattern):
    return lambda first, last, price: pattern.format(first, last) + f";{price},00"


ZONE = ";Deutschland/Luxemburg [€/MWh] Originalauflösungen\n"
LAYOUTS = {
    "old ENTSO-E": (OLD.format("CET/CEST"), BERLIN, entsoe_old),
    "old ENTSO-E in UTC": (OLD.format("UTC"), UTC, entsoe_old),
    "old ENTSO-E in EET": (OLD.format("EET/EEST"), ZoneInfo("Europe/Helsinki"), entsoe_old),
    "new ENTSO-E": (NEW.format("CET/CEST"), BERLIN, entsoe_new),
    "new ENTSO-E in UTC": (NEW.format("UTC"), UTC, entsoe_new),
    "SMARD": ("Datum von;Datum bis" + ZONE, BERLIN, smard("{:%d.%m.%Y %H:%M};{:%d.%m.%Y %H:%M}")),
    "old SMARD": ("Datum;Anfang;Ende" + ZONE, BERLIN, smard("{:%d.%m.%Y;%H:%M};{:%H:%M}")),
    "oldest SMARD": ("Datum;Uhrzeit" + ZONE, BERLIN, smard("{:%d.%m.%Y;%H:%M}")),
    "English SMARD": (
        "Start date;End date;Germany/Luxembourg [€/MWh] Original resolutions\n",
        BERLIN,
        lambda a, b, price: f"{a:%b %d, %Y %I:%M %p};{b:%b %d, %Y %I:%M %p};{price}.00",
    ),
    "ends": ("end (CET),EUR/MWh\n", BERLIN, lambda _, b, price: f"{b:%F %R},{price}"),
    "offsets": ("time,price_eur_mwh\n", BERLIN, lambda a, _, price: f"{a.isoformat()},{price}"),
    "date and range": (
        "Date,Time (CET),PriceEURperMWh [EUR]\n",
        BERLIN,
        lambda a, b, price: f"{a:%F,%R}-{b:%R},{price}",
    ),
    "four columns": (
        "Start date,Start time (CET),End date,End time,Price (EUR/MWh)\n",
        BERLIN,
        lambda a, b, price: f"{a:%F,%R},{b:%F,%R},{price}",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("start", "order"),
    [("2025-03-29T18:00Z", 1), ("2025-10-25T18:00Z", 1), ("2025-10-25T14:00Z", -1)],
)
def test_layouts_through_clock_changes_and_a_change_of_period(read, layout, start, order):
    header, zone, row = LAYOUTS[layout]
    quarters = [*range(0, 40, 4), *range(40, 61)]  # Ten hours, then twenty quarters.
    origin = datetime.fromisoformat(start)
    edges = [(origin + timedelta(minutes=15 * n)).astimezone(zone) for n in quarters]
    rows = [row(*period, number - 7) for number, period in enumerate(pairwise(edges))]
    prices, currency, _ = read(header + "\n".join(rows[::order]), start, 60, 15, "Asia/Tokyo")
    assert_allclose(1000 * prices, np.repeat(np.arange(30) - 7, np.diff(quarters)), atol=1e-9)
    assert currency == "EUR"


def test_quarter_hours_are_averaged_onto_ten_minutes(read):
    assert_allclose(read(plain("00:00,10", "00:15,20"), DAY, 3, 10)[0], [10, 15, 20])


@settings(max_examples=30)
@given(
    periods=st.lists(st.tuples(st.integers(1, 90), st.integers(-500, 500)), min_size=1, max_size=8),
    minutes=st.integers(1, 70),
    delay=st.integers(0, 30),
    data=st.data(),
)
def test_means_match_a_second_by_second_average(tmp_path_factory, periods, minutes, delay, data):
    lengths, prices = np.array([*periods, (101, 3)]).T
    lengths = 60 * lengths + 2  # No end falls on a last second or minute, such as 06:59.
    origin = datetime.fromisoformat(DAY)
    edges = [origin + timedelta(seconds=int(s)) for s in np.cumsum([0, *lengths])]
    rows = [(*period, price) for period, price in zip(pairwise(edges), prices, strict=True)]
    path = tmp_path_factory.mktemp("means") / "prices.csv"
    path.write_bytes(text([["start", "end", "price"], *data.draw(st.permutations(rows))]))
    seconds = np.repeat(prices, lengths)[60 * delay :]
    slots = len(seconds) // (60 * minutes)
    expected = seconds[: slots * 60 * minutes].reshape(slots, -1).mean(axis=1)
    start = (origin + timedelta(minutes=delay)).isoformat()
    assert_allclose(on_slots([path], start, slots, minutes)[0], expected, atol=1e-9)


@pytest.mark.parametrize(
    ("heading", "keys", "factor", "currency"),
    [
        ("price", {}, 1, None),
        ("Price (p/kWh)", {}, 0.01, "GBP"),
        ("Preis [ct/kWh]", {}, 0.01, None),
        ("£ per MWh", {}, 0.001, "GBP"),
        ("SEK öre/kWh", {}, 0.01, "SEK"),
        ("price", {"unit": "DKK/MWh"}, 0.001, "DKK"),
        ("price (EUR)", {"unit": "per MWh"}, 0.001, "EUR"),
        ("price", {"product": "spectrum"}, 1, None),
        ("EUR/MHz-hour", {"product": "spectrum"}, 0.18, "EUR"),
        ("EUR per MHz per day", {"product": "spectrum"}, 0.18 / 24, "EUR"),
    ],
)
def test_units(read, heading, keys, factor, currency):
    found = read(plain("00:00,2", "01:00,-3", header=f"time,{heading}"), DAY, 2, **keys)
    assert_allclose(found[0], [2 * factor, -3 * factor])
    assert (found[1], found[2].warnings) == (currency, [])


def test_a_unit_may_have_its_own_column(read):
    table = plain("00:00,20,Eur/MWh", "01:00,30,EUR/MWh", header="time,price,unit")
    assert_allclose(read(table, DAY, 2)[0], [0.02, 0.03])


@pytest.mark.parametrize(
    ("heading", "keys", "kind"),
    [
        ("price", {}, UNIT_NOT_STATED),
        ("price (EUR)", {}, UNIT_NOT_STATED),
        ("price (EUR/MWh)", {"unit": "EUR/kWh"}, UNIT_OVERRIDDEN),
    ],
)
def test_doubtful_units_are_warned_of(read, heading, keys, kind):
    findings = read(plain("00:00,80", "01:00,90", header=f"time,{heading}"), DAY, 2, **keys)[2]
    assert kinds_in(findings) == {kind}


@pytest.mark.parametrize(
    ("table", "keys", "days"),
    [
        ("date,price\n2025-01-01,1\n2025-02-01,2\n2025-03-01,3", {}, [31, 28, 31]),
        ("date,price\n2025-01-01,1\n2025-04-01,2\n2025-07-01,3", {}, [90, 91, 92]),
        ("date,price\n2025-02-01,1\n2025-03-01,2\n2025-04-01,3", {"stamps": "end"}, [31, 28, 31]),
        ("from,to,price\n2025-01-01,2025-01-20,1\n2025-01-21,2025-03-31,2", {}, [20, 70]),
        ("from,to,price\n2025-01-01,2025-01-21,1\n2025-01-21,2025-04-01,2", {}, [20, 70]),
        ("from,to,price\n2025-01-01,2025-01-20 23:59,1\n2025-01-21,2025-02-01,2", {}, [20, 11]),
    ],
)
def test_long_periods_cover_their_days_and_no_more(read, table, keys, days):
    assert_allclose(
        read(table, "2025-01-01T00:00Z", sum(days), 1440, **keys)[0],
        1 + np.repeat(range(len(days)), days),
    )
    with pytest.raises(InputError, match="has no prices from"):
        read(table, "2025-01-01T00:00Z", 24 * sum(days) + 1, **keys)


def test_a_daily_price_lasts_all_of_a_long_day(read):
    table = "date,price\n2025-10-25,1\n2025-10-26,2"
    prices, *_ = read(table, "2025-10-25T00:00+02:00", 49, zone="Europe/Berlin")
    assert prices.tolist() == [1] * 24 + [2] * 25


@pytest.mark.parametrize(
    "table",
    [
        "from,to,price\n07:30,22:00,3\n22:00,07:30,1",
        "from,to,price\n00:00,07:29,1\n07:30,21:59,3\n22:00,23:59,1",
        "Band;Start;End;Rate\nnight;0:00;7:30;1\nday;7:30;22:00;3\nnight;22:00;24:00;1",
        "time,price\n10:00 PM,1\n7:30 AM,3",
        "time,price\n07:30-22:00,3\n22:00 \u2013 07:30,1",
        "until,price\n07:30,1\n22:00,3",
    ],
)
def test_time_of_use_follows_the_local_clock(read, table):
    prices, *_ = read(table, "2025-03-30T00:00+01:00", 24, zone="Europe/Berlin")
    assert_allclose(prices, [1] * 6 + [2] + [3] * 14 + [1] * 3)


def test_numbered_hours(read):
    def table(first):
        return "hour,price\n" + "\n".join(f"{first + n},{n / 10}" for n in range(24))

    assert_allclose(read(table(0), DAY, 24)[0], np.arange(24) / 10)
    assert_allclose(read(table(1), DAY, 24, stamps="end")[0], np.arange(24) / 10)
    with pytest.raises(InputError, match='set stamps = "end"'):
        read(table(1), DAY, 24)


def test_workbooks(read):
    rows = [[datetime(2025, 1, 15, hour), 40.5 + hour] for hour in range(2)]
    book = workbook(
        Prices=[["Spot prices"], [], ["Time", "Price (€/MWh)"], *rows, ["Average", 41.0]]
    )
    assert_allclose(read(book, DAY, 2)[0], [0.0405, 0.0415])
    bands = [[datetime.min.time().replace(hour=hour), hour / 10] for hour in (1, 2)]
    assert_allclose(read(workbook(Bands=[["from", "price"], *bands]), DAY, 3)[0], [0.2, 0.1, 0.2])


def test_one_area_and_the_first_auction_are_picked(read):
    table = NEW.format("UTC") + "\n".join(
        f"15/01/2025 00:00:00 - 15/01/2025 01:00:00,BZN|{area},{sequence},{price},,"
        for area, sequence, price in [
            ("DE-LU", "Sequence Sequence 2", 20),
            ("DE-LU", "Sequence Sequence 1", 10),
            ("FR", "Without Sequence", 30),
        ]
    )
    prices, _, findings = read(table, DAY, 1, column="de-lu")
    assert_allclose(prices, [0.01])
    assert facts_of(findings, FIRST_SERIES_USED)["series"] == (
        "Sequence Sequence 1",
        "Sequence Sequence 2",
    )
    assert_allclose(read(table, DAY, 1, column="BZN|FR")[0], [0.03])
    with pytest.raises(InputError, match="areas 'BZN.DE-LU'.*'BZN.FR'; choose one with where"):
        read(table, DAY, 1)


def test_octopus_pages_open_ends_and_ways_to_pay(read):
    change = "2025-01-15T01:00:00Z"
    newer = octopus((change, None, 31, "NON_DIRECT_DEBIT"), (change, None, 30, "DIRECT_DEBIT"))
    older = octopus(("2024-10-01T00:00:00Z", change, 20, None))
    for pages in ([newer, older], f"[{newer},{older}]"):
        prices, currency, findings = read(pages, DAY, 1000)
        assert_allclose(prices, [0.2] + [0.3] * 999)
        assert currency == "GBP"
        series = facts_of(findings, FIRST_SERIES_OF_PAGES_USED)["series"]
        assert series == ("DIRECT_DEBIT", "NON_DIRECT_DEBIT")


@pytest.mark.parametrize("hole", [[], ["02:00,-"], ["02:00,N/A"]])
def test_a_gap_matters_only_inside_the_span(read, hole):
    table = plain("00:00,1", "01:00,2", *hole, "03:00,4", "04:00,5")
    assert read(table, DAY, 2)[0].tolist() == [1, 2]
    assert read(table, "2025-01-15T03:00Z", 2)[0].tolist() == [4, 5]
    with pytest.raises(InputError, match=r"from 2025-01-15T02:00:00\+00:00 to 2025-01-15T03:00"):
        read(table, DAY, 5)
    prices, _, findings = read(table, DAY, 6, fill="previous")
    assert prices.tolist() == [1, 2, 2, 4, 5, 5]
    assert facts_of(findings, GAP_FILLED)["gaps"] == 2


def test_a_time_of_use_gap_can_be_filled(read):
    prices, _, findings = read(
        "from,to,price\n01:00,02:00,1\n02:00,03:00,2", DAY, 4, fill="previous"
    )
    assert prices.tolist() == [2, 1, 2, 2]
    assert kinds_in(findings) == {DAY_FILLED}


def test_repeats_that_agree_are_merged(read):
    files = [plain("00:00,1", "01:00,2", "01:00,2.0"), plain("01:00,2", "02:00,3")]
    assert read(files, DAY, 3)[0].tolist() == [1, 2, 3]


HOURS = "00:00,1", "01:00,2"
AUTUMN = "time,price\n" + "\n".join(
    f"2025-10-26 0{hour}:00,{price}" for price, hour in enumerate([2, 4, 0, 3, 2, 5, 1])
)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (plain(*HOURS, "01:00,3"), {}, "row 3 and .*row 4 give two prices"),
        ([plain(*HOURS), plain("01:00,3")], {}, "prices-0, row 3 and .*prices-1, row 2 give two"),
        (plain("00:00,03:00,1", "01:00,02:00,2", header="from,to,price"), {}, "row 2 and .*row 3"),
        ("from,to,price\n00:00,08:00,1\n07:00,24:00,2", {}, "row 2 and .*row 3 give two"),
        ("from,to,price\n01:00,24:00,1", {}, "no prices from 00:00 to 01:00"),
        ("from,to,price\n01:00,25:00,1", {}, "row 2: '25:00' is not a time of day"),
        (plain("01:00,1", "02:00,2"), {"fill": "previous"}, "its prices run from 2025-01-15T01"),
        (plain(*HOURS).replace("2025", "2024"), {}, "all of the traffic; its prices run from 2024"),
        (plain("00:00,1", "01:00,cheap"), {}, "row 3: 'cheap'.* is not a number"),
        (plain("00:00,1", "01:00,inf"), {}, "row 3: 'inf'.* is not a number"),
        (plain(*HOURS, "27:00,3"), {}, "row 4: .* is not a time"),
        (plain("00:00,2025-01-14 00:00,1", header="from,to,price"), {}, "row 2: the end"),
        (plain("00:00,-", "01:00,-"), {}, "has no price with a usable time"),
        ("time,price\nsoon,1\nlater,2", {}, "row 2: 'soon' is not a time"),
        ("time,price\n", {}, "has no prices below its header"),
        (AUTUMN, {"timezone": "Europe/Berlin"}, "row 2 and .*row 6: .* comes twice"),
        (plain("00:00,1,EUR", "01:00,2,PLN", header="time,price,currency"), {}, "mixes 'EUR'"),
        (plain(*HOURS, header="time,EUR/MWh"), {"unit": "GBP/MWh"}, "currencies 'EUR'"),
        ([plain(*HOURS, header=f"time,{c}/kWh") for c in "€£"], {}, "different currencies"),
        (plain(*HOURS), {"unit": "EUR"}, "write one such as"),
        (plain(*HOURS, header="time,EUR/MWh"), {"product": "spectrum"}, "price per RB-hour"),
        (plain(*HOURS, header="time,EUR/MHz/month"), {"product": "spectrum"}, "per RB-hour"),
        ([plain(*HOURS), "time,price\n00:00,1"], {}, "cannot be mixed"),
        (octopus((DAY, None, 1))[:-9], {}, "cut short"),
        ('{"results": ' + "[" * 100_000, {}, "too deeply nested"),
        ('{"detail": "Not found."}', {}, "holds no list of rates"),
        (octopus(), {}, "holds no prices"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_refusals(read, content, keys, message):
    with pytest.raises(InputError, match=message):
        read(content, DAY, 2, **keys)


def test_a_plan_takes_the_prices_and_currency_of_its_file(tmp_path):
    times = [datetime(2025, 1, 15, hour) for hour in range(2)]
    files = {
        "cells": text(CELLS),
        "traffic": text(wide(times, np.full((2, 3), 0.1))),
        "prices": plain("00:00,200", "01:00,-50", header="time,EUR/MWh").encode(),
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    tables, prices = (tmp_path / "cells", tmp_path / "traffic"), {"file": tmp_path / "prices"}
    result = cellease.plan(cellease.Scenario(*tables, electricity=prices))
    assert result.summary.currency == "EUR"
    assert result.slots["cells_asleep"].to_list() == [
        2,
        0,
    ]  # Saving loses money at a price below 0.
    assert result.summary.revenue == pytest.approx(0.2 * result.summary.energy_saved_kwh)
    with pytest.raises(InputError, match="is in EUR, but the scenario's currency is GBP"):
        cellease.Scenario(*tables, electricity=prices, currency="GBP")


def test_prices_of_several_zones_need_a_column(tmp_path):
    paths = [tmp_path / "export"]
    paths[0].write_text(
        "\ufeffDatum von;Datum bis;Nord [€/MWh] Originalauflösungen;Süd 2 [€/MWh] Original\n"
        "15.01.2025 01:00;15.01.2025 02:00;-;1.250,50\n"
        "15.01.2025 02:00;15.01.2025 03:00;7,00;-3,25\n",
        encoding="utf-8",
    )
    with pytest.raises(InputError, match="Nord.*Süd 2.*choose one with column"):
        on_slots(paths, DAY, 2)
    prices, currency, _ = on_slots(paths, DAY, 2, column="Süd 2")
    assert_allclose(prices, [1.2505, -0.00325])
    assert currency == "EUR"


def test_a_json_tariff_can_include_tax(tmp_path):
    paths = [tmp_path / "export"]
    paths[0].write_text(octopus(("2025-01-15T00:00:00Z", "2025-01-15T01:00:00Z", 20)))
    assert_allclose(on_slots(paths, DAY, 1, column="value_inc_vat")[0], [0.21])
