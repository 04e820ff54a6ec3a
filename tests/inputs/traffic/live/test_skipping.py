"""`next` skips the counters that it has seen, and decides just as if it had read them."""

import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.traffic.coverage import CELLS_NOT_LISTED, CELLS_WITHOUT_TRAFFIC
from cellease.inputs.traffic.live.live_reader import LOADS_LEFT_OUT, VALUES_LEFT_OUT
from cellease.inputs.traffic.traffic_reader import TrafficReader
from tests.inputs.traffic.counters.test_performance import SHARE, block, document
from tests.networks import SCENARIO, read_summary, times
from tests.notes import facts_of, kinds_in

CELLS = "cell,type,macro\nm,macro,\na,micro,m\nb,rrh,m\nn,macro,\nc,rrh,n\n"
NAMES, FIRST = ["m", "a", "b", "n", "c"], 72
ROME = ZoneInfo("Europe/Rome")


class Export:
    """Hourly counters, delivered as one kind of file, and `next` run on them."""

    def __init__(self, run, folder, monkeypatch, kind, start=datetime(2025, 1, 6, tzinfo=UTC)):
        self.run, self.folder, self.kind, self.flags = run, folder, kind, []
        self.hours = times(FIRST + 12, start=start)
        loads = np.random.default_rng(0).integers(10, 30, (len(self.hours), len(NAMES))) / 100
        self.loads = [dict(zip(NAMES, row, strict=True)) for row in loads.tolist()]
        self.written, self.taken = {}, 0
        (folder / "counters").mkdir()
        (folder / "cells.csv").write_text(CELLS)
        scenario = 'timezone = "Europe/Rome"\n' + SCENARIO.replace("traffic.csv", "counters")
        (folder / "scenario.toml").write_text(scenario)
        add = TrafficReader.add

        def counting(reader, readings):
            self.taken += len(readings.loads)
            return add(reader, readings)

        read_live = NetworkReader.read_live

        def keeping(*arguments, **keys):
            self.network = read_live(*arguments, **keys)
            return self.network

        monkeypatch.setattr(TrafficReader, "add", counting)
        monkeypatch.setattr(NetworkReader, "read_live", keeping)

    def deliver(self, known):
        """Write the files that have changed, with the counters of so many hours."""
        size = known if self.kind == "growing" else 12
        for first in range(0, known, size):
            hours = range(first, min(first + size, known))
            rows = [(hour, *load) for hour in hours for load in self.loads[hour].items()]
            if self.written.get(first) != rows:
                self.written[first] = rows
                self._write(self.folder / f"counters/{first}", hours, rows)

    def _write(self, path, hours, rows):
        if self.kind == "xml":
            path.write_text(document(*map(self._block, hours)))
            return
        local = [f"{hour.astimezone(ROME):%Y-%m-%d %H:%M}" for hour in self.hours]
        rows = [(local[hour], name, load) for hour, name, load in rows]
        frame = pl.DataFrame(rows, ["time", "cell", "load"], orient="row")
        if self.kind == "parquet":
            frame.write_parquet(path)
        else:
            frame.write_csv(path)

    def _block(self, hour):
        values = {n: ["NIL" if x is None else 100 * x] for n, x in self.loads[hour].items()}
        end = (self.hours[hour] + timedelta(hours=1)).isoformat()
        return block([SHARE], values, duration="PT1H").replace("2025-01-15T10:15:00+01:00", end)

    def decide(self, slot, code=0):
        """Run with and without the memory of files. Return whether it read under half as much."""
        self.deliver(slot)
        state, other = self.folder / "state.json", self.folder / "other.json"
        if not state.exists():
            self._outcome(state, slot, code)
            return False
        other.write_text(json.dumps(json.loads(state.read_text()) | {"seen_counters": None}))
        expected, all_loads = self._outcome(other, slot, code)
        found, loads = self._outcome(state, slot, code)
        assert found == expected
        return 2 * loads < all_loads

    def _outcome(self, state, slot, code):
        self.taken, out = 0, self.folder / "out"
        flags = "--state", state, "--out", out, "--now", self.hours[slot].isoformat(), *self.flags
        self.stderr = self.run(
            "next", self.folder / "scenario.toml", "--warmup-days=2", *flags, code=code
        ).stderr
        stored = json.loads(state.read_text())
        self.reasons = set(stored["decision"]["kept_awake"].values())
        del stored["seen_counters"], stored["decision"]["solve_seconds"]
        tables = [path.read_text() for path in sorted(out.glob("*.csv"))]
        summary = read_summary(out) | {"solve_seconds": 0}
        progress = "Compiling", "Deciding"  # These show only in a slow run.
        warnings = [line for line in self.stderr.splitlines() if not line.startswith(progress)]
        return (warnings, stored, tables, summary), self.taken


@pytest.fixture
def export(request, run, tmp_path, monkeypatch):
    return Export(run, tmp_path, monkeypatch, getattr(request, "param", "tables"))


def delivered_as(*kinds):
    return pytest.mark.parametrize("export", kinds, indirect=True)


