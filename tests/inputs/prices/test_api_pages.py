"""Prices as markets' APIs give them. All numbers are made up."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cellease import InputError
from tests.inputs.prices.test_prices import DAY, octopus, on_slots

HOURS = [f"2025-01-15T0{hour}:00:00Z" for hour in range(5)]
SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"
REFUSAL = (
    "<Acknowledgement_MarketDocument><Reason><code>999</code>"
    "<text>No matching data found</text></Reason></Acknowledgement_MarketDocument>"
)


def read(folder, *contents, slots=2, minutes=60, **keys):
    paths = [folder / f"page-{number}" for number in range(len(contents))]
    for path, content in zip(paths, contents, strict=True):
        path.write_text(content if isinstance(content, str) else json.dumps(content))
    return on_slots(paths, DAY, slots, minutes, "Europe/Oslo", **keys)


def period(prices, first=0, last=2, resolution="PT60M"):
    points = "".join(
        f"\n<Point><position>{position}</position><price.amount>{price}</price.amount></Point>"
        for position, price in prices.items()
    )
    interval = f"<start>{HOURS[first][:16]}Z</start><end>{HOURS[last][:16]}Z</end>"
    return (
        f"<Period><timeInterval>{interval}</timeInterval>"
        f"<resolution>{resolution}</resolution>{points}</Period>"
    )


def series(*periods, **tags):
    tags = {"currency_Unit.name": "PLN", "price_Measure_Unit.name": "MWH", **tags}
    labels = "".join(f"<{tag}>{value}</{tag}>" for tag, value in tags.items())
    return f"<TimeSeries>{labels}{''.join(periods)}</TimeSeries>"


def entsoe(*parts):
    root = "Publication_MarketDocument"
    return f'<?xml version="1.0"?><{root} xmlns="urn:example:7:3">{"".join(parts)}</{root}>'


@settings(max_examples=8)
@given(st.lists(st.sampled_from([-5, 0, 31.5]), min_size=8, max_size=8))
def test_a03_repeats_omitted_positions(tmp_path_factory, prices):
    changes = {n + 1: p for n, p in enumerate(prices) if n == 0 or p != prices[n - 1]}
    document = entsoe(series(period(changes, resolution="PT15M"), curveType="A03"))
    found, currency, _ = read(tmp_path_factory.mktemp("a03"), document, slots=8, minutes=15)
    assert_allclose(1000 * found, prices)
    assert currency == "PLN"


def test_periods_and_resolutions_join_and_a_refusal_is_left_out(tmp_path):
    hourly = series(period({1: 10}, 0, 1), period({1: 20}, 1, 2))
    document = entsoe(hourly, series(period({1: 30, 2: 50}, 2, 3, "PT30M")))
    assert_allclose(read(tmp_path, document, REFUSAL, slots=3)[0], [0.01, 0.02, 0.04])


def test_the_first_auction_is_used_unless_where_says(tmp_path):
    document = entsoe(
        series(period({1: 50, 2: 60}), **{SEQUENCE: 2}),
        series(period({1: 70, 2: 80}), **{"contract_MarketAgreement.type": "A07"}),
        series(period({1: 31, 2: 42})),
    )
    assert_allclose(read(tmp_path, document)[0], [0.031, 0.042])
    assert_allclose(read(tmp_path, document, where={"sequence": 2})[0], [0.05, 0.06])


def test_two_resolutions_of_one_day_need_where(tmp_path):
    halves = period({1: 1, 2: 3, 3: 5, 4: 7}, resolution="PT30M")
    document = entsoe(series(period({1: 31, 2: 42})), series(halves))
    with pytest.raises(InputError, match="where = { resolution"):
        read(tmp_path, document)
    assert_allclose(read(tmp_path, document, where={"resolution": "PT30M"})[0], [0.002, 0.006])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (REFUSAL, "holds no prices.*No matching data found"),
        (entsoe(series(period({1: 31}), curveType="A01")), "has no prices from"),
        (entsoe(series(period({1: 31}), curveType="A05")), "curve type is 'A05'"),
        (entsoe(series(period({1: 31, 3: 42}))), "line 3: the position is '3'"),
        (entsoe(series(period({1: "x"}))), "line 2: price.amount is 'x'"),
        (entsoe(series(period({1: 31}, resolution="P1Y"))), "resolution is 'P1Y'"),
        (entsoe(series(period({1: 31}))).replace("<end>2025", "<end>9025"), "limit of 1,000,000"),
        (entsoe(series(period({1: 31})))[:-9], "cut short"),
        ({"results": []}, "holds no prices"),
        ({"detail": "Not found."}, "no list of rates"),
        ('{"a":' * 21 + "1" + "}" * 21, "limit is 20 levels"),
        ([{"time": HOURS[0]} | {f"f{n}": 1 for n in range(100)}], "101 fields"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_faulty_pages(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_nord_pool(tmp_path):
    entries = [
        {"deliveryStart": HOURS[n], "deliveryEnd": HOURS[n + 1], "entryPerArea": prices}
        for n, prices in enumerate([{"NO1": 310, "SE3": 5}, {"NO1": 420, "SE3": 6}])
    ]
    blocks = [{"blockName": "Peak", "deliveryStart": HOURS[0], "deliveryEnd": HOURS[2]}]
    page = {"currency": "NOK", "multiAreaEntries": entries, "blockPriceAggregates": blocks}
    for choice in ({"column": "NO1"}, {"where": {"area": "NO1"}}):
        prices, currency, _ = read(tmp_path, page, **choice)
        assert_allclose(prices, [0.31, 0.42])
        assert currency == "NOK"
    with pytest.raises(InputError, match="'NO1', 'SE3'"):
        read(tmp_path, page)


RECORDS = [{"time": HOURS[0], "price": 0.31}, {"time": HOURS[1], "price": 0.42}]
OTHERS = [record | {"price": 1} for record in RECORDS]
AWATTAR = [
    {"start_timestamp": ms, "end_timestamp": ms + 3600000, "marketprice": p, "unit": "Eur/MWh"}
    for ms, p in [(1736899200000, 310), (1736902800000, 420)]
]
NESTED = [
    {"time": time, "price": {"amount": amount, "unit": "EUR/MWh"}}
    for time, amount in zip(HOURS, [310, 420], strict=False)
]
DANISH = [
    {"HourUTC": HOURS[n][:-1], "HourDK": HOURS[n + 1][:-1], "PriceArea": a, "SpotPriceEUR": p}
    for n, a, p in [(1, "DK1", 420.0), (1, "DK2", 5.5), (0, "DK1", 310.0), (0, "DK2", 6.5)]
]


@pytest.mark.parametrize(
    ("content", "where"),
    [
        (RECORDS, None),
        ("\n".join(map(json.dumps, RECORDS)), None),
        ({"a": {"b": [{"at": HOURS[0], "today": RECORDS[:1], "tomorrow": RECORDS[1:]}]}}, None),
        ({"errors": [], "links": [{"rel": "self"}], "data": RECORDS}, None),
        ({"time": HOURS[:2], "price": [310, 420], "unit": "EUR / MWh"}, None),
        ({"unix_seconds": [1736899200, 1736902800], "price": [0.31, 0.42]}, None),
        ({"object": "list", "data": AWATTAR}, None),
        ({"dataset": "Elspotprices", "records": DANISH}, {"PriceArea": "DK1"}),
        ({"meta": {"unit": "EUR/MWh"}, "time": HOURS[:2], "price": [310, 420]}, None),
        (NESTED, None),
        ({"buy": RECORDS, "sell": OTHERS}, {"list": "buy"}),
        ([{"kind": "a", "values": OTHERS}, {"kind": "b", "values": RECORDS}], {"kind": "b"}),
    ],
)
def test_any_list_of_timed_records(tmp_path, content, where):
    assert_allclose(read(tmp_path, content, where=where)[0], [0.31, 0.42])


def test_two_lists_need_where(tmp_path):
    with pytest.raises(InputError, match="'buy', 'sell'.*where = { list"):
        read(tmp_path, {"buy": RECORDS, "sell": OTHERS})


def test_octopus_pages_are_one_series(tmp_path):
    pages = [
        octopus((HOURS[1], None, 42, "DIRECT_DEBIT")),
        octopus((HOURS[1], None, 44, "NON_DIRECT_DEBIT"), (*HOURS[:2], 31, "DIRECT_DEBIT")),
        octopus((*HOURS[:2], 33, "NON_DIRECT_DEBIT")),
        octopus(),
    ]
    assert_allclose(read(tmp_path, *pages)[0], [0.31, 0.42])
    where = {"payment_method": "NON_DIRECT_DEBIT"}
    assert_allclose(read(tmp_path, *pages, where=where)[0], [0.33, 0.44])
