"""`verify` on generated trials, against effects that are known."""

import json
import warnings
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from typer.testing import CliRunner

import cellease
from cellease.cli import app
from cellease.tables.reader import ROWS_LEFT_OUT
from cellease.trials import verify_job
from cellease.trials.measures import SHARED_METERS
from tests.notes import facts_of, kinds_in
from tests.trials.generated import COLUMNS, KPI, START, TYPE, generate

pytestmark = pytest.mark.filterwarnings("ignore::cellease.InputWarning")
TROUBLES = "trend", "holiday", "gaps", "failure"


def effects(trial):
    return {row["measure"]: row for row in trial.tables["effects"].to_dicts()}


def test_without_noise_every_effect_is_exact_and_as_predicted():
    made = generate(noise=0)
    trial = made.verify(thresholds=made.sheet, kpi=[KPI])
    rows = effects(trial)
    assert {name: rows[name]["effect"] for name in made.truth} == pytest.approx(made.truth)
    for name in ("asleep_share", "modelled_kwh", "metered_kwh"):
        assert rows[name]["predicted"] == pytest.approx(made.truth[name])
    assert rows[KPI]["predicted"] is None
    assert rows["throughput"]["predicted"] < 0
    assert (trial.summary.saving, trial.summary.users) == (
        "as predicted",
        "lost more than predicted",
    )
    assert trial.summary.annual_gain_kwh == pytest.approx(365 * 24 * 0.4, rel=0.03)
    assert not kinds_in(trial)


def test_a_trend_a_holiday_gaps_and_a_failing_site_do_not_bias():
    made = generate(noise=0, troubles=TROUBLES)
    trial = made.verify(kpi=KPI)
    found = {name: effects(trial)[name]["effect"] for name in made.truth}
    assert found == pytest.approx(made.truth, rel=0.05)
    assert facts_of(trial, verify_job.DAYS_LACKING)["sites"] == ("s0",)


def test_noise_makes_it_too_early_and_the_days_that_it_asks_for_settle_it():
    def summary(after):
        return generate(sites=16, before=28, after=after, noise=3, loss=0).verify().summary

    early = summary(2)
    assert early.users == "too early to tell"
    assert early.users_days_needed > 0
    assert summary(28).users == "no large loss beyond the predicted"


def test_the_headline_gives_the_whole_loss_of_throughput(tmp_path):
    trial = generate(noise=0).verify()
    trial.write(tmp_path)
    row = effects(trial)["throughput"]
    headline = (tmp_path / "report.html").read_text().partition("<h1")[2].partition("</h1>")[0]
    assert row["observed"] < row["expected"]
    assert f"{row['observed'] / row['expected'] - 1:+.0%}" in headline


@pytest.mark.parametrize(("end", "verdict"), [("08:00", "less"), ("05:00", "more")])
def test_a_saving_that_differs_from_the_prediction(end, verdict):
    made = generate(noise=0.2)
    trial = made.verify(thresholds=made.sheet.with_columns(to=pl.lit(end)))
    assert trial.summary.saving == f"{verdict} than predicted"


def test_savings_that_differ_by_site_widen_only_the_years_interval():
    made = generate(noise=0)
    made = made._replace(cells=made.cells.with_columns(sleep_w=15 * pl.col("site").rank("dense")))
    trial = cellease.verify(made.scenario(has_meters=False), made.groups, made.day)
    row, year = effects(trial)["modelled_kwh"], trial.summary
    assert row["high"] - row["low"] < 1e-6
    assert year.annual_gain_kwh_high - year.annual_gain_kwh_low > 365


def test_intervals_hold_when_the_prediction_is_wrong():
    holds = []
    for seed in range(8):
        made = generate(seed, sites=10, loss=np.linspace(0, 0.5, 10))
        ends = [f"{1 + n % 11:02}:00" for n in range(made.sheet.height)]
        rows = effects(made.verify(thresholds=made.sheet.with_columns(to=pl.Series(ends))))
        for name in ("metered_kwh", "throughput", "volume"):
            holds.append(rows[name]["low"] <= made.truth[name] <= rows[name]["high"])
    assert np.mean(holds) > 0.85
    for name, row in effects(made.verify()).items():
        assert (row["low"], row["high"]) == (rows[name]["low"], rows[name]["high"])


