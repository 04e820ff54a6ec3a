import gzip
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cellease import InputError
from cellease.inputs.cells.index import CellIndex
from cellease.inputs.traffic.counters import performance
from cellease.inputs.traffic.coverage import CELLS_NOT_LISTED
from cellease.inputs.traffic.readings import Context
from cellease.inputs.traffic.traffic_reader import read_export
from cellease.settings.traffic_keys import TrafficFile
from cellease.tables.findings import Findings
from cellease.tables.formats import xml_stream
from cellease.tables.formats.sources import find_sources
from tests.notes import facts_of

SHARE, USED, AVAILABLE = "RRU.PrbTotDl", "RRU.PrbUsedDl", "RRU.PrbAvailDl"
ERICSSON = {"used_column": "pmMacRBSymUsedPdschTypeA", "available_column": "pmMacRBSymAvailDl"}
STANDARDS = {
    "32.435": ("measCollecFile", "managedElement", "32_series/32.435#measCollec", "NIL"),
    "28.532": ("measDataFile", "measEntity", "28_series/28.532#measData", "NULL"),
}
NAN = np.nan


def block(counters, objects, minute=15, listed=False, duration="PT900S"):
    """Write a measInfo. A last value of `suspect` marks the object so."""
    if listed:
        head = f"<measTypes>{' '.join(counters)}</measTypes>"
    else:
        head = "".join(f'<measType p="{p}">{c}</measType>' for p, c in enumerate(counters, 1))
    lines = [
        f'<granPeriod duration="{duration}" endTime="2025-01-15T10:{minute:02}:00+01:00"/>',
        head,
    ]
    for name, given in objects.items():
        values = [str(value) for value in given if value != "suspect"]
        results = "".join(f'<r p="{p}">{value}</r>' for p, value in enumerate(values, 1))
        if listed:
            results = f"<measResults>{' '.join(values)}</measResults>"
        flag = f"<suspect>{str('suspect' in given).lower()}</suspect>"
        dn = name if "=" in name else f"GNBDUFunction=1,NRCellDU={name}"
        lines.append(f'<measValue measObjLdn="{dn}">{results}{flag}</measValue>')
    return "<measInfo>\n" + "\n".join(lines) + "\n</measInfo>"


def document(*blocks, standard="32.435", node="ManagedElement=n1", prefix="SubNetwork=s"):
    root, entity, space, _ = STANDARDS[standard]
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<{root} xmlns="http://www.3gpp.org/ftp/specs/archive/{space}">'
        f'<fileHeader dnPrefix="{prefix}"/>'
        f'<measData><{entity} localDn="{node}"/>{"".join(blocks)}</measData></{root}>'
    )


def load(paths, names, dns=(), **keys):
    options, findings = TrafficFile(file=paths, **keys), Findings("traffic")
    sources = find_sources(options.file, paths[0].parent, "traffic")
    export = read_export(sources, Context(options, "UTC", CellIndex(names, dns), findings))
    return export.recording.loads(0, len(names)), export.timeline, findings


