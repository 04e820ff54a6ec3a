"""What can mislead a fit: steps and cooling."""

import polars as pl
import pytest

import cellease
from cellease.fitting.power_fit import READINGS_STEP
from cellease.notes import of_kind
from tests.fitting.networks import beside_truth, generate
from tests.notes import notes_in


@pytest.mark.parametrize(("step", "is_named"), [(-0.05, True), (0.1, True), (-0.01, False)])
def test_a_step_at_the_rollout_is_no_saving(step, is_named):
    network = generate(1, days=10, rollout_day=4, step=step, by_site=True)
    fit = cellease.fit(network.scenario())
    summary, steps = fit.summary, of_kind(notes_in(fit), READINGS_STEP)
    assert summary.saved_kwh == pytest.approx(network.saved_kwh, rel=0.025)
    assert summary.saved_kwh_low < network.saved_kwh < summary.saved_kwh_high
    assert [len(note.facts["meters"]) for note in steps] == ([12] if is_named else [])


@pytest.mark.parametrize("load_noise", [0.6, 0.1, 0.01])
def test_cooling_is_not_measured_as_load(load_noise):
    network = generate(0, cooling=0.25, load_noise=load_noise)
    fit = cellease.fit(network.scenario())
    load_w = beside_truth(fit, network).filter(figure="load_w")
    holds = pl.col("truth").is_between("low", "high") | (pl.col("source") == "assumed")
    assert load_w.select(holds.mean()).item() > 0.85
    assert fit.summary.saved_kwh_low < network.saved_kwh < fit.summary.saved_kwh_high
    if load_noise >= 0.1:
        assert load_w["value"].mean() == pytest.approx(load_w["truth"].mean(), rel=0.1)