def test_a_negative_kpi_and_the_volumes_own_heading():
    made = generate(noise=0)
    made = made._replace(traffic=made.traffic.with_columns(dBm=-100 * pl.col(KPI) + 120))
    rows = effects(made.verify(kpi="dBm"))
    assert (rows["dBm"]["expected"], rows["dBm"]["observed"]) == pytest.approx((20, -30))
    assert rows["volume"]["unit"] == "GB a day"


@pytest.mark.parametrize("name", ["**s2-0**", "# s2-0", "Source 2"])
def test_a_site_that_looks_like_a_note_is_not_left_out_in_silence(name, tmp_path):
    made, path = generate(sites=4), tmp_path / "pilot.csv"
    text = made.groups.write_csv().replace("s2-0", name)
    path.write_text(f"{text}macro,group\n# only a comment\nTotal,\n")
    assert facts_of(made._replace(groups=path).verify(), ROWS_LEFT_OUT)["rows"] == ("6",)


@pytest.mark.parametrize("first", ["2025-03-17", "2025-03-24", "2025-10-13", "2025-10-20"])
def test_a_clock_change_before_or_during_the_trial_changes_nothing(first):
    """The generated hours become local ones: an hour is skipped, or comes twice."""
    made, start = generate(noise=0, before=9, after=7), date.fromisoformat(first)

    def local(table):
        moved = pl.col("time") + (start - START.date())
        passes = (
            moved.dt.replace_time_zone("Europe/Berlin", ambiguous=x, non_existent="null")
            for x in ("earliest", "latest")
        )
        return pl.concat(table.with_columns(x) for x in passes).drop_nulls("time").unique()

    made = made._replace(traffic=local(made.traffic), meters=local(made.meters))
    scenario, day = made.scenario(timezone="Europe/Berlin"), start + timedelta(9)
    trial = cellease.verify(scenario, made.groups, day, made.sheet, KPI)
    rows = effects(trial)
    assert {x: rows[x]["effect"] for x in made.truth} == pytest.approx(made.truth, rel=0.02)
    assert rows["metered_kwh"]["predicted"] == pytest.approx(made.truth["metered_kwh"], rel=0.03)
    assert trial.summary.days == 7


def test_a_date_before_the_rollout_names_the_pilot_sites():
    trial = generate()._replace(day="2025-03-08").verify()
    assert len(facts_of(trial, verify_job.UNCHANGED)["sites"]) == 6


def test_a_constant_kpi_has_no_effect_and_a_day_of_few_hours_is_not_counted():
    made = generate()
    is_in_export = pl.col("time") < pl.col("time").max().dt.offset_by("-17h")
    traffic = made.traffic.filter(is_in_export).with_columns(available=100.0)
    trial = made._replace(traffic=traffic).verify(kpi="available")
    assert [effects(trial)["available"][x] for x in ("effect", "low", "high")] == [0, 0, 0]
    assert trial.summary.days == 6


def test_sites_in_the_wrong_group_are_named():
    made = generate()
    swap = {"s0": "control", "s1": "pilot"}
    site = pl.col("macro").str.split("-").list.first()
    groups = made.groups.with_columns(group=site.replace_strict(swap, default=pl.col("group")))
    trial = made._replace(groups=groups).verify()
    assert facts_of(trial, verify_job.UNCHANGED)["sites"] == ("s1",)
    assert facts_of(trial, verify_job.CONTROLS_CHANGED)["sites"] == ("s0",)


def test_groups_that_moved_apart_before_are_named():
    trial = generate(before=4, after=10)._replace(day="2025-03-11").verify()
    assert "throughput" in facts_of(trial, verify_job.MOVED_APART)["names"]


def test_without_recorded_sleep_only_meters_show_the_saving():
    made, columns = generate(noise=0), {"load_column": "load"}
    trial = cellease.verify(made.scenario(columns=columns), made.groups, made.day)
    assert effects(trial).keys() == {"metered_kwh"}
    assert (trial.summary.saving, trial.summary.users) == ("measured", "not measured")
    assert verify_job.NO_SLEEP_RECORDED in kinds_in(trial)
    with pytest.raises(cellease.InputError, match="no recorded sleep, meters"):
        cellease.verify(made.scenario(columns=columns, has_meters=False), made.groups, made.day)


