import zipfile
from pathlib import Path

import cellease
from cellease.drafting.inventory import NOT_IN_EXPORT
from cellease.drafting.sectors import LONE_CELLS
from tests.drafting.exports import carrier_files, drafted, export, save, sleepers
from tests.notes import facts_of


def test_an_archive_and_an_inventory_without_names(run):
    carrier_files("03")
    with zipfile.ZipFile("set.zip", "w") as archive:
        for path in Path("data").iterdir():
            archive.write(path)
    save("list.csv", [("Site", "Sector", "Band", "Bandwidth"), ("site 1", 2, 1800, "15 MHz")])
    run("init", "set.zip", "--out", "out", "--cells", "list.csv")
    assert [n for n, mhz in drafted("bandwidth_mhz").items() if mhz == "15"] == [
        "Site 1_2_LTE_1800"
    ]


def test_an_inventory():
    header = "Cell Name", "Site", "Azimuth", "EARFCN", "Bandwidth", "MIMO", "Cell Type", "RRU", "dn"
    rows = [
        ("a", "X", 355, 1300, 20000, "4T4R", "Macro", "R1", "ME=1,Cell=a"),
        ("b", "X", 5, 6300, "CELL_BW_N50", "2T2R", "Macro", "", ""),
        ("c", "X", 0, 100, 15, "2T2R", "Macro", "R1", ""),
        ("d", "X", 120, 636666, 80, "64T64R", "", "", ""),
        ("e", "X", 120, 3000, 20, "", "lte-8t", "R1", ""),
        ("gone", "X", 120, 6300, 10, "", "", "", ""),
    ]
    save("list.csv", [("Inventory",), header, *rows, ("Total",)])
    draft = cellease.init(export("abcdef"), "out", "list.csv")
    assert drafted("macro") == {"a": "b", "b": "", "c": "b", "d": "e", "e": "", "f": ""}
    assert [drafted("bandwidth_mhz")[n] for n in "abcd"] == ["20", "10", "15", "80"]
    assert [drafted("type")[n] for n in "abcde"] == [
        "lte-4t",
        "lte-2t",
        "lte-4t",
        "nr-64t",
        "lte-8t",
    ]
    assert [drafted("shared_radio")[n] for n in "ace"] == ["b R1", "b R1", "e R1"]
    assert drafted("dn")["a"] == "ME=1,Cell=a"
    assert facts_of(draft, NOT_IN_EXPORT)["cells"] == ("gone",)
    assert facts_of(draft, LONE_CELLS)["cells"] == ("f",)


def test_a_drafted_list_is_an_inventory_that_gives_itself(run):
    run("init", export(["A1", "A2", "A3"], ["A2"]), "--out", "first", "--sectors", 1)
    run("init", "export.csv", "--out", "out", "--cells", "first/cells.csv")
    assert Path("out/cells.csv").read_text() == Path("first/cells.csv").read_text()


def test_the_inventorys_names_are_found_by_their_values(run):
    rows = [("Sector ID", "Sector Name", "Site", "Band", "Azimuth")]
    rows += [("a", "north-1", "s", 3, 10), ("b", "north-2", "s", 20, 10)]
    run("init", export("ab"), "--cells", save("inventory.csv", rows), "--out", "out")
    assert sleepers() == {"a": "b"}
