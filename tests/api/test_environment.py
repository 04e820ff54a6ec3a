"""The Gymnasium environment."""

import pickle
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import cellease
from cellease.inputs.demo.demo_files import write_demo
from cellease.planning.audit import audit_outcome
from cellease.results.macro_result import STATUSES
from tests.networks import TYPES, best_of_slot, one_macro, random_network, scenario_of
from tests.sectors import random_sector, sector_scenario

ID = "cellease/Sleep-v1"
KINDS = list(TYPES)


@pytest.fixture(scope="module")
def scenario():
    return scenario_of(random_network(0, macros=2, slots=120), policy={"min_sleep_minutes": 120})


def play(env, seed=0, options=None):
    """Act at random for an episode, and return each step's answer."""
    env.reset(seed=seed, options=options)
    env.action_space.seed(seed)
    steps = [env.step(env.action_space.sample())]
    while not any(steps[-1][2:4]):
        steps.append(env.step(env.action_space.sample()))
    return steps


@pytest.mark.parametrize(("version", "end"), [("v0", (True, False)), ("v1", (False, True))])
@pytest.mark.filterwarnings("ignore:.*out of date")
def test_the_end_of_the_traffic_terminates_v0_and_truncates_v1(scenario, version, end):
    env = gymnasium.make(f"cellease/Sleep-{version}", scenario=scenario)
    steps = play(env)
    assert (len(steps), steps[-1][2:4]) == (119, end)
    assert steps[-1][0] in env.observation_space  # A learner bootstraps from it.


def test_it_passes_check_env_without_a_warning(scenario):
    with warnings.catch_warnings(action="error", category=UserWarning):
        check_env(gymnasium.make(ID, scenario=scenario).unwrapped)


@settings(max_examples=20)
@given(seed=st.integers(0, 999), is_sector=st.booleans(), objective=st.booleans())
def test_rewards_equal_the_audits(seed, is_sector, objective):
    carriers, loads = random_sector(seed, 4, 40, gaps=0.1)
    policy = {"objective": "energy"} if objective else {"switch_cost": 0.01}
    policy["min_sleep_minutes"] = 120
    if is_sector:
        scenario = sector_scenario(carriers, loads, policy=policy)
    else:
        scenario = scenario_of(one_macro(KINDS, loads), policy=policy)
    env = cellease.Environment(scenario, overload_penalty=7)
    steps = play(env, seed)
    schedule = np.array([[False] * 4] + [step[0]["asleep"] for step in steps])
    audited = audit_outcome(env._playback.macro, schedule)
    overloaded = (audited.status == STATUSES.index("overloaded"))[1:]
    earned = audited.energy_saved_kwh.sum(axis=1) if objective else audited.revenue
    assert [step[4]["overloaded"] for step in steps] == overloaded.tolist()
    assert_allclose([step[1] for step in steps], np.where(overloaded, -7, earned[1:]), atol=1e-12)
    assert all(step[0] in env.observation_space for step in steps)


def test_the_optimum_is_the_best_of_every_set():
    loads = np.random.default_rng(0).uniform(0.1, 0.8, (20, 5))
    scenario = scenario_of(one_macro(KINDS, loads), policy={"min_sleep_minutes": 180})
    optima = [step[4]["optimum"] for step in play(cellease.Environment(scenario))]
    assert_allclose(optima, [best_of_slot(KINDS, row) for row in loads[1:]])


def test_a_sectors_optimum_is_that_of_a_plan_without_rules():
    carriers, loads = random_sector(3, 4, 20)
    bound = sector_scenario(carriers, loads, policy={"min_awake_minutes": 180})
    free = cellease.plan(sector_scenario(carriers, loads)).slots["revenue"][1:]
    assert free.sum() > 0
    assert_allclose([step[4]["optimum"] for step in play(cellease.Environment(bound))], free)


def test_no_observation_depends_on_a_later_load():
    loads = np.random.default_rng(0).uniform(0.1, 0.4, (60, 5))
    loads[[5, 28], 2] = np.nan
    other = np.vstack([loads[:30], 2 * loads[30:]])
    prices = {"electricity": {"price": 0.2, "profile": "load"}}
    one, two = (
        [step[0] for step in play(cellease.Environment(scenario_of(one_macro(KINDS, x), **prices)))]
        for x in (loads, other)
    )
    assert data_equivalence(one[:29], two[:29], exact=True)
    assert not data_equivalence(one[29], two[29])


