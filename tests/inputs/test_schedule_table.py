"""Reading a schedule that was made elsewhere."""

import numpy as np
import pytest

import cellease
from cellease.tables.headers import COLUMNS_NOT_USED
from tests.networks import one_macro, scenario_of
from tests.notes import facts_of


@pytest.fixture
def score(tmp_path):
    scenario = scenario_of(one_macro(["rrh", "pico"], np.full((3, 3), 0.1)))  # From 6 January.

    def score(*rows, header="time,cell,asleep"):
        (tmp_path / "mine.csv").write_text("\n".join([header, *rows, ""]))
        return cellease.plan(scenario, schedule=tmp_path / "mine.csv")

    return score


@pytest.mark.parametrize(
    "stamp", ["2025-01-06T02:00+01:00", "06-Jan-2025 01:00:00", "06/01/2025 01:00", "1/6/2025 1:00"]
)
def test_a_cell_with_no_row_is_awake(score, stamp):
    result = score(f"{stamp},C1,1", f"{stamp},c1,true", f"{stamp},m,0", f"{stamp},c0,0")
    assert np.flatnonzero(result.schedule["asleep"]).tolist() == [3]


@pytest.mark.parametrize("note", ["```", ",Total,1", "Exported 2025-01-07", "time,cell,asleep"])
def test_a_note_below_the_rows_is_left_out(score, note):
    assert score("2025-01-06 01:00,c1,1", note).schedule["asleep"].sum() == 1


def test_a_table_with_no_rows_sleeps_nothing(score):
    assert score().summary.gap == 1


def test_a_column_that_is_passed_over_is_named(score):
    result = score("2025-01-06 01:00,c0,1,5", header="Time,Cell,Asleep,power")
    assert facts_of(result, COLUMNS_NOT_USED)["columns"] == ("power",)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2025-01-06 01:00,c7,1", "unknown cell 'c7'"),
        ("2025-01-06 01:00,max-7,1", "unknown cell 'max-7'"),
        ("2025-01-06 01:00,**c0**,1", "unknown cell"),
        ("2025-01-06 01:00,m,1", "'m' is a macro"),
        ("2025-01-06 01:30,c0,1", "is no slot"),
        ("2025-01-06 03:00,c0,1", "is no slot"),
        ("2025-01-05 23:00,c0,0", "is no slot"),
        ("2025-01-06 00:00,c0,0", "but asleep in .*row 2"),
        ("2025-01-06 01:00,c0,0.5", "write true or false"),
        ("2025-01-06 01:00,c0,", "has no value"),
    ],
)
def test_a_wrong_row_is_named_with_its_cause(score, row, cause):
    with pytest.raises(cellease.InputError, match=f"mine.csv, row 3: .*{cause}"):
        score("2025-01-06 00:00,c0,1", row)