@pytest.fixture
def read(tmp_path):
    def read(*contents, names=("a", "b"), **keys):
        paths = [tmp_path / f"pm-{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load(paths, names, **keys)

    return read


SIMPLE = document(block([SHARE], {"a": [10], "b": [20]}))


@pytest.mark.parametrize(
    ("name", "counter"),
    [
        ("28532-list-form.xml", "'a', 'b'"),
        ("32435-list-form.xml", "'a', 'b'"),
        ("32435-onap.xml.gz", "'attTCHSeizures'"),
        ("32435-ericsson.xml", "'pmMacRBSymAvailDl'"),
        ("32435-empty.xml", "none"),
    ],
)
def test_real_files_without_a_standard_counter_list_theirs(shared, name, counter):
    with pytest.raises(InputError, match=f"no usable counter.*Counters found: .*{counter}"):
        load([shared / "formats/pm" / name], ["1"])


@pytest.mark.parametrize(
    ("name", "cells", "keys", "start", "expected"),
    [
        ("28532-keysight.xml", ["1"], {}, "2024-12-11T09:33:23", [[0], [0]]),
        (
            "28532-keysight.xml",
            ["1"],
            {"load_column": AVAILABLE, "unit": "percent"},
            "2024-12-11T09:33:23",
            [[0.14], [0.14]],
        ),
        ("32435-ericsson.xml", ["32", "31", "2"], ERICSSON, "2022-04-18T19:00", [[0, 0, NAN]]),
        *(
            (
                name,
                ["objLdn", "some other objLdn"],
                {"used_column": "a", "available_column": "c"},
                "2018-10-02T12:00",
                [[76 / 98, 1 / 9]],
            )
            for name in ("28532-list-form.xml", "32435-list-form.xml")
        ),
        (
            "32435-onap.xml.gz",
            ["Gbg-997", "Gbg-999"],
            {"used_column": "attTCHSeizures", "available_column": "succTCHSeizures6"},
            "2000-03-01T11:59:30",
            [[234 / 344, NAN]],
        ),
    ],
)
def test_real_files_give_their_values(shared, name, cells, keys, start, expected):
    loads, timeline, _ = load([shared / "formats/pm" / name], cells, **keys)
    assert_allclose(loads, expected)
    assert timeline.describe(0).startswith(start)


def test_real_cells_that_were_off_the_air_are_explained(shared):
    with pytest.raises(
        InputError, match="periods in which pmMacRBSymAvailDl is 0 count as missing"
    ):
        load([shared / "formats/pm/32435-ericsson.xml"], ["1", "2"], **ERICSSON)


@pytest.mark.parametrize("standard", STANDARDS)
@pytest.mark.parametrize("listed", [False, True])
def test_standards_and_forms_over_many_files(read, standard, listed):
    nothing = STANDARDS[standard][3]
    first = document(
        block(["x", SHARE], {"a": [7, 10], "b": [7, nothing], "c": [7, 99]}, 15, listed),
        block([SHARE, "x"], {"b": [0, 7], "a": [30, 7, "suspect"]}, 30, listed),
        standard=standard,
    )
    last = document(block([SHARE], {"a": [100], "b": [0.5]}, 0, listed, "PT15M"), standard=standard)
    loads, timeline, findings = read(gzip.compress(first.encode()), last, last)
    assert_allclose(loads, [[1, 0.005], [0.1, NAN], [NAN, 0]])
    assert (timeline.describe(0), timeline.slot_seconds) == ("2025-01-15T08:45:00+00:00", 900)
    (unlisted,) = facts_of(findings, CELLS_NOT_LISTED)["cells"]
    assert unlisted.endswith("NRCellDU=c")


def test_results_go_by_p_and_may_be_blank_or_absent(read):
    content = document(block(["x", SHARE], {"a": [1, 2], "b": [3, 4], "c": [5, " "]}))
    content = content.replace('<r p="1">1</r><r p="2">2</r>', '<r p="2">2</r><r p="1">1</r>')
    loads, *_ = read(content.replace('<r p="2">4</r>', ""), names="abc")
    assert_allclose(loads, [[0.02, NAN, NAN]])


def test_ratios_within_and_across_blocks_and_beyond_32_bits(read):
    content = document(
        block(
            [AVAILABLE, "x", USED + ".01", USED],
            {"a": [2**40, "1,2,3", 1, 2**38], "b": [0, "", 0, 0]},
        ),
        block([USED], {"a": [1], "b": [2, "suspect"]}, 30),
        block([USED], {"b": [3]}, 45),
        block(["x", AVAILABLE], {"b": [0, 4]}, 45),
        block([AVAILABLE], {"b": [10], "a": [10]}, 30),
    )
    assert_allclose(read(content)[0], [[0.25, NAN], [0.1, NAN], [NAN, 0.75]])


@pytest.mark.parametrize("order", [1, -1])
def test_a_percentage_outranks_a_ratio_cell_by_cell(read, monkeypatch, order):
    monkeypatch.setattr(performance, "_READINGS_AT_ONCE", 1)
    kinds = [([SHARE], {"a": [33]}), ([USED, AVAILABLE], {"a": [1, 3], "b": [1, 2]})][::order]
    content = document(*(block(*kind, minute) for minute in (15, 30) for kind in kinds))
    assert_allclose(read(content)[0], [[0.33, 0.5]] * 2)


@pytest.mark.parametrize(
    ("name", "dn"),
    [
        ("ManagedElement=n1,GNBDUFunction=1,NRCellDU=a", None),
        ("n1/Cell:Local Cell ID=1, Cell Name=a, eNodeB ID=7", None),
        ("DN=PLMN-PLMN/MRBTS-1/a", None),
        ("GNBDUFunction=1,NRCellDU=7", "ManagedElement=n1, GNBDUFunction=1, NRCellDU=7"),
        ("GNBDUFunction=1,NRCellDU=7", "SubNetwork=s,ManagedElement=n1,GNBDUFunction=1,NRCellDU=7"),
        ("ManagedElement=n1,NRCellDU=7", "DC=x,SubNetwork=s,ManagedElement=n1,NRCellDU=7"),
    ],
)
def test_cells_match_by_dn_or_last_part(read, name, dn):
    content = document(block([SHARE], {name: [10]}), node="n1")
    assert_allclose(read(content, names=["a"], dns=[dn])[0], [[0.1]])


@pytest.mark.parametrize(
    ("key", "node"), [("node", "ManagedElement={}"), ("prefix", "MeContext={},ManagedElement=n1")]
)
def test_one_last_part_under_two_nodes_needs_a_dn(read, key, node):
    files = [
        document(block([SHARE], {"1": [minute]}, minute), **{key: node.format(minute)})
        for minute in (15, 30)
    ]
    with pytest.raises(InputError, match="=15,.*=30,.*both match cell '1'; .* dn column"):
        read(*files, names=["1"])
    dn = node.format(30) + ",GNBDUFunction=1,NRCellDU=1"
    assert_allclose(read(*files, names=["1"], dns=[dn])[0][-1], [0.3])


def test_a_dn_tells_an_nr_cell_from_an_lte_cell_of_the_same_id(read):
    content = document(block([SHARE], {"1": [10], "ENodeBFunction=1,EUtranCellFDD=1": [20]}))
    assert_allclose(read(content, names=["1"], dns=["NRCellDU=1"])[0], [[0.1]])


def test_slot_minutes_picks_one_of_two_periods(read):
    content = document(block([SHARE], {"a": [10]}), block([SHARE], {"a": [20]}, duration="PT1H"))
    with pytest.raises(InputError, match="15 minutes.*60 minutes.*slot_minutes"):
        read(content)
    assert_allclose(read(content, slot_minutes=60)[0], [[0.2, NAN]])


@pytest.mark.parametrize(
    "content",
    [
        SIMPLE.encode("utf-8-sig"),
        SIMPLE.encode("utf-16"),
        SIMPLE.replace("UTF-8", "ISO-8859-1").replace("n1", "Süd").encode("latin-1"),
        '\n<?xml-stylesheet href="a.xsl"?><!-- <x> -->\n' + SIMPLE,
        re.sub(r"<(/?)(?=\w)", r"<\1pm:", SIMPLE).replace("xmlns", "xmlns:pm"),
        re.sub(' xmlns="[^"]*"', "", SIMPLE),
        SIMPLE.replace(">10<", "><![CDATA[ 10 ]]><!-- ten --><").replace(SHARE, f"\n {SHARE} "),
        SIMPLE.replace("</measValue>", "</measValue>" + "stray text " * 20_000),
    ],
    ids=range(8),
)
def test_spellings_of_one_document(read, content):
    assert_allclose(read(content)[0], [[0.1, 0.2]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SIMPLE.replace(">20<", ">1,2<"), "line 6: RRU.PrbTotDl is '1,2', which is not one number"),
        (SIMPLE.replace(">20<", ">1e999<"), "line 6: .* is not one number"),
        (SIMPLE.replace(">20<", ">101<"), "line 6: the load of 'b' is 101%"),
        (SIMPLE.replace('DU=b"', 'DU=a"'), "cell 'a' has two loads.*line 5.*line 6"),
        (document(block([USED, AVAILABLE], {"a": [3, 2]})), "more is used than is available"),
        (document(block(["x", SHARE], {"a": [3]}, listed=True)), "1 results for 2 counters"),
        (document(block([USED + ".01", AVAILABLE], {"a": [1, 2]})), f"found: '{USED}.01'"),
        (document(block([SHARE], {"z": [1]})), "no cell matches.*NRCellDU=z"),
        (SIMPLE.replace("PT900S", "often"), "'often' is not like PT900S"),
        (SIMPLE.replace("2025-01-15", "2025-13-45"), "is not a time"),
        (re.sub("<granPeriod.*?>", "", SIMPLE), "has no granPeriod"),
        (SIMPLE.replace("measObjLdn", "name"), "has no measObjLdn"),
        (SIMPLE[:-30], "cut short"),
        (gzip.compress(SIMPLE.encode(), mtime=0)[:-30], "cut short"),
        (document("<x>" * 5000 + "</x>" * 5000), "depth"),
        (SIMPLE.replace(">20<", ">&secret;<"), "not well-formed"),
        ('<?xml version="1.0"?><!DOCTYPE mdc SYSTEM "a.dtd"><mdc/>', "root is <mdc>"),
    ],
    ids=lambda value: value if len(value) < 70 else "",
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "declaration",
    ['[<!ENTITY e "20">]', '[<!ENTITY e SYSTEM "{}">]', 'SYSTEM "{}"', f"[{' ' * 70_000}]"],
    ids=range(4),
)
def test_a_doctype_is_refused_before_anything_is_resolved(read, tmp_path, declaration):
    (tmp_path / "secret").write_text("20")
    doctype = f"<!DOCTYPE measCollecFile {declaration.format((tmp_path / 'secret').as_uri())}>"
    with pytest.raises(InputError, match="has a DOCTYPE"):
        read(SIMPLE.replace("\n", doctype, 1).replace(">20<", ">&e;<"))


