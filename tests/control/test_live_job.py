"""Deciding a live network's next slot."""

import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import cellease
from cellease.control.live_job import CLOCK_JUMPED, PLANNED_AWAKE
from cellease.control.simulation_setup import live_history_of
from cellease.notes import of_kind
from cellease.results.state import State
from cellease.results.state_file import StateFile
from tests.control.test_backtest_job import FACTORS, KINDS, rhythmic
from tests.networks import (
    SCENARIO,
    asleep,
    first_macro,
    one_macro,
    read_summary,
    scenario_of,
    times,
)
from tests.notes import kinds_in
from tests.o1.conftest import set_clock

FIRST = 2 * 48
STAMPS = times(200, 30)


def reasons(live):
    """Return why the last run planned macros awake."""
    return [note.facts["reason"] for note in of_kind(live.warnings, PLANNED_AWAKE)]


@pytest.fixture
def live(run, tmp_path):
    """Write counters, decide a slot from them, and return who sleeps."""

    def live(counters, slot, *flags, code=0, since=0):
        frames = one_macro(KINDS, counters, 30)
        frames["cells"].write_csv(tmp_path / "cells.csv")
        frames["traffic"][since:].fill_nan(None).write_csv(tmp_path / "traffic.csv")
        places = "--state", tmp_path / "state.json", "--out", tmp_path / "out"
        now = [] if slot is None else ["--now", STAMPS[slot].isoformat()]
        options = *now, "--warmup-days", 2, "--risk", 0.1
        outcome = run("next", path, *places, *options, *flags, code=code)
        live.stderr, live.warnings = outcome.stderr, outcome.warnings
        return code or pl.read_csv(tmp_path / "out/schedule.csv")["asleep"].to_numpy()

    (path := tmp_path / "scenario.toml").write_text(SCENARIO)
    return live


@pytest.mark.parametrize(
    ("lead", "silent", "keys"),
    [
        (0, 0.0, {}),
        (1, np.nan, {"policy.min_sleep_minutes": 120, "policy.min_awake_minutes": 90}),
        (4, 0.0, {}),
        (0, 0.0, {"contracts": "signed.csv", "policy.min_awake_minutes": 60}),
        (2, 0.0, {"policy.switch_cost": 0.001, "spectrum.profile": "load"}),
        (0, np.nan, {"demand.timing": "shifted", "spectrum.profile": "evening-peak"}),
    ],
)
def test_live_counters_give_the_schedule_of_the_backtest(live, tmp_path, lead, silent, keys):
    loads = rhythmic(3)
    loads[FIRST + 30 :] *= 1.4
    signed = "cell,from,to,start\nc0,09:00,17:00,2025-01-08\nc1,03:00,12:00,2025-01-08"
    (tmp_path / "signed.csv").write_text(signed)
    counters, decided = loads.copy(), []
    flags = [f"--set={key}={value}" for key, value in keys.items()]
    if lead > 2:  # Counters this old are stale, unless that is the lead that was asked for.
        flags.append(f"--lead-minutes={30 * lead}")
    for slot in range(FIRST, len(loads)):
        since = max(0, slot - FIRST - 10)  # The export keeps a rolling window.
        decided.append(sleeping := live(counters[: slot - lead], slot, *flags, since=since))
        counters[slot, 0] = min(1, loads[slot, 0] + (sleeping * loads[slot, 1:]) @ FACTORS)
        counters[slot, 1:][sleeping] = silent
    assert live.stderr == ""
    scenario = cellease.load(
        tmp_path / "scenario.toml", {**keys, "traffic": one_macro(KINDS, loads, 30)["traffic"]}
    )
    backtest = cellease.backtest(scenario, 0.1, 2, 30 * lead)
    assert_array_equal(decided, asleep(backtest))
    assert backtest.summary.switches > 8
    assert read_summary(tmp_path / "out")["lead_minutes"] == 30 * lead


def test_a_second_run_for_a_slot_changes_nothing(live, tmp_path):
    def written():
        return [
            path.read_bytes() for path in (tmp_path / "state.json", *sorted(tmp_path.glob("out/*")))
        ]

    loads = rhythmic(3)
    assert live(loads[: FIRST - 1], FIRST).any()
    before = written()
    live(loads, FIRST)
    assert written() == before
    live(loads, FIRST - 1, code=2)
    assert "cannot go back" in live.stderr


