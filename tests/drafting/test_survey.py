from datetime import timedelta
from pathlib import Path

import pytest

import cellease
from tests.drafting.exports import PATTERN, TIMES, carrier_files, drafted, keys, save, sleepers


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


def test_an_object_string_a_column_of_minutes_and_counts_of_blocks(run):
    header = "DATE_ID", "HOUR_ID", "MIN_ID", "Cell", "N.PRB.DL.Avail.Avg", "N.PRB.DL.Used.Avg"
    names = [f"Function Name=s, Cell Name=s-{n}, Mode=FDD" for n in (1, 2)]
    rows = [(t.date(), t.hour, m, n, 273, 27) for t in TIMES for m in (0, 30) for n in names]
    run("init", save("export.csv", [header, *rows]), "--sectors", 1, "--out", "out")
    assert (sleepers(), keys()["traffic"]["slot_minutes"]) == ({"s-2": "s-1"}, 30)
    assert set(drafted("bandwidth_mhz").values()) == {"100"}
