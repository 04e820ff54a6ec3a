"""Numbers as people write them."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cellease.tables.numbers import NumberStyle


@settings(max_examples=60)
@given(
    st.lists(st.integers(-(10**12), 10**12), min_size=1, max_size=5),
    st.sampled_from([("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    st.booleans(),
)
def test_numbers_come_back(hundredths, marks, semicolons):
    values = [number / 100 for number in hundredths]
    spelled = str.maketrans(dict(zip(",.", marks, strict=True)))
    texts = pl.Series([f"{value:,.2f}".translate(spelled) for value in values])
    style = NumberStyle(None, semicolons)
    for _ in range(2):  # The second time, the decimal mark is known.
        assert style.read([texts]).values.tolist() == values


@pytest.mark.parametrize(
    ("texts", "decimal", "first"),
    [
        (["1.234", "0,5"], None, 1234),
        (["0.01-", "0.5"], None, -0.01),
        (["1,234", "0,5"], None, 1.234),
        (["1,234", "0.5"], None, 1234),
        (["1.234"], ",", 1234),
        (["1,5E-3"], None, 0.0015),
        (["\uff10\uff0e\uff15"], None, 0.5),
    ],
)
def test_a_doubtful_number_follows_its_table(texts, decimal, first):
    assert NumberStyle(decimal, True).read([pl.Series(texts)]).values[0] == first


def test_what_cannot_be_settled_is_marked():
    numbers = NumberStyle(None).read([pl.Series(["1,234", "12", "1 2", "inf", "NIL"])])
    assert numbers.ambiguous.tolist() == [True, False, False, False, False]
    assert numbers.unreadable.tolist() == [False, False, True, True, False]