def test_daily_readings_kbps_two_exports_and_split_slots_change_nothing():
    made = generate(noise=0)
    daily = made.meters.group_by("meter", pl.col("time").dt.truncate("1d")).agg(pl.sum("kWh"))
    halves = made.traffic.with_columns(kbps=1000 * pl.col("Mbps"), first=pl.col("cell") < "s4")
    north, south = halves.partition_by("first", include_key=False)
    exports = [{"file": north}, {"file": south, "throughput_column": "kbps"}]
    scenario = cellease.Scenario(
        made.cells,
        {**COLUMNS, "exports": exports, "split_minutes": 15},
        meters={"file": daily},
        types={"radio": TYPE},
        electricity={"price": 0.2},
    )
    rows = effects(cellease.verify(scenario, made.groups, made.day, made.sheet, [KPI]))
    in_bytes = made.truth | {"volume": 1e9 * made.truth["volume"]}
    assert {name: rows[name]["effect"] for name in made.truth} == pytest.approx(in_bytes)
    assert rows["metered_kwh"]["predicted"] == pytest.approx(made.truth["metered_kwh"], rel=0.05)
    assert rows["volume"]["unit"] == "bytes a day"


def test_a_meter_of_several_sites_is_left_out():
    made = generate()
    trial = made._replace(cells=made.cells.drop("site")).verify()
    assert len(facts_of(trial, SHARED_METERS)["meters"]) == 12
    assert trial.summary.saving_measure == "modelled_kwh"


def test_one_site_a_group_has_no_interval(tmp_path):
    trial = generate(sites=2).verify()
    assert trial.tables["effects"]["low"].is_null().all()
    assert trial.summary.saving == "too early to tell"
    trial.write(tmp_path)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"groups": [("s0-0", "pilot")]}, "has no control site"),
        ({"groups": [("s0-0", "pilot"), ("s0-1", "control")]}, "row 2: site 's0' is in both"),
        ({"groups": [("s0-0", "pilot"), ("s1-0", "test")]}, "row 2: group is 'test'"),
        ({"groups": [("s0-0", "pilot"), ("s1-0-c", "control")]}, "not a listed macro"),
        ({"day": "2025-03-04"}, "two days on either side"),
        ({"day": "2025-03-16"}, "two days on either side"),
        ({"day": "10/03/2025"}, "write a date as"),
        ({"kpi": ["Drop"]}, "has no column 'Drop'"),
        ({"kpi": ["volume"]}, "the name of a measure"),
    ],
)
def test_bad_input_is_named(change, cause):
    made = generate(sites=4)
    groups = pl.DataFrame(
        change.get("groups", made.groups.rows()), ["macro", "group"], orient="row"
    )
    made = made._replace(groups=groups, day=change.get("day", made.day))
    with pytest.raises(cellease.InputError, match=cause):
        made.verify(kpi=change.get("kpi"))


def test_the_commands_run_from_a_pilot_to_its_page(tmp_path, monkeypatch):
    made = generate(troubles=TROUBLES)
    made.save(tmp_path)
    monkeypatch.chdir(tmp_path)
    commands = [
        ["pilot", "--thresholds", "sheet.csv", "--out", "pilot"],
        ["verify", "--pilot", "pilot/pilot.csv", "--thresholds", "pilot/thresholds.csv"],
    ]
    commands[1] += ["--from", made.day, "--kpi", KPI, "--out", "proof"]
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for command in commands:
            done = CliRunner().invoke(app, [*command, "scenario.toml"], catch_exceptions=False)
            assert done.exit_code == 0, done.output
            assert "pilot.csv, row" not in done.output
    header = (tmp_path / "proof/effects.csv").read_text().splitlines()[0]
    assert header == "measure,unit,observed,expected,effect,low,high,predicted"
    assert json.loads((tmp_path / "proof/summary.json").read_text())["days"] == 7
    page = (tmp_path / "proof/report.html").read_text()
    assert KPI not in page
    assert "Drops &lt;b&gt;%&lt;/b&gt;" in page
    assert page.index('id="saving"') < page.index('id="users"') < page.index('id="year"')
