"""A floor on users' throughput, as a limit for each cell; and what users get."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from cellease.inputs.cells.cell_policy import MACROS_BELOW_FLOOR
from cellease.planning.audit import audit
from cellease.planning.plan_job import NAMES
from cellease.results.summarising import NO_ROOM
from tests.networks import asleep, first_macro, one_macro, scenario_of, write_scenario
from tests.notes import kinds_in
from tests.sectors import Carrier, best_by_brute_force, outcome, random_sector, sector_scenario


def with_throughput(seed, cells, slots, **options):
    carriers, loads = random_sector(seed, cells, slots, **options)
    mbps = np.random.default_rng(seed).uniform(8, 90, len(carriers))
    return [c._replace(throughput_mbps=x) for c, x in zip(carriers, mbps, strict=True)], loads


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([5, 10, 20, 40]), st.sampled_from([1, 3]))
def test_the_optimum_is_that_of_brute_force(seed, floor, hours):
    carriers, loads = with_throughput(seed, 3, 6, gaps=0.05)
    policy = {"min_throughput_mbps": floor, "min_sleep_minutes": 60 * hours}
    summary = cellease.plan(sector_scenario(carriers, loads, policy=policy)).summary
    best = best_by_brute_force(carriers, loads, sleep=hours, floor=floor)
    assert summary.revenue == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("solver", NAMES)
def test_every_solver_keeps_to_the_floor(solver):
    for seed in range(6):
        carriers, loads = with_throughput(seed, 4, 12)
        scenario = sector_scenario(carriers, loads, policy={"min_throughput_mbps": 20})
        sets = asleep(cellease.plan(scenario, solver))
        assert all(outcome(carriers, x, s, floor=20)[0] for x, s in zip(loads, sets, strict=True))


CARRIERS = [Carrier(100, 200, 100, 100, 1, "a", 40), Carrier(100, 200, 100, 100, 0, "b", 20)]


def test_throughput_by_hand():
    """In the second slot, the slow cell's users would gain by moving. That is not credited."""
    result = cellease.plan(
        sector_scenario(CARRIERS, np.array([[0.4, 0.2], [0.0, 0.3], [0.0, 0.0]]))
    )
    before = 0.6 / (0.4 / 24 + 0.2 / 16)
    assert result.slots["throughput_before_mbps"].to_list() == pytest.approx([before, 14, None])
    assert result.slots["throughput_after_mbps"].to_list() == pytest.approx([16, 14, None])
    assert result.summary.throughput_before_mbps == pytest.approx((2 * before + 14) / 3)
    assert result.summary.throughput_after_mbps == pytest.approx((2 * 16 + 14) / 3)
    assert "m: 18.4 to 15.3 Mbps, and 14.0 in its worst slot" in str(result.summary)


def test_todays_sleep_is_scored_like_the_same_plan():
    frames = one_macro(["rrh"], [[0.3, 0.2]] * 8 + [[0.45, np.nan]] * 4)
    cells = frames["cells"].with_columns(throughput_mbps=50)
    only_then = {"keep_awake": [{"from": "00:00", "to": "08:00"}]}
    traffic = {"file": frames["traffic"], "blank": "asleep"}
    summary = cellease.plan(
        scenario_of({"cells": cells, "traffic": traffic}, policy=only_then)
    ).summary
    assert summary.as_operated_throughput_mbps == pytest.approx(summary.throughput_after_mbps)
    assert summary.throughput_after_mbps < summary.throughput_before_mbps - 1


def test_the_audit_refuses_a_sleep_under_the_floor():
    scenario = sector_scenario(CARRIERS, np.array([[0.4, 0.2]]), policy={"min_throughput_mbps": 17})
    with pytest.raises(cellease.AuditError, match=r"above the limit of 0\.575"):
        audit(first_macro(scenario), np.ones((1, 1), bool), 0.0)


@pytest.mark.parametrize("floor", [17, 41])
def test_a_cell_that_the_floor_keeps_awake_says_so(tmp_path, floor):
    loads = np.tile([0.4, 0.2], (4, 1))
    result = cellease.plan(sector_scenario(CARRIERS, loads, policy={"min_throughput_mbps": floor}))
    result.write(tmp_path)
    assert (
        "would take users below policy.min_throughput_mbps"
        in (tmp_path / "report.html").read_text()
    )
    assert result.summary._no_sleep_reason == NO_ROOM(limits="its limit and min_throughput_mbps")
    assert (MACROS_BELOW_FLOOR in kinds_in(result)) == (floor == 41)


@pytest.mark.parametrize(("floor", "limits"), [(12, (0.7, 0.4)), (40, (0, -1)), (60, (-0.5, -2))])
def test_controllers_know_the_limits_and_nothing_sleeps_under_a_slow_macro(floor, limits):
    loads = np.random.default_rng(0).uniform(0.15, 0.4, (24 * 9, 2))
    scenario = sector_scenario(CARRIERS, loads, policy={"min_throughput_mbps": floor})

    def always(history):
        assert (history.macro_limit, *history.cell_limit) == pytest.approx(limits)
        return lambda observation: [True]

    own = cellease.backtest(scenario, controller=always).summary
    assert own.overload_share == pytest.approx(
        (loads[168:].sum(axis=1) > limits[0]).mean() * (floor < 60)
    )
    for summary in (cellease.backtest(scenario).summary, cellease.tune(scenario).summary):
        assert summary.overload_share <= own.overload_share / 2
        assert (summary.asleep_share > 0) == (floor == 12)


@pytest.mark.parametrize(
    ("mbps", "cause"),
    [
        ([None, 20], "row 1: 'm' is a macro, so policy.min_throughput_mbps needs"),
        ([40, None], "row 2: 'c0' takes offload, so"),
        ([0, 20], "throughput_mbps is 0; it must be above 0"),
        ([40_000, 20], "if it is in kbps"),
    ],
)
def test_bad_figures(mbps, cause):
    frames = one_macro(["rrh"], [[0.1, 0.1]] * 2)
    frames["cells"] = frames["cells"].with_columns(throughput_mbps=pl.Series(mbps), takes_offload=1)
    with pytest.raises(cellease.InputError, match=cause):
        scenario_of(frames, policy={"min_throughput_mbps": 10})


def test_check_warns_of_a_weak_taker(run, tmp_path):
    cells = (
        "cell,type,macro,takes_offload,offload_factor\nm,macro,,,\na,micro,m,1,0.2\nb,rrh,m,1,\n"
    )
    said = run("check", write_scenario(tmp_path, cells=cells)).output
    assert "set takes_offload to 0 for 'a'\n" in said
