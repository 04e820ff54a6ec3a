"""`next` and `apply` in a loop with a simulated node, through any sequence of mishaps."""

import json
import tempfile
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, rule, run_state_machine_as_test
from typer.testing import CliRunner

from cellease.cli import app
from cellease.o1 import visit
from cellease.o1.netconf.node import NodeError
from cellease.o1.netconf.payloads import Reading
from tests.networks import START, times
from tests.o1.conftest import DU, set_clock

SLOT = 900
DEMAND = {"m": 0.7, "taker": 0.2, "a": 0.2, "b": 0.25}  # No sleep fits without the taker.
SCENARIO = """
cells = "cells.csv"
traffic = { file = "traffic.csv", slot_minutes = 15 }
electricity.price = 0.2
policy.macro_limit = 0.8
"""
TARGETS = (
    '[nodes.n]\nhost = "127.0.0.1"\nusername = "u"\npassword_env = "PATH"\nverify_host_key = false'
)


class CrashError(Exception):
    """The process ends here."""


class Node:
    """Stands in for a NETCONF session. It can crash the client before or after an edit."""

    saved_stores = ()

    def __init__(self):
        self.values, self.is_reachable, self.steps_to_crash = (
            dict.fromkeys(DEMAND, "UNLOCKED"),
            True,
            0,
        )

    @contextmanager
    def connected(self, login):
        if not self.is_reachable:
            raise NodeError("no answer")
        yield self

    def read(self, controls):
        values = [self.values.get(control.ids[-1]) for control in controls]
        return [value and Reading(value, {}) for value in values]

    def locked(self):
        return nullcontext()

    def set(self, control, word):
        self._step()
        self.values[control.ids[-1]] = word
        self._step()

    def _step(self):
        self.steps_to_crash -= 1
        if self.steps_to_crash == 0:
            raise CrashError

    @property
    def asleep(self):
        return {cell for cell, value in self.values.items() if value == "LOCKED"}


class Loop:
    """A sector, its counters so far, and a scheduler that starts two seconds late."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.node, self.dead, self.clock_error = folder, Node(), {}, 0
        self.counters = [dict(DEMAND)] * 97
        self.list_cells("ab")
        (folder / "scenario.toml").write_text(SCENARIO)
        (folder / "targets.toml").write_text(TARGETS)
        monkeypatch.setattr(visit, "connected", self.node.connected)
        set_clock(
            monkeypatch,
            lambda: START.timestamp() + SLOT * len(self.counters) + 2 + self.clock_error,
        )

    def list_cells(self, names, **ids):
        """The macro has no dn, so only its counter can show an outage."""
        rows = [("m", None, None, None, None), ("taker", "m", DU("n", "taker"), 1, "yes")]
        rows += [(name, "m", DU("n", ids.get(name, name)), None, None) for name in names]
        cells = pl.DataFrame(
            rows, ["cell", "macro", "dn", "takes_offload", "protected"], orient="row"
        )
        cells.with_columns(type=pl.lit("lte-4t")).write_csv(self.folder / "cells.csv")

    def pass_slot(self):
        """Share the sleeping cells' traffic by spare capacity. A dead cell reports `dead[name]`."""
        room = {cell: (0.8 - DEMAND[cell]) * (cell not in self.dead) for cell in ("m", "taker")}
        moved = sum(DEMAND.get(cell, 0) for cell in self.node.asleep) / (sum(room.values()) or 1)
        loads = {cell: min(load + moved * room.get(cell, 0), 1) for cell, load in DEMAND.items()}
        self.counters.append(loads | dict.fromkeys(self.node.asleep & {*DEMAND}, 0.0) | self.dead)

    def run(self, *arguments):
        arguments = [*arguments, "--state", self.folder / "state.json"]
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)

    def next(self, *flags, late=0):
        shown = self.counters[: len(self.counters) - late]
        table = pl.DataFrame(shown, dict.fromkeys(DEMAND, pl.Float64))
        table.with_columns(time=pl.Series(times(len(shown), 15))).write_csv(
            self.folder / "traffic.csv"
        )
        places = self.folder / "scenario.toml", "--out", self.folder / "slot"
        return self.run("next", *places, "--warmup-days", 1, *flags)

    def apply(self, *flags):
        targets = "--targets", self.folder / "targets.toml"
        return self.run("apply", self.folder / "slot", *targets, "--commit", *flags)

    def cycle(self, *flags):
        """Let a slot pass, then decide and apply. Return what both commands warned of."""
        self.pass_slot()
        return self.next(*flags).stderr + self.apply().stderr

    @property
    def planned_asleep(self):
        return set(pl.read_csv(self.folder / "slot/schedule.csv").filter("asleep")["cell"])


