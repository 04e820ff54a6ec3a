import os
import signal
import subprocess
import sys
from datetime import timedelta
from pathlib import Path

import pytest

import cellease
from cellease.drafting import draft_update
from cellease.drafting.draft_files import SETTINGS_RESET
from cellease.errors import InputError
from tests.drafting.exports import TIMES, keys, save
from tests.notes import facts_of

pytestmark = pytest.mark.filterwarnings("ignore")

SCENARIO, CELLS = Path("out/scenario.toml"), Path("out/cells.csv")
EDITED = """\
my list
Note;Parent;Cell Name;type;idle_w;bandwidth_mhz
"é; and
more";;A2;lte-4t;101,5;20
;A2;A1;lte-4t;;10
;;B1;lte-4t;;20
;B1;B2;lte-4t;;20"""


def month(name, cells, days=0, heading="DL PRB Utilization (%)", load=20):
    rows = [(time + timedelta(days), cell, load) for time in TIMES for cell in cells.split()]
    return save(name, [("Time", "Cell Name", heading), *rows])


@pytest.fixture(autouse=True)
def edited_draft(in_empty_folder):
    """The user has changed a macro, deleted B3, and set a tariff."""
    cellease.init(month("in/march.csv", "A1 A2 B1 B2 B3"), "out", sectors=1)
    text = SCENARIO.read_text().replace("price = 0.2", "price   = 0.31  # ours")
    SCENARIO.write_text(f"# Mine.\n{text}")
    CELLS.write_text(EDITED, encoding="utf-8")
    month("in/april.csv", "A1 A2 A3 B1 B3 5G-C1 5G-C2", days=3)


def update(export="in/april.csv", **more):
    return cellease.init(export, "out", update=True, **more)


def files():
    return SCENARIO.read_bytes(), CELLS.read_bytes()


@pytest.mark.parametrize(
    ("encoding", "end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r\n"), ("utf-16", "\n")],
)
def test_edits_stay_and_new_cells_join_the_users_macros(encoding, end):
    CELLS.write_text(EDITED, encoding=encoding, newline=end)
    before, draft = SCENARIO.read_text().splitlines(), update()
    macros = dict(draft.cells.select("cell", "macro").rows())
    assert {c: m for c, m in macros.items() if m} == {
        "A1": "A2",
        "A3": "A2",
        "B2": "B1",
        "5G-C2": "5G-C1",
    }
    assert facts_of(draft, draft_update.CELLS_GONE) == {"cells": ("B2",)}
    assert facts_of(draft, draft_update.STILL_DELETED) == {"cells": ("B3",)}
    assert keys()["traffic"]["file"] == ["../in/march.csv", "../in/april.csv"]
    after = SCENARIO.read_text().splitlines()
    assert [a for a, b in zip(before, after, strict=False) if a != b] == [
        'file = "../in/march.csv"'
    ]
    lines = CELLS.read_bytes().decode(encoding).split(end)
    assert all(map(str.startswith, lines, EDITED.splitlines()))
    assert lines[1].endswith(";scs_khz")
    assert ";5G-C1;5G-C2;nr-32t;;100;30" in lines
    once = files()
    update()
    assert files() == once


@pytest.mark.parametrize(
    ("given", "written"),
    [("in/meter*.csv", "../in/meter*.csv"), (["in/meters.csv"], ["../in/meters.csv"])],
)
def test_a_path_that_is_set_starts_where_it_does_in_a_first_draft(given, written):
    save("in/meters.csv", [("time", "cell", "kwh"), *((time, "A1", 1) for time in TIMES)])
    update(overrides={"meters.file": given})
    assert keys()["meters"]["file"] == written


def test_an_export_in_another_unit_gets_its_own_keys():
    draft = update(month("in/south.csv", "S1 S2", heading="load", load=0.4))
    loads = dict(draft.traffic.group_by("cell").mean().select("cell", "load").rows())
    assert (loads["A1"], loads["S2"]) == pytest.approx((0.2, 0.4))
    assert "price   = 0.31  # ours" in SCENARIO.read_text()
    update()
    files = [export["file"] for export in keys()["traffic"]["exports"]]
    assert files == [["../in/march.csv", "../in/april.csv"], ["../in/south.csv"]]


