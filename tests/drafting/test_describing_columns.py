import cellease
from cellease.drafting.describing_columns import UNUSED_COLUMN
from tests.drafting.exports import TIMES, drafted, save, sleepers
from tests.notes import facts_of


def test_describing_columns_are_understood_named_or_pointed_out():
    header = "Time", "Cell Name", "Load", "freqBandIndicator", "Avail PRB DL", "Old Band Plan"
    cells = [("s1", 3, 75, 20), ("s2", 28, 25, 3)]
    rows = [
        (t, n, 0.2, band, blocks * (t.hour > 0), old)
        for t in TIMES
        for n, band, blocks, old in cells
    ]
    path = save("export.csv", [header, *rows])
    unused = facts_of(cellease.init(path, "out", sectors=1), UNUSED_COLUMN)
    assert unused["setting"] == "traffic.band_column=Old Band Plan"
    assert (sleepers(), drafted("bandwidth_mhz")) == ({"s1": "s2"}, {"s2": "5", "s1": "15"})
    draft = cellease.init(path, "out", sectors=1, overrides=dict([unused["setting"].split("=")]))
    assert facts_of(draft, UNUSED_COLUMN)["column"] == "freqBandIndicator"
    assert sleepers() == {"s2": "s1"}
