"""Vendors' counters, on generated files."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from cellease import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.counters.performance import PerformanceReader
from cellease.inputs.traffic.loads import BLANK
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.slots import STRAY_PERIOD, seconds_off
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.formats.sources import find_sources
from tests.inputs.traffic.counters.test_performance import (
    AVAILABLE,
    NAN,
    SHARE,
    USED,
    block,
    document,
    load,
)
from tests.notes import facts_of

PERMILLE = {"load_column": "M8011C37", "unit": "permille"}
HISTOGRAM = {"load_column": "pmPrbUtilDl", "unit": "histogram"}


@pytest.fixture
def write(tmp_path):
    def write(*contents):
        for number, content in enumerate(contents):
            (tmp_path / f"pm-{number}").write_text(content)
        return [tmp_path / f"pm-{number}" for number in range(len(contents))]

    return write


def omes(values, name="<DN>PLMN-PLMN/MRBTS-1/LNBTS-1/LNCEL-{}</DN>", target="PMTarget"):
    results = "".join(
        f'<PMMOResult><MO>{name.format(cell)}</MO><{target} measurementType="LTE_Cell_Resource">'
        f"<M8011C24>7</M8011C24><M8011C37>{value}</M8011C37></{target}></PMMOResult>\n"
        for cell, value in enumerate(values, 1)
    )
    setup = '<PMSetup startTime="2025-01-15T10:15:00.000+01:00:00" interval="15">'
    return f"<OMeS>{setup}{results}</PMSetup></OMeS>"


@pytest.mark.parametrize(
    "content",
    [
        omes([300, 5]),
        omes([300, 5, *[1] * 1000]),
        omes([300, 5]).replace("<OMeS>", '<OMeS xmlns="pm/cnf_lte">'),
        omes([300, 5]).replace("</MO>", "</MO><MO><DN>PLMN-PLMN/MCC-1/MNC-1</DN></MO>"),
        omes(
            [300, 5],
            "<baseId>NE-MRBTS-1</baseId><localMoid>DN:NE-LNBTS-1/LNCEL-{}/MCC-1/MNC-01</localMoid>",
            "NE-WBTS_1.0",
        ),
    ],
    ids=range(5),
)
def test_nokia_files_name_the_start_of_a_slot(write, content):
    dns = ["PLMN-PLMN/MRBTS-1/LNBTS-1/LNCEL-1", None]
    loads, timeline, _ = load(write(content), ["m", "LNCEL-2"], dns, **PERMILLE)
    assert_allclose(loads, [[0.3, 0.005]])
    assert (timeline.describe(0), timeline.slot_seconds) == ("2025-01-15T09:15:00+00:00", 900)


def test_nokia_cells_of_two_nodes_are_told_apart_and_mix_with_3gpp_files(write):
    files = omes([300]), omes([100]).replace("BTS-1", "BTS-2")
    other = document(block(["M8011C37"], {"c": [200]}, 30))
    dns = ["MRBTS-2/LNBTS-2/LNCEL-1"]
    loads, *_ = load(write(*files, other), ["LNCEL-1", "c"], dns, **PERMILLE)
    assert_allclose(loads, [[0.1, 0.2]])


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (omes([300]), {}, "load_column and unit.*permille.*found: 'M8011C37'"),
        (omes([300]), PERMILLE | {"unit": "percent"}, 'unit = "permille"'),
        (omes([1]).replace('"15"', '"0"'), PERMILLE, "line 1: the interval '0'"),
        (omes([1]).replace("-01-", "-13-"), PERMILLE, "startTime .* is not a time"),
        (omes([1], ""), PERMILLE, "names no object"),
        (omes(["1,2"]), {"load_column": "M8011C37"}, 'unit = "histogram"'),
        (omes([5]), PERMILLE | {"unit": "histogram"}, "not the list of counts"),
        (omes(["1,-2"]), PERMILLE | {"unit": "histogram"}, "not the list of counts"),
        (omes(["1,2", "1,2,3"]), PERMILLE | {"unit": "histogram"}, "3 bins, and 2 before"),
        (omes([1]), PERMILLE | {"asleep_column": "x"}, "no counter 'x', which asleep_column"),
        (omes([1]), {"used_column": ["M8011C37", "x"], "available_column": "M8011C24"}, "7 . x"),
    ],
    ids=range(11),
)
def test_refusals(write, content, keys, message):
    with pytest.raises(InputError, match=message):
        load(write(content), ["LNCEL-1", "LNCEL-2"], **keys)


def test_sums_are_joined_across_blocks_and_lack_no_part(write):
    content = document(
        block(["x", "all"], {"a": [200, 1000], "b": [50, 1000]}),
        block(["y"], {"a": [30], "b": ["NIL"]}),
    )
    loads, *_ = load(write(content), "ab", used_column=["x", "y"], available_column="all")
    assert_allclose(loads, [[0.23, NAN]])


def test_histograms_in_one_counter_or_several(write):
    content = document(block(["pmPrbUtilDl"], {"a": ["1,0,0,3"], "b": ["0,0,0,0"]}))
    assert_allclose(load(write(content), "ab", **HISTOGRAM)[0], [[(0.125 + 3 * 0.875) / 4, NAN]])
    content = document(block(["high", "low"], {"a": [1, 3]}))
    loads, *_ = load(write(content), "a", load_column=["low", "high"], unit="histogram")
    assert_allclose(loads, [[(3 * 0.25 + 0.75) / 4]])


@pytest.mark.parametrize("order", [1, -1])
def test_a_percentage_outranks_a_ratio_from_another_file(write, order):
    shares = document(block([SHARE], {"a": [30], "b": [1, "suspect"]}))
    ratios = document(block([USED, AVAILABLE], {cell: [1, 4] for cell in "abc"}))
    ratios = ratios.replace("10:15:00+01:00", "09:15:01Z")
    loads, _, findings = load(write(*[shares, ratios][::order]), "abcd")
    assert_allclose(loads, [[0.3, 0.25, 0.25, NAN]])
    assert findings.facts["missing"] == ["25.00% of loads"]


@pytest.mark.parametrize("duration", ["PT412S", "PT300S", "PT1312S"])
@pytest.mark.parametrize("flag", [[], ["suspect"]])
def test_a_restart_s_period_is_missing(write, duration, flag):
    odd = document(block([SHARE], {"a": [99, *flag]}, 22, duration=duration))
    whole = [document(block([SHARE], {"a": [minute]}, minute)) for minute in (15, 45)]
    loads, _, findings = load(write(odd, *whole), "a")
    assert_allclose(loads, [[0.15], [NAN], [0.45]])
    assert facts_of(findings, STRAY_PERIOD)["place"].endswith("pm-0, line 3")


def test_ends_and_lengths_a_few_seconds_off_belong_to_their_slots(write):
    files = [document(block([SHARE], {"a": [minute]}, minute)) for minute in (15, 30, 45)]
    files[1] = files[1].replace("30:00", "30:01").replace("PT900S", "PT901S")
    files[2] = files[2].replace("45:00", "44:57")
    loads, timeline, _ = load(write(*files), "a")
    assert_allclose(loads, [[0.15], [0.3], [0.45]])
    assert timeline.describe(0) == "2025-01-15T09:00:00+00:00"


def test_so_do_the_times_of_a_table(write):
    rows = "time,a\n2025-01-15 10:00:02,0.1\n2025-01-15 10:14:59,0.2\n2025-01-15 10:30:01,0.3\n"
    loads, timeline, _ = load(write(rows), "a")
    assert_allclose(loads, [[0.1], [0.2], [0.3]])
    assert (timeline.describe(0), timeline.slot_seconds) == ("2025-01-15T10:00:00+00:00", 900)


@settings(max_examples=40)
@given(st.sampled_from([300, 900, 3600]), st.lists(st.integers(-9, 9), min_size=2, max_size=20))
def test_the_seconds_that_were_added_are_found(length, late):
    assume(len(set(np.diff(late))) > 1)  # Else the slots may as well be of another length.
    assert seconds_off(length * np.arange(len(late)) + late, None).tolist() == late


@pytest.mark.parametrize("length", [1, 10, 30, 45, 59, 90, 100, 890])
@pytest.mark.parametrize("slots", [3, 50])
def test_evenly_spaced_times_of_any_length_stay(length, slots):
    assert not seconds_off(length * np.arange(slots), None).any()


def test_blanks_sleep_and_uptime_are_handed_over(write):
    ratios = {"a": ["NIL", 9], "b": [0, 0], "c": [1, 2, "suspect"], "d": [1, 2], "e": [1, "NIL"]}
    paths = write(
        document(
            block(["up"], {"a": [100], "d": [98.9], "e": ["NIL"]}),
            block([USED, AVAILABLE], ratios),
            block(["slept"], {"a": [900], "b": ["NIL"], "d": [0]}),
        )
    )
    options = TrafficFile(file=paths, asleep_column="slept", uptime_column="up")
    reader = PerformanceReader(Context(options, "UTC", CellIndex("abcde"), Findings("")))
    (source,) = find_sources(options.file, paths[0].parent, "traffic")
    (readings,) = [*reader.readings(source), *reader.rest()]
    order = np.argsort(readings.cells)
    assert_allclose(readings.loads[order], [BLANK, BLANK, NAN, 0.5, NAN])
    assert_allclose(readings.others["asleep"][order], [900, NAN, NAN, 0, NAN])
    assert readings.is_down[order].tolist() == [False, False, False, True, False]


def test_a_fault_among_many_small_files_names_its_own(write):
    files = [document(block([SHARE], {"a": [4 * minute]}, minute)) for minute in (15, 30, 0)]
    with pytest.raises(InputError, match="pm-1, line 5: the load of 'a' is 120%"):
        load(write(*files), "a")


def test_faults_of_one_kind_are_counted_together():
    findings = Findings("", keep_going=True)
    for number in range(9):
        findings.recurring([f"{number}a", f"{number}b", f"{number}c"], 3, kind="values")
    assert (findings.problems[9:], findings.faults) == (["3a", "17 more like the last"], 27)


def test_a_ratio_at_no_time_is_refused(write):
    files = [document(block([USED, AVAILABLE], {"a": [1, 2]}, minute)) for minute in (15, 30, 77)]
    with pytest.raises(InputError, match="pm-2, line 5: .* is not a time"):
        load(write(*files), "a")
