"""A user's controller in a backtest."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cellease
from cellease.control.backtest_job import LOAD_COLLAPSED
from tests.networks import asleep, one_macro, random_network, scenario_of
from tests.notes import facts_of

KINDS = ["rrh", "micro", "pico"]
WARMUP = 48
THREE_HOURS = {"min_sleep_minutes": 180, "min_awake_minutes": 180}
LOAD_PRICES = {"spectrum": {"price": 0.01, "profile": "load"}, "electricity": {"profile": "load"}}


def calm(seed=0):
    return np.random.default_rng(seed).uniform(0.2, 0.3, (72, 4))


def play(loads, wishes, lead=0, **keys):
    """Return the result, and all that the controller was handed."""
    handed = []

    def controller(history):
        handed.append(vars(history))
        script = iter(np.broadcast_to(wishes, (len(loads) - WARMUP, 3)))
        return lambda observation: handed.append(observation) or next(script)

    scenario = scenario_of(one_macro(KINDS, loads), **keys)
    return cellease.backtest(scenario, 0.01, 2, 60 * lead, controller=controller), handed


def assert_same(one, two):
    for first, second in zip(one, two, strict=True):
        for name in first:
            if isinstance(first[name], np.ndarray):
                assert_allclose(first[name].astype(float), second[name], atol=1e-12, err_msg=name)
            else:
                assert first[name] == second[name]


@settings(max_examples=8)
@given(change=st.integers(WARMUP - 2, 66), lead=st.integers(0, 2))
def test_the_future_changes_nothing_that_was_handed_out(change, lead):
    loads, wishes = calm(), np.random.default_rng(change).random((24, 3)) < 0.5
    other = np.vstack([loads[:change], 3 * calm(1)[change:]])
    one, two = (play(x, wishes, lead, **LOAD_PRICES)[1] for x in (loads, other))
    blind = 2 + change + lead - WARMUP  # The history, and the observations up to `change + lead`.
    if change + lead >= WARMUP:
        assert_same(one[:blind], two[:blind])
        assert one[blind]["macro_load"] != two[blind]["macro_load"]


def test_a_sleeping_cell_shows_only_in_the_sum_on_its_macro():
    loads, other = calm(), calm()
    other[WARMUP:, 1:3] += [0.1, -0.15]  # The same 7.5 resource blocks, from one to the other.
    (first, one), (second, two) = (play(x, [1, 1, 0], **LOAD_PRICES) for x in (loads, other))
    assert_same(one, two)
    assert first.summary.energy_saved_kwh != second.summary.energy_saved_kwh
    assert one[2]["seen"].tolist() == [False, False, True]
    assert_allclose(one[2]["cell_load"], [0, 0, loads[WARMUP, 3]])
    assert_allclose(one[2]["macro_load"], loads[WARMUP] @ [1, 0.75, 0.5, 0])


def test_no_array_leads_to_another():
    _, handed = play(calm(), True, lead=1)
    arrays = [x for entry in handed for x in entry.values() if isinstance(x, np.ndarray)]
    assert [x.shape for x in arrays if x.base is not None] == []
    assert_array_equal(handed[0]["cell_load"], calm()[: WARMUP - 1, 1:])
    assert [handed[1][key].item() for key in ("hour", "weekday")] == [0, 2]


def test_wishes_that_break_a_rule_are_overridden_and_counted():
    wishes = np.zeros((24, 3), bool)
    wishes[[0, 4], 0] = wishes[:, 2] = True
    policy = {**THREE_HOURS, "keep_awake": [{"cells": ["c2"], "from": "00:00", "to": "10:00"}]}
    result, handed = play(calm(), wishes, policy=policy)
    assert np.flatnonzero(asleep(result)[:, 0]).tolist() == [0, 1, 2]
    assert not asleep(result)[:10, 2].any()
    assert result.summary.overridden_wishes == (asleep(result) != wishes).sum() >= 13
    assert f"Overridden         {result.summary.overridden_wishes}" in str(result)
    assert [x["may_wake"][0] for x in handed[1:5]] == [True, False, False, True]
    assert (result.summary.controller, result.summary.early_wakeups) == ("your controller", 0)


@pytest.mark.parametrize("lead", [0, 1])
@pytest.mark.parametrize("macro_load", [0.95, np.nan, 0.0])
def test_a_cell_wakes_early_once_the_counters_call_for_it(macro_load, lead):
    loads, wishes = calm(), np.zeros((24, 3), bool)
    loads[WARMUP, 0], wishes[0, 0] = macro_load, True
    result, _ = play(loads, wishes, lead, policy=THREE_HOURS)
    assert (asleep(result).sum(), result.summary.early_wakeups) == (1 + lead, 1)
    assert result.summary.overload_share == (1 / 24 if macro_load > 0 else 0)


def test_nothing_sleeps_on_a_missing_counter_or_a_macro_that_looks_down():
    loads = calm()
    loads[WARMUP - 1, 1], loads[WARMUP + 4, 0], loads[WARMUP + 10 : WARMUP + 13, 0] = (
        np.nan,
        np.nan,
        0,
    )
    result, _ = play(loads, True)
    assert np.flatnonzero(~asleep(result)[:, 0]).tolist() == [0, 5, 11, 12, 13]
    assert np.flatnonzero(~asleep(result)[:, 1]).tolist() == [5, 11, 12, 13]
    assert facts_of(result, LOAD_COLLAPSED)["slots"] == 3


def test_each_macro_gets_a_policy_and_the_forecast_stands_beside_it(tmp_path):
    scenario, names = scenario_of(random_network(0, macros=2, slots=72)), []

    def controller(history):
        names.append(history.name)
        return lambda observation: observation["cell_load"] < 0.2

    result = cellease.backtest(scenario, warmup_days=2, controller=controller, work_dir=tmp_path)
    assert names == ["m0", "m1"]
    assert_allclose(
        result.summary.forecast_revenue, cellease.backtest(scenario, 0.01, 2).summary.revenue
    )


@pytest.mark.parametrize(
    ("controller", "message"),
    [
        (lambda _: lambda _: [True], r"'m' at 2025-01-08T00:00.*\(3,\), not shape \(1,\)"),
        (lambda _: lambda _: None, "'m' at 2025-01-08T00:00.*not None"),
        (lambda _: lambda _: True, "not a single bool"),
        (lambda _: lambda _: [[1], 0, 0], "ragged"),
        (lambda _: lambda _: [0.5, 0, np.nan], "true or false"),
        (lambda _: lambda _: ["a", "b", "c"], "true or false"),
        (lambda _: lambda seen: seen["load"], "'m' at 2025-01-08T00:00.*raised KeyError: 'load'"),
        (lambda _: 1 / 0, "'m': given the history, it raised ZeroDivisionError"),
        (lambda _: None, "'m': .* must return a policy"),
        ("forecast", "must be a function"),
    ],
)
def test_a_faulty_controller_is_named(controller, message):
    with pytest.raises(cellease.InputError, match=message):
        cellease.backtest(scenario_of(one_macro(KINDS, calm())), 0.01, 2, controller=controller)


def test_a_scheduler_and_thresholds_are_refused():
    scenario = scenario_of(one_macro(KINDS, calm()))
    with pytest.raises(cellease.InputError, match="controller of your own runs on this machine"):
        cellease.backtest(scenario, controller=print, scheduler="tcp://127.0.0.1:1")
    with pytest.raises(cellease.InputError, match="not both"):
        cellease.backtest(scenario, controller=print, thresholds="thresholds.csv")
