"""The check on takers, against a case worked by hand and against whole plans."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.api.check import check_scenario
from cellease.planning import costly_takers as module
from cellease.planning.costly_takers import COSTLY_TAKER, TAKERS_NOT_COMPARED, costly_takers
from tests.networks import one_macro, random_network, scenario_of, write_scenario
from tests.notes import facts_of, kinds_in

CELLS = """\
cell,type,macro,resource_blocks,idle_w,slope,tx_w,sleep_w,protected,takes_offload
m,macro,,100,100,1,100,,,
a,rrh,m,100,100,1,100,20,,
t,rrh,m,100,100,1,300,20,true,{share}
"""
TRAFFIC = "time,m,a,t\n2025-01-06T00:00Z,{m},0.4,0.2\n2025-01-06T01:00Z,{m},0.4,0.2\n"
SCENARIO = 'cells = "cells.csv"\ntraffic = "traffic.csv"\npolicy.objective = "energy"'


def written(folder, share, macro_load):
    return write_scenario(folder, CELLS.format(share=share), TRAFFIC.format(m=macro_load), SCENARIO)


def test_a_loss_worked_by_hand_and_won_back(tmp_path, run):
    """Half of a's 0.4 goes to t, at 200 W more for a full load: 40 W of a's 80, for two hours."""
    path = written(tmp_path, 1, 0.2)
    facts = facts_of(check_scenario(path, {})[0], COSTLY_TAKER)
    assert facts == {"cell": "t", "macro": "m", "loss": pytest.approx(0.08), "unit": "kWh"}
    assert str(COSTLY_TAKER(**facts)) in run("check", path).stderr
    assert cellease.plan(cellease.load(path)).summary.energy_saved_kwh == pytest.approx(0.08)
    written(tmp_path, 0, 0.2)
    assert cellease.plan(cellease.load(path)).summary.energy_saved_kwh == pytest.approx(0.16)
    assert not kinds_in(check_scenario(path, {})[0])


def test_a_costly_taker_that_a_sleep_needs_is_not_named(tmp_path):
    path = written(tmp_path, 1, 0.7)
    assert cellease.plan(cellease.load(path)).summary.energy_saved_kwh > 0
    assert not kinds_in(check_scenario(path, {})[0])


@pytest.mark.filterwarnings("ignore::cellease.InputWarning")
@pytest.mark.parametrize("price", [0.2, -0.2])
@pytest.mark.parametrize("seed", range(4))
def test_the_loss_is_that_of_whole_plans_without_each_taker(seed, price):
    random = np.random.default_rng(seed)
    frames = one_macro(["rrh"] * 3, random.uniform(0.05, 0.5, (6, 4)))
    cells = frames["cells"].with_columns(tx_w=random.uniform(5, 60, 4))

    def scenario(without=None):
        shares = pl.Series([None, *(float(cell != without) for cell in cells["cell"][1:])])
        takers = {"cells": cells.with_columns(takes_offload=shares)}
        return scenario_of(frames | takers, electricity={"price": price})

    optima = {x: cellease.plan(scenario(x)).summary.revenue for x in (None, "c0", "c1", "c2")}
    best = max(optima, key=lambda cell: round(optima[cell], 9))
    found = [(x.facts["cell"], x.facts["loss"]) for x in costly_takers(scenario()._network)]
    assert found == ([(best, pytest.approx(optima[best] - optima[None]))] if best else [])


def test_past_the_limit_of_work_the_costliest_come_first_and_the_rest_are_counted(monkeypatch):
    frames = random_network(0, macros=3, cells=2)
    frames["cells"] = frames["cells"].with_columns(
        takes_offload=pl.Series([None, 1, 0] * 3),
        protected=pl.Series([None, True, False] * 3),
        tx_w=pl.Series([20, 60, 6, 20, 90, 6, 20, 1, 6]),
    )
    monkeypatch.setattr(module, "MOST_WORK", 0)
    taker, rest = costly_takers(scenario_of(frames)._network)
    assert taker.facts["cell"] == "m1-0"
    assert rest == TAKERS_NOT_COMPARED(suspects=2, compared=1)
