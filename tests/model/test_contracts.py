"""Every command decides around the contracts."""

import itertools

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from cellease.planning.audit import audit_given
from cellease.planning.schedule_job import IN_WINDOW
from tests.networks import asleep, first_macro, one_macro, scenario_of, times, worth
from tests.notes import facts_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
HOURS = np.arange(10 * 24)
KINDS = ["rrh", "micro", "rrh"]


def contract(start, end, /, cell="c0", **more):
    times = {"from": f"{start:02}:00", "to": f"{end:02}:00"}
    return pl.DataFrame([{"cell": cell, **times, **more}])


def best_by_hand(loads, kept, sleep, awake, switch_cost):
    """Try every schedule of two rrh. The rules hold as they would without a contract."""

    def obeys(column):
        spells = [(x, len(list(run))) for x, run in itertools.groupby(column)]
        return all(n >= (sleep if x else awake) for x, n in spells[not column[0] : -1])

    def earned(slot, sleepers):
        parts = [worth("rrh", loads[slot, 1 + cell]) for cell in sleepers]
        if loads[slot, 0] + sum(part[2] for part in parts) <= 1 + 1e-9:
            return sum(part[0] for part in parts)
        return 0.2 * parts[0][1] if sleepers == [0] and kept[slot] else -np.inf

    columns = list(filter(obeys, itertools.product([False, True], repeat=len(kept))))
    return max(
        sum(earned(slot, np.flatnonzero(x).tolist()) for slot, x in enumerate(np.transpose(both)))
        - switch_cost * np.diff(both, prepend=False).sum()
        for both in itertools.product([x for x in columns if np.all(x >= kept)], columns)
    )


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    start=st.integers(0, 3),
    sleep=st.integers(1, 2),
    awake=st.integers(1, 3),
    switch_cost=st.sampled_from([0, 0.01, 0.1]),
)
def test_the_optimum_is_that_of_brute_force(seed, start, sleep, awake, switch_cost):
    loads = np.random.default_rng(seed).uniform(0.05, 0.75, (6, 3))
    policy = {"min_sleep_minutes": 60 * sleep, "min_awake_minutes": 60 * awake}
    scenario = scenario_of(
        one_macro(["rrh", "rrh"], loads),
        policy=policy | {"switch_cost": switch_cost},
        contracts=contract(start, start + 2),
    )
    kept, result = np.isin(range(6), [start, start + 1]), cellease.plan(scenario)
    assert result.summary.stop_reason == "proven"
    assert result.summary.revenue == pytest.approx(
        best_by_hand(loads, kept, sleep, awake, switch_cost)
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_of_a_sector_is_that_of_brute_force(seed):
    frames = one_macro(KINDS, np.random.default_rng(seed).uniform(0.2, 0.9, (3, 4)))
    frames["cells"] = frames["cells"].with_columns(takes_offload=pl.Series([None, 0.5, 1, 1]))
    scenario = scenario_of(frames, contracts=contract(1, 3), electricity={"price": seed - 1})
    macro, best = first_macro(scenario), -np.inf
    for flags in itertools.product([False, True], repeat=9):
        scored, broken = audit_given(macro, schedule := np.reshape(flags, (3, 3)))
        is_chosen = (schedule & ~macro.keep_asleep).any(axis=1)
        if not (any(broken) or (is_chosen & (scored.load_after > 1 + 1e-9)).any()):
            best = max(best, scored.achieved)
    assert cellease.plan(scenario).summary.revenue == pytest.approx(best)


@pytest.mark.parametrize("minutes", [0, 120])
@pytest.mark.parametrize(
    "solver", ["optimal", "annealing", "d-type", "a-type", "threshold", lambda x: x.weights < 0]
)
def test_a_contract_that_overloads_its_macro_sleeps_alone(solver, minutes):
    loads = np.full((6, 4), 0.05)
    loads[2, :2], loads[3, 1] = (0.7, 0.9), np.nan
    policy = {"min_sleep_minutes": minutes, "min_awake_minutes": minutes}
    scenario = scenario_of(one_macro(KINDS, loads), contracts=contract(2, 5), policy=policy)
    result = cellease.plan(scenario, solver=solver)
    assert asleep(result)[2:4].tolist() == [[True, False, False]] * 2
    assert asleep(result)[4, 0]
    assert result.slots["status"][2] == "overloaded"


def test_a_given_schedule_that_breaks_a_window_is_counted():
    scenario = scenario_of(one_macro(["rrh"], np.full((6, 2), 0.1)), contracts=contract(2, 5))
    schedule = pl.DataFrame({"time": times(6), "cell": "c0", "asleep": np.arange(6) == 2})
    assert facts_of(cellease.plan(scenario, schedule=schedule), IN_WINDOW) == {"count": 2}


def by_day(**keys):
    """The contract of c0, from 10:00 to 14:00, overloads the macro. Nights are quiet."""
    is_day = (HOURS % 24 >= 7) & (HOURS % 24 < 22)
    loads = np.column_stack([np.where(is_day, 0.8, 0.1), *np.tile(0.2 + 0.3 * is_day, (3, 1))])
    loads += np.random.default_rng(0).normal(0, 0.01, loads.shape)
    return scenario_of(one_macro(KINDS, loads), **{"contracts": contract(10, 14), **keys})


@pytest.mark.parametrize(
    "command",
    [
        cellease.backtest,
        cellease.tune,
        cellease.offer,
        lambda x: cellease.backtest(
            x, controller=lambda _: lambda seen: seen["hour"].repeat(3) < 5
        ),
        lambda x: cellease.backtest(x, warmup_days=0),
    ],
)
def test_every_controller_keeps_the_window_and_uses_the_night(command):
    result = command(by_day(policy={"min_sleep_minutes": 120, "min_awake_minutes": 120}))
    by_hour = asleep(result).reshape(-1, 24, 3)
    assert by_hour[:, 10:14, 0].all()
    assert not by_hour[-3:, 10:14, 1:].any()
    assert by_hour[-1, 2].sum() >= 2


def test_a_sheet_lists_the_timers_to_set(tmp_path):
    cellease.tune(by_day(contracts=contract(10, 14, end="2025-03-01"))).write(
        tmp_path, report=False
    )
    steps = pl.read_csv(tmp_path / "manual_steps.csv")
    assert steps.rows() == [
        ("c0", "set a sleep timer: daily, last on 2025-03-01", "10:00", "14:00")
    ]


def test_offers_leave_room_for_what_is_signed_for_later():
    frames = one_macro(["rrh", "rrh"], np.full((len(HOURS), 3), 0.45))
    signed = contract(2, 10, start="2026-01-01")
    result = cellease.offer(scenario_of(frames, contracts=signed))
    assert asleep(result).any()
    assert not asleep(result).reshape(-1, 24, 2)[:, 2:10].any()


def test_given_offers_need_no_warm_up_and_keep_to_their_dates():
    offers = contract(0, 3, start="2025-01-06", end="2025-01-07")
    result = cellease.backtest(
        by_day(contracts=contract(0, 1).clear()), warmup_days=0, offers=offers
    )
    assert np.flatnonzero(asleep(result)[:, 0]).tolist() == [0, 1, 2, 24, 25, 26]


def test_the_environment_holds_the_cell_asleep():
    pytest.importorskip("gymnasium")
    from cellease.api.playbacks import playbacks_of

    episode = playbacks_of(by_day()).get(None).start(9)
    seen = episode.observation()
    assert (seen["may_sleep"][0], seen["may_wake"][0]) == (True, False)
    assert episode.decide([False] * 3) == 1
    assert episode.observation()["asleep"].tolist() == [True, False, False]


def test_a_window_is_kept_and_billed_before_and_after_a_macros_known_loads():
    loads = np.full((72, 2), 0.1)
    loads[:10, 0] = loads[40:, 0] = np.nan
    terms = contract(2, 5, tenant="Acme", price=1.0, resource_blocks=10)
    result = cellease.plan(scenario_of(one_macro(["rrh"], loads), contracts=terms))
    assert asleep(result).reshape(3, 24)[:, 2:5].all()
    assert result.statement["amount"].sum() == pytest.approx(3 * 3 * 10)


def test_the_slot_to_come_is_kept_but_not_billed(tmp_path):
    scenario = by_day(contracts=contract(10, 14, tenant="Acme", price=1.0))
    now = scenario.traffic["time"].max().replace(hour=11)
    result = cellease.decide(scenario, tmp_path / "state.json", now=now)
    assert result.schedule["asleep"][0]
    assert result.statement is None


def test_a_first_decision_takes_zeros_in_a_window_for_sleep_and_not_for_demand(tmp_path):
    loads = np.full((9 * 24 + 11, 2), 0.3)
    loads[np.isin(HOURS[: len(loads)] % 24, range(10, 14)), 1] = 0
    scenario = scenario_of(one_macro(["rrh"], loads), contracts=contract(10, 14))
    result = cellease.decide(scenario, tmp_path / "state.json", now=times(len(loads) + 1)[-1])
    assert result.schedule["load"].to_list() == pytest.approx([0.3], abs=0.05)


@pytest.mark.parametrize("hours", [2, 3])
def test_a_controller_leaves_the_minimum_time_awake_before_a_window(hours):
    scenario = scenario_of(
        one_macro(["rrh"], np.full((72, 2), 0.1)),
        contracts=contract(10, 14),
        policy={"min_awake_minutes": 60 * hours},
    )
    result = cellease.backtest(scenario, 0.1, 2, controller=lambda _: lambda x: x["hour"] != 9)
    assert [hour for hour in range(2, 14) if not asleep(result)[hour, 0]] == [
        *range(10 - hours, 10)
    ]
