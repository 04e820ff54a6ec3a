from contextlib import ExitStack
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import pytest

import cellease
from cellease.drafting.sleep_signs import SLEEPING_MACROS
from cellease.drafting.traffic_settings import IN_PERCENT
from cellease.errors import note_of
from cellease.inputs.traffic.loads import LOAD_ABOVE_ONE
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP
from cellease.inputs.traffic.tabular.load_columns import AVAILABLE_IS_FREE, VAGUE_LOAD_TAKEN
from cellease.inputs.traffic.tabular.table_values import UNIT_IN_DOUBT
from cellease.tables.times import parser
from tests.drafting.exports import TIMES, draft, export, keys, mean_loads, save, site_export
from tests.notes import facts_of, kinds_in


def test_a_macro_that_sleeps_is_warned_of():
    draft = cellease.init(export(["A1", "A2"], ["A1"]), "out", sectors=1)
    assert facts_of(draft, SLEEPING_MACROS)["macros"] == ("A1",)
    assert keys()["traffic"]["blank"] == "missing"


def test_one_wrong_share_is_not_taken_for_per_cent(run):
    rows = [(time, name, 0.2) for time in TIMES for name in ("A1", "A2", "A3")]
    save("a.csv", [("time", "cell", "load"), *rows[:-1], (TIMES[-1], "A3", 1.5)])
    assert "row 217" in run("init", "a.csv", "--out", "out", "--sectors", 1, code=2).output


def test_a_doubt_about_the_unit_stays():
    rows = [
        ("Time", "Cell", "PRB Utilization (%)"),
        *((t, n, 0.4) for t in TIMES for n in ("s1", "s2")),
    ]
    draft = cellease.init(save("export.csv", rows), "out", sectors=1)
    assert UNIT_IN_DOUBT in kinds_in(cellease.plan(cellease.load(draft.path)))


@pytest.fixture
def reworded():
    """Give other words to each note and fact of the reader that `init` acts on."""
    with ExitStack() as stack:
        for kind in (LOAD_ABOVE_ONE, UNIT_IN_DOUBT, BLANKS_LIKE_SLEEP):
            stack.enter_context(patch.dict(vars(kind), template=f"other words {id(kind)}"))
        stack.enter_context(patch.dict(parser._ORDERS, dmy="one order", mdy="another order"))
        yield


@pytest.mark.usefixtures("reworded")
@pytest.mark.parametrize(("form", "day_first"), [("%d/%m/%Y", True), ("%m/%d/%Y", False)])
def test_settings_are_found_whatever_the_reader_says(form, day_first):
    rows = [
        (f"{t + timedelta(days=10):{form} %H:%M}", n, "" if n == "A2" and t.hour < 4 else 20)
        for t in TIMES
        for n in ("A1", "A2")
    ]
    draft = cellease.init(save("a.csv", [("time", "cell", "load"), *rows]), "out", sectors=1)
    expected = {"unit": "percent", "blank": "asleep", "day_first": day_first}
    assert expected.items() <= keys()["traffic"].items()
    assert kinds_in(draft) & {IN_PERCENT, BLANKS_LIKE_SLEEP} == {IN_PERCENT}


@pytest.mark.usefixtures("reworded")
def test_a_unit_in_doubt_is_left_unset_whatever_the_reader_says():
    rows = [(time, name, 0.4) for time in TIMES for name in ("A1", "A2")]
    path = save("a.csv", [("Time", "Cell", "PRB Utilization (%)"), *rows])
    assert UNIT_IN_DOUBT in kinds_in(cellease.init(path, "out", sectors=1))
    assert "unit" not in keys()["traffic"]


RIGHT = pytest.approx({"A-1": 0.2, "A-2": 0.2})


@pytest.mark.parametrize(
    "other", ["TRAFFIC", "Traffic (GB)", "Load (Erl)", "DL Throughput at PRB Util > 70%"]
)
def test_advice_on_a_volume_or_a_throughput_that_is_no_load(other):
    path = site_export("a.csv", "A", {other: lambda x, _: 2 * x, "K17": lambda x, _: x})
    with pytest.raises(cellease.InputError, match="load_column") as caught:
        draft(path)
    assert not note_of(caught.value, LOAD_ABOVE_ONE)
    draft(path, load_column="K17")
    assert mean_loads() == RIGHT


def test_a_vague_heading_that_holds_loads_is_read():
    assert not draft(site_export("a.csv", "A", {"traffic": lambda x, _: x / 100})).warnings
    assert mean_loads() == RIGHT
    columns = {"traffic": lambda x, _: x / 50, "RB K17": lambda x, _: x}
    path = site_export("a.csv", "A", columns)
    (rival,) = facts_of(draft(path), VAGUE_LOAD_TAKEN)["rivals"]
    draft(path, load_column=rival)
    assert mean_loads() == RIGHT


@pytest.mark.parametrize("scale", [1, 2])  # At 2, more is used than is free.
def test_advice_on_available_blocks_that_are_free(scale):
    columns = {
        "RRU.PrbUsedDl": lambda x, _: scale * x,
        "RRU.PrbAvailDl": lambda x, _: 100 - scale * x,
    }
    draft(site_export("a.csv", "A", columns))
    right = pytest.approx({"A-1": 0.2 * scale, "A-2": 0.2 * scale})
    assert mean_loads() == right
    by_hand, file = 'cells = "cells.csv"\n[traffic]\nfile = "../a.csv"\n', Path("out/scenario.toml")
    file.write_text(by_hand)
    try:
        facts = facts_of(cellease.load(file), AVAILABLE_IS_FREE)
    except cellease.InputError as error:
        facts = note_of(error, AVAILABLE_IS_FREE).facts
    file.write_text(by_hand + facts["setting"].replace(" and ", "\n"))
    assert mean_loads() == right


def test_available_blocks_that_are_all_blocks_stay_so():
    draft(
        site_export(
            "a.csv", "A", {"RRU.PrbUsedDl": lambda x, _: x, "RRU.PrbAvailDl": lambda *_: 100}
        )
    )
    assert mean_loads() == RIGHT


@pytest.mark.parametrize("cell", ["nrCellIdentity", "Nom cellule", "Tên cell", "Ячейка"])
def test_cells_under_any_heading(cell):
    draft(site_export("a.csv", "A", {"prbTotDl": lambda x, _: x}, cell=cell))
    assert mean_loads() == RIGHT


def test_advice_on_a_long_table_with_no_known_heading():
    path = site_export("a.csv", "A", {"K17": lambda x, _: x}, cell="K1")
    with pytest.raises(cellease.InputError, match="cell_column.*load_column"):
        draft(path)
    draft(path, cell_column="K1", load_column="K17")
    assert mean_loads() == RIGHT
