"""`cellease init` drafts only the sleep that the radio layout supports."""

from pathlib import Path

import pytest

from cellease.drafting.bands import find_carrier
from cellease.drafting.draft_cell import DraftCell
from cellease.errors import InputError
from cellease.inputs.cells.coordinates import read_degrees
from tests.inputs.draft.test_init import TIMES, drafted, export, keys, save

HEADER = "Cell", "Site", "Sector", "DL EARFCN", "Site Latitude (deg)", "GPS_LONG", "Antenna Azimuth"
LOW, MIDDLE, HIGH = 6300, 1300, 3000


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sleepers():
    return {cell: macro for cell, macro in drafted("macro").items() if macro}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ({"b": (MIDDLE, 50.001, 10)}, {"b": "a"}),
        ({"b": (MIDDLE, 50.01, 350)}, {}),
        ({"b": (MIDDLE, 50, 60)}, {}),
        ({"b": (LOW, 50, 350)}, {}),
        ({"b": (MIDDLE, "", "omni")}, {"b": "a"}),
        ({"b": (LOW, 50, 50), "c": (HIGH, 50, 45)}, {"c": "b"}),
        ({"b": (LOW, 50, 350), "c": (HIGH, 50, 350)}, {}),
        ({"b": (MIDDLE, 50, 15), "c": (MIDDLE, 50, 355)}, {"c": "a"}),
        ({"b": (MIDDLE, 50.1, 0), "c": (HIGH, 50.1, 0)}, {"c": "b"}),
    ],
)
def test_layers_stand_together_point_alike_and_differ_in_channel(run, cells, expected):
    cells = {"a": (LOW, 50, 350), **cells}
    rows = [(name, "s", 1, channel, north, 8, way) for name, (channel, north, way) in cells.items()]
    rows += [("y", "t", 1, LOW, 51, 9, 0), ("z", "t", 1, HIGH, 51, 9, 0)]
    inventory = save("inventory.csv", [HEADER, *rows])
    warnings = run("init", export([*cells, "y", "z"]), "--cells", inventory, "--out", "out").stderr
    assert sleepers() == {**expected, "z": "y"}
    assert bool(warnings) == ("b" not in expected or "omni" in cells["b"])
    assert ("# To check" in Path("out/scenario.toml").read_text()) == bool(warnings)
    assert (drafted("latitude")["z"], drafted("azimuth")["a"]) == ("51", "350")


def test_a_macro_that_the_inventory_names_is_kept_wherever_it_stands(run):
    rows = [("cell", "macro", "earfcn", "lat", "lon"), ("a", "", 1, 50, 8), ("b", "a", 1, 51, 8)]
    run("init", export("ab"), "--cells", save("inventory.csv", rows), "--out", "out")
    assert sleepers() == {"b": "a"}


def test_describing_columns_are_understood_named_or_pointed_out(run):
    header = "Time", "Cell Name", "Load", "freqBandIndicator", "Avail PRB DL", "Old Band Plan"
    cells = [("s1", 3, 75, 20), ("s2", 28, 25, 3)]
    rows = [
        (t, n, 0.2, band, blocks * (t.hour > 0), old)
        for t in TIMES
        for n, band, blocks, old in cells
    ]
    arguments = "init", save("export.csv", [header, *rows]), "--sectors", 1, "--out", "out"
    assert "add --set 'traffic.band_column=Old Band Plan'" in run(*arguments).stderr
    assert (sleepers(), drafted("bandwidth_mhz")) == ({"s1": "s2"}, {"s2": "5", "s1": "15"})
    assert (
        "freqBandIndicator" in run(*arguments, "--set", "traffic.band_column=Old Band Plan").stderr
    )
    assert sleepers() == {"s2": "s1"}


def test_the_inventorys_names_are_found_by_their_values(run):
    rows = [("Sector ID", "Sector Name", "Site", "Band", "Azimuth")]
    rows += [("a", "north-1", "s", 3, 10), ("b", "north-2", "s", 20, 10)]
    run("init", export("ab"), "--cells", save("inventory.csv", rows), "--out", "out")
    assert sleepers() == {"a": "b"}


def test_an_object_string_a_column_of_minutes_and_counts_of_blocks(run):
    header = "DATE_ID", "HOUR_ID", "MIN_ID", "Cell", "N.PRB.DL.Avail.Avg", "N.PRB.DL.Used.Avg"
    names = [f"Function Name=s, Cell Name=s-{n}, Mode=FDD" for n in (1, 2)]
    rows = [(t.date(), t.hour, m, n, 273, 27) for t in TIMES for m in (0, 30) for n in names]
    run("init", save("export.csv", [header, *rows]), "--sectors", 1, "--out", "out")
    assert (sleepers(), keys()["traffic"]["slot_minutes"]) == ({"s-2": "s-1"}, 30)
    assert set(drafted("bandwidth_mhz").values()) == {"100"}


def test_a_doubt_about_the_unit_stays(run):
    rows = [
        ("Time", "Cell", "PRB Utilization (%)"),
        *((t, n, 0.4) for t in TIMES for n in ("s1", "s2")),
    ]
    run("init", save("export.csv", rows), "--sectors", 1, "--out", "out")
    assert "no load is above 1" in run("check", "out/scenario.toml").stderr


@pytest.mark.parametrize(
    ("label", "mhz"),
    {
        **{"L20": 791, "L28": 758, "N26": 2600, "n26": 859, "L18": 1800, "L08": 800, "L8": 800},
        **{"L3": 1805, "L38": 2570, "N35": 3500, "N78": 3300, "B29": 717, "46": 5150, "65": 2110},
        **{"n70": 1995, "n53": 2483.5, "n75": 1432, "n90": 2496, "n96": 5925, "n259": 39500},
    }.items(),
)
def test_a_label_is_read_as_what_exists(label, mhz):
    find_carrier(cell := DraftCell("c", "", {"band": label}))
    assert cell.mhz == mhz


def test_a_label_with_two_likely_readings_needs_a_channel():
    with pytest.raises(InputError, match="'L7' may mean 700 MHz, or band 7 at 2620 MHz"):
        find_carrier(DraftCell("c", "", {"band": "L7"}))
    find_carrier(cell := DraftCell("c", "", {"band": "L7", "arfcn": "9700"}))
    assert cell.mhz == 717


@pytest.mark.parametrize(
    ("text", "degrees"),
    {
        "45,5": 45.5,
        "-3.25": -3.25,
        "3°15'W": -3.25,
        "N 45°30'36\"": 45.51,
        "45500000": None,
    }.items(),
)
def test_degrees(text, degrees):
    assert read_degrees(text, "longitude") == (degrees and pytest.approx(degrees))


@pytest.mark.parametrize(
    ("case", "flags", "expected"),
    [
        ("remote-cell-under-one-enodeb", [], {"5002-4": "5002-1"}),
        ("split-sector-same-channel", [], {"LOAK002-5": "LOAK002-2"}),
        ("inventory-sector-id-is-the-cell", [], {"5002-4": "5002-1"}),
        ("eniq-minute-column", ["--sectors", 3], {"OAK001_4": "OAK001_1"}),
    ],
)
def test_real_layouts(run, shared, case, flags, expected):
    folder = shared / "trials" / case
    run(
        "init",
        folder / "export.csv",
        "--out",
        "out",
        *(flags or ["--cells", folder / "inventory.csv"]),
    )
    assert sleepers() == expected
