"""The Milan importer, on generated rows and on the real samples, against sums in plain Python."""

import csv
import gzip
import json
import random
import zipfile
from collections import defaultdict
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl
import pytest

import cellease
from cellease.inputs.milan import activity_rows as milan_rows
from cellease.inputs.milan import store

START, SLOT = 1_383_260_400_000, 600_000  # Midnight in Milan on 1 November 2013.
HEADER = [
    "GridID",
    "TimeInterval",
    "countrycode",
    "smsin",
    "smsout",
    "callin",
    "callout",
    "internet",
]
FILES = ["cells.csv", "scenario.toml", "traffic.csv"]


def generated(squares=range(1, 21), slots=range(40), step=SLOT):
    draw = random.Random(0)
    return [
        [str(square), str(START + slot * step), country, "0.5", "", "", "", internet]
        for square in squares
        for slot in slots
        for country, internet in [("0", ""), *((c, str(draw.random())) for c in ("33", "39", "44"))]
    ]


def text(rows, separator="\t", end="\n"):
    return "".join(separator.join(row) + end for row in rows)


def local(row):
    time = datetime.fromtimestamp(int(row[1]) / 1000, ZoneInfo("Europe/Rome"))
    return [f"{time:%Y-%m-%d %H:%M:%S}", row[0], *row[2:]]


def kaggle(rows):
    return text([["datetime", "CellID", *HEADER[2:]], *map(local, rows)], ",")