def test_an_episode_starts_on_a_seeded_day_and_has_the_length_asked_for(scenario):
    env = cellease.Environment(scenario, "m1")
    days = [env.reset(seed=seed, options={"days": 2})[1]["first_day"] for seed in [*range(30), 0]]
    assert (set(days), days[-1]) == ({0, 1, 2, 3}, days[0])
    assert {env.reset()[1]["first_day"] for _ in range(30)} == {0, 1, 2, 3}
    steps = play(env, options={"days": 2, "first_day": 1})
    assert (len(steps), steps[-1][2:4], steps[0][0]["weekday"]) == (47, (False, True), 1)
    steps = play(env)
    assert (len(steps), steps[-1][2:4]) == (119, (True, False))
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0, 0, 0, 0])


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning", "ignore:.*fork:RuntimeWarning")
@pytest.mark.parametrize("mode", ["sync", "async"])
def test_vector_wrappers_give_what_one_environment_gives(scenario, mode):
    envs = gymnasium.make_vec(ID, 2, mode, scenario=scenario)
    try:
        envs.reset(seed=[4, 5], options={"days": 0.125})
        rewards = [envs.step(np.ones((2, 4), np.int8))[1] for _ in range(5)]
    finally:
        envs.close()
    env = cellease.Environment(pickle.loads(pickle.dumps(scenario)))
    env.reset(seed=5, options={"days": 0.125})
    expected = [env.step([1] * 4)[1] for _ in range(2)]
    env.reset()
    assert [row[1] for row in rewards] == [*expected, 0, *(env.step([1] * 4)[1] for _ in range(2))]


def test_bad_arguments_are_named(scenario):
    env = cellease.Environment(scenario)
    env.reset()
    for call, message in [
        (lambda: cellease.Environment("scenario.toml"), "cellease.load"),
        (lambda: cellease.Environment(scenario, "m9"), "unknown macro 'm9'"),
        (lambda: cellease.Environment(scenario, overload_penalty=-1), "at least 0"),
        (lambda: env.reset(options={"day": 1}), "unknown option 'day'"),
        (lambda: env.reset(options={"days": 6}), "traffic's 5 days"),
        (lambda: env.reset(options={"days": 2, "first_day": 4}), "from 0 to 3"),
        (lambda: env.step([1, 0]), r"'m0' at 2025-01-06T01:00.*not shape \(2,\)"),
    ]:
        with pytest.raises(cellease.InputError, match=message):
            call()


@pytest.mark.parametrize(
    "imports",
    [
        "import cellease; assert 'gymnasium' not in sys.modules; import gymnasium",
        "import gymnasium, cellease",
    ],
)
def test_it_is_registered_whichever_is_imported_first(imports):
    code = f"import sys; {imports}; gymnasium.spec({ID!r}); assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_without_gymnasium_only_the_environment_is_refused(monkeypatch, scenario):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "cellease.api.environment", raising=False)
    names = {}
    exec("from cellease import *", names)
    with pytest.raises(ImportError, match="gym extra"):
        names["Environment"](scenario)


def test_it_plays_the_demo_with_no_arguments(tmp_path):
    env = gymnasium.make(ID, render_mode=None)
    loaded = cellease.Environment(cellease.load(write_demo(tmp_path)))
    assert data_equivalence(play(env, 1, {"days": 1}), play(loaded, 1, {"days": 1}))
    with pytest.raises(cellease.InputError, match="must be None"):
        cellease.Environment(render_mode="human")


def test_no_episode_passes_the_last_day(scenario):
    env, options = cellease.Environment(scenario), {"days": 2, "last_day": 2}
    assert {env.reset(seed=s, options=options)[1]["first_day"] for s in range(30)} == {0, 1}
    steps = play(env, options={"first_day": 1, "last_day": 2})
    assert (len(steps), *steps[-1][2:4]) == (47, False, True)
    for wrong in ({"last_day": 5}, {"last_day": 0, "days": 2}, {"last_day": 1, "first_day": 2}):
        with pytest.raises(cellease.InputError, match="it must be"):
            env.reset(options=wrong)


def test_an_episode_may_play_another_macro(scenario):
    env = cellease.Environment(scenario)
    names = {env.reset(seed=s, options={"macro": "random"})[1]["macro"] for s in range(20)}
    assert len(names) == 2
    for name in names:
        steps = play(env, options={"macro": name})
        assert data_equivalence(steps, play(cellease.Environment(scenario, name)))
        assert all(step[0] in env.observation_space for step in steps)
    assert env.reset(seed=0)[1]["macro"] == min(names)
    with pytest.raises(cellease.InputError, match="spaces are for 10"):
        cellease.Environment().reset(options={"macro": "suburb"})


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_a_reset_mask_keeps_the_options(scenario, mode):
    envs = gymnasium.make_vec(ID, 2, mode, scenario=scenario)
    envs.reset(seed=0, options={"days": 1, "first_day": 3, "macro": "random"})
    infos = [envs.reset(options={"reset_mask": np.array([True, False])})[1] for _ in range(9)]
    envs.close()
    assert {info["first_day"][0] for info in infos} == {3}
    assert len({info["macro"][0] for info in infos}) == 2