@pytest.fixture
def loop(tmp_path, monkeypatch):
    loop = Loop(tmp_path, monkeypatch)
    assert loop.cycle() + loop.cycle() == ""
    assert loop.node.asleep == {"a", "b"}
    return loop


def test_any_sequence_of_mishaps_strands_no_cell_and_counts_on_no_dead_one(monkeypatch):
    sleeps = []

    class Mishaps(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            self.folder = tempfile.TemporaryDirectory()
            self.loop = Loop(Path(self.folder.name), monkeypatch)
            self.cycle(0, 0, 0)

        @rule(
            late=st.integers(0, 1), crash=st.integers(0, 4), skipped=st.sampled_from([0, 0, 1, 6])
        )
        def cycle(self, late, crash, skipped):
            loop = self.loop
            for _ in range(1 + skipped):
                loop.pass_slot()
            assert loop.next(late=late).exit_code == 0
            newest = loop.counters[-1 - late]
            if not (newest["m"] and newest["taker"]):
                assert not loop.planned_asleep
            sleeps.append(len(loop.planned_asleep))
            loop.node.steps_to_crash = crash
            with suppress(CrashError):
                loop.apply()
            loop.node.steps_to_crash = 0

        @rule(cell=st.sampled_from(["m", "taker"]), reading=st.sampled_from([0.0, None]))
        def outage(self, cell, reading):
            self.loop.dead[cell] = reading
            self.cycle(0, 0, 0)

        @rule()
        def repair(self):
            self.loop.dead, self.loop.node.is_reachable = {}, True
            self.cycle(0, 0, 0)

        @rule()
        def lose_the_node(self):
            self.loop.node.is_reachable = False

        @rule(names=st.sampled_from(["ab", "ba", "a", "b"]))
        def edit_the_cell_list(self, names):
            self.loop.list_cells(names)

        @rule(days=st.sampled_from([30, -30]), is_applied=st.booleans())
        def run_with_a_wrong_clock(self, days, is_applied):
            self.loop.clock_error = 86_400 * days
            if self.loop.next().exit_code == 0 and is_applied:
                self.loop.apply()
            self.loop.clock_error = 0

        def teardown(self):
            self.loop.node.is_reachable = True
            assert self.loop.apply("--wake-all").exit_code == 0
            assert not self.loop.node.asleep
            self.folder.cleanup()

    run_state_machine_as_test(Mishaps, settings=settings(max_examples=12, stateful_step_count=10))
    assert 0.2 < np.mean(np.array(sleeps) > 0) < 0.9


@pytest.mark.parametrize("flags", [[], ["--lead-minutes", 15]])
@pytest.mark.parametrize(
    ("cell", "reading", "words"),
    [
        ("m", None, "counter is blank"),
        ("m", 0.0, "collapsed"),
        ("taker", 0.0, "'taker' take offload"),
    ],
)
def test_all_wake_when_a_carrier_stops_in_silence(loop, cell, reading, words, flags):
    loop.dead[cell] = reading
    if flags and reading is not None:
        loop.cycle(*flags)  # That counter is not read yet.
    assert words in loop.cycle(*flags)
    assert not loop.node.asleep
    loop.dead = {}
    for _ in range(3):
        loop.cycle(*flags)
    assert loop.node.asleep


@pytest.mark.parametrize("cell", ["m", "taker"])
def test_no_sleep_counts_on_a_cell_that_never_had_a_load(tmp_path, monkeypatch, cell):
    loop = Loop(tmp_path, monkeypatch)
    loop.counters, loop.dead = [DEMAND | {cell: 0.0}] * 97, {cell: 0.0}
    assert "off the air" in loop.cycle()
    assert not loop.node.asleep


def test_counters_that_are_merely_late_wake_nothing(loop):
    loop.pass_slot()
    assert loop.next(late=1).stderr == ""
    assert loop.planned_asleep == {"a", "b"}


@pytest.mark.parametrize(("seconds", "slots_ahead"), [(2, 0), (119, 0), (120, 1), (899, 1)])
def test_a_run_just_after_a_slot_starts_decides_that_slot(loop, seconds, slots_ahead):
    loop.pass_slot()
    loop.clock_error = seconds - 2
    start = json.loads(loop.next("--json").stdout)["start"]
    assert start == times(len(loop.counters) + 2, 15)[-2 + slots_ahead].isoformat()
    assert ("apply acts at once" in loop.apply().stderr) == (seconds == 120)


def test_a_plan_for_a_later_slot_is_refused(loop):
    loop.next("--now", times(len(loop.counters) + 3, 15)[-1].isoformat())
    refused = loop.apply()
    assert (refused.exit_code, "more than one slot away" in refused.stderr) == (2, True)


@pytest.mark.parametrize("by_flag", [False, True])
def test_a_clock_that_was_ahead_is_recovered_from(loop, by_flag):
    loop.clock_error = 30 * 86_400
    loop.next()
    loop.clock_error = 0
    flags = ["--now", times(len(loop.counters) + 2, 15)[-1].isoformat()] if by_flag else []
    assert "a clock has jumped" in loop.cycle(*flags)
    assert loop.cycle() == ""
    assert "2 changed" in loop.apply("--wake-all").stdout


def test_a_time_that_has_truly_passed_is_refused(loop):
    refused = loop.next("--now", times(60, 15)[-1].isoformat())
    assert (refused.exit_code, "correct --now" in refused.stderr) == (2, True)


def test_a_removed_cell_is_given_up_only_when_the_operator_says_so(loop):
    del loop.node.values["a"]
    kept = loop.apply("--forget", "b")
    assert (kept.exit_code, "'b' is still on its node" in kept.stderr) == (3, True)
    loop.list_cells("b")
    for _ in range(2):
        assert "run apply with --forget a" in loop.cycle()
    forgotten = loop.apply("--forget", "a")
    assert (forgotten.exit_code, "'a' is forgotten" in forgotten.stderr) == (0, True)
    assert "error" not in loop.cycle()
    assert (
        "ManagedElement=n,GNBDUFunction=1,NRCellDU=a"
        not in (loop.folder / "state.json").read_text()
    )


def test_a_renumbered_cell_is_reported_until_it_is_awake(loop):
    loop.node.values["a2"] = loop.node.values.pop("a")
    loop.list_cells("ab", a="a2")
    assert "If it was renumbered" in loop.cycle()
    refused = loop.apply("--forget", "a")
    assert (refused.exit_code, "'a' is still asleep, as" in refused.stderr) == (2, True)
    loop.node.values["a2"] = "UNLOCKED"
    assert loop.apply("--forget", "a").exit_code == 0


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("NRCellDU=taker", "Other=taker"),
        ("NRCellDU=a", "Other=a"),
        ("n,GNBDUFunction=1,NRCellDU=taker", "far,GNBDUFunction=1,NRCellDU=taker"),
        ("n,GNBDUFunction=1,NRCellDU=b", "far,GNBDUFunction=1,NRCellDU=b"),
        ("", ""),
    ],
)
def test_a_dry_run_lists_as_asleep_what_a_commit_puts_to_sleep(tmp_path, monkeypatch, old, new):
    loop, cells = Loop(tmp_path, monkeypatch), tmp_path / "cells.csv"
    cells.write_text(cells.read_text().replace(old, new))
    loop.next()
    dry = loop.run("apply", tmp_path / "slot", "--targets", tmp_path / "targets.toml", "--json")
    listed = {row["cell"] for row in json.loads(dry.stdout) if row["wanted"] == "asleep"}
    payloads = "".join(path.read_text() for path in tmp_path.glob("slot/o1/*"))
    loop.apply()
    assert (listed, payloads.count(">LOCKED<")) == (loop.node.asleep, len(listed))
    assert (listed == loop.planned_asleep == {"a", "b"}) == (not old)


def test_a_contract_outlasts_every_doubt_but_a_macro_that_is_down(loop):
    (loop.folder / "signed.csv").write_text("cell,from,to,tenant,price\na,00:00,24:00,Acme,1")
    (loop.folder / "scenario.toml").write_text(SCENARIO + 'contracts = "signed.csv"')
    loop.pass_slot()
    assert "Acme" not in loop.next(late=8).stderr + loop.apply().stderr  # The counters are stale.
    assert loop.node.asleep == {"a"}
    for dead, sleeping in [({"taker": 0.0}, {"a"}), ({"m": 0.0}, set())]:
        loop.dead = dead
        assert ("Acme" in loop.cycle()) == (not sleeping)
        assert loop.node.asleep == sleeping
    loop.dead = {}
    for _ in range(3):
        loop.cycle()
    assert loop.node.asleep == {"a", "b"}
    assert "Acme" in loop.apply("--wake-all").stderr
    assert not loop.node.asleep
