import cellease
from cellease.drafting.sectors import UNKNOWN_BAND
from tests.drafting.exports import export, save
from tests.notes import facts_of


def test_a_missing_band_is_warned_of():
    save("list.csv", [("cell", "site", "sector", "band"), ("a", "X", 1, "n/a"), ("b", "X", 1, 3)])
    draft = cellease.init(export("ab"), "out", "list.csv")
    assert facts_of(draft, UNKNOWN_BAND)["cells"] == ("a",)
