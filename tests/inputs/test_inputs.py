import pytest

import cellease
from cellease.tables.formats.text import READ_AS_WINDOWS
from tests.networks import CELLS, SCENARIO, TRAFFIC, write_scenario
from tests.notes import facts_of

LONG = "time,cell,load\n2025-01-06 00:00,m,0.1\n2025-01-06 01:00,m,0.2\n"

CASES = [
    ("cells", CELLS + "c,pcio,m\n", ["cells.csv, row 5", "unknown type 'pcio'", "'pico'"]),
    ("cells", CELLS + "c,pico,mm\n", ["cells.csv, row 5", "unknown macro 'mm'"]),
    ("cells", CELLS + "a,pico,m\n", ["row 5", "'a' is listed twice", "row 3"]),
    ("cells", CELLS + "c,pico,a\n", ["row 5", "'a' is a small cell"]),
    ("cells", CELLS + "c,pico,\n", ["row 5", "has no macro"]),
    ("cells", CELLS + "c,macro,m\n", ["row 5", "must be empty"]),
    ("cells", CELLS + "c,,m\n", ["row 5", "has no type"]),
    ("cells", CELLS + ",pico,m\n", ["row 5", "no name"]),
    ("cells", "cell,type,macro,idle_w\nm,macro,,-1\n", ["row 2", "idle_w is -1"]),
    ("cells", "cell,type,macro\nm,macro,\n", ["no small cell"]),
    ("cells", "cell,type,macro\n", ["no small cell"]),
    ("cells", "cell,type\nm,macro\n", ["row 1", "no macro column"]),
    ("cells", "", ["cells.csv: is empty"]),
    ("traffic", TRAFFIC.replace("0.5", "50"), ["traffic.csv, row 3", "'a' is 50", "percent"]),
    ("traffic", TRAFFIC.replace("0.5", "-0.5"), ["row 3", "below 0"]),
    ("traffic", TRAFFIC.replace("0.5", "high"), ["row 3", "'high'", "not a number"]),
    ("traffic", TRAFFIC.replace("0.5", "inf"), ["row 3", "not a number"]),
    ("traffic", TRAFFIC.replace("0.5", "0,5"), ["row 3", "has 5 fields"]),
    ("traffic", TRAFFIC.replace("0.5", '"0.5'), ["row 3", "quote"]),
    ("traffic", TRAFFIC.replace("m,a,b", "x,y,z"), ["no cell matches", "'x'", "'m'"]),
    ("traffic", TRAFFIC.replace("2025-01-06T01:00:00Z", "soon"), ["row 3", "'soon' is not a time"]),
    ("traffic", TRAFFIC.replace("2025-01-06T01:00:00Z", ""), ["row 3", "time is empty"]),
    ("traffic", LONG + "2025-01-06 00:00,m,0.3\n", ["'m' has two loads", "row 2", "row 4"]),
    ("traffic", LONG + "2025-01-06T00:00Z,m,0.3\n", ["'m' has two loads", "row 2", "row 4"]),
    ("traffic", LONG + "2025-01-06 02:00,,0.3\n", ["row 4", "no cell"]),
    ("traffic", LONG + "1970-01-01 00:00,a,0.3\n", ["row 4", "1970", "days from"]),
    ("traffic", TRAFFIC + "2025-01-06T03:07:00Z,0,0,0\n", ["row 5", "slot_minutes"]),
    ("traffic", "time,m\n2025-01-06,0.5\n", ["row 2", "slot_minutes"]),
    ("traffic", "time,m,a,b\n", ["has no load"]),
    ("traffic", b"\x89PNG\0\0\1\2" * 9, ["is not text"]),
    ("traffic", b"PAR1 and no more", ["traffic.csv", "damaged"]),
    ("scenario", SCENARIO + "[policy]\nmacro_limt = 1", ["scenario.toml", "mean 'macro_limit'"]),
    ("scenario", "macro_limit = 1\n" + SCENARIO, ["'policy.macro_limit'"]),
    ("scenario", SCENARIO + "[policy]\nmacro_limit = 80", ["policy.macro_limit is '80'"]),
    ("scenario", SCENARIO + "[policy]\nmacro_limit = nan", ["policy.macro_limit"]),
    ("scenario", 'timezone = "Europe/Roma"\n' + SCENARIO, ["Europe/Rome"]),
    ("scenario", SCENARIO.replace("price = 0.001", ""), ["spectrum", "needs a price"]),
    ("scenario", SCENARIO.split("[demand]")[0], ["needs [demand]"]),
    ("scenario", SCENARIO.replace("cells.csv", "none.csv"), ["none.csv: no such file"]),
    ("scenario", "cells = ", ["not valid TOML"]),
    ("scenario", "a = " + "[" * 5000, ["scenario.toml"]),
]


@pytest.mark.parametrize(("file", "content", "words"), CASES, ids=[" ".join(c[2]) for c in CASES])
def test_the_error_names_the_place_and_the_cause(tmp_path, file, content, words):
    with pytest.raises(cellease.InputError) as caught:
        cellease.load(write_scenario(tmp_path, **{file: content}))
    assert [word for word in words if word not in str(caught.value)] == [], caught.value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"solver": "optimum"}, "did you mean 'optimal'"),
        ({"gap": -1}, "gap"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_bad_arguments(tmp_path, arguments, message):
    with pytest.raises(cellease.InputError, match=message):
        cellease.plan(cellease.load(write_scenario(tmp_path)), **arguments)


def test_a_scenario_in_a_code_page_is_warned_of(tmp_path):
    path = write_scenario(tmp_path)
    path.write_bytes("# für den Test\n".encode("cp1252") + path.read_bytes())
    with pytest.warns(cellease.InputWarning) as caught:
        cellease.load(path)
    assert facts_of(caught, READ_AS_WINDOWS)["file"] == str(path)


@pytest.mark.parametrize("row", ["2025-01-06 {:02}:00,m,high\n", "soon {},m,0.1\n"])
def test_the_count_of_further_faults_names_their_file(run, tmp_path, row):
    path = write_scenario(tmp_path)
    (tmp_path / "traffic.csv").write_text(LONG + "".join(map(row.format, range(2, 14))))
    assert "traffic.csv: 2 more like the last" in run("check", path, code=2).stderr
