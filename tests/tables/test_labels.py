"""Labels number texts as a dictionary would, whichever shortcut they take."""

from unittest.mock import patch

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from cellease.tables import labels


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    cycle=st.integers(1, 400),
    stretch=st.integers(1, 200),
    split=st.integers(0, 1000),
    strays=st.dictionaries(st.integers(0, 999), st.sampled_from([None, "", "c0", "c7", "new"])),
)
def test_cycles_with_strays(cycle, stretch, split, strays):
    texts = [strays.get(row, f"c{row % cycle}") for row in range(1000)]
    numbers = {}
    expected = [numbers.setdefault(text or "", len(numbers)) for text in texts]
    column, found = pl.Series(texts), labels.Labels()
    with patch.object(labels, "_STRETCH", stretch):
        assert [*found.encode(column[:split]), *found.encode(column[split:])] == expected
    assert found.texts.to_list() == list(numbers)
