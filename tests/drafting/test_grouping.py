import re

import pytest

import cellease
from cellease.drafting.grouping import UNCLEAR_DIGIT
from cellease.errors import InputError
from tests.drafting.exports import drafted, export, save, sleepers
from tests.notes import facts_of

pytestmark = pytest.mark.filterwarnings("ignore")

NINE = [f"YEW-{a}{b}" for a in "123" for b in "123"]


@pytest.mark.parametrize(
    "pairs",
    [
        {21: 11, 22: 12, 23: 13},
        {12: 11, 22: 21, 32: 31},
        {11: 1, 12: 2, 13: 3},
        {201: 101, 202: 102, 203: 103},
        {21: 11, 23: 13, 12: None},
        {10: 7, 11: 8, 12: 9},
    ],
)
def test_the_digit_with_three_values_is_the_sector(pairs):
    names = [f"ELM-{n}" for n in (*pairs, *pairs.values()) if n]
    cellease.init(export(names), "out", sectors=3)
    assert sleepers() == {f"ELM-{a}": f"ELM-{b}" for a, b in pairs.items() if b}
    assert set(drafted("site").values()) == {"ELM"}


def test_each_advised_pattern_gives_what_it_says():
    with pytest.raises(InputError) as error:
        cellease.init(export(NINE), "out", sectors=3)
    last, before = re.findall(r'--pattern "(.*?)"', str(error.value))
    cellease.init("export.csv", "out", pattern=last)
    assert sleepers() == {name: f"YEW-1{name[-1]}" for name in NINE[3:]}
    cellease.init("export.csv", "out", pattern=before)
    assert sleepers() == {name: f"{name[:-1]}1" for name in NINE if name[-1] != "1"}


def test_an_unclear_site_stays_awake_until_the_advised_inventory_is_given():
    draft = cellease.init(export([*NINE, "ELM-1", "ELM-4"]), "out", sectors=3)
    assert facts_of(draft, UNCLEAR_DIGIT) == {"sites": ("yew-",)}
    assert sleepers() == {"ELM-4": "ELM-1"}
    rows = [(name, "YEW", 100 * int(name[-2])) for name in NINE]
    save("inventory.csv", [("Cell", "Site", "Azimuth"), *rows])
    cellease.init("export.csv", "out", "inventory.csv", sectors=3)
    assert sleepers() == {"ELM-4": "ELM-1"} | {n: f"{n[:-1]}1" for n in NINE if n[-1] != "1"}


def test_places_labels_and_names_reach_a_spreadsheet_as_they_are():
    rows = [
        ("Cell", "Site", "Sector", "Band", "Region", "Latitude", "Longitude"),
        ("松林-1", "007", 1, "B20", "North", -20.5, 179.9999),
        ("松林-2", "007", 1, "B3", "North", "179°59'59.9\"W", "20°30'S"),
        *(("elsewhere", "X", sector, "B3", "", "", "") for sector in (1, 2)),
    ]
    draft = cellease.init(export(["松林-1", "松林-2"]), "out", save("inventory.csv", rows))
    assert sleepers() == {"松林-2": "松林-1"}
    assert set(drafted("latitude").values()) == {"-20.5"}
    assert draft.path.with_name("cells.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    labels = draft.cells.select("site", "area", "band").rows()
    assert labels == [("007", "North", "B20"), ("007", "North", "B3")]


def test_a_list_may_use_the_label_columns_for_its_own_purposes():
    draft = cellease.init(export(["A1", "A2"]), "out", sectors=1)
    rows = [
        ("cell", "type", "macro", "Site", "Band", "Band (MHz)"),
        ("A1", "lte-4t", "", "Mean Lane", "low", 800),
        *(("A2", "lte-4t", "A1", site, "", "") for site in ("x", "y")),
        ("", "", "", "ask the owner", "", ""),
    ]
    save("out/cells.csv", rows)
    labels = cellease.load(draft.path).cells.select("site", "area", "band").rows()
    assert labels == [("Mean Lane", None, "low"), ("x", None, None)]
