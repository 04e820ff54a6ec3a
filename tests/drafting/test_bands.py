import pytest

from cellease.drafting.bands import find_carrier
from cellease.drafting.draft_cell import DraftCell
from cellease.errors import InputError


@pytest.mark.parametrize(
    ("role", "text", "mhz", "is_nr"),
    [
        ("band", "20", 791, False),
        ("band", "n78", 3300, True),
        ("band", "L18", 1800, False),
        ("band", "5G 700", 700, True),
        ("frequency", "3,5 GHz", 3500, True),
        ("frequency", "1,800", 1800, False),
        ("frequency", "8.065E+02", 806.5, False),
        ("frequency", "2", None, False),
        ("arfcn", "152600", 763, True),
    ],
)
def test_bands(role, text, mhz, is_nr):
    cell = DraftCell("a", "", {role: text})
    find_carrier(cell)
    assert (cell.mhz, cell.is_nr) == (mhz, is_nr)


@pytest.mark.parametrize(
    ("label", "mhz"),
    {
        **{"L20": 791, "L28": 758, "N26": 2600, "n26": 859, "L18": 1800, "L08": 800, "L8": 800},
        **{"L3": 1805, "L38": 2570, "N35": 3500, "N78": 3300, "B29": 717, "46": 5150, "65": 2110},
        **{"n70": 1995, "n53": 2483.5, "n75": 1432, "n90": 2496, "n96": 5925, "n259": 39500},
    }.items(),
)
def test_a_label_is_read_as_what_exists(label, mhz):
    find_carrier(cell := DraftCell("c", "", {"band": label}))
    assert cell.mhz == mhz


def test_a_label_with_two_likely_readings_needs_a_channel():
    with pytest.raises(InputError, match="'L7' may mean 700 MHz, or band 7 at 2620 MHz"):
        find_carrier(DraftCell("c", "", {"band": "L7"}))
    find_carrier(cell := DraftCell("c", "", {"band": "L7", "arfcn": "9700"}))
    assert cell.mhz == 717
