import pytest
from hypothesis import given
from hypothesis import strategies as st

from cellease.tables.words import words


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("HourUTC", "hour utc"),
        ("SETTLEMENTDATE", "settlement date"),
        ("DLPRBUtil(%)", "dl prb util %"),
        ("ULPRBUTILIZATION", "ul prb utilization"),
        ("INTERVALSTARTTIME_GMT", "interval start time gmt"),
        ("RRU.PrbTotUl", "rru prb tot ul"),
        ("UpLink PRBs", "uplink prbs"),
        ("NordicPriceEURperMWh", "nordic price eur per mwh"),
        ("LBMP ($/MWHr)", "lbmp $ mwhr"),
        ("Weekend", "weekend"),
        ("ULTIMATE", "ultimate"),
        ("ВремяНачала", "время начала"),
        ("上行PRB平均利用率", "上行 prb 平均 利用率"),
        ("Dänemark2", "dänemark 2"),
    ],
)
def test_words(heading, expected):
    assert words(heading) == tuple(expected.split())


@given(
    st.lists(st.sampled_from(["hour", "ending", "utc", "ul", "prb", "price", "date"]), max_size=5),
    st.sampled_from(["", " ", "_", ".", ") ("]),
    st.sampled_from([str.upper, str.lower, str.title]),
)
def test_case_and_joins_do_not_matter(parts, join, case):
    assert words(join.join(map(case, parts))) == tuple(parts)
