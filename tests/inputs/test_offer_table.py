"""Reading contracts."""

from datetime import UTC, datetime

import numpy as np
import pytest

import cellease
from cellease.api.scenario import network_of
from cellease.inputs.offer_table import NO_PRICE
from cellease.market.clearing import recorded_macro
from cellease.tables.headers import COLUMNS_NOT_USED
from tests.networks import one_macro, scenario_of
from tests.notes import facts_of

HEADER = "cell,from,to,tenant,price,resource_blocks,start,end"
MONDAY = datetime(2025, 1, 6, tzinfo=UTC)


def signed(tmp_path, *rows, header=HEADER, **keys):
    (path := tmp_path / "signed.csv").write_text("\n".join([header, *rows]), "utf-8")
    network = one_macro(["rrh", "rrh"], np.full((72, 3), 0.1), start=MONDAY)
    return scenario_of(network, contracts={"file": str(path)}, **keys)


def test_a_contract_holds_the_nights_that_start_on_its_dates(tmp_path):
    rows = "c1,23:00,02:00,Acme,0.5,30,2025-01-07,2025-01-07", "c1,00:00,01:00,Bolt,2,45,,"
    network = network_of(signed(tmp_path, *rows))
    macro = recorded_macro(network.of_macros(range(1)).by_name, 0)
    terms = [(x.cell, x.tenant, x.price, x.resource_blocks) for x in macro.contracts]
    assert terms == [("c1", "Acme", 0.5, 30), ("c1", "Bolt", 2, 45)]
    assert np.flatnonzero(macro.contracts[0].slots(macro.timeline)).tolist() == [47, 48, 49]
    column = macro.cell_names.index("c1")
    assert np.flatnonzero(macro.keep_asleep[:, column]).tolist() == [0, 24, 47, 48, 49]
    assert macro.during(macro.timeline.part(48, 72)).keep_asleep.sum() == 2


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c1,03:00,05:00,Bolt,1,46,2025-06-01,", "76 are promised at once; see .*row 2"),
        ("c1,07:00,08:00,Bolt,1,76,,", "has 75 resource blocks"),
        ("c1,07:00,08:00,Bolt,1,0,,", "no resource_blocks"),
        ("c1,07:00,08:00,Bolt,1,,2025-02-02,2025-02-01", "before the start"),
        ("c1,07:00,08:00,Bolt,1,,2025-02-02 07:00,", "no time of day"),
        ("c1,07:00,08:00,Bolt,€1,,,", "second currency"),
        ("c1,07:00,08:00,Bolt,-1,,,", "must be from 0"),
        ("c1,07:00,08:00,Bolt,#N/A,,,", "price is missing"),
        ("c1,07:00,08:00,,1,,,", "no tenant"),
        ("c1,12:00,13:00,Bolt,1,,2025-01-01,", "keep_awake"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(tmp_path, row, cause):
    policy = {"keep_awake": [{"from": "2026-03-01T12:30", "to": "2026-03-01T14:00"}]}
    with pytest.raises(cellease.InputError, match=f"signed.csv, row 3: .*{cause}"):
        signed(tmp_path, "c1,23:00,04:00,Acme,1,30,,", row, policy=policy)


def test_tenants_may_follow_each_other_on_all_of_a_cell(tmp_path):
    rows = "c1,01:00,04:00,Acme,1,,,2025-01-06", "c1,01:00,04:00,Bolt,1,,2025-01-07,"
    assert len(network_of(signed(tmp_path, *rows)).contracts["c1"]) == 2


def test_an_unused_column_and_a_missing_price_are_named(tmp_path):
    header = "cell,from,to,tenant,signer"
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        signed(tmp_path, "c1,01:00,04:00,Acme,x", header=header, spectrum=None, demand=None)
    assert facts_of(caught, COLUMNS_NOT_USED)["columns"] == ("signer",)
    assert facts_of(caught, NO_PRICE)["place"].endswith("row 2")


@pytest.mark.parametrize("key", ["contracts", "meters"])
def test_none_stands_for_no_table(key):
    frames = one_macro(["rrh"], np.full((3, 2), 0.1))
    assert getattr(network_of(scenario_of(frames, **{key: None})).settings, key) is None


def test_dates_are_not_reported_as_times(tmp_path):
    scenario = signed(tmp_path, "c1,01:00,04:00,Acme,1,,2025-01-07,", timezone="Asia/Tokyo")
    assert "times" not in scenario._reader.findings["contracts"].facts


def test_a_column_of_currencies_must_hold_the_scenarios(tmp_path):
    rows = "c0,01:00,04:00,Acme,1,GBP", "c1,01:00,04:00,Acme,1,EUR"
    with pytest.raises(cellease.InputError, match=r"row 3: .*second currency"):
        signed(tmp_path, *rows, header="cell,from,to,tenant,price,currency")


def test_a_price_is_read_in_the_unit_of_its_heading(tmp_path):
    header = "cell,from,to,tenant,price (cents per RB-hour)"
    [contract] = network_of(signed(tmp_path, "c1,01:00,04:00,Acme,5", header=header)).contracts[
        "c1"
    ]
    assert contract.price == pytest.approx(0.05)
