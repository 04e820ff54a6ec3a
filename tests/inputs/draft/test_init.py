"""`cellease init` on generated exports, and on the real one where it is at hand."""

import csv
import json
import tomllib
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from cellease.drafting.bands import find_carrier
from cellease.drafting.draft_cell import DraftCell, Notes
from cellease.drafting.scenario_text import scenario_text

TIMES = [datetime(2025, 3, 3) + timedelta(hours=hour) for hour in range(72)]
PATTERN = r"(?P<site>.+)_(?P<sector>\d)_(?P<band>.+)"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, rows):
    Path(name).parent.mkdir(exist_ok=True)
    with Path(name).open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return name


def export(names, sleepers=()):
    rows = [(t, n, "" if n in sleepers and t.hour < 4 else 20) for t in TIMES for n in names]
    return save("export.csv", [("Time", "Cell Name", "DL PRB Utilization (%)"), *rows])


def carrier_files(number, times=TIMES):
    """The layout of the public set of Lehoczký and others, with generated values."""
    for band, load in (("LTE_800", 30), ("LTE_1800", 10), ("NR_3500", 0.5)):
        heading = f"{4 + band.startswith('NR')}G RB utilization"
        header = "Base station", "Sector", "Timestamp", "Radio unit energy consumption", heading
        rows = [(f"Site {s}", n, t, 55, load) for s in (1, 2) for n in (1, 2) for t in times]
        save(f"data/Dataset_{number}_{band}.csv", [header, *rows])


def drafted(column, folder="out"):
    """Return a column of the cell list, of a scenario that loads."""
    cellease.load(f"{folder}/scenario.toml")
    with Path(folder, "cells.csv").open(encoding="utf-8") as file:
        return {row["cell"]: row[column] for row in csv.DictReader(file)}


def keys():
    return tomllib.loads(Path("out/scenario.toml").read_text())


def test_the_real_export_gains_over_today(run, shared):
    path = shared / "sectors" / "export.csv"
    assert "--sectors 3" in run("init", path, "--out", "out", code=2).output
    run("init", path, "--out", "out", "--sectors", 3)
    with (shared / "sectors" / "cells-sharing.csv").open() as file:
        expected = list(csv.DictReader(file))
    for column in ("macro", "protected"):
        assert drafted(column) == {row["cell"]: row[column] for row in expected}
    with (shared / "sectors" / "cells-throughput.csv").open() as file:
        for row in filter(lambda row: row["macro"], csv.DictReader(file)):
            factor = float(row["offload_factor"])
            assert float(drafted("offload_factor")[row["cell"]]) == pytest.approx(factor, abs=0.011)
            assert drafted("takes_offload")[row["cell"]] == str(int(factor > 0.3))
    summary = json.loads(run("plan", "out/scenario.toml", "--out", "plan", "--json").stdout)
    assert summary["as_operated_saved_kwh"] == pytest.approx(320 * (214.08 - 127.93) / 1000, 0.05)
    assert summary["energy_saved_kwh"] > 2 * summary["as_operated_saved_kwh"]


def test_numbers_give_sectors_and_layers_that_never_sleep_are_protected(run):
    names = [f"A{number}" for number in range(1, 7)]
    printed = run("init", export(names, ["A3"]), "--out", "out", "--sectors", 2).output
    assert drafted("macro") == {"A1": "", "A3": "A1", "A5": "A1", "A2": "", "A4": "A2", "A6": "A2"}
    assert [name for name, said in drafted("protected").items() if said] == ["A5", "A6"]
    assert (keys()["traffic"]["blank"], keys()["traffic"]["unit"]) == ("asleep", "percent")
    assert all(
        word in printed for word in ("Bandwidth: 20 MHz", "Power: lte-4t", "not your tariff")
    )


def test_a_macro_that_sleeps_is_warned_of(run):
    printed = run("init", export(["A1", "A2"], ["A1"]), "--out", "out", "--sectors", 1).output
    assert "'A1' seem to sleep today" in printed
    assert keys()["traffic"]["blank"] == "missing"


