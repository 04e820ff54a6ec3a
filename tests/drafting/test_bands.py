import pytest
from nrarfcn.tables.rel19 import bands_fr1, bands_fr2, lte_bands, lte_earfcn

from cellease.drafting.bands import find_carrier
from cellease.drafting.draft_cell import DraftCell, DraftNotes
from cellease.drafting.radios import choose_radios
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


def carrier(name="c", **stated):
    find_carrier(cell := DraftCell(name, "", stated))
    choose_radios([[cell]], (), DraftNotes())
    return cell


def test_every_band_agrees_with_the_tables_of_3gpp():
    tables = lte_bands.table_lte_bands(), bands_fr1.table_bands_fr1(), bands_fr2.table_bands_fr2()
    rows = [row for table in tables for row in table.data if row[5] not in ("SUL", "SDO")]
    assert len(rows) > 120
    for name, uplink, _, low, high, _ in rows:
        cell = carrier(band=name)
        assert (cell.mhz, cell.has_uplink, cell.is_nr) == (low, uplink != "N/A", name[0] == "n")
        assert cell.listed.get("bandwidth_mhz", 0) <= high - low + 1e-6


def test_every_earfcn_is_lte_of_its_band():
    for name, _, _, first, last, *_ in lte_earfcn.table_lte_earfcn().data:
        if name not in ("B107", "B108", "B112", "B113"):  # These are for broadcast.
            for cell in (carrier(arfcn=str(first)), carrier(arfcn=str(last))):
                assert (f"B{cell.band}", cell.is_nr) == (name, False)


@pytest.mark.parametrize(
    ("stated", "mhz", "khz"),
    [
        ({"band": "n7"}, 20, 15),
        ({"arfcn": "530020"}, 20, 15),
        ({"band": "n38"}, 40, 30),
        ({"band": "n41"}, 100, 30),
        ({"band": "B72"}, 5, None),
        ({"band": "B11"}, 10, None),
        ({"band": "20", "blocks": "106"}, 20, 15),
        ({"arfcn": "42590"}, 20, None),
    ],
)
def test_a_bandwidth_exists_in_its_band(stated, mhz, khz):
    listed = carrier(**stated).listed
    assert (listed["bandwidth_mhz"], listed.get("scs_khz")) == (mhz, khz)


def test_a_bandwidth_wider_than_its_band_is_refused():
    with pytest.raises(InputError, match="wider than the cell's band"):
        carrier(band="20", bandwidth="50")


def test_a_name_can_tell_the_technology():
    names = "5G-ELM01-1", "ELM_NR_2", "HENRY-1", "ELM15G", "Nr 5"
    assert [carrier(name).is_nr for name in names] == [True, True, False, False, False]
    assert not carrier("5G-ELM01-1", technology="LTE").is_nr