def test_a_long_stretch_without_measurements_is_refused(read, monkeypatch):
    monkeypatch.setattr(xml_stream, "MAX_BYTES_BETWEEN", 1 << 17)
    with pytest.raises(InputError, match="without a measurement"):
        read(document("<x/>" * 100_000))


def test_elements_are_dropped_as_the_file_streams(tmp_path):
    path = tmp_path / "pm.xml"
    path.write_text(document(block([SHARE], {str(cell): [1] for cell in range(10_000)})))
    (source,) = find_sources([str(path)], tmp_path, "traffic")
    values = xml_stream.XmlFile(source, ["measCollecFile"], Findings("")).elements(["measValue"])
    assert max(len(value.getparent()) for value in values) < 1000


@pytest.mark.parametrize(
    ("content", "found"),
    [(document(), "none"), (document(block(["a", "b"], {"1": [1, 2]}, listed=True)), "'a', 'b'")],
    ids=["empty", "listed"],
)
def test_a_file_without_a_standard_counter_lists_its_own(read, content, found):
    with pytest.raises(InputError, match=f"no usable counter.*found: .*{found}"):
        read(content, names=["1"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"load_column": "busy", "unit": "percent"}, 0.12),
        ({"used_column": "busy", "available_column": "all"}, 0.25),
    ],
)
def test_a_vendors_counters_can_be_named(read, keys, expected):
    content = document(block(["busy", "all", SHARE], {"1": [12, 48, 99]}))
    assert_allclose(read(content, names=["1"], **keys)[0], [[expected]])


def test_cells_that_were_off_the_air_are_explained(read):
    content = document(block([USED, AVAILABLE], {"1": [0, 0]}))
    with pytest.raises(InputError, match=f"{AVAILABLE} is 0 count as missing"):
        read(content, names=["1"])


def test_a_period_may_start_at_any_second(read):
    content = document(block([SHARE], {"1": [10]})).replace("10:15:00", "10:15:23")
    assert read(content, names=["1"])[1].describe(0) == "2025-01-15T09:00:23+00:00"