@pytest.mark.parametrize("flags", [(), ("--pattern", r"_(?P<band>[A-Z]+_\d+)\.")])
def test_one_file_a_carrier_and_later_files(run, flags):
    carrier_files("03")
    run("init", "data", "--out", "out", *flags)
    sector = ["Site 2_1_LTE_800", "Site 2_1_LTE_1800", "Site 2_1_NR_3500"]
    assert [drafted("macro")[name] for name in sector] == ["", sector[0], sector[0]]
    assert [drafted("bandwidth_mhz")[name] for name in sector] == ["10", "20", "100"]
    assert [drafted("type")[name] for name in sector] == ["lte-2t", "lte-4t", "nr-32t"]
    carrier_files("04", [time + timedelta(days=3) for time in TIMES])
    schedule = cellease.plan(cellease.load("out/scenario.toml")).schedule
    assert schedule.filter(cell=sector[2])["load"].to_list() == [0.005] * 144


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


def test_an_inventory(run):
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
    printed = run("init", export("abcdef"), "--out", "out", "--cells", "list.csv").output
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
    assert "'gone'" in printed
    assert "stay awake: 'f'" in printed


def test_a_missing_band_is_warned_of(run):
    save("list.csv", [("cell", "site", "sector", "band"), ("a", "X", 1, "n/a"), ("b", "X", 1, 3)])
    printed = run("init", export("ab"), "--out", "out", "--cells", "list.csv").output
    assert "the band of 'a' is not known" in printed


def test_a_drafted_list_is_an_inventory_that_gives_itself(run):
    run("init", export(["A1", "A2", "A3"], ["A2"]), "--out", "first", "--sectors", 1)
    run("init", "export.csv", "--out", "out", "--cells", "first/cells.csv")
    assert Path("out/cells.csv").read_text() == Path("first/cells.csv").read_text()


def test_a_wide_table_whose_names_stay_text(run):
    names = ['=x"_1_L1800 (%)', '=x"_1_L800 (%)', "Total"]
    save("wide.csv", [("time", *names), *((time, 10, 20, 30) for time in TIMES)])
    run("init", "wide.csv", "--out", "out", "--pattern", PATTERN)
    assert drafted("macro") == {"'=x\"_1_L800": "", "'=x\"_1_L1800": "'=x\"_1_L800"}


def test_counter_files(run):
    values = "".join(
        f'<measValue measObjLdn="ManagedElement={node},NRCellDU={n}"><r p="1">20</r></measValue>'
        for node in "ab"
        for n in (1, 2)
    )
    Path("a.xml").write_text(
        '<?xml version="1.0"?><measCollecFile><measData><measInfo>'
        '<granPeriod duration="PT900S" endTime="2025-03-03T00:15:00Z"/>'
        f'<measType p="1">RRU.PrbTotDl</measType>{values}</measInfo></measData></measCollecFile>'
    )
    run("init", "a.xml", "--out", "out", "--sectors", 1)
    assert drafted("macro") == {"a_1": "", "a_2": "a_1", "b_1": "", "b_2": "b_1"}
    assert drafted("dn")["b_2"] == "ManagedElement=b,NRCellDU=2"


def test_set_is_used_and_written_and_paths_hold_from_any_folder(run, monkeypatch):
    rows = [(time, "S", n, 0.2) for time in TIMES for n in (1, 2)]
    save("in/a.csv", [("time", "site", "cell", "mine"), *rows])
    save("prices.csv", [("time", "price"), *((time, 0.3) for time in TIMES)])
    sets = "traffic.load_column=mine", "electricity.file=prices.csv", "timezone=Asia/Tokyo"
    run("init", "in/*.csv", "--out", "out", "--sectors", 1, *(f"--set={text}" for text in sets))
    assert keys()["electricity"] == {"file": "../prices.csv"}
    assert (keys()["traffic"]["file"], keys()["timezone"]) == ("../in/*.csv", "Asia/Tokyo")
    monkeypatch.chdir("in")
    assert drafted("macro", "../out") == {"1": "", "2": "1"}


