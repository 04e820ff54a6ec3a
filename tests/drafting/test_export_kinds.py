from datetime import timedelta
from pathlib import Path

import pytest

import cellease
from cellease.drafting.export_kinds import NO_EXPORT
from cellease.inputs.traffic.loads import FILES_DIFFER_IN_UNIT, LOADS_TOO_LOW
from cellease.inputs.traffic.tabular.load_columns import MAY_BE_VOLUME
from cellease.notes import of_kind
from tests.drafting.exports import TIMES, draft, hours_slept, keys, mean_loads, save, site_export
from tests.notes import kinds_in, notes_in

PERCENT, SHARE = {"load": lambda load, _: load}, {"load": lambda load, _: load / 100}
RIGHT = pytest.approx(dict.fromkeys(["A-1", "A-2", "B-1", "B-2"], 0.2))
LATER = [time + timedelta(days=3) for time in TIMES]


@pytest.mark.parametrize(
    "other",
    [
        {"columns": SHARE},
        {"columns": {"PRB_Usage_DL": SHARE["load"]}, "cell": "Nom cellule"},
        {"columns": PERCENT, "form": "%d %b %Y %H:%M"},
        {"columns": {"DL PRB used": PERCENT["load"], "DL PRB free": lambda load, _: 100 - load}},
    ],
)
def test_each_kind_is_read_in_its_own_way_next_month_too(other):
    site_export("in/north_2025-03-03.csv", "A", PERCENT)
    site_export("in/south_2025-03-03.csv", "B", **other)
    draft("in")
    assert mean_loads() == RIGHT
    site_export("in/south_2025-03-06.csv", "B", **other, times=LATER)
    assert cellease.load("out/scenario.toml").traffic["time"].n_unique() == 2 * len(TIMES)


def test_one_kind_keeps_a_plain_table_even_with_a_quiet_night():
    site_export("in/1.csv", "A", {"load": lambda *_: 0.5}, times=TIMES[:4])
    site_export("in/2.csv", "A", PERCENT | {"Handovers": lambda *_: 7}, times=TIMES[4:])
    draft("in")
    assert (keys()["traffic"]["file"], keys()["traffic"]["unit"]) == ("../in", "percent")


def test_names_that_differ_only_in_a_number_are_no_glob():
    site_export("in/vendor1.csv", "A", PERCENT)
    site_export("in/vendor2.csv", "B", SHARE)
    draft("in")
    assert mean_loads() == RIGHT


def test_each_kind_has_its_own_sign_of_sleep():
    site_export("in/a.csv", "A", {"load": lambda load, night: "" if night else load})
    columns = {"load": lambda load, night: load * (not night), "Sleep": lambda _, n: 60 * n}
    site_export("in/b.csv", "B", columns)
    draft("in")
    assert hours_slept() == 24


def test_other_files_are_named_and_left_out():
    site_export("in/kpi_03.csv", "A", PERCENT)
    save("in/inventory.csv", [("Cell Name", "Band", "Date"), ("A-1", 800, "2020-01-01")])
    Path("in/notes.txt").write_text("Exported on Monday.\n")
    notes = of_kind(notes_in(draft("in")), NO_EXPORT)
    assert {Path(note.facts["file"]).name for note in notes} == {"inventory.csv", "notes.txt"}
    assert keys()["traffic"]["file"] == "../in/kpi_*.csv"
    assert mean_loads() == pytest.approx({"A-1": 0.2, "A-2": 0.2})


def test_advice_to_name_a_column_holds_only_for_the_files_that_have_it():
    site_export("in/a.csv", "A", SHARE)
    site_export("in/b.csv", "B", {"Traffic": lambda load, _: load * 3, "K17": PERCENT["load"]})
    with pytest.raises(cellease.InputError) as caught:
        draft("in")
    assert cellease.errors.note_of(caught.value, MAY_BE_VOLUME)
    draft("in", load_column="K17")
    assert mean_loads() == RIGHT


def test_advice_on_one_unit_for_files_that_differ():
    site_export("in/a.csv", "A", PERCENT)
    site_export("in/b.csv", "B", SHARE)
    assert LOADS_TOO_LOW in kinds_in(draft("in", unit="percent"))
    Path("out/scenario.toml").write_text('cells = "cells.csv"\n[traffic]\nfile = "../in"\n')
    scenario = cellease.load("out/scenario.toml", {"traffic.unit": "percent"})
    assert FILES_DIFFER_IN_UNIT in kinds_in(scenario)
    Path("out/scenario.toml").write_text(
        'cells = "cells.csv"\n[traffic]\nunit = "percent"\n'
        'exports = [{file = "../in/a.csv"}, {file = "../in/b.csv", unit = "share"}]\n'
    )
    assert mean_loads() == RIGHT


def test_two_loads_of_one_cell_and_time_are_refused():
    site_export("in/a.csv", "A", PERCENT)
    site_export("in/b.csv", "A", {"load": lambda load, _: load / 50})
    with pytest.raises(cellease.InputError, match="two"):
        draft("in")


def test_blanks_show_sleep_where_the_macro_is_in_another_export():
    save("in/a.csv", [("Time", "Cell", "load"), *((time, "A-1", 0.2) for time in TIMES)])
    rows = [(time, "A-2", "" if 1 <= time.hour < 5 else 20) for time in TIMES]
    save("in/b.csv", [("Time", "Cell", "DL PRB Util (%)"), *rows])
    draft("in")
    assert hours_slept() == 12
