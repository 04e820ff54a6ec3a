"""`next` takes flawed counters as missing. Other commands, and wrong settings, are refused."""

import gzip
import io
import zipfile
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from cellease import InputError
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.scenario_file import read_settings
from cellease.inputs.traffic.live.live_reader import FILE_LEFT_OUT, LOADS_LEFT_OUT, VALUES_LEFT_OUT
from cellease.model.timeline import Timeline
from cellease.tables.formats.delimited import LAST_ROW_CUT
from tests.inputs.traffic.counters.test_performance import SHARE, block, document
from tests.networks import CELLS, SCENARIO, START, times
from tests.notes import facts_of, kinds_in

NAMES, HOURS = ["m", "a", "b"], times(72)
LOADS = np.random.default_rng(0).integers(11, 30, (72, 3)) / 100 + 0.005
NOW = int(START.timestamp()) + 72 * 3600
NAN = np.nan


def frame(day):
    hours = slice(24 * day, 24 * day + 24)
    columns = dict(zip(NAMES, LOADS[hours].round(3).T, strict=True))
    return pl.DataFrame({"time": [hour.isoformat() for hour in HOURS[hours]], **columns})


def text(day):
    return frame(day).write_csv().encode()


def long_text(day, **keys):
    rows = frame(day).unpivot(index="time", variable_name="cell", value_name="load")
    return rows.write_csv(**keys).encode()


def xml(day):
    blocks = [
        block([SHARE], {n: [100 * x] for n, x in zip(NAMES, loads, strict=True)}, duration="PT1H")
        .replace("2025-01-15T10:15:00+01:00", (hour + timedelta(hours=1)).isoformat())
        for hour, loads in list(zip(HOURS, LOADS, strict=True))[24 * day : 24 * day + 24]
    ]  # fmt: skip
    return document(*blocks).encode()


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("counters"), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def written(day, method):
    getattr(frame(day), method)(content := io.BytesIO())
    return content.getvalue()


FORMATS = {
    "xml": xml,
    "gzip": lambda day: gzip.compress(text(day), mtime=0),
    "xml in gzip": lambda day: gzip.compress(xml(day), mtime=0),
    "zip": lambda day: zipped(text(day)),
    "parquet": lambda day: written(day, "write_parquet"),
    "workbook": lambda day: written(day, "write_excel"),
}
TEXTS = {
    "wide": text,
    "long": long_text,
    "quoted": lambda day: long_text(day, quote_style="always", decimal_comma=True),
    "member": text,
}


def write(folder, *contents):
    (folder / "counters").mkdir(exist_ok=True)
    for day, content in enumerate(contents):
        (folder / f"counters/day{day}").write_bytes(content)
    (folder / "cells.csv").write_text(CELLS)
    (path := folder / "scenario.toml").write_text(SCENARIO.replace("traffic.csv", "counters"))
    return path


def read(path, earlier=None, **keys):
    """Return the loads of the three days, and the network."""
    scenario = read_settings(path, {f"traffic.{key}": value for key, value in keys.items()})
    network = NetworkReader(path).read_live(scenario, NOW, earlier=earlier)
    last = network.timeline.slot_at(NOW)
    assert network.timeline.starts[last] == NOW
    loads = network.traffic.loads(0, 3)[max(0, last - 72) : last]
    return loads.round(3), network


def flaws(network, *names):
    """Return these facts of all warnings that have them."""
    return [note.facts[name] for note in network.warnings for name in names if name in note.facts]


def without(*places):
    loads = LOADS.round(3)
    for place in places:
        loads[place] = NAN
    return loads


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: content[: len(content) * 2 // 3],
        lambda content: content[:3],
        lambda content: b"",
        lambda content: bytes(len(content)),
        lambda content: np.random.default_rng(0).bytes(len(content)),
        lambda content: b"<html>502 Bad Gateway</html>",
    ],
    ids=["cut", "barely begun", "empty", "zeroed", "garbled", "a web page"],
)
def test_a_damaged_file_is_missing(tmp_path, kind, spoil):
    make = FORMATS[kind]
    loads, network = read(write(tmp_path, make(0), spoil(make(1)), make(2)))
    assert_array_equal(loads, without(slice(24, 48)))
    assert "day1" in facts_of(network, FILE_LEFT_OUT)["file"]


