"""The choice of a trial's sites."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.api.trials import _measures
from cellease.nodes.change_request import NODES
from cellease.trials.differences import Design, difference
from cellease.trials.pilot_job import TOO_SMALL
from tests.notes import facts_of, kinds_in
from tests.trials.generated import generate

pytestmark = pytest.mark.filterwarnings("ignore::cellease.InputWarning")


def history(sites=40, noise=1.0):
    made = generate(sites=sites, before=14, after=2, noise=noise)
    traffic = made.traffic.filter(pl.col("time").dt.day() < 17)
    return made, made.scenario(traffic)


def test_pairs_are_whole_like_sites_from_quiet_to_busy_and_follow_the_seed():
    made, scenario = history()
    first, same, other = (cellease.pilot(scenario, made.sheet, 5, seed=x) for x in (0, 0, 1))
    groups = first.tables["pilot"]
    assert groups.columns == ["macro", "site", "pair", "group"]
    assert groups.equals(same.tables["pilot"])
    assert not groups.equals(other.tables["pilot"])
    assert groups.group_by("pair", "group").len()["len"].to_list() == [2] * 10
    assert groups["site"].n_unique() == 10
    assert set(first.tables["thresholds"]["macro"]) == set(groups.filter(group="pilot")["macro"])
    loads = made.traffic.join(made.cells, on="cell").group_by("site").agg(pl.mean("load"))
    pairs = groups.join(loads, on="site").group_by("pair")
    ends = pairs.agg(low=pl.min("load"), high=pl.max("load"))
    assert (ends["high"] / ends["low"]).max() < 1.1
    assert ends["low"].min() < loads["load"].quantile(0.25)
    assert ends["high"].max() > loads["load"].quantile(0.75)
    predicted = {x["measure"]: x["predicted"] for x in first.summary.measures}
    assert predicted["modelled_kwh"] == pytest.approx(-5 * 2 * 0.4, rel=0.02)


def test_rare_profiles_are_covered():
    made, scenario = history()
    site = pl.col("macro").str.split("-").list.first()
    rare = {"s1": 2, "s20": 2, "s7": 3, "s31": 3}
    sheet = made.sheet.with_columns(profile=site.replace_strict(rare, default=1))
    assert set(cellease.pilot(scenario, sheet, 3).tables["thresholds"]["profile"]) == set("123")


def test_the_unset_number_of_sites_is_the_fewest_that_will_do():
    made, scenario = history()
    trial = cellease.pilot(scenario, made.sheet)
    sites = trial.summary.pilot_sites
    assert TOO_SMALL not in kinds_in(trial)
    assert TOO_SMALL in kinds_in(cellease.pilot(scenario, made.sheet, sites - 1))
    assert cellease.pilot(scenario, made.sheet, days=2).summary.pilot_sites > sites


def test_a_network_that_is_too_small_says_so():
    made, scenario = history(sites=5, noise=3)
    assert facts_of(cellease.pilot(scenario, made.sheet), TOO_SMALL)["most"] == 2
    with pytest.raises(cellease.InputError, match="6 sites need loads and thresholds; 5 have"):
        cellease.pilot(scenario, made.sheet, 3)
    with pytest.raises(cellease.InputError, match="sites is 0"):
        cellease.pilot(scenario, made.sheet, 0)


def test_the_change_request_is_for_the_pilot_sites_alone():
    made, scenario = history(sites=8)
    sheet = made.sheet.with_columns(order=None, sleep_after_minutes=0)
    trial = cellease.pilot(scenario, sheet, 2, node="3gpp")
    sites = set(trial.tables["pilot"].filter(group="pilot")["site"])
    assert {cell.split("-")[0] for cell in trial.tables["changes"]["cell"]} == sites


def test_todays_values_give_a_rollback_for_the_pilot_sites_alone():
    made, scenario = history(sites=8)
    sheet = made.sheet.with_columns(order=None)
    today = cellease.pilot(scenario, sheet.with_columns(sleep_below_load=0.1), 4, node="3gpp")
    current = today.tables["changes"].pivot("parameter", index="cell", values="new")
    tables = cellease.pilot(scenario, sheet, 4, node="3gpp", current=current).tables
    assert set(tables["changes"].select("old", "new").rows()) == {("1000", "10000")}
    assert set(tables["rollback"].select("old", "new").rows()) == {("10000", "1000")}
    assert set(tables["rollback"]["cell"]) == set(tables["thresholds"]["cell"])
    with pytest.raises(cellease.InputError, match="node is not given"):
        cellease.pilot(scenario, sheet, current=current)


@pytest.mark.parametrize("node", [None, *NODES])
def test_verify_predicts_what_pilot_did_whatever_the_scenarios_minimum_times(node):
    made = generate(sites=8, before=14, after=7)
    loads = {"sleep_below_load": 0.07, "sleep_below_macro_load": 0.3, "wake_above_macro_load": 0.3}
    sheet = made.sheet.with_columns(order=None, to=pl.lit("12:00"), sleep_after_minutes=1, **loads)
    sheet = sheet.with_columns(sleep_below_load=pl.Series([0.0, 0.07] * 8))
    policy = {"min_sleep_minutes": 300, "min_awake_minutes": 300}
    before = made.traffic.filter(pl.col("time").dt.day() < 17)
    said = cellease.pilot(made.scenario(before, policy=policy), sheet, 3, node=node)
    groups, sheet = said.tables["pilot"], said.tables["thresholds"]
    for scenario in (made.scenario(policy=policy), made.scenario()):
        found = cellease.verify(scenario, groups, made.day, sheet)
        ours, theirs = (
            {x["measure"]: x["predicted"] for x in trial.summary.measures if "kwh" in x["measure"]}
            for trial in (said, found)
        )
        assert ours == pytest.approx(theirs)


def test_the_smallest_effect_is_found_in_about_four_trials_of_five():
    """Errors last for days, and half of the pilot sites lose while the others gain."""
    made, random, found = (
        generate(sites=120, before=14, after=14, loss=0),
        np.random.default_rng(0),
        [],
    )
    before = made.traffic.filter(pl.col("time").dt.day() < 17)
    said = cellease.pilot(made.scenario(before, has_meters=False), made.sheet, 6).summary.measures
    share = next(x["smallest_effect"] / x["observed"] for x in said if x["measure"] == "throughput")
    past = _measures(made.scenario(has_meters=False), made.day, [])
    values = past.tables["throughput"]
    for _ in range(200):
        own, pilot = values[random.permutation(120)[:12]], np.arange(12) < 6
        unequal = np.array([5, -5] * 3 + [0] * 6)
        own[:, 14:] *= 1 - share * pilot[:, None]
        own[:, 14:] += unequal[:, None]
        design = Design(pilot, ~pilot, past.is_off, past.before, ~past.before)
        x = difference("throughput", own, design)
        found.append(x.observed + x.reach < x.expected)
    assert 0.68 < np.mean(found) < 0.92


def test_chance_decides_which_site_of_a_pair_is_the_pilot():
    made, scenario = history(sites=2)
    tables = (cellease.pilot(scenario, made.sheet, 1, seed=x).tables["pilot"] for x in range(6))
    assert {x.filter(group="pilot")["site"][0] for x in tables} == {"s0", "s1"}


def test_the_prediction_follows_the_sheet_where_the_scenario_keeps_cells_awake():
    made = generate(sites=4, noise=0)
    scenario = made.scenario(policy={"keep_awake": [{"from": "04:00", "to": "06:00"}]})
    measures = cellease.verify(scenario, made.groups, made.day, made.sheet).summary.measures
    predicted = {x["measure"]: x["predicted"] for x in measures}
    assert predicted["modelled_kwh"] == pytest.approx(made.truth["modelled_kwh"])
