"""Reading a table of thresholds."""

import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import cellease
from cellease.inputs.threshold_table import CELLS_WITHOUT_THRESHOLDS, read_thresholds
from tests.networks import random_network, scenario_of
from tests.notes import facts_of

SCENARIO = scenario_of(random_network(0, macros=2, cells=2, slots=48))
HEADER = (
    "cell,macro,order,sleep_below_load,sleep_below_macro_load,wake_above_macro_load,"
    "sleep_after_minutes,from,to\n"
)
CLEAN = HEADER + "m0-0,m0,1,0.2,0.35,0.6,30,22:00,06:30\nm0-1,m0,2,0.1,0.35,0.6,0,00:00,24:00\n"


def read(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    return read_thresholds(tmp_path / "t.csv", SCENARIO._network.cells, "UTC")


@pytest.mark.parametrize(
    "text",
    [
        "Exported today\n\n" + CLEAN + "Total,,,,,,,,\n",
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("0.35", "35%").replace("m0-0", " M0-0 ").replace("22:00", "10:00 PM"),
        CLEAN.replace("00:00,24:00", ",").replace("06:30", "1899-12-31T06:30:00"),
        CLEAN.replace(",m0,", ",").replace("cell,macro,", "Cell Name,"),
    ],
)
def test_a_file_as_people_save_it(tmp_path, text):
    table = read(tmp_path, text).table
    assert table.row(0)[:9] == ("m0-0", "m0", 1, 0.2, 0.35, 0.6, 30, "22:00", "06:30")
    assert_frame_equal(table.drop("place"), read(tmp_path, CLEAN).table.drop("place"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("m0-1,", "m0-11,", "row 3: unknown cell 'm0-11'; did you mean 'm0-1'?"),
        ("m0-1,", "max-1,", "row 3: unknown cell 'max-1'"),
        ("m0-1,", ",", "row 3: the cell has no name"),
        ("m0-1,", "m0,", "row 3: 'm0' is a macro"),
        ("m0-1,", "m0-0,", "row 3: 'm0-0' is listed twice"),
        ("m0-1,", "m1-1,", "row 3: 'm1-1' is under 'm1' in the cell list, not under 'm0'"),
        ("0.35,0.6,0,", "0.7,0.6,0,", "row 3: sleep_below_macro_load is 0.7, which is above wake"),
        ("0.35,0.6,0,", "0.35,0.5,0,", "row 3: wake_above_macro_load is 0.5, but 0.6 in"),
        ("0.35,0.6,0,", "0.3,0.6,0,", "the cells of macro 'm0' must agree"),
        ("m0,2,", "m0,1,", "row 3: order is 1, as in"),
        ("m0,2,", "m0,1.5,", "row 3: order is '1.5'; it must be a whole number"),
        ("0.2,", "20,", "row 2: sleep_below_load is '20'; it must be a share from 0 to 1"),
        ("0.2,", ",", "row 2: sleep_below_load has no value"),
        ("0.2,", "low,", "row 2: 'low' in column 'sleep_below_load' is not a number"),
        (",30,", ",-5,", "row 2: sleep_after_minutes is '-5'"),
        ("06:30", "25:00", "row 2: to is '25:00'; it must be a time of day"),
        ("06:30", "", "row 2: to is empty"),
        (",order,", ",rank,", "no order column"),
        (",to\n", ",till\n", "no to column"),
        (CLEAN[len(HEADER) :], "", "lists no cell"),
    ],
)
def test_bad_input_names_the_place_and_the_cause(tmp_path, old, new, message):
    with pytest.raises(cellease.InputError, match=r"t\.csv.*" + re.escape(message)):
        read(tmp_path, CLEAN.replace(old, new))


def test_cells_without_a_row_stay_awake_and_are_named():
    frame = pl.read_csv(CLEAN.replace("0.35,0.6", "1,1").replace("0.1,", "1,").encode())
    with pytest.warns(cellease.InputWarning) as caught:
        result = cellease.backtest(SCENARIO, warmup_days=1, thresholds=frame)
    facts = facts_of(caught, CELLS_WITHOUT_THRESHOLDS)
    assert facts["cells"] == ("m1-0", "m1-1")
    assert set(result.schedule.filter("asleep")["macro"]) == {"m0"}
    assert str(CELLS_WITHOUT_THRESHOLDS(**facts)) in result.summary.warnings


@pytest.mark.parametrize(
    "text", [HEADER + 'm0-0,m0,1,20%,35%,60%,"1,440",,\n', CLEAN.removeprefix(HEADER)]
)
def test_no_advice_names_a_key_since_the_file_has_none(tmp_path, text):
    with pytest.raises(cellease.InputError, match="save the table as CSV") as caught:
        read(tmp_path, text)
    assert "beside the file" not in str(caught.value)
