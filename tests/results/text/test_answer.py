"""The answer that leads a terminal, a notebook and a page."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.results.text.answer import OVERLOADS, WORST_LOSS, basis, cards, harms, sentence
from tests.networks import one_macro, random_network, scenario_of


def figures(summary):
    return {card.key: card.value.replace(",", "") for card in cards(summary)}


def half_asleep_today(minutes):
    """The rrh draws 84 W when idle, and 56 W asleep. Today it sleeps in one slot of two."""
    frames = one_macro(["rrh"], [[0.5, np.nan], [0.5, 0.0]], minutes=minutes)
    frames["traffic"] = {"file": frames["traffic"].fill_nan(None), "blank": "asleep"}
    return cellease.plan(cellease.Scenario(**frames, electricity={"price": 10}))


def test_the_sentence_and_the_cards_give_the_year_over_todays_sleep():
    result = half_asleep_today(720)
    kwh = 365 * 12 * 28 / 1000
    shown = figures(result.summary)
    assert (shown["gain_kwh"], shown["gain_revenue"]) == (f"{kwh:.0f}", f"{10 * kwh:.0f}")
    for text in (sentence(result.summary), str(result.summary), result._repr_html_()):
        assert f"{kwh:.0f} kWh" in text
        assert f"{10 * kwh:,.0f}" in text


def test_a_run_under_one_day_gives_its_own_gain():
    summary = half_asleep_today(60).summary
    assert float(figures(summary)["gain_kwh"]) == pytest.approx(0.028)
    assert "year" not in sentence(summary)
    assert "no year" in cards(summary)[0].note


def test_without_recorded_sleep_the_year_is_over_all_cells_awake():
    frames = one_macro(["rrh"], [[0.5, 0.0]] * 2, minutes=720)
    summary = cellease.plan(cellease.Scenario(**frames, electricity={"price": 10})).summary
    assert figures(summary)["gain_kwh"] == f"{365 * 24 * 28 / 1000:.0f}"


def test_the_interval_stands_beside_the_year():
    summary = cellease.plan(scenario_of(random_network(0, slots=7 * 24))).summary
    words = cards(summary)[0].note.replace(",", "").split()
    low, high = float(words[2]), float(words[4])
    expected = summary.annual_gain_kwh_low, summary.annual_gain_kwh_high
    assert (low, high) == pytest.approx(expected, rel=0.005)


def test_the_basis_tells_fitted_from_assumed_power():
    def told(sources):
        frames = one_macro(["rrh", "rrh"], [[0.5, 0.0, 0.0]] * 2)
        if sources:
            frames["cells"] = frames["cells"].with_columns(saving_source=pl.Series(sources))
        text = basis(cellease.plan(cellease.Scenario(**frames, electricity={"price": 1})).summary)
        return "assumed" in text, "50.0%" in text

    assert told(None) == (True, False)
    assert told(["measured", "measured", "type"]) == (False, False)
    assert told(["measured", "measured", "assumed"]) == (True, True)


def test_overloads_are_counted_as_the_slots_of_the_result_are():
    loads = [[0.1, 0.3]] * 72
    loads[55], loads[60], loads[65] = [0.65, 0.9], [0.9, 0.3], [0.95, 0.3]
    loads[61] = loads[62] = loads[63] = loads[64] = [0.9, 0.3]
    scenario = scenario_of(one_macro(["rrh"], loads), policy={"macro_limit": 0.7})
    result = cellease.backtest(scenario, warmup_days=2)
    status = result.slots["status"].to_list()
    overloaded, alone = status.count("overloaded"), status.count("over_limit")
    assert min(overloaded, alone) > 0
    counts = {"slots": overloaded + alone, "overloaded": overloaded, "on_its_own": alone}
    peak = result.overloads["peak_load"].max()
    assert harms(result.summary) == [OVERLOADS(**counts, peak=peak)]


@pytest.mark.parametrize(("macro_load", "is_shown"), [(0.9, True), (0.8, False)])
def test_the_card_shows_an_overload_that_loses_traffic(macro_load, is_shown):
    """The sleeping rrh adds 0.15 to its macro's load, which is then 1.05 or 0.95."""
    loads = np.full((72, 2), 0.2)
    loads[52, 0] = macro_load
    scenario = scenario_of(one_macro(["rrh"], loads), policy={"macro_limit": 0.9})
    offers = pl.DataFrame({"cell": ["c0"], "from": "02:00", "to": "08:00"})
    summary = cellease.backtest(scenario, warmup_days=2, offers=offers).summary
    assert summary.deepest_overload == pytest.approx(macro_load + 0.15)
    assert (f"{macro_load + 0.15:.0%}" in cards(summary)[-1].note) == is_shown


def test_the_worst_loss_of_throughput_is_named():
    frames = random_network(0, macros=3)
    frames["cells"] = frames["cells"].with_columns(throughput_mbps=50.0)
    summary = cellease.plan(scenario_of(frames)).summary
    (note,) = harms(summary)
    assert note.kind == WORST_LOSS
    assert note.facts["loss"] == max(row["loss"] for row in summary.largest_throughput_losses)
