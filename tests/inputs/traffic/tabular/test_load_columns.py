"""Which columns of a table make a load."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cellease
from tests.networks import write_scenario

CELLS = "cell,type,macro\nm,macro,\na,micro,m\n"


@pytest.fixture
def loads(tmp_path):
    def loads(header, *rows, cells=CELLS, **keys):
        """Each row is for the macro and then the small cell, hour after hour."""
        lines = [f"2025-06-16 {n // 2:02}:00,{'ma'[n % 2]},{row}" for n, row in enumerate(rows)]
        path = write_scenario(tmp_path, cells, "\n".join([f"Time,Cell,{header}", *lines, ""]))
        keys = {f"traffic.{key}": value for key, value in {"slot_minutes": 60, **keys}.items()}
        return cellease.load(path, keys)._network.traffic.loads(0, 2).ravel()

    return loads


@pytest.mark.parametrize(
    "other",
    [
        *("PRBUsageUL", "ULPRBUTIL", "PUSCH PRB usage", "Up-link PRB ratio", "上行PRB利用率"),
        *("Load (UL)", "Max DL PRB utilization", "PDCCH RB usage", "prb_util_uplink"),
    ],
)
def test_another_measure_is_never_the_load(loads, other):
    assert_allclose(loads(f"{other},DL RB Utilization", "0.05,0.4", "0.05,0.3"), [0.4, 0.3])
    with pytest.raises(cellease.InputError, match="name it with load_column"):
        loads(other, "0.05", "0.05")
    assert_allclose(loads(other, "0.05", "0.06", load_column=other), [0.05, 0.06])


@pytest.mark.parametrize(
    "heading",
    [
        *("[FDD]DL PRB Utilization Rate (%)", "prb_util_pct", "下行PRB利用率(%)"),
        *("E-UTRAN Avg PRB usage per TTI DL (%)", "Acme DL PRB Util %", "4G RB utilization %"),
    ],
)
def test_usual_headings(loads, heading):
    assert_allclose(loads(heading, "40", "30"), [0.4, 0.3])


def test_unknown_words_are_asked_about(loads):
    with pytest.raises(cellease.InputError, match="'PRB Util Hoch', 'PRB Util Runter'.*'hoch'"):
        loads("PRB Util Hoch,PRB Util Runter", "0.1,0.2", "0.1,0.2")


def test_sums_units_and_histograms(loads):
    sums = {"used_column": ["x", "y"], "available_column": ["n", "o"]}
    assert_allclose(loads("x,y,n,o", "20,3,50,50", "5,,50,50", **sums), [0.23, np.nan])
    assert_allclose(loads("load", "300", "5", unit="permille"), [0.3, 0.005])
    assert_allclose(loads("load", '"1,0,0,3"', '"0,0"', unit="histogram"), [0.6875, np.nan])
    bins = {"unit": "histogram", "load_column": ["b0", "b1"]}
    assert_allclose(loads("b0,b1", "1,1", "3,1", **bins), [0.5, 0.375])
    with pytest.raises(cellease.InputError, match="row 3: load is '0.3', not a list of counts"):
        loads("load", '"1,2"', "0.3", unit="histogram")
    with pytest.raises(cellease.InputError, match='unit = "permille"'):
        loads("load (%)", "300", "5")


def test_unreliable_rows_are_missing_and_not_sleep(loads):
    rows = "Reliable,0.4", "Unreliable,", "Unreliable,0", "Reliable,0.2"
    assert_allclose(loads("Reliability,load", *rows, blank="asleep"), [0.4, np.nan, np.nan, 0.2])


@pytest.mark.parametrize(("up", "down"), [("100", "98.5"), ("99.0%", "0.0%"), ("1", "0.5")])
def test_uptime_counts_for_cells_that_never_sleep(loads, up, down):
    rows = f"0.4,{up}", f"0.3,{down}", f"0.1,{down}", f"0.2,{up}"
    assert_allclose(loads("load,up", *rows, uptime_column="up"), [0.4, 0.3, np.nan, 0.2])
    protected = "cell,type,macro,protected\nm,macro,,\na,micro,m,yes\n"
    found = loads("load,up", *rows, uptime_column="up", cells=protected)
    assert_allclose(found, [0.4, np.nan, np.nan, 0.2])


def test_a_cell_named_by_two_columns(tmp_path):
    cells = "cell,type,macro\nS1_L8,macro,\nS1_L26,micro,S1_L8\n"
    rows = [f"2025-06-1{day},{row}" for day in (6, 7) for row in ("L8,S1,0.2", "L26,S1,0.1")]
    path = write_scenario(tmp_path, cells, "\n".join(["Date,Layer,Cell ID,load", *rows]))
    with pytest.raises(cellease.InputError, match=r'cell_column = \["Cell ID", "Layer"\]'):
        cellease.load(path)
    scenario = cellease.load(path, {"traffic.cell_column": ["Cell ID", "Layer"]})
    assert cellease.plan(scenario).schedule["load"].to_list() == [0.1, 0.1]


def test_a_wide_table_leaves_out_the_uplink(tmp_path):
    rows = [f"2025-06-16 0{hour}:00,0.4,0.05,0.3" for hour in range(2)]
    path = write_scenario(tmp_path, CELLS, "\n".join(["time,m,a (UL),a (DL)", *rows]))
    assert cellease.plan(cellease.load(path)).schedule["load"].to_list() == [0.3, 0.3]
