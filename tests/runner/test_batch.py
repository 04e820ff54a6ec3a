"""A stored batch is taken up only if it is undamaged, and all that it depends on is unchanged."""

from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest

import cellease
from cellease.planning.plan_job import PlanJob
from cellease.runner import batch, runner
from tests.networks import START, random_network, scenario_of, times
from tests.runner.test_runner import assert_same

NETWORK = random_network(0, macros=2, slots=48)
BIDS = pl.DataFrame(
    {
        "tenant": ["x", "y"],
        "cell": ["m0-0", "m0-1"],
        "resource_blocks": [9, 20],
        "price": [0.01, 0.02],
        "start": [START] * 2,
        "end": [START + timedelta(days=2)] * 2,
        "divisible": [False] * 2,
    }
)
PRICES = pl.DataFrame({"time": times(48), "price": [0.002] * 48})
DEARER = PRICES.with_columns(price=pl.Series([0.002] * 47 + [0.003]))


@pytest.fixture(autouse=True)
def a_batch_a_macro(monkeypatch):
    monkeypatch.setattr(runner, "BATCH_LOADS", 240)


def scenario(electricity=PRICES, spectrum=PRICES, bids=BIDS, policy=None, zone="UTC", **frames):
    """Each table is a frame, so that a change to it leaves the settings as they were."""
    return scenario_of(
        NETWORK | frames,
        electricity={"file": electricity},
        spectrum={"file": spectrum},
        demand={"bids": bids},
        policy=policy or {},
        timezone=zone,
    )


CHANGES = {
    "an electricity price": {"electricity": DEARER},
    "a spectrum price": {"spectrum": DEARER},
    "a bid's price": {"bids": BIDS.with_columns(pl.col("price") * 2)},
    "a bid's size": {"bids": BIDS.with_columns(resource_blocks=5)},
    "a bid's cell": {"bids": BIDS.with_columns(cell=pl.Series(["m0-0", "m0-2"]))},
    "a bid's tenant": {"bids": BIDS.with_columns(tenant=pl.Series(["y", "x"]))},
    "a tenant's name": {"bids": BIDS.with_columns(tenant=pl.Series(["x", "z"]))},
    "a bid's start": {"bids": BIDS.with_columns(start=START + timedelta(days=1))},
    "a bid's end": {"bids": BIDS.with_columns(end=START + timedelta(days=1))},
    "a bid's divisibility": {"bids": BIDS.with_columns(divisible=True)},
    "a load": {"traffic": NETWORK["traffic"].with_columns(m0=0.5)},
    "a cell's power": {"cells": NETWORK["cells"].with_columns(idle_w=200)},
    "a protected cell": {
        "cells": NETWORK["cells"].with_columns(protected=pl.col("cell") == "m0-0")
    },
    "a setting": {"policy": {"macro_limit": 0.8}},
    "the time zone": {"zone": "Asia/Tokyo"},
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_input_is_planned_again(tmp_path, change):
    cellease.plan(scenario(), work_dir=tmp_path)
    changed = scenario(**CHANGES[change])
    assert_same(cellease.plan(changed, work_dir=tmp_path), cellease.plan(changed))
    assert len(list(tmp_path.iterdir())) > 2


def test_what_is_not_in_a_table_names_a_batch_too(tmp_path, monkeypatch):
    network = scenario(policy={"keep_awake": [{"cells": ["m0-0"]}]})._network.of_macros(range(1))
    (rule, *_), first = network.keep_awake_rules, batch.Batch(network, PlanJob("optimal"), True)
    networks = [
        replace(network, timeline=replace(network.timeline, start=0)),
        replace(network, keep_awake_rules=(replace(rule, cells=~rule.cells),)),
        replace(
            network,
            keep_awake_rules=(
                replace(rule, period=rule.period.model_copy(update={"last": START})),
            ),
        ),
    ]
    jobs = [PlanJob("d-type"), PlanJob("optimal", gap=0.1), PlanJob("optimal", seed=1)]
    batches = [first, first._replace(keep=False), *(first._replace(job=job) for job in jobs)]
    batches += [first._replace(network=other) for other in networks]
    folders = {each.folder_in(tmp_path) for each in batches}
    assert len(folders) == len(batches)
    assert first.folder_in(tmp_path) in folders
    monkeypatch.setattr(batch, "__version__", "99")
    assert first.folder_in(tmp_path) not in folders


def zero_a_stretch(path):
    content = path.read_bytes()
    third = len(content) // 3
    path.write_bytes(content[:third] + bytes(60) + content[third + 60 :])
    assert path.read_bytes() != content


@pytest.mark.parametrize(
    "damage", [zero_a_stretch, lambda path: path.unlink(), lambda path: path.write_bytes(b"")]
)
def test_a_batch_with_any_file_damaged_is_planned_again(tmp_path, damage):
    expected = cellease.plan(scenario())
    cellease.plan(scenario(), work_dir=tmp_path)
    damaged, intact = sorted(tmp_path.iterdir())
    written = intact.stat().st_mtime_ns
    for path in sorted(damaged.iterdir()):
        content = path.read_bytes()
        damage(path)
        assert_same(cellease.plan(scenario(), work_dir=tmp_path), expected)
        assert path.suffix != ".parquet" or path.read_bytes() == content
    assert intact.stat().st_mtime_ns == written


def test_a_changed_carbon_intensity_is_planned_again(tmp_path):
    for grams in (100, 300):
        intensity = pl.DataFrame({"time": times(48), "intensity": grams})
        changed = scenario_of(NETWORK, carbon={"file": intensity})
        summary = cellease.plan(changed, work_dir=tmp_path).summary
        assert summary.co2_saved_kg == pytest.approx(summary.energy_saved_kwh * grams / 1000)
