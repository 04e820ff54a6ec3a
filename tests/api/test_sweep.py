"""One scenario, planned for several values of its keys."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.inputs.demo.demo_files import write_demo
from tests.networks import random_network, scenario_of, write_scenario


def test_each_row_is_the_plan_of_its_values_and_files_are_read_once(tmp_path):
    path = write_scenario(tmp_path)
    vary = {"spectrum.price": np.array([0, 0.01]), "types.rrh.resource_blocks": [20, 75]}
    plans = [
        cellease.plan(cellease.load(path, dict(zip(vary, (price, blocks), strict=True))))
        for price in (0, 0.01)
        for blocks in (20, 75)
    ]
    scenario = cellease.load(path)
    for file in tmp_path.iterdir():
        file.unlink()
    table = cellease.sweep(scenario, vary)
    assert table[:, :2].rows() == [(0, 20), (0, 75), (0.01, 20), (0.01, 75)]
    assert table["revenue"].to_list() == [plan.summary.revenue for plan in plans]
    assert table["revenue"].n_unique() == 4


def test_the_command_takes_numbers_words_and_flags(run, tmp_path):
    flags = [
        *("--vary", "spectrum.price=0,1e-3"),
        *("--vary", "policy.objective=revenue,energy"),
        *("--vary", "policy.count_macro_power=true,false"),
    ]
    run("sweep", write_scenario(tmp_path), "--out", tmp_path / "out", *flags, "--no-report")
    table = pl.read_csv(tmp_path / "out/sweep.csv")
    assert (table.height, table.row(-1)[:3]) == (8, (0.001, "energy", False))


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("spectrum.prise=1,2", "did you mean 'price'"),
        ("policy.macro_limit=0.5,2", "policy.macro_limit is '2'"),
        ("spectrum.price=", "needs a list of values"),
        ("spectrum.price", "write KEY=VALUE"),
    ],
)
def test_a_bad_value_stops_the_sweep_before_it_starts(run, tmp_path, flag, message):
    outcome = run(
        "sweep", write_scenario(tmp_path), "--out", tmp_path / "o", "--vary", flag, code=2
    )
    assert message in outcome.stderr
    assert not (tmp_path / "o").exists()


def test_the_milan_reference_values(network_12):
    table = cellease.sweep(cellease.load(network_12), {"spectrum.price": [0, 0.0002, 0.78]})
    assert table["revenue"].to_list() == pytest.approx([6.997105, 12.933235, 24134.0786], rel=1e-6)


@pytest.mark.parametrize("command", ["backtest", "tune", "offer"])
def test_each_row_is_what_its_command_gives(command):
    frames = random_network(0, macros=2, slots=5 * 24)
    vary = {"risk": [0.01, 0.2], "warmup_days": [3], "policy.macro_limit": [0.9]}
    table = cellease.sweep(scenario_of(frames), vary, run=command)
    scenario = scenario_of(frames, policy={"macro_limit": 0.9})
    for row in table.iter_rows(named=True):
        alone = getattr(cellease, command)(scenario, row["risk"], 3).summary.to_dict()
        keys = "revenue", "overload_share", "hindsight_revenue", "controller"
        assert [row[key] for key in keys] == [alone[key] for key in keys]
    assert table["revenue"].n_unique() == 2


def test_seeds_solvers_and_frames_are_varied_under_short_labels():
    def nothing(problem):
        return problem.values < -1e9

    frames = random_network(0, cells=20, slots=3)
    scenario = scenario_of(frames, solver={"annealing": {"temperature_step": 1}})
    table = cellease.sweep(scenario, {"solver": ["annealing", nothing], "seed": [1, 2]})
    assert table["solver"].to_list() == ["annealing"] * 2 + ["nothing"] * 2
    wanted = [cellease.plan(scenario, "annealing", seed=seed).summary.revenue for seed in (1, 2)]
    assert table["revenue"].to_list() == [*wanted, 0, 0]
    traffic = [random_network(seed, cells=20, slots=3)["traffic"] for seed in (1, 2)]
    table = cellease.sweep(scenario, {"traffic": traffic, "solver": [lambda x: nothing(x)]})
    assert table.select("traffic", "solver").rows() == [
        (f"frame {n}", "function 1") for n in (1, 2)
    ]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--vary", "risk=0.01,0.02"], "'plan' has no risk"),
        (["--vary", "seed=1,2", "--run", "tune"], "'tune' has no seed"),
        (["--vary", "risk=0.01,7", "--run", "tune"], "risk is 7"),
        (["--vary", "risk=0.01", "--run", "tune", "--solver", "a-type"], "takes none"),
    ],
)
def test_an_argument_that_the_run_lacks_is_refused(run, tmp_path, flags, message):
    path = write_demo(tmp_path / "demo")
    assert message in run("sweep", path, *flags, "--out", tmp_path / "out", code=2).stderr