def assert_loads(folder, rows):
    activity = defaultdict(float)
    for row in rows:
        activity[row[0], int(row[1])] += float(row[7] or 0)
    traffic = pl.read_csv(folder / "traffic.csv", infer_schema_length=None)
    times = [1000 * datetime.fromisoformat(time).timestamp() for time in traffic["time"]]
    assert {time for _, time in activity} <= set(times)
    for cell in pl.read_csv(folder / "cells.csv").iter_rows(named=True):
        parts = [[activity.get((s, time)) for s in cell["square"].split("+")] for time in times]
        sums = [None if None in part else sum(part) for part in parts]
        peak = max(filter(None, sums))
        assert traffic[cell["cell"]].to_list() == pytest.approx([s and s / peak for s in sums])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def milan(run, tmp_path, out):
    """Import each content as a file of its own."""

    def milan(*contents, flags="", code=0):
        paths = [tmp_path / f"file-{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return run("import", "milan", *paths, "--out", out, *flags.split(), code=code)

    return milan


def test_real_rows_make_a_scenario_that_plans(run, shared, out):
    parts = sorted((shared / "milan/raw").glob("part-*.csv"))
    outcome = run("import", "milan", *parts, "--out", out, "--small-cells", 23, "--json")
    record = json.loads(outcome.stdout)
    assert (record["squares_found"], record["squares_complete"]) == (26, 25)
    assert 102 not in record["squares"]  # It is the one cut short.
    assert_loads(out, [r for p in parts for r in list(csv.reader(p.read_text().splitlines()))[1:]])
    assert cellease.plan(cellease.load(out / "scenario.toml")).summary.revenue > 0


def test_real_originals_agree_with_their_copies(run, shared, out):
    raw = shared / "milan/raw"
    outcome = run("import", "milan", raw, "--out", out, "--squares", "10,100,1")
    assert "counted once" in outcome.stderr
    original = (raw / "sms-call-internet-mi-2013-11-01.txt").read_text()
    assert_loads(out, [line.split("\t") for line in original.splitlines()])


def test_cells_and_record(milan, out):
    milan(text(generated()), flags="--macros 2 --squares 14,13,12,11,10,9,8,7,6,5,4,3,2,1")
    cells = (out / "cells.csv").read_text().splitlines()
    assert cells[1:3] == ["macro-1,macro,,14+13", "rrh-1,rrh,macro-1,12"]
    assert cells[7:9] == ["macro-2,macro,,7+6", "rrh-3,rrh,macro-2,5"]
    assert [row.split(",")[1] for row in cells[2:7]] == ["rrh", "micro", "pico", "femto", "rrh"]
    assert_loads(out, generated())
    scenario = (out / "scenario.toml").read_text()
    assert all(part in scenario for part in ("# 14, 13, 12", "Telecom Italia", "ODbL"))


def test_the_seed_decides_the_squares(milan):
    draws = [milan(text(generated()), flags=f"--seed {seed} --json").stdout for seed in (1, 1, 2)]
    one, again, other = (json.loads(draw)["squares"] for draw in draws)
    assert one == again != other


def zipped(rows, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.txt", text(rows[::2]))
        archive.writestr("b.txt.gz", gzip.compress(text(rows[1::2]).encode()))
    return [path.read_bytes()]


FORMS = {
    "spread": lambda rows, _: [text(rows[start::3]) for start in range(3)],
    "ragged": lambda rows, _: ["".join("\t".join(row).rstrip() + "\n" for row in rows)],
    "gzip": lambda rows, _: [gzip.compress(text(rows).encode())],
    "zip": zipped,
    "windows": lambda rows, _: ["\ufeff" + text([HEADER, *rows], ",", "\r\n")],
    "utf-16": lambda rows, _: [text(rows).encode("utf-16")],
    "local times": lambda rows, _: [kaggle(rows)],
    "quoted": lambda rows, _: [text([[f'"{x}"' for x in row] for row in [HEADER, *rows]], ",")],
    "decimal commas": lambda rows, _: [text([HEADER, *rows], ";").replace(".", ",")],
    "joined": lambda rows, _: [text([HEADER, *rows[:99], [], HEADER, *rows[99:]], ",")],
    "blank lines": lambda rows, _: ["\n" + text(rows) + "\n" * 30_000],
    "copied": lambda rows, _: [text(rows), kaggle(rows[:500]), text(rows + rows)],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_and_order_gives_the_same_bytes(form, milan, out, tmp_path, monkeypatch):
    rows = generated(range(1, 61), range(30, 42))
    milan(text(rows))
    assert_loads(out, rows)
    expected = [(out / name).read_bytes() for name in ("cells.csv", "traffic.csv")]
    monkeypatch.setattr(milan_rows, "BLOCK_BYTES", 10_000)
    monkeypatch.setattr(store, "_RECORDS_AT_ONCE", 500)
    random.Random(1).shuffle(rows)
    outcome = milan(*FORMS[form](rows, tmp_path / "made.zip"))
    assert [(out / name).read_bytes() for name in ("cells.csv", "traffic.csv")] == expected
    assert ("counted once" in outcome.stderr) == (form == "copied")
    assert sorted(path.name for path in out.iterdir()) == FILES


def test_hourly_copy_keeps_its_slots(milan, out):
    rows = generated(slots=range(24), step=6 * SLOT)
    assert "24 slots of 60 minutes from 2013-11-01T00:00:00+01:00" in milan(kaggle(rows)).stdout
    assert_loads(out, rows)
    assert "file-0: is hourly" in milan(kaggle(rows), text(generated(slots=[200])), code=2).stderr


def test_no_activity_is_zero_but_no_row_is_missing(milan, out):
    rows = generated([1, 2], [0, 1, 2, 4]) + generated([3], [0, 4]) + generated([3], [1])[:1]
    warnings = milan(text(rows), flags="--squares 1,2,3").stderr
    assert pl.read_csv(out / "traffic.csv")["rrh-1"].to_list()[1:4] == [0, None, None]
    assert_loads(out, rows)
    assert "square 3 has no row in 1 slot" in warnings
    assert "no file has a row in 1 slot, the first at 2013-11-01T00:30" in warnings


def test_a_few_complete_squares_are_found_among_many(milan, out):
    silent = [[*row[:7], ""] for row in generated([9000], range(3))]
    rows = generated(range(1, 2000), [0]) + generated([7, 8, 1500], [1, 2]) + silent
    assert "3 of them complete" in milan(text(rows), flags="--small-cells 1").stdout
    assert_loads(out, rows)


GOOD = text(generated())
LINE = "file-0, line 3201: "


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD + "21\t13832", LINE + "time is '13832'"),
        (GOOD + f"21\t{START}", LINE + "the country field is missing"),
        (GOOD + f"21\t{START}\t39\t0.1", LINE + "the file is cut short"),
        (GOOD + "21\t1.38326E+12\t39\n", LINE + "time is '1.38326E+12'"),
        (GOOD + f"21\t{START + 60_000}\t39\n", LINE + "time is"),
        (GOOD + f"21\t{START + 10**5 * SLOT}\t39\n", LINE + "2015-09-26T11:40:00+02:00 is too far"),
        (GOOD + f"10001\t{START}\t39\n", LINE + "square is '10001'"),
        (GOOD + f"21\t{START}\t39\t\t\t\t\t-1\n", LINE + "internet is '-1'"),
        (GOOD + f"21\t{START}\t39\t\t\t\t\tinf\n", LINE + "internet is 'inf'"),
        (GOOD + f"21\t{START}\t39\t\t\t\t\tlots\n", LINE + "internet is 'lots'"),
        (GOOD + f"21\t{START}\t39\t\t\t\t\t1\t2\n", LINE + "has more than 8 fields"),
        (GOOD + text([[*r[:7], "7"] for r in generated(slots=[0])]), "keep one copy of the data"),
        (kaggle(generated()) + "2013-10-27 02:30:00,1,39\n", "line 3202: time is"),
        (f"{START}\t1\t2\t0.5\n", "line 1: square is"),
        ("Dear reader,\nhello\n", "line 1: 'Dear reader,' is neither"),
        ("time,cell,load\n", "line 1: no country column"),
        ('{"type": "FeatureCollection"}', "is JSON"),
        ("", "is empty"),
        (text([HEADER], ","), "has no rows"),
        (text(generated(slots=[0])), "one time only"),
        (gzip.compress(GOOD.encode())[:-99], "file-0: is cut short"),
        (text(generated(range(1, 6))), "5 of 5 squares can be used"),
        (GOOD + f"21\t{START + 40 * SLOT}\t39\n", "has none at 2013-11-01T06:40"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "gzip",
)
def test_bad_files_are_named(content, message, milan, out, monkeypatch):
    monkeypatch.setattr(milan_rows, "BLOCK_BYTES", 50_000)
    assert message in milan(content, code=2).stderr
    assert not out.exists()


def test_a_last_line_that_may_be_cut_is_warned_of(milan):
    assert "line 3200: has no line end" in milan(GOOD[:-5]).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--squares 1,2", "names 2, but"),
        ("--squares 1,2,3 --small-cells 2", "needs 4 squares"),
        ("--squares 1,2,2", "more than once"),
        ("--squares 1,2,x", "'x' is no square"),
        ("--squares 0,1,2", "no square 0"),
        ("--squares 1,2,99", "square 99 has no rows"),
        ("--macros 0", "at least 1"),
        ("--seed -1", "at least 0"),
        ("--macros 1000", "the grid has 10,000"),
        ("--macros 2", "use --small-cells 8 or fewer"),
    ],
)
def test_bad_flags(flags, message, milan):
    assert message in milan(GOOD, flags=flags, code=2).stderr


def test_earlier_files_and_inputs_survive(milan, run, out):
    milan(GOOD)
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    milan(GOOD + "cut", flags="--seed 1", code=2)
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    (out / "traffic.csv").write_text(GOOD)
    assert "is an input" in run("import", "milan", out / "traffic.csv", "--out", out, code=2).stderr
    assert (out / "traffic.csv").read_text() == GOOD


def test_a_folder_of_milan_originals_and_copies_makes_a_scenario(run, tmp_path):
    rows, out = generated(), tmp_path / "out"
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw/day.txt").write_text(text(rows))
    (tmp_path / "raw/copy.csv").write_text(text([HEADER, *rows], ","))
    outcome = run("import", "milan", tmp_path / "raw", "--out", out, "--json")
    assert "counted once" in outcome.stderr
    assert json.loads(outcome.stdout)["squares_complete"] == 20
    assert_loads(out, rows)
    assert cellease.plan(cellease.load(out / "scenario.toml")).summary.revenue > 0
