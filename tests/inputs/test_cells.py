"""The cell list's optional columns, and its faults."""

import pytest

from cellease import InputError
from tests.inputs.exports import CELLS, read, wide


def with_columns(folder, names, *values):
    rows = [[*row, *more] for row, more in zip(CELLS, [names, *values], strict=True)]
    return read(folder, wide(), cells=rows).cells.table


@pytest.mark.parametrize(
    ("khz", "widths", "blocks"),
    [
        ("", [1.4, 3, 20], [6, 15, 100]),
        (15, [5, 35, 50], [25, 188, 270]),
        ("30 kHz", [5, "40MHz", 100], [2 * 11, 2 * 106, 2 * 273]),
        (60, [10, 45, 100], [4 * 11, 4 * 58, 4 * 135]),
        (120, [50, 200, 400], [8 * 32, 8 * 132, 8 * 264]),
    ],
)
def test_bandwidth_gives_blocks_of_180_khz(tmp_path, khz, widths, blocks):
    table = with_columns(tmp_path, ["Bandwidth (MHz)", "SCS"], *([mhz, khz] for mhz in widths))
    assert table["resource_blocks"].to_list() == blocks


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("bandwidth_mhz", 100, "for NR, give scs_khz"),
        ("scs_khz", 30, "no bandwidth_mhz"),
        ("protected", "perhaps", "write true or false"),
        ("idle_w", "2 kW", "is not a number"),
    ],
)
def test_a_bad_value_is_named(tmp_path, name, value, cause):
    with pytest.raises(InputError, match=f"row 3: .*{cause}"):
        with_columns(tmp_path, [name], [""], [value], [""])


def test_protected_and_watts(tmp_path):
    table = with_columns(tmp_path, ["Protected", "idle_w"], ["", "99 W"], ["Yes", ""], [0, "7,5w"])
    assert table["protected"].to_list() == [False, True, False]
    assert table["idle_w"].to_list() == [99, 6.8, 7.5]


def test_a_row_of_units_is_no_cell(tmp_path):
    cells = [[*CELLS[0], "idle_w"], ["", "", "", "W"], *CELLS[1:]]
    assert read(tmp_path, wide(), cells=cells).cells.table.height == 3


def test_a_cell_named_like_a_total_is_not_dropped(tmp_path):
    with pytest.raises(InputError, match="row 5: unknown type 'pcio'"):
        read(tmp_path, wide(), cells=[*CELLS, ["max-1", "pcio", "Süd"]])


def test_rows_that_disagree_are_both_named(tmp_path):
    with pytest.raises(InputError, match=r"row 5: cell '007' is listed twice.*row 3"):
        read(tmp_path, wide(), cells=[*CELLS, ["007", "femto", "Süd"]])