@pytest.mark.parametrize("kind", ["zip", "workbook"])
def test_an_archive_whose_directory_is_garbled_is_missing(tmp_path, kind):
    content = bytearray(FORMATS[kind](1))
    content[-4] = 0x7F  # Where the directory is said to start.
    loads, network = read(write(tmp_path, text(0), content, text(2)))
    assert_array_equal(loads, without(slice(24, 48)))
    assert "day1: is cut short or damaged" in facts_of(network, FILE_LEFT_OUT)["fault"]


def test_only_next_goes_on(run, tmp_path):
    make = FORMATS["gzip"]
    path, out = write(tmp_path, make(0), make(1)[:-20], make(2)), ["--out", tmp_path / "out"]
    for command in (["check"], ["plan", *out], ["backtest", *out]):
        assert "day1: is cut short" in run(*command, path, code=2).stderr
    flags = "--state", tmp_path / "state.json", "--now", "2025-01-09 00:00", "--warmup-days", 2
    assert "day1: is cut short" in run("next", path, *out, *flags).stderr
    assert pl.read_csv(tmp_path / "out/schedule.csv")["asleep"].any()


def test_loads_taken_before_the_damage_shows_are_given_up(tmp_path, monkeypatch):
    monkeypatch.setattr("cellease.inputs.traffic.counters.performance._READINGS_AT_ONCE", 3)
    loads, _ = read(write(tmp_path, xml(0), xml(1)[:-30], xml(2)))
    assert_array_equal(loads, without(slice(24, 48)))


@settings(max_examples=80)
@given(kind=st.sampled_from(list(TEXTS)), end=st.integers(0, 160) | st.integers(-60, -1))
def test_text_cut_anywhere_gives_no_wrong_load(tmp_path_factory, kind, end):
    cut = TEXTS[kind](1)[:end]
    content = zipped(cut) if kind == "member" else cut
    loads, network = read(write(tmp_path_factory.mktemp("cut"), text(0), content, text(2)))
    assert_array_equal(loads, np.where(np.isnan(loads), NAN, without()))
    assert not np.isnan(loads[:24]).any()
    assert not np.isnan(loads[48:]).any()
    assert any("day1" in place for place in flaws(network, "file", "fault")) or cut.endswith(
        (b"\n", b'"')
    )


def test_only_the_field_that_nothing_ends_is_lost(tmp_path):
    loads, network = read(write(tmp_path, text(0), text(1), text(2)[:-2]))
    assert_array_equal(loads, without((71, 2)))
    cut = facts_of(network, LAST_ROW_CUT)
    assert (cut["file"][-4:], cut["field"]) == ("day2", 4)
    noted = frame(2).with_columns(date=pl.lit("x")).write_csv().encode().rstrip()
    loads, network = read(write(tmp_path, text(0), text(1), noted))
    assert_array_equal(loads, without())
    assert not network.warnings


def test_a_zeroed_stretch_joins_no_rows(tmp_path):
    spoiled = text(1)[:200] + bytes(528) + text(1)[728:]
    loads, network = read(write(tmp_path, text(0), spoiled, text(2)))
    assert_array_equal(loads, without(slice(24, 48)))
    assert "zeroed" in facts_of(network, FILE_LEFT_OUT)["fault"]


@pytest.mark.parametrize(
    ("row", "lost", "cause"),
    [
        ("2025-01-07T05:00:00+00:00,oops,,", [], "is not a number"),
        ("2025-01-07T05:00:00+00:00,65535,,", [], "above 1"),
        ("2025-01-07T05:00:00+00:00,-1,,", [], "below 0"),
        ("2025-01-07T05:00:00+00:00,0.9,0.9,0.9,0.9", [], "has 5 fields"),
        ("2025-01-07T05:00:00+00:00,,0.9,", [(29, 1)], "has two loads"),
        ("2025-01-07T06:00:00+01:00,0.9,0.9,", [(29, 0), (29, 1)], "has two loads"),
        ("2025-01-07T05:07:00+00:00,0.9,0.9,0.9", [], "inside a slot"),
        ("1970-01-01T00:00:00+00:00,0.9,0.9,0.9", [], "far from the other times"),
        ("2052-01-07T05:00:00+00:00,0.9,0.9,0.9", [], "far from the other times"),
        ("2025-13-45T05:00:00+00:00,0.9,0.9,0.9", [], "is not a time"),
        (",0.9,0.9,0.9", [], "the time is empty"),
    ],
)
def test_a_bad_row_costs_only_its_own_loads(run, tmp_path, row, lost, cause):
    path = write(tmp_path, text(0), text(1) + f"{row}\n".encode(), text(2))
    loads, network = read(path)
    assert_array_equal(loads, without(*lost))
    assert kinds_in(network) <= {VALUES_LEFT_OUT, LOADS_LEFT_OUT}
    assert any("day1, row 26" in fault and cause in fault for fault in flaws(network, "fault"))
    run("check", path, code=2)


