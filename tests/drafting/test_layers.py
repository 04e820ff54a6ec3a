"""`cellease init` drafts only the sleep that the radio layout supports."""

from pathlib import Path

import pytest

from tests.drafting.exports import drafted, export, save, sleepers

HEADER = "Cell", "Site", "Sector", "DL EARFCN", "Site Latitude (deg)", "GPS_LONG", "Antenna Azimuth"


LOW, MIDDLE, HIGH = 6300, 1300, 3000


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
