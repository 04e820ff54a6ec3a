import tomllib

from hypothesis import given
from hypothesis import strategies as st

from cellease.report.html import setting_lines

TEXTS = st.text(max_size=3)
SCALARS = (
    TEXTS
    | st.booleans()
    | st.integers(-9, 9)
    | st.floats(allow_nan=False, min_value=-1e15, max_value=1e15)
)
LISTS = st.lists(SCALARS | st.dictionaries(TEXTS, SCALARS, max_size=2), min_size=1, max_size=2)


@given(st.dictionaries(TEXTS, st.dictionaries(TEXTS, SCALARS | LISTS, min_size=1, max_size=3)))
def test_toml_reads_back_what_is_shown(settings):
    assert tomllib.loads("\n".join(map(" = ".join, setting_lines(settings)))) == settings


def test_settings_look_as_typed():
    policy = {"min_sleep_minutes": 60.0, "keep_awake": [{"cells": ["a"], "from": "07:00"}]}
    assert dict(setting_lines({"cells": {"file": ["cells.csv"]}, "policy": policy})) == {
        "cells.file": '"cells.csv"',
        "policy.min_sleep_minutes": "60",
        "policy.keep_awake": '[{ cells = ["a"], from = "07:00" }]',
    }
