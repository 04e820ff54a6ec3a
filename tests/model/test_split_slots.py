"""Recorded slots, split into parts with generated variation."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import cellease
from cellease.api.backtesting import with_warmup
from cellease.control.replay import Replay
from cellease.errors import note_of
from cellease.model.split_slots import DOES_NOT_DIVIDE, NOT_SPLIT, SPLIT, in_parts, part_weights
from cellease.model.timeline import Timeline
from cellease.runner.runner import Runner
from tests.networks import START, one_macro, random_network, read_summary, times, write_scenario
from tests.notes import facts_of, kinds_in


def scenario_of(frames, minutes=15, traffic=None, **keys):
    traffic = {"file": frames["traffic"], "split_minutes": minutes, **(traffic or {})}
    return cellease.Scenario(frames["cells"], traffic, **{"electricity": {"price": 0.2}, **keys})


def split(loads, parts=4, start=0):
    timeline = Timeline(start, 3600 // parts, parts * len(loads), "Europe/Rome")
    names = [f"c{n}" for n in range(loads.shape[1])]
    return in_parts(loads, part_weights(loads, names, timeline, parts))


LOADS = st.floats(0, 1) | st.sampled_from([0.0, 1.0, np.nan])


@settings(max_examples=60)
@given(
    arrays(float, st.tuples(st.integers(1, 60), st.integers(1, 3)), elements=LOADS),
    st.sampled_from([2, 4, 6, 30]),
    st.sampled_from([-86_400, 0, 1_743_285_600]),  # The last is hours before a clock change.
)
def test_parts_keep_the_mean_the_range_and_the_gaps(loads, parts, start):
    short = split(loads, parts, start).reshape(len(loads), parts, -1)
    np.testing.assert_allclose(short.mean(axis=1), loads, atol=1e-12)
    assert (np.isnan(short) == np.isnan(loads)[:, None]).all()
    assert not ((short < 0) | (short > 1)).any()


def test_loads_that_repeat_every_day_get_no_noise_and_follow_their_curve():
    def curve(hours):
        return (0.1 + 0.004 * (hours % 24 - 12) ** 2)[:, None]

    quarters = curve((np.arange(96 * 3) + 0.5) / 4)
    short = split(quarters.reshape(-1, 4, 1).mean(axis=1))
    np.testing.assert_allclose(short[4:92], quarters[4:92], atol=1e-7)


def test_the_noise_grows_with_the_roughness_and_half_of_it_is_common():
    loads = 0.4 + np.random.default_rng(0).standard_normal((24 * 60, 2)) * [0.01, 0.04]
    within = split(loads) - loads.repeat(4, axis=0)
    spread = within.std(axis=0) * (4 / 3) ** 0.5
    assert spread == pytest.approx([0.014, 0.056], rel=0.08)
    assert np.corrcoef(within.T)[0, 1] == pytest.approx(0.5, abs=0.06)


@settings(max_examples=8)
@given(st.permutations(range(8)), st.sets(st.sampled_from(["m0", "m1"]), min_size=1))
def test_parts_depend_on_neither_the_order_of_cells_nor_other_macros(order, macros):
    def parts_by_cell(cells):
        network = scenario_of(frames | {"cells": cells})._network.split()
        loads = np.hstack([network.demand(row) for row in network.cells.macro_rows])
        return dict(zip(network.cells.names, loads.T.tolist(), strict=True))

    frames = random_network(1, macros=2, cells=3, slots=50)
    some = frames["cells"][order].filter(pl.col("cell").str.head(2).is_in(macros))
    whole = parts_by_cell(frames["cells"])
    assert parts_by_cell(some) == {cell: whole[cell] for cell in some["cell"]}


@pytest.mark.parametrize("lead_minutes", [0, 15, 60])
def test_the_warmup_learns_nothing_from_later_loads(lead_minutes):
    def history(loads):
        network = scenario_of(one_macro(["micro"], loads))._network
        network, job = with_warmup(network, 0.01, 2, lead_minutes, None)
        return Replay.of(network, 0, job.options).history

    loads = np.random.default_rng(2).uniform(0.1, 0.6, (72, 2))
    assert len(history(loads)) == 192 - lead_minutes // 15
    assert (history(loads) == history(np.vstack([loads[:48], 1 - loads[48:]]))).all()


def test_recorded_sleep_covers_all_parts_and_the_restored_demand_keeps_its_mean():
    loads = np.random.default_rng(3).uniform(0.2, 0.5, (72, 2))
    is_night = np.arange(72) % 24 < 5
    loads[is_night, 1] = np.nan
    frames = one_macro(["rrh"], loads)
    frames["traffic"] = frames["traffic"].fill_nan(None)
    scenario = scenario_of(frames, traffic={"blank": "asleep"})
    hours, quarters = scenario._network, scenario._network.split()
    demand, recorded = quarters.demand(0), quarters.recorded(0)
    assert (recorded["asleep"][:, 1] > 0).tolist() == is_night.repeat(4).tolist()
    assert (demand[is_night.repeat(4), 1] > 0).all()
    assert (demand == recorded["load"])[~is_night.repeat(4)].all()
    np.testing.assert_allclose(demand.reshape(72, 4, 2).mean(axis=1), hours.demand(0))
    ours, unsplit = (
        cellease.backtest(x, warmup_days=2).summary
        for x in (scenario, scenario_of(frames, 0, {"blank": "asleep"}))
    )
    assert ours.as_operated_asleep_share == pytest.approx(5 / 24)
    for key in ("as_operated_saved_kwh", "restored_rb_hours", "all_awake_kwh"):
        assert getattr(ours, key) == pytest.approx(getattr(unsplit, key)), key


def test_prices_carbon_rules_and_demand_are_those_of_each_part():
    frames, steps = random_network(4, cells=1, slots=72), np.arange(288) % 4
    scenario = scenario_of(
        frames,
        electricity={
            "file": pl.DataFrame({"time": times(288, 15), "price": 0.1 + steps / 10}),
            "unit": "EUR/kWh",
        },
        carbon={"file": pl.DataFrame({"time": times(288, 15), "intensity": 100.0 + steps})},
        spectrum={"price": 0.001},
        demand={"share": 0.5},
        policy={"keep_awake": [{"cells": ["m0-0"], "from": "07:30", "to": "08:15"}]},
    )
    network = scenario._network.split()
    loads = network.demand(0)
    macro = network.macro(0, loads, network.load_statistics(0, loads))
    assert macro.electricity_price == pytest.approx(0.1 + steps / 10)
    assert macro.carbon_intensity == pytest.approx(100 + steps)
    assert np.flatnonzero(macro.keep_awake[:96]).tolist() == [30, 31, 32]
    asked = 0.5 * 75 * frames["traffic"]["m0-0"].to_numpy()
    assert macro.demand_rb.reshape(72, 4).mean(axis=1) == pytest.approx(asked)


def test_batches_and_threads_change_nothing(tmp_path):
    network = scenario_of(random_network(5, macros=3, cells=2, slots=72))._network
    network, job = with_warmup(network, 0.05, 2, 0, None)
    whole = Runner(1).run(network, job)
    batches = replace(Runner(2, work_dir=tmp_path), batch_cells=3).run(network, job)
    assert whole.cells.equals(batches.cells)
    assert whole.summary.energy_saved_kwh > 0


@pytest.mark.parametrize("command", [cellease.backtest, cellease.tune, cellease.offer])
def test_replays_split_and_say_so(command):
    result = command(scenario_of(random_network(6, cells=2, slots=72)), warmup_days=2)
    summary = result.summary
    assert (summary.slots, summary.slot_minutes, summary.recorded_slot_minutes) == (96, 15, 60)
    assert result.slots["time"][1] == START + timedelta(days=2, minutes=15)
    assert facts_of(summary, SPLIT) == {"recorded": 60, "minutes": 15}
    assert NOT_SPLIT not in kinds_in(summary)
    assert "generated" in str(summary)


def test_a_plan_does_not_split_and_a_sweep_does_as_its_run():
    scenario = scenario_of(random_network(6, cells=2, slots=72))
    summary = cellease.plan(scenario).summary
    assert (summary.slot_minutes, summary.recorded_slot_minutes) == (60, 60)
    assert SPLIT not in kinds_in(summary)
    table = cellease.sweep(scenario, {"traffic.split_minutes": [0, 15, 60]}, run="tune")
    assert table["slot_minutes"].to_list() == [60, 15, 60]


@pytest.mark.parametrize(("minutes", "is_warned"), [(15, False), (30, True)])
def test_tune_warns_of_long_slots_that_are_not_split(minutes, is_warned):
    frames = random_network(7, cells=1, slots=3 * 1440 // minutes, minutes=minutes)
    assert (NOT_SPLIT in kinds_in(cellease.tune(scenario_of(frames, None)))) == is_warned


@pytest.mark.parametrize("minutes", [25, 120, 60 / 7])
def test_a_length_that_does_not_divide_the_slot_is_refused(minutes):
    with pytest.raises(cellease.InputError) as caught:
        cellease.backtest(scenario_of(random_network(8, slots=72), minutes))
    assert note_of(caught.value, DOES_NOT_DIVIDE).facts == {"minutes": minutes, "recorded": 60}


@pytest.mark.parametrize("minutes", [-15, 0.5, True, "quarter"])
def test_a_length_that_is_none_is_refused(minutes):
    with pytest.raises(cellease.InputError, match="split_minutes"):
        scenario_of(random_network(8), minutes)


def test_the_files_are_labelled_and_check_names_a_bad_length(run, tmp_path):
    frames, out = random_network(9, cells=1, slots=72), tmp_path / "out"
    text = 'cells = "cells.csv"\n[traffic]\nfile = "traffic.csv"\nsplit_minutes = 15\n'
    file = write_scenario(tmp_path, *(frame.write_csv() for frame in frames.values()), text)
    run("offer", file, "--out", out)
    assert str(SPLIT(recorded=60, minutes=15)) in read_summary(out)["warnings"]
    assert "with generated variation" in (out / "report.html").read_text(encoding="utf-8")
    assert "divide" in run("check", file, "--set", "traffic.split_minutes=25", code=2).output


@pytest.mark.parametrize(
    ("minutes", "given", "drafted"),
    [(15, (), None), (30, (), 15), (40, (), None), (60, (), 15), (60, (0,), 0), (60, (10,), 10)],
)
def test_init_drafts_quarters_for_long_slots(run, tmp_path, minutes, given, drafted):
    loads = np.random.default_rng(0).uniform(0.1, 0.6, (2, 100)).round(3)
    columns = {"time": times(100, minutes), "A_1_L800": loads[0], "A_1_L1800": loads[1]}
    pl.DataFrame(columns).write_csv(tmp_path / "export.csv")
    flags = [f"--set=traffic.split_minutes={value}" for value in given]
    flags.append("--pattern=(?P<site>.+)_(?P<sector>.)_(?P<band>.+)")
    run("init", tmp_path / "export.csv", "--out", tmp_path / "study", *flags)
    network = cellease.load(tmp_path / "study" / "scenario.toml")._network
    assert network.settings.traffic.split_minutes == drafted