@delivered_as("xml", "tables", "parquet")
def test_old_counters_are_skipped_and_still_known_of(export):
    """An unlisted cell, a flaw, and the only loads of a sleeping cell all lie in the old part."""
    export.flags = ["--set=traffic.blank=asleep"]
    export.loads[14]["stranger"], export.loads[2]["a"] = 0.5, 7.0
    for loads in export.loads[30:]:
        loads["b"] = None
    export.decide(FIRST)
    assert export.decide(FIRST + 1)
    (unlisted,) = facts_of(export.network, CELLS_NOT_LISTED)["cells"]
    assert unlisted.endswith("stranger")
    assert VALUES_LEFT_OUT in kinds_in(export.network)
    assert CELLS_WITHOUT_TRAFFIC not in kinds_in(export.network)
    assert pl.read_csv(export.folder / "out/schedule.csv")["asleep"].any()


def test_a_stale_macro_needs_its_history_only_when_it_reports_again(export):
    for loads in export.loads[FIRST - 20 : FIRST + 1]:
        del loads["n"]
    export.decide(FIRST)
    assert export.decide(FIRST + 1)
    assert "stale" in export.reasons
    assert not export.decide(FIRST + 2)
    assert "stale" not in export.reasons


@delivered_as("parquet")
def test_a_pause_is_made_up_for(export):
    export.decide(FIRST - 20)
    export.decide(FIRST)
    assert export.decide(FIRST + 1)


def test_a_new_cell_gets_its_whole_history(export):
    (export.folder / "cells.csv").write_text(CELLS.replace("b,rrh,m\n", ""))
    export.decide(FIRST)
    (export.folder / "cells.csv").write_text(CELLS)
    assert not export.decide(FIRST + 1)
    assert export.decide(FIRST + 2)


def test_a_macro_in_its_warm_up_gets_its_whole_history(export):
    for loads in export.loads[:25]:
        del loads["n"], loads["c"]
    export.decide(FIRST)
    assert "short" in export.reasons
    export.decide(FIRST + 1)
    assert "short" not in export.reasons


@delivered_as("xml", "growing", "parquet")
def test_a_corrected_file_is_read_again(export):
    export.decide(FIRST)
    export.loads[3]["a"] = 7.0
    export.decide(FIRST + 1)
    assert VALUES_LEFT_OUT in kinds_in(export.network)


def test_a_new_file_that_contradicts_a_skipped_one_is_warned_of(export):
    export.decide(FIRST)
    export.loads[3]["a"] += 0.1
    export._write(export.folder / "counters/late", [3], [(3, "a", export.loads[3]["a"])])
    export.loads[3]["a"] -= 0.1
    export.loads[3]["a"] = round(export.loads[3]["a"], 2)
    for slot in (FIRST + 1, FIRST + 2):
        export.decide(slot)
        assert "two loads" in facts_of(export.network, LOADS_LEFT_OUT)["fault"]


@pytest.mark.parametrize(("kind", "hours_before"), [("tables", 30), ("tables", FIRST)])
def test_the_clocks_go_back(run, tmp_path, monkeypatch, kind, hours_before):
    start = datetime(2025, 10, 26, tzinfo=UTC) - timedelta(hours=hours_before)
    export = Export(run, tmp_path, monkeypatch, kind, start)
    for slot in range(FIRST, FIRST + 3):
        export.decide(slot)


def test_demand_shifts_and_settings_change(export, tmp_path):
    export.flags = ["--set=demand.timing=shifted", "--set=spectrum.profile=evening-peak"]
    export.decide(FIRST)
    assert export.decide(FIRST + 1)
    (tmp_path / "counters/0").unlink()
    assert export.decide(FIRST + 2)
    export.flags.append("--set=traffic.timezone=Europe/London")
    assert not export.decide(FIRST + 3)


@delivered_as("xml")
def test_an_object_that_comes_to_rival_a_skipped_one_is_refused(export):
    for hour, loads in enumerate(export.loads):
        if hour < 12:
            loads["NRCellDU=a"] = loads.pop("a")
        else:
            del loads["a"]
    export.decide(FIRST)
    export.loads[FIRST]["EUtranCellFDD=a"] = 0.2
    export.decide(FIRST + 1, code=2)
    assert "both match" in export.stderr


def test_a_file_whose_name_is_not_utf8_is_read_each_time(export, tmp_path):
    export.deliver(FIRST)
    try:
        (tmp_path / "counters/0").rename(tmp_path / "counters/0\udcfc")
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    export.decide(FIRST)
    assert export.decide(FIRST + 1)


def test_a_memory_that_was_edited_is_not_trusted(export, tmp_path):
    export.decide(FIRST)
    state = json.loads((tmp_path / "state.json").read_text())
    for number, file in enumerate(state["seen_counters"]["files"].values()):
        file["parts"][-1] |= {"cells": "AAAA"} if number % 2 else {"stamps": 999}
    (tmp_path / "state.json").write_text(json.dumps(state))
    assert not export.decide(FIRST + 1)
