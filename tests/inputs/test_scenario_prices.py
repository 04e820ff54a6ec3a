"""How `check` shows a scenario's prices, and which prices are warned of."""

import json

import pytest

import cellease
from cellease.inputs.network_reader import NetworkReader
from cellease.inputs.prices.price_units import UNIT_NOT_STATED
from cellease.inputs.scenario_prices import UNLIKELY_PRICE
from cellease.settings.scenario_keys import Settings
from tests.inputs.prices.test_api_pages import HOURS, RECORDS
from tests.networks import random_network
from tests.notes import kinds_in


def scenario(folder, **keys):
    (folder / "cells.csv").write_text("cell,type,macro\nm,macro,\na,micro,m\n")
    (folder / "traffic.csv").write_text(f"time,m,a\n{HOURS[0]},0.2,0.1\n{HOURS[1]},0.2,0.1\n")
    return {"cells": str(folder / "cells.csv"), "traffic": str(folder / "traffic.csv"), **keys}


def test_check_shows_prices_as_used(tmp_path):
    (tmp_path / "prices.json").write_text(json.dumps(RECORDS))
    keys = scenario(tmp_path, electricity={"file": str(tmp_path / "prices.json")})
    shown = "\n".join(map(str, NetworkReader(None, True).check(Settings(**keys))))
    assert "0.31 at 2025-01-15T00:00:00+00:00, 0.42 at 2025-01-15T01:00:00+00:00" in shown
    assert "0.31 to 0.42 per kWh" in shown


@pytest.mark.parametrize(
    ("electricity", "currency", "is_unlikely"),
    [
        ({"price": 31}, None, True),
        ({"price": 31}, "JPY", False),
        ({"price": 31, "unit": "p/kWh"}, None, False),
        ({"price": 0.31, "unit": "EUR/MWh"}, None, True),
        ({"price": -31}, "EUR", True),
        ({"price": -0.05}, "EUR", False),
        ({"price": 0}, None, False),
    ],
)
def test_a_price_that_no_market_has(tmp_path, electricity, currency, is_unlikely):
    keys = scenario(tmp_path, electricity=electricity, currency=currency)
    assert (UNLIKELY_PRICE in kinds_in(NetworkReader(None).read(Settings(**keys)))) == is_unlikely


@pytest.mark.parametrize(
    ("heading", "kind"), [("price", UNIT_NOT_STATED), ("EUR/kWh", UNLIKELY_PRICE)]
)
def test_high_prices_get_one_warning(tmp_path, heading, kind):
    (tmp_path / "prices.csv").write_text(f"time,{heading}\n{HOURS[0]},80\n{HOURS[1]},90\n")
    keys = scenario(tmp_path, electricity={"file": str(tmp_path / "prices.csv")})
    kinds = kinds_in(NetworkReader(None).read(Settings(**keys)))
    assert kinds & {UNIT_NOT_STATED, UNLIKELY_PRICE} == {kind}


@pytest.mark.filterwarnings("error::cellease.InputWarning")
def test_the_default_price_is_warned_of_only_where_it_shapes_the_plan():
    keys = {"policy": {"objective": "energy"}, "carbon": {"intensity": 200}}
    scenario = cellease.Scenario(**random_network(0), **keys)
    cellease.sweep(scenario, {"policy.objective": ["energy", "carbon"]})
    with pytest.warns(cellease.InputWarning, match="no electricity price is set"):
        cellease.sweep(scenario, {"policy.objective": ["energy", "revenue"]})
