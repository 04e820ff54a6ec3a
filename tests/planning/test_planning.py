"""CO2 in every result, and as the objective."""

import itertools
import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cellease
from tests.networks import (
    TYPES,
    one_macro,
    random_network,
    read_summary,
    scenario_of,
    times,
    worth,
    write_scenario,
)
from tests.sectors import best_by_brute_force, random_sector, sector_scenario

CARBON = {"objective": "carbon"}


def hourly(grams):
    return {"file": pl.DataFrame({"time": times(len(grams)), "g/kWh": grams})}


def test_by_hand_with_recorded_sleep(tmp_path):
    """An idle RRH saves 84 - 56 W. Today it sleeps in the first hour only."""
    frames = one_macro(["rrh"], [[0.2, np.nan], [0.2, 0.0]])
    frames["traffic"] = {"file": frames["traffic"].fill_nan(None), "blank": "asleep"}
    result = cellease.plan(scenario_of(frames, carbon=hourly([100, 500])))
    summary = result.summary
    assert result.slots["co2_saved_kg"].to_list() == pytest.approx([0.0028, 0.014])
    assert summary.co2_saved_kg == pytest.approx(0.0168)
    assert summary.as_operated_co2_saved_kg == pytest.approx(0.0028)
    assert summary.all_awake_co2_kg == pytest.approx((130 + 0.2 * 94 + 84) * 0.6 / 1000)
    assert "CO2 gain           0.014" in str(summary)
    result.write(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ('"gain_co2_kg">0.014', "CO2, kg", "Carbon intensity"))


def test_counting_carbon_changes_nothing_else():
    frames = random_network(0, macros=2)
    plain = cellease.plan(scenario_of(frames))
    counted = cellease.plan(scenario_of(frames, carbon={"intensity": 0.2, "unit": "kg/kWh"}))
    assert plain.summary.co2_saved_kg is None
    assert "CO2" not in str(plain.summary)
    assert counted.schedule.equals(plain.schedule)
    assert counted.slots.drop("co2_saved_kg").equals(plain.slots)
    assert counted.summary.co2_saved_kg == pytest.approx(0.2 * plain.summary.energy_saved_kwh)
    rows = counted.chart("carbon_intensity").datasets["rows"]
    assert {row["carbon_intensity"] for row in rows} == {200}


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_plan_is_the_best_of_all_schedules(seed):
    random = np.random.default_rng(seed)
    types, loads = random.choice(list(TYPES), 2).tolist(), random.uniform(0, 0.8, (5, 3))
    grams, best = random.choice([0, 30, 900], 5), 0.0
    _, kwh, offload = np.array([list(map(worth, types, row[1:])) for row in loads]).transpose(
        2, 0, 1
    )
    spells = [
        s for s in itertools.product([0, 1], repeat=5) if "010" not in "0" + "".join(map(str, s))
    ]
    for pair in itertools.product(spells, repeat=2):
        asleep = np.transpose(pair)
        if (loads[:, 0] + (asleep * offload).sum(axis=1) <= 1).all():
            best = max(best, (asleep * kwh).sum(axis=1) @ grams / 1000)
    policy = CARBON | {"min_sleep_minutes": 120}
    scenario = scenario_of(one_macro(types, loads), carbon=hourly(grams), policy=policy)
    summary = cellease.plan(scenario).summary
    assert (summary.co2_saved_kg, summary.upper_bound) == pytest.approx((best, best))


@pytest.mark.parametrize("seed", range(3))
def test_a_sector_saves_the_most_in_each_slot_that_emits(seed):
    (carriers, loads), grams = random_sector(seed, cells=3, slots=4), [300, 0, 40, 700]
    best = sum(
        best_by_brute_force(carriers, loads[[n]], price=g / 1000) for n, g in enumerate(grams)
    )
    scenario = sector_scenario(carriers, loads, policy=CARBON, carbon=hourly(grams))
    assert cellease.plan(scenario).summary.co2_saved_kg == pytest.approx(best)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"policy": CARBON}, r"needs \[carbon\]"),
        ({"carbon": {}}, "needs an intensity"),
        ({"carbon": {"intensity": -1}}, "carbon.intensity"),
        (
            {"carbon": {"intensity": 9}, "policy": CARBON | {"switch_cost": 1}},
            '"carbon" cannot weigh',
        ),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(cellease.InputError, match=cause):
        scenario_of(random_network(0), **keys)


