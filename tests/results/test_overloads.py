"""The list of overloads, against values worked by hand."""

import numpy as np
import polars as pl
import pytest

import cellease
from tests.networks import one_macro, scenario_of, times


def timed(loads):
    """Two radio heads of 75 blocks sleep from 02:00 to 08:00, under a macro of 100."""
    offers = pl.DataFrame({"cell": ["c0", "c1"], "days": "all", "from": "02:00", "to": "08:00"})
    return cellease.backtest(scenario_of(one_macro(["rrh"] * 2, loads)), 0.01, 2, offers=offers)


def test_each_unbroken_overload_has_a_row():
    loads, hours = np.full((72, 3), 0.2), times(72)
    loads[[51, 52, 55, 60], 0] = 0.8, 0.9, 0.75, 1.0  # The cells add 0.3, but not in the last.
    result = timed(loads)
    assert result.overloads.rows() == [
        ("m", hours[51], hours[53], pytest.approx(1.2), 2, pytest.approx(30)),
        ("m", hours[55], hours[56], pytest.approx(1.05), 2, pytest.approx(5)),
    ]
    assert result.summary.deepest_overload == pytest.approx(1.2)
    assert result.summary.longest_sleep_hours == 6


def test_without_an_overload_the_table_is_empty():
    result = timed(np.full((72, 3), 0.2))
    assert result.overloads.is_empty()
    assert result.summary.deepest_overload is None


def test_a_cell_that_sleeps_in_a_part_of_an_overload_is_counted():
    loads = np.full((72, 3), 0.2)
    loads[51:53, 0] = 0.9  # From 03:00 to 05:00.
    offers = pl.DataFrame({"cell": ["c0", "c1"], "from": ["02:00", "04:00"], "to": "08:00"})
    result = cellease.backtest(scenario_of(one_macro(["rrh"] * 2, loads)), 0.01, 2, offers=offers)
    assert result.overloads["peak_load", "cells_asleep"].rows() == [(pytest.approx(1.2), 2)]
