"""What can mislead a fit: clocks, units, other load, steps and cooling."""

import numpy as np
import polars as pl
import pytest

import cellease
from cellease.inputs.meters.meter_units import unit_in
from tests.fitting.networks import beside_truth, generate


def with_readings(network, *changes, **columns):
    return network._replace(readings=network.readings.with_columns(*changes, **columns))


@pytest.mark.parametrize(("minutes", "shift"), [(60, 60), (60, -480), (30, 330), (15, -45)])
def test_a_clock_that_is_off_is_found_and_can_be_set(minutes, shift):
    network = generate(0, sites=1, minutes=minutes, by_site=True)
    early = with_readings(network, pl.col("time").dt.offset_by(f"{-shift}m"))
    found = cellease.fit(early.scenario()).summary
    stated = cellease.fit(early.scenario(meters={"shift_minutes": shift})).summary
    assert found.shift_minutes == stated.shift_minutes == shift
    assert found.saved_kwh == stated.saved_kwh == pytest.approx(network.saved_kwh, rel=0.05)
    assert ["clock" in str(summary.warnings) for summary in (found, stated)] == [True, False]
    assert cellease.fit(early.scenario(meters={"shift_minutes": 0})).summary.error > 2 * found.error


@pytest.mark.parametrize(
    "world",
    [{"noise": 0.3}, {"cooling": 0.4, "load_noise": 0.02, "rollout_day": 9}, {"memory": 0.9}],
)
def test_no_shift_is_found_in_aligned_data(world):
    shifts = [cellease.fit(generate(s, sites=1, **world).scenario()).summary for s in range(8)]
    assert [summary.shift_minutes for summary in shifts] == [0] * 8


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        *[(text, "kW") for text in ("Power (kW)", "power_kw", "AvgKW", "Mean kilowatts")],
        *[
            (text, "kWh")
            for text in ("kW\u00b7h", "Energy [KWH]", "EnergykWh", "kW h", "15min (kWh)")
        ],
        *[(text, "W") for text in ("Power W", "watts", "PowerW")],
        *[(text, "Wh") for text in ("Energy (Wh)", "EnergyWh")],
        *[(text, "MWh") for text in ("MWh", "energy_mwh")],
        *[(text, "?") for text in ("mW", "(mWh)", "0.1 kWh", "(10Wh)", "kWh x100", "kWh/day")],
        *[(text, "?") for text in ("MW", "GWh", "Peak power (kW)", "W or kWh")],
        *[(text, None) for text in ("Energy", "kVAh", "Power", "Flow")],
    ],
)
def test_every_word_and_prefix_of_a_unit_counts(heading, unit):
    assert unit_in(heading) == unit


@pytest.mark.parametrize(("heading", "factor"), [("P (kW)", 2e-3), ("E (MWh)", 1e-6)])
def test_a_file_of_the_only_meter_needs_no_name_for_it(heading, factor):
    network = generate(0, sites=1, by_site=True, minutes=30)
    readings = network.readings.select("time", (factor * pl.col("energy")).alias(heading))
    fit = cellease.fit(network._replace(readings=readings).scenario(meters={"unit": None}))
    assert fit.summary.metered_kwh == pytest.approx(network.readings["energy"].sum() / 1000)


def test_a_meter_may_be_named_na_and_times_may_jitter():
    network = generate(0, sites=14)
    rename = pl.col("meter").replace("s0-1", "NA")
    jitter = pl.duration(seconds=pl.int_range(pl.len()) * 7 % 19 - 9)
    changed = with_readings(network, rename, time=pl.col("time") + jitter)
    fit = cellease.fit(changed._replace(cells=network.cells.with_columns(rename)).scenario())
    assert fit.meters["meter"][1] == "NA"
    assert fit.summary.saved_kwh == pytest.approx(
        cellease.fit(network.scenario()).summary.saved_kwh
    )


def test_other_load_on_the_meter_does_not_raise_a_saving_that_is_not_measured():
    network = generate(0, by_site=True, rollout_day=9, other_w=400)
    fit = cellease.fit(
        network._replace(cells=network.cells.with_columns(type=pl.lit("lte-4t"))).scenario()
    )
    assert fit.cells["idle_w"].mean() > 350
    assert np.allclose(fit.cells["idle_w"] - fit.cells["sleep_w"], 214.08 - 127.93)
    assert "this fit cannot tell what sleep saves in 36 cells" in str(fit.summary.warnings)


@pytest.mark.parametrize(("step", "is_named"), [(-0.05, True), (0.1, True), (-0.01, False)])
def test_a_step_at_the_rollout_is_no_saving(step, is_named):
    network = generate(1, days=10, rollout_day=4, step=step, by_site=True)
    summary = cellease.fit(network.scenario()).summary
    assert summary.saved_kwh == pytest.approx(network.saved_kwh, rel=0.025)
    assert summary.saved_kwh_low < network.saved_kwh < summary.saved_kwh_high
    assert ("12 meters step up or down" in str(summary.warnings)) == is_named


def test_a_meter_that_reads_0_is_named_and_saves_nothing():
    network = generate(0, sites=3)
    is_dead = (pl.col("meter") == "s1-1") & (pl.col("time").dt.day() > 8)
    fit = cellease.fit(with_readings(network, energy=pl.col("energy") * ~is_dead).scenario())
    assert "72 readings of 0, which an awake radio cannot draw, from 1 meter: 's1-1'" in str(
        fit.summary.warnings
    )
    assert fit.summary.error < 0.03
    assert fit.summary.saved_kwh < network.saved_kwh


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


def test_readings_without_sleep_are_the_control_for_the_models_own_error():
    """A third of all readings are 15% high. The robust fit leaves them out, but they are real."""
    network = generate(0, days=12, noise=0.03)
    is_high = np.random.default_rng(0).random(network.readings.height) < 0.3
    summary = cellease.fit(
        with_readings(network, energy=pl.col("energy") + 30 * is_high).scenario()
    ).summary
    assert summary.saved_kwh == pytest.approx(network.saved_kwh, rel=0.01)


@pytest.mark.parametrize("by_site", [False, True])
def test_readings_that_are_all_0_are_refused(by_site):
    network = with_readings(generate(0, sites=2, days=2, by_site=by_site), energy=0.0)
    with pytest.raises(cellease.InputError, match="every reading is 0"):
        cellease.fit(network.scenario())