def test_resuming_notices_another_intensity(tmp_path):
    scenarios = [scenario_of(random_network(0), carbon=hourly([g] * 12)) for g in (100, 300)]
    low, high = (cellease.plan(s, work_dir=tmp_path).summary.co2_saved_kg for s in scenarios)
    assert high == pytest.approx(3 * low)


def test_studies_show_what_the_scenario_has(run, tmp_path):
    path = write_scenario(tmp_path, scenario='cells = "cells.csv"\ntraffic = "traffic.csv"\n')
    varied = "--vary", "carbon.intensity=100,400", "--vary", "policy.count_macro_power=true,false"
    heading, first, *_ = run("sweep", path, *varied, "--out", tmp_path / "s").stdout.splitlines()
    assert ("leasing" in heading, "kg CO2" in heading, first.split()[1]) == (False, True, "true")
    table = pl.read_csv(tmp_path / "s/sweep.csv")
    expected = table["energy_saved_kwh"] * table["carbon.intensity"] / 1000
    assert table["co2_saved_kg"].to_list() == pytest.approx(expected.to_list())
    run("compare", path, "--set", "carbon.intensity=200", "--out", tmp_path / "c")
    for folder in "sc":
        assert "CO2 saved, kg" in (tmp_path / folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("ignore::cellease.InputWarning")
@pytest.mark.parametrize("command", [cellease.backtest, cellease.tune])
def test_a_backtest_at_one_intensity_is_that_of_energy_in_kg(command):
    frames = random_network(1, slots=72)
    kg, kwh = (
        command(
            scenario_of(frames, carbon={"intensity": 500}, policy={"objective": o}), 0.05, 2
        ).summary
        for o in ("carbon", "energy")
    )
    assert kg.hindsight_co2_saved_kg > kg.co2_saved_kg > 0
    assert [2 * x[1] for x in kg.contenders()] == pytest.approx([x[1] for x in kwh.contenders()])
    assert str(kg).count(" kg") > len(kg.contenders())


def test_the_environment_shows_the_intensity_and_rewards_kg():
    frames = one_macro(["rrh"], [[0.2, 0.0]] * 3)
    env = cellease.Environment(scenario_of(frames, carbon=hourly([100, 500, 40]), policy=CARBON))
    observation, _ = env.reset()
    assert observation in env.observation_space
    assert observation["carbon_intensity"] == [500]
    assert env.step([True])[1] == pytest.approx(0.028 * 0.5)
    assert "carbon_intensity" not in cellease.Environment(scenario_of(frames)).reset()[0]


def test_next_needs_the_intensity_of_its_slot_only(run, tmp_path):
    frames = one_macro(["rrh"], [[0.2, 0.05]] * 48)
    path = write_scenario(tmp_path, *(frame.write_csv() for frame in frames.values()))
    rows = [{"from": "2025-01-08T00:00Z", "to": "2025-01-08T01:00Z", "intensity": 300}]
    (tmp_path / "co2.json").write_text(json.dumps(rows))
    keys = "--set", "carbon.file=co2.json", "--set", "policy.objective=carbon", "--warmup-days", 1
    places = "--state", tmp_path / "state.json", "--out", tmp_path / "o"
    assert "kg of CO2" in run("next", path, *keys, *places, "--now", "2025-01-08 00:00").stdout
    summary = read_summary(tmp_path / "o")
    assert 0 < summary["co2_saved_kg"] == pytest.approx(0.3 * summary["energy_saved_kwh"])