def test_an_edited_file_is_kept(run):
    command = "init", export(["A1", "A2"]), "--out", "out", "--sectors", 1
    run(*command)
    run(*command)
    Path("out/cells.csv").write_text("mine")
    Path("out/scenario.toml").unlink()
    assert "cells.csv: differs" in run(*command, code=2).output
    assert {path.name: path.read_text() for path in Path("out").iterdir()} == {"cells.csv": "mine"}


def test_an_unedited_draft_is_replaced(run):
    command = "init", export(["A1", "A2", "A3", "A4"]), "--out", "out", "--sectors"
    run(*command, 1)
    run(*command, 2, "--set", "currency=GBP")
    assert drafted("macro") == {"A1": "", "A3": "A1", "A2": "", "A4": "A2"}
    assert 'currency = "GBP"' in Path("out/scenario.toml").read_text()


@pytest.mark.parametrize("name", ["scenario.toml", "cells.csv"])
@pytest.mark.parametrize("edit", ["# mine\n{}", "{}# mine\n", "{}\n[carbon]\nintensity = 1\n"])
def test_an_edit_to_either_file_of_a_draft_keeps_both(run, name, edit):
    command = "init", export(["A1", "A2", "A3", "A4"]), "--out", "out", "--sectors"
    run(*command, 1)
    Path("out", name).write_text(edit.format(Path("out", name).read_text()))
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert f"{name}: differs" in run(*command, 2, code=2).output
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_one_wrong_share_is_not_taken_for_per_cent(run):
    rows = [(time, name, 0.2) for time in TIMES for name in ("A1", "A2", "A3")]
    save("a.csv", [("time", "cell", "load"), *rows[:-1], (TIMES[-1], "A3", 1.5)])
    assert "row 217" in run("init", "a.csv", "--out", "out", "--sectors", 1, code=2).output


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ((), "add --sectors 3"),
        (("--sectors", 3), "no sector has two cells"),
        (("--sectors", 0), "--sectors is 0"),
        (("--sectors", 3, "--pattern", PATTERN), "give only one"),
        (("--pattern", PATTERN), "export.csv, row 2: --pattern"),
        (("--pattern", "(?P<site>"), "is no regular expression"),
        (("--pattern", "A(.)"), "has no named group"),
        (("--pattern", "(?P<cite>A)"), "has the group 'cite'"),
        (("--pattern", "(?P<site>A)"), "gives their sector"),
        (("--set", "policy.macro_limt=1"), "did you mean 'macro_limit'"),
        (("--set", "traffic.file=b.csv"), "give exports as arguments"),
        (("--set", "traffic.cell_column=file:LTE"), "its name does not match 'LTE'"),
        (("--set", "traffic.cell_column=file:("), "is no regular expression"),
        (("--cells", "list.csv"), "list.csv, row 3: the azimuth 'north' is no number"),
        ((".", "--out", "."), "would also match"),
    ],
)
def test_bad_input(run, flags, cause):
    save("list.csv", [("cell", "site", "azimuth"), ("A1", "A", 0), ("A2", "A", "north")])
    assert cause in run("init", export(["A1", "A2"]), "--out", "out", *flags, code=2).output
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("role", "text", "mhz", "is_nr"),
    [
        ("band", "20", 791, False),
        ("band", "n78", 3300, True),
        ("band", "L18", 1800, False),
        ("band", "5G 700", 700, True),
        ("frequency", "3,5 GHz", 3500, True),
        ("frequency", "1,800", 1800, False),
        ("frequency", "8.065E+02", 806.5, False),
        ("frequency", "2", None, False),
        ("arfcn", "152600", 763, True),
    ],
)
def test_bands(role, text, mhz, is_nr):
    cell = DraftCell("a", "", {role: text})
    find_carrier(cell)
    assert (cell.mhz, cell.is_nr) == (mhz, is_nr)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.text(), st.text())
def test_any_text_comes_back_from_toml(name, text):
    written = {"traffic": {"file": [text], "where": {name: text}}}
    notes = Notes([text], [name])
    assert tomllib.loads(scenario_text(written, {"traffic.file": text}, notes)) == written