@pytest.mark.parametrize(
    ("old", "new", "lost"),
    [
        (f">{100 * LOADS[24, 0]}<", ">250<", (24, 0)),
        (f">{100 * LOADS[24, 0]}<", ">x<", (24, 0)),
        ("PT1H", "PT420S", 24),
    ],
)
def test_a_bad_value_or_period_in_xml_is_missing(tmp_path, old, new, lost):
    spoiled = xml(1).replace(old.encode(), new.encode(), 1)
    loads, network = read(write(tmp_path, xml(0), spoiled, xml(2)))
    assert_array_equal(loads, without(lost))
    assert any("day1, line" in place for place in flaws(network, "fault", "place"))


def in_percent(day):
    """One load is below 1%, and would pass for a share."""
    return frame(day).with_columns(pl.col(NAMES) * 100).write_csv().encode() + b"2025-01-09,0.5,,\n"


def test_a_file_in_another_unit_is_left_out_whole(tmp_path):
    loads, network = read(write(tmp_path, text(0), in_percent(1), text(2)))
    assert_array_equal(loads, without(slice(24, 48)))
    assert 'unit = "percent"' in facts_of(network, FILE_LEFT_OUT)["fault"]


@pytest.mark.parametrize(
    ("make", "keys", "cause"),
    [
        (in_percent, {}, 'set unit = "percent"'),
        (long_text, {"load_column": "lod"}, "has no column 'lod'"),
        (text, {"time_column": "when"}, "has no column 'when'"),
        (text, {"encoding": "klingon"}, "unknown encoding"),
        (text, {"slot_minutes": 120}, "falls inside a slot"),
        (text, {"file": "elsewhere/*"}, "no file matches"),
        (lambda day: text(day).replace(b"2025-", b"soon"), {}, "is not a time"),
        (
            lambda day: text(day) + text(day).replace(b"5", b"6").replace(b"2026", b"2025"),
            {},
            "two loads",
        ),
        (xml, {"load_column": "pmNothing"}, "no usable counter"),
        (lambda day: xml(day).replace(b"=n1", b"=n%d" % day), {}, "both match cell"),
        (FORMATS["workbook"], {"sheet": "nowhere"}, "has no sheet"),
    ],
)
def test_wrong_settings_are_still_an_error(tmp_path, make, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(write(tmp_path, make(0), b"", make(2)), **keys)


@pytest.mark.parametrize("kind", FORMATS)
def test_with_every_file_lost_the_slots_must_be_known(tmp_path, kind):
    path = write(tmp_path, FORMATS[kind](2)[:-30])
    with pytest.raises(InputError, match="day0.*set slot_minutes"):
        read(path)
    for keys in ({"slot_minutes": 60}, {"earlier": Timeline(NOW - 7200, 3600, 1, "UTC")}):
        loads, network = read(path, **keys)
        assert np.isnan(loads).all()
        assert "day0" in facts_of(network, FILE_LEFT_OUT)["file"]


def test_with_every_file_lost_all_cells_are_planned_awake(run, tmp_path):
    flags = "--state", tmp_path / "state.json", "--out", tmp_path / "out", "--warmup-days", 2
    for counters, hour, sleeps in (([0, 1, 2], 0, True), ([], 1, False)):
        path = write(tmp_path, *(list(map(text, counters)) or [b""] * 3))
        run(
            "next", path, *flags, "--now", f"2025-01-09 0{hour}:00", "--set=traffic.slot_minutes=60"
        )
        assert pl.read_csv(tmp_path / "out/schedule.csv")["asleep"].any() == sleeps
