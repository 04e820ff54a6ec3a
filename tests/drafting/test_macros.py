import pytest

import cellease
from cellease.drafting import macros
from cellease.errors import InputError
from tests.drafting.exports import TIMES, drafted, save, sleepers
from tests.notes import facts_of

pytestmark = pytest.mark.filterwarnings("ignore")


def draft(first, load=20, column="Band", others=("1800", "2600"), technology="", macro=""):
    loads = {"A": load, "B": 20, "C": 20}
    rows = [(time, name, x) for time in TIMES for name, x in loads.items()]
    save("export.csv", [("Time", "Cell", "DL PRB Utilization (%)"), *rows])
    rows = zip(
        "ABC", "SSS", "111", (first, *others), (technology, "", ""), [macro] * 3, strict=True
    )
    save("inventory.csv", [("Cell", "Site", "Sector", column, "RAT", "Macro"), *rows])
    return cellease.init("export.csv", "out", "inventory.csv")


@pytest.mark.parametrize(
    ("first", "load", "technology", "kind"),
    [
        ("700", 0, "", macros.NO_TRAFFIC),
        ("700", "", "", macros.NO_TRAFFIC),
        ("B8", 20, "NB-IoT", macros.OTHER_TECHNOLOGY),
        ("900", 20, "2G", macros.OTHER_TECHNOLOGY),
        ("U900", 20, "", macros.OTHER_TECHNOLOGY),
    ],
)
def test_a_carrier_that_takes_no_users_is_left_as_it_is(first, load, technology, kind):
    assert facts_of(draft(first, load, technology=technology), kind) == {"cells": ("A",)}
    assert sleepers() == {"A": "B", "C": "B"}
    assert drafted("protected") == {"A": "yes", "B": "", "C": ""}
    assert drafted("takes_offload") == {"A": "0", "B": "", "C": "1"}


@pytest.mark.parametrize("band", ["B29", "B32", "n67", "n76", "L1500", "722.5", "SDL 700"])
def test_a_carrier_with_no_uplink_may_sleep_but_is_no_macro(band):
    draft(band)
    assert sleepers() == {"A": "B", "C": "B"}
    assert set(drafted("protected").values()) == {""}


def test_the_lowest_lte_carrier_with_an_uplink_anchors_an_nr_macro():
    assert facts_of(draft("n28", others=("B32", "B3")), macros.ANCHORS) == {"cells": ("C",)}
    assert drafted("protected") == {"A": "", "B": "", "C": "yes"}


def test_nothing_sleeps_under_a_listed_macro_with_no_traffic():
    assert facts_of(draft("700", 0, macro="A"), macros.UNFIT_MACROS) == {"cells": ("A",)}
    assert drafted("protected") == {"A": "", "B": "yes", "C": "yes"}


def test_a_network_with_no_possible_macro_is_refused():
    with pytest.raises(InputError, match="no cell could sleep"):
        draft("700", 0, others=("B29", "B32"))
