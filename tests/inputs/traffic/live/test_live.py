"""`next` on several exports: it skips old files, and one bad export stops no other."""

import pytest

from cellease.inputs.traffic.live.live_reader import EXPORT_LEFT_OUT
from tests.inputs.traffic.live.test_skipping import FIRST, Export
from tests.notes import kinds_in

EXPORTS = """
[[traffic.exports]]
file = "counters/*"
where = { cell = ["m", "a", "c"] }
[[traffic.exports]]
file = "counters/*"
where = { cell = ["b", "n"] }
"""


@pytest.fixture
def export(run, tmp_path, monkeypatch):
    export, path = Export(run, tmp_path, monkeypatch, "tables"), tmp_path / "scenario.toml"
    path.write_text(path.read_text().replace('traffic = "counters"\n', "") + EXPORTS)
    return export


def test_old_files_are_skipped_with_the_same_decision(export):
    assert [export.decide(FIRST + step) for step in range(3)] == [False, True, True]
    assert "stale" not in export.reasons


@pytest.mark.parametrize(
    "content", [None, "", "time,cell,load\n2025-01-08T00:07Z,n,0.1\n2025-01-08T01:07Z,n,0.1\n"]
)
def test_a_bad_export_stops_no_other(export, content):
    export.decide(FIRST)
    if content is not None:
        (export.folder / "bad.csv").write_text(content)
    export.flags = ["--set", "traffic.exports.2.file=bad.csv"]
    export.decide(FIRST + 1)
    loads = export.network.all_series["load"][-2]
    assert loads[0] == export.loads[FIRST]["m"]
    assert not loads[3] >= 0
    assert content == "" or EXPORT_LEFT_OUT in kinds_in(export.network)
