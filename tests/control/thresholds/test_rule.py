"""The threshold rule, against a plain rewrite of its description."""

import math
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import cellease
from cellease.control.backtest_job import LOAD_COLLAPSED
from tests.networks import asleep, one_macro, scenario_of
from tests.notes import kinds_in
from tests.sectors import outcome, random_sector, sector_scenario

MINUTES, DAY = 30, 48


def rows(cells, **changes):
    """The same settings for each cell, unless a change is a list."""
    table = {
        "cell": [f"c{n}" for n in range(cells)],
        "order": list(range(cells)),
        "sleep_below_load": 0.5,
        "sleep_below_macro_load": 0.5,
        "wake_above_macro_load": 0.7,
        "sleep_after_minutes": 0,
    }
    return pl.DataFrame(table | changes)


def by_the_book(carriers, loads, table, lead, sleep_slots, awake_slots):
    """Each cell's hours are whole hours here. The first day is only watched."""
    cells = list(table.iter_rows(named=True))
    order = sorted(range(len(cells)), key=lambda n: cells[n]["order"])
    sleeping, seen = np.zeros((len(loads), len(cells)), bool), []

    def is_open(n, slot):
        first, last, hour = int(cells[n]["from"][:2]), int(cells[n]["to"][:2]), slot % DAY / 2
        return first <= hour < last if first < last else hour >= first or hour < last

    def has_been_quiet(n, known):
        slots = max(1, math.ceil(cells[n]["sleep_after_minutes"] / MINUTES))
        own, macro = cells[n]["sleep_below_load"], cells[n]["sleep_below_macro_load"]
        return all(x[0] < macro - 1e-9 and x[n + 1] < own - 1e-9 for x in known[-slots:])

    for slot in range(len(loads)):
        known = seen[: slot - lead]
        if slot >= DAY and not np.isnan(known[-1][0]):
            now = [n for n in order if sleeping[slot - 1, n] and is_open(n, slot)]
            if known[-1][0] > cells[0]["wake_above_macro_load"] + 1e-9:
                now = now[:-1]
            else:
                rested = [n for n in order if not sleeping[slot - awake_slots : slot, n].any()]
                held = [n for n in rested if all(is_open(n, slot + k) for k in range(sleep_slots))]
                now += [n for n in held if has_been_quiet(n, known)][:1]
            sleeping[slot, now] = True
        after = np.minimum(outcome(carriers, loads[slot], sleeping[slot])[2], 1)
        seen.append(np.where([False, *sleeping[slot]], np.nan, after))
    return sleeping[DAY:]


@settings(max_examples=25)
@given(
    seed=st.integers(0, 10**6),
    lead=st.integers(0, 2),
    sleep_slots=st.integers(1, 3),
    awake_slots=st.integers(1, 3),
)
def test_the_rule_does_what_its_description_says(seed, lead, sleep_slots, awake_slots):
    random = np.random.default_rng(seed)
    carriers, loads = random_sector(seed, 4, 3 * DAY)
    loads = (0.1 + 0.5 * loads).round(2)  # Never so low that the macro looks down.
    loads[random.integers(DAY, 3 * DAY, 3), 0] = np.nan
    below = random.integers(30, 70)
    table = rows(
        4,
        order=random.permutation(4),
        sleep_below_load=random.integers(20, 80, 4) / 100,
        sleep_below_macro_load=below / 100,
        wake_above_macro_load=(below + random.integers(0, 20)) / 100,
        sleep_after_minutes=random.choice([0, 30, 45, 90], 4),
        **{name: [f"{h:02}:00" for h in random.integers(0, 24, 4)] for name in ("from", "to")},
    )
    policy = {"min_sleep_minutes": 30 * sleep_slots, "min_awake_minutes": 30 * awake_slots}
    scenario = sector_scenario(carriers, loads, MINUTES, policy=policy)
    result = cellease.backtest(scenario, 0.01, 1, MINUTES * lead, thresholds=table)
    expected = by_the_book(carriers, loads, table, lead, sleep_slots, awake_slots)
    assert_array_equal(asleep(result), expected)


def replayed(later, table, start=datetime(2025, 1, 6, tzinfo=UTC), **keys):
    """Two micro cells under a macro, after a day in which each has a load of 0.2."""
    loads = np.vstack([np.full((24, 3), 0.2), later])
    scenario = scenario_of(one_macro(["micro", "micro"], loads, start=start), **keys)
    return cellease.backtest(scenario, warmup_days=1, thresholds=table)


def counts(result):
    return result.slots["cells_asleep"].to_list()


def test_one_cell_sleeps_a_slot_and_the_last_wakes_first_even_early():
    later = [[macro, 0.2, 0.2] for macro in (0.2, 0.2, 0.65, 0.65, 0.65)]
    result = replayed(later, rows(2, order=[2, 1]), policy={"min_sleep_minutes": 600})
    assert asleep(result).tolist() == [[0, 1], [1, 1], [1, 1], [0, 1], [0, 0]]
    assert result.summary.early_wakeups == 2
    assert result.summary.controller == "given thresholds"


@pytest.mark.parametrize("counter", [np.nan, 0.0])
def test_a_missing_or_collapsed_macro_wakes_every_cell(counter):
    later = [[macro, 0.2, 0.2] for macro in (0.2, 0.2, counter, counter, 0.2, 0.2)]
    result = replayed(later, rows(2))
    assert counts(result) == [1, 2, 2, 0, 0, 1]
    assert (LOAD_COLLAPSED in kinds_in(result)) == (counter == 0)


def test_a_cell_whose_own_counter_is_missing_does_not_start_to_sleep():
    result = replayed([[0.2, 0.2, np.nan]] * 3 + [[0.2] * 3] * 2, rows(2))
    assert counts(result) == [1, 1, 1, 1, 2]


def test_keep_awake_holds_and_the_next_cell_in_order_sleeps():
    policy = {"keep_awake": [{"cells": ["c0"], "from": "00:00", "to": "02:00"}]}
    result = replayed([[0.2] * 3] * 3, rows(2), policy=policy)
    assert asleep(result).tolist() == [[0, 1], [0, 1], [1, 1]]


def test_hours_are_on_the_local_clock_across_a_change():
    start, table = (
        datetime(2025, 3, 28, 23, tzinfo=UTC),
        rows(2, **{"from": "01:00", "to": "05:00"}),
    )
    result = replayed([[0.2] * 3] * 7, table, start, timezone="Europe/Berlin")
    assert result.slots.filter(pl.col("cells_asleep") > 0)["time"].dt.hour().to_list() == [1, 3, 4]