def test_a_folder_brings_new_cells_and_a_warning_of_another_kind_of_file():
    cellease.init(Path(month("all/1.csv", "A1 A2")).parent, "new", sectors=1)
    month("all/2.csv", "A1 A3", days=3)
    draft = cellease.init("all", "new", update=True)
    assert draft.cells["cell"].to_list() == ["A1", "A2", "A3"]
    assert facts_of(draft, draft_update.CELLS_GONE) == {"cells": ("A2",)}
    month("all/south.csv", "S1 S2", heading="load", load=0.4)
    assert facts_of(cellease.init("all", "new", update=True), draft_update.MIXED_EXPORTS)


def test_set_changes_only_its_key():
    update(overrides={"policy.macro_limit": 0.7, "carbon.intensity": 100})
    assert (keys()["policy"]["macro_limit"], keys()["electricity"]["price"]) == (0.7, 0.31)
    assert keys()["carbon"] == {"intensity": 100}


def test_a_new_lowest_carrier_stays_awake_under_the_users_macro():
    table = update(month("in/may.csv", "A0 A1 A2 B1", days=3)).cells
    assert table.filter(cell="A0").select("macro", "protected").row(0) == ("A2", True)


def test_a_refused_update_changes_nothing():
    before = files()
    Path("in/april.csv").write_text("Time,Cell Name,DL PRB Utilization (%)\nsoon,A1,20\n")
    with pytest.raises(InputError, match="april.csv, row 2"):
        update()
    with pytest.raises(InputError, match="--update"):
        cellease.init("in/march.csv", "out", sectors=1)
    with pytest.raises(InputError, match="no draft to update"):
        cellease.init("in/march.csv", "other", update=True)
    assert files() == before


def test_a_second_init_names_the_settings_that_it_resets():
    cellease.init("in/march.csv", "new", sectors=1, overrides={"electricity.price": 0.31})
    draft = cellease.init("in/march.csv", "new", sectors=1)
    assert facts_of(draft, SETTINGS_RESET) == {"settings": ("electricity.price = 0.31",)}


KILLED = """
import os, signal, sys, cellease
replace, left = os.replace, int(sys.argv[1])
def dying(*paths):
    global left
    if not left:
        os.kill(os.getpid(), signal.SIGKILL)
    left -= 1
    replace(*paths)
os.replace = dying
cellease.init("in/april.csv", "out", update=True)
"""


@pytest.mark.skipif(os.name == "nt", reason="needs SIGKILL")
@pytest.mark.parametrize("renames", [0, 1])
def test_a_killed_update_loses_nothing_and_is_finished_by_the_next(renames):
    before = files()
    update()
    whole = files()
    SCENARIO.write_bytes(before[0])
    CELLS.write_bytes(before[1])
    done = subprocess.run([sys.executable, "-c", KILLED, str(renames)], check=False)
    assert done.returncode == -signal.SIGKILL
    assert files() == (before[0], (before, whole)[renames][1])
    update()
    assert files() == whole
    assert sorted(path.name for path in Path("out").iterdir()) == ["cells.csv", "scenario.toml"]


@pytest.mark.parametrize("key", ["blank", "asleep_column"])
def test_a_cell_that_slept_through_the_last_day_has_not_gone(key):
    def export(name, days, cells):
        rows = [
            (time + timedelta(days), cell, *(("", 1) if cell == "A2" and days else (20, 0)))
            for time in TIMES
            for cell in cells.split()
        ]
        return save(name, [("Time", "Cell Name", "DL PRB Utilization (%)", "z"), *rows])

    keys = {f"traffic.{key}": "asleep" if key == "blank" else "z"}
    cellease.init(export("1.csv", 0, "A1 A2 A3"), "new", sectors=1, overrides=keys)
    draft = cellease.init(export("2.csv", 3, "A1 A2"), "new", update=True)
    assert facts_of(draft, draft_update.CELLS_GONE) == {"cells": ("A3",)}
