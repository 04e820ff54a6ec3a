import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from cellease.drafting.measured_figures import (
    DRAFTED_WITHOUT,
    NO_THROUGHPUT_UNIT,
    UNCLEAR_THROUGHPUT,
    WEAK_TAKERS,
)
from cellease.errors import note_of
from cellease.fitting.traffic_fit import THROUGHPUT_OF_CELL
from tests.drafting.exports import draft, drafted, site_export
from tests.fitting.exports import THROUGHPUT, generate
from tests.notes import facts_of, kinds_in

LEFT_OUT = "traffic.throughput_column", "traffic.throughput_unit"


FIGURES = "throughput_mbps", "offload_factor"


PATTERN = r"(?P<site>.+)_(?P<sector>\d)_(?P<band>.+)"


def measured(tmp_path, traffic):
    traffic.write_csv(path := tmp_path / "export.csv")
    keys = {"traffic.asleep_column": "asleep"}
    draft = cellease.init(path, tmp_path / "d", pattern=PATTERN, overrides=keys)
    return draft, pl.read_csv(tmp_path / "d/cells.csv"), cellease.plan(draft).summary.to_dict()


def test_init_measures_drafts_a_floor_and_shuts_out_weak_takers(tmp_path):
    export = generate(2, noise=0.0)
    draft, cells, summary = measured(tmp_path, export.traffic)
    assert_allclose(cells.select(FIGURES), export.truth.select(FIGURES), rtol=0.003)
    assert cells["takes_offload"].to_list() == [None, 1, 0] * 6
    assert len(facts_of(draft, WEAK_TAKERS)["cells"]) == 6
    assert summary["settings"]["policy"]["min_throughput_mbps"] == 10
    assert summary["throughput_after_mbps"] < summary["throughput_before_mbps"]


@pytest.mark.parametrize(
    ("change", "kind", "facts"),
    [
        (
            lambda x: x.rename({THROUGHPUT: "DL User throughput"}),
            NO_THROUGHPUT_UNIT,
            {"heading": "DL User throughput"},
        ),
        (
            lambda x: x.rename({THROUGHPUT: "DL Throughput (Mbps)"}),
            UNCLEAR_THROUGHPUT,
            {"headings": ("DL Throughput (Mbps)",)},
        ),
        (lambda x: x.with_columns(pl.col(THROUGHPUT) * 1000), DRAFTED_WITHOUT, {"keys": LEFT_OUT}),
        (lambda x: x.with_columns(-pl.col(THROUGHPUT)), DRAFTED_WITHOUT, {"keys": LEFT_OUT}),
    ],
)
def test_init_drafts_without_what_it_cannot_tell(tmp_path, change, kind, facts):
    draft, cells, summary = measured(tmp_path, change(generate(2, sectors=2).traffic))
    assert facts.items() <= facts_of(draft, kind).items()
    assert [figure in cells for figure in FIGURES] == [False, True]
    assert summary["throughput_after_mbps"] is None


@pytest.mark.parametrize("heading", [THROUGHPUT, "Avg IP thp DL QCI9"])
def test_throughput_is_measured_by_bearer_and_beside_an_infinite_one(tmp_path, heading):
    export = generate(2, sectors=2, noise=0.0)
    scale = 1 if heading == THROUGHPUT else 1000
    values = (export.traffic[THROUGHPUT] * scale).scatter(30, float("inf")).alias(heading)
    voice = pl.lit(40.0).alias("Avg IP thp DL QCI1")
    _, cells, _ = measured(tmp_path, export.traffic.drop(THROUGHPUT).with_columns(values, voice))
    assert_allclose(cells["throughput_mbps"], export.truth["throughput_mbps"], rtol=0.003)


def test_a_throughput_that_rises_with_the_load_is_no_users():
    columns = {"load (%)": lambda x, _: x, "DRB.UEThpDl": lambda x, night: 500 * x + 300 * night}
    found = draft(site_export("a.csv", "A", columns))
    assert facts_of(found, DRAFTED_WITHOUT)["cause"].kind == THROUGHPUT_OF_CELL
    by_hand = 'cells = "cells.csv"\n[traffic]\nfile = "../a.csv"\nthroughput_column = "DRB.UEThpDl"'
    found.path.write_text(by_hand)
    with pytest.raises(cellease.InputError) as caught:
        cellease.fit(found.path)
    assert note_of(caught.value, THROUGHPUT_OF_CELL)


@pytest.mark.parametrize("heading", ["DL User throughput", "DL Throughput"])
def test_advice_on_a_throughput_and_its_unit(heading):
    columns = {"load (%)": lambda x, _: x, heading: lambda x, _: 500 * (100 - x)}
    path = site_export("a.csv", "A", columns)
    assert kinds_in(draft(path)) & {NO_THROUGHPUT_UNIT, UNCLEAR_THROUGHPUT}
    with pytest.raises(cellease.InputError, match='throughput_unit = "kbps"'):
        draft(path, throughput_column=heading, throughput_unit="Mbps")
    draft(path, throughput_column=heading, throughput_unit="kbps")
    assert set(drafted("throughput_mbps").values()) == {"50"}
