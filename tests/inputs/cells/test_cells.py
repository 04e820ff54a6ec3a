"""The cell list's optional columns, and its faults."""

import pytest

import cellease
from cellease import InputError
from tests.inputs.exports import CELLS, read, wide
from tests.networks import write_scenario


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


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,lte-2t,m,1.5,", "row 4: takes_offload is 1.5; it must be from 0 to 1"),
        ("a,lte-2t,m,perhaps,", "row 4: takes_offload is 'perhaps'"),
        (
            "a,lte-2t,m,,r\nb,lte-4t,m,,R",
            "row 5: 'b' shares the radio 'R' with 'a', but their idle_w",
        ),
        ("a,lte-2t,m,,r\nb,deep,m,,r", "row 5: .* their sleep_w is 20 and 119.03"),
        ("a,lte-2t,m,,r\nb,lte-2t,n,,r", "row 5: .* their macros are 'n' and 'm'"),
        ("a,lte-4t,m,,low", "row 4: 'a' shares the radio 'low' with 'm', but their idle_w"),
    ],
)
def test_bad_sectors(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"cells.csv, {cause}"):
        sector_cells(tmp_path, rows)


def test_sector_columns(tmp_path):
    cells = sector_cells(tmp_path, "a,deep,m,yes,low\nb,nr-64t,m,50%,-\nc,nr-64t,m,,-")
    assert cells["takes_offload"].to_list() == [0, 1, 0.5, 0, 0]
    assert cells["radio"].to_list() == [0, 0, 2, 3, 0]
    assert cells.row(2, named=True).items() >= {"idle_w": 702.56, "offload_factor": 5.46}.items()


def sector_cells(folder, rows):
    listed = f"cell,type,macro,takes_offload,shared_radio\nm,lte-2t,,,low\nn,lte-8t,,,\n{rows}\n"
    deep = {"resource_blocks": 100, "idle_w": 200.47, "slope": 1, "tx_w": 100, "sleep_w": 20}
    return cellease.load(write_scenario(folder, listed), {"types.deep": deep})._network.cells.table


def test_a_blank_site_or_area_is_the_macros_but_a_band_is_not(tmp_path):
    rows = ["S", "north", "B20"], ["", "", ""], ["T", "south", ""]
    table = with_columns(tmp_path, ["site", "area", "band"], *rows)
    expected = [("S", "north", "B20"), ("S", "north", None), ("T", "south", None)]
    assert table.select("site", "area", "band").rows() == expected