@pytest.mark.parametrize(
    ("known", "slot", "flags", "reason"),
    [
        (FIRST, FIRST + 3, [], "stale"),
        (FIRST, FIRST, ["--now", "2031-01-01"], "stale"),
        (FIRST, FIRST + 1, ["--lead-minutes", 0], "late"),
        (FIRST - 1, FIRST - 1, [], "short"),
    ],
)
def test_in_doubt_cells_are_awake(live, known, slot, flags, reason):
    assert not live(rhythmic(3)[:known], slot, *flags).any()
    assert reasons(live) == [reason]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "{}",
        lambda text: "[" * 100_000,
        lambda text: text[:-500] + text[-500:].swapcase(),
    ],
)
def test_a_damaged_state_is_kept_and_named_and_planning_recovers(live, tmp_path, damage):
    loads, state = rhythmic(3), tmp_path / "state.json"
    live(loads, FIRST)
    state.write_text(damaged := damage(state.read_text()))
    assert not live(loads, FIRST + 1).any()
    assert "state.json.damaged-1" in live.stderr
    assert (tmp_path / "state.json.damaged-1").read_text() == damaged
    assert live(loads, FIRST + 2).any()


def test_a_state_that_is_newer_in_use_or_an_input_is_left_alone(live, tmp_path):
    state, loads = tmp_path / "state.json", rhythmic(3)
    state.write_text(newer := json.dumps({"format_version": 3}))
    live(loads, FIRST, code=2)
    assert state.read_text() == newer
    with StateFile(state).locked():
        live(loads, FIRST, code=1)
    assert "in use by another run" in live.stderr
    live(loads, FIRST, "--state", tmp_path / "cells.csv", code=2)
    assert "is an input" in live.stderr


def test_only_the_slot_needs_a_price(live, tmp_path):
    pl.DataFrame({"time": STAMPS[FIRST : FIRST + 2], "price": 0.3}).write_csv(tmp_path / "p.csv")
    assert live(rhythmic(3), FIRST, "--set", "electricity.file=p.csv").any()


@pytest.mark.parametrize("first_run", [FIRST, FIRST + 3])
def test_cells_stay_awake_while_the_macro_is_down(live, first_run):
    loads = np.full((FIRST + 12, 9), 0.1)
    loads[:, 0] = 0.85
    loads[FIRST + 1 : FIRST + 9, 0] = 0.0
    for slot in range(first_run, FIRST + 12):
        sleeping, is_down = live(loads[:slot], slot), loads[slot - 1, 0] == 0
        assert reasons(live) == (["down"] if is_down else [])
        assert sleeping.any() != is_down


def test_a_macro_with_less_history_than_the_export_is_held_back(live):
    loads = rhythmic(3)
    loads[: FIRST - 8] = np.nan
    assert not live(loads, FIRST + 8).any()
    assert reasons(live) == ["short"]


def test_a_blank_macro_wakes_its_cells_even_if_no_other_counter_can_tell(live):
    loads = np.full((FIRST + 1, 9), 0.05)
    assert live(loads[:FIRST], FIRST).all()
    loads[FIRST] = np.nan
    assert not live(loads, FIRST + 1).any()
    assert reasons(live) == ["silent"]


def test_what_a_clock_that_was_ahead_recorded_is_dated_back(live, tmp_path, monkeypatch):
    loads, state = np.full((FIRST + 40, 9), 0.05), tmp_path / "state.json"
    live(loads[: FIRST + 30], FIRST + 30)
    set_clock(monkeypatch, STAMPS[FIRST + 2].timestamp)
    live(loads[: FIRST + 2], None)
    assert CLOCK_JUMPED in kinds_in(live)
    stored, now = json.loads(state.read_text()), STAMPS[FIRST + 2].timestamp()
    assert stored["macros"]["m"]["observed"] == now
    assert all(since <= now for changes in stored["history"].values() for since, _ in changes)


def test_another_functions_sleep_is_not_learnt_as_a_load_of_0():
    frames = one_macro(["micro"], [[0.2, 0.3], [0.4, np.nan], [0.2, 0.3]])
    traffic = {"file": frames["traffic"], "blank": "asleep"}
    scenario = scenario_of(frames | {"traffic": traffic})
    network = scenario._network
    past = live_history_of(
        network, first_macro(scenario), network.timeline, State(format_version=2, macros={})
    )
    assert past.is_recorded[:, 1].tolist() == [True, False, True]
