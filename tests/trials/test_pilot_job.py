"""The choice of a trial's sites."""

import polars as pl
import pytest

import cellease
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
