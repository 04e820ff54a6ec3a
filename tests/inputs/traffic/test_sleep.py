"""Networks that already sleep."""

import json

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import cellease
from cellease.inputs.traffic.sleep import BLANKS_LIKE_SLEEP
from cellease.notes import of_kind
from cellease.results.year import KIND_OF_DAY_UNSEEN
from cellease.runner import runner
from tests.networks import one_macro, random_network, read_summary, scenario_of, write_scenario
from tests.notes import kinds_in, notes_in

NAN = np.nan
MICRO_KW = (56 - 39) / 1000


def nightly(days=5):
    """Two micro cells, of which the first is blank from 01:00 to 05:00."""
    loads = np.random.default_rng(0).uniform(0.1, 0.2, (24 * days, 3))
    loads[np.isin(np.arange(24 * days) % 24, [1, 2, 3, 4]), 1] = NAN
    return loads


def read(frames, **traffic):
    """Take the loads as recorded, so that today saves idle less sleep power and nothing else."""
    traffic = {"file": frames["traffic"], "undo_offload": False, **traffic}
    return scenario_of({**frames, "traffic": traffic})


def test_a_blank_is_sleep_only_where_it_can_be():
    loads = [[0.2, NAN, NAN, NAN], [NAN, NAN, 0.1, NAN], [0.2, 0.1, 0.1, NAN], [0.2, 0.1, 0.1, NAN]]
    frames = one_macro(["micro"] * 3, loads)
    frames["cells"] = frames["cells"].with_columns(protected=pl.col("cell") == "c1")
    long = frames["traffic"].unpivot(index="time", variable_name="cell", value_name="load")
    frames["traffic"] = long.filter(pl.int_range(pl.len()) != 7)  # c0 has no row in the last slot.
    result = cellease.plan(read(frames, blank="asleep"))
    expected = [[0, NAN, NAN], [NAN, 0.1, NAN], [0.1, 0.1, NAN], [NAN, 0.1, NAN]]
    assert_allclose(result.schedule["load"].to_numpy().reshape(4, 3), expected)
    assert result.summary.as_operated_saved_kwh == pytest.approx(MICRO_KW)


def test_the_summary_and_the_report_lead_with_the_gain(tmp_path):
    result = cellease.plan(read(one_macro(["micro"] * 2, nightly()), blank="asleep"))
    summary = result.summary
    assert summary.as_operated_saved_kwh == pytest.approx(20 * MICRO_KW)
    assert summary.as_operated_revenue == pytest.approx(0.2 * 20 * MICRO_KW)
    assert summary.as_operated_asleep_share == pytest.approx(20 / 240)
    gain = f"{summary.energy_saved_kwh - 20 * MICRO_KW:.2f} kWh"
    assert f"Gain over today    {gain}" in str(summary)
    assert kinds_in(summary) == {KIND_OF_DAY_UNSEEN}  # Five days have no weekend.
    result.write(tmp_path)
    assert summary.annual_gain_kwh == pytest.approx(73 * (summary.energy_saved_kwh - 20 * MICRO_KW))
    assert f"saves {summary.annual_gain_kwh:.0f} kWh" in (tmp_path / "report.html").read_text()


def test_blanks_that_look_like_sleep_are_pointed_out():
    def hints(loads):
        scenario = read(one_macro(["micro"] * 2, loads))
        assert cellease.plan(scenario).summary.as_operated_saved_kwh is None
        return of_kind(notes_in(scenario), BLANKS_LIKE_SLEEP)

    (hint,) = hints(nightly())
    assert (hint.facts["blanks"], hint.facts["cells"]) == (20, ("c0",))
    assert hints(nightly(1))
    scattered, outage, everyone = (np.nan_to_num(nightly(), nan=0.1) for _ in range(3))
    scattered[np.random.default_rng(1).random(len(scattered)) < 0.1, 1] = NAN
    outage[20:100, 1] = NAN
    everyone[np.isnan(nightly()[:, 1])] = NAN
    assert not hints(scattered) + hints(outage) + hints(everyone)


@pytest.mark.parametrize(
    ("values", "unit"),
    [("0.5 1 NIL", {}), ("50% 100% -", {}), ("1800 3600 NIL", {"traffic.asleep_unit": "seconds"})],
)
def test_a_column_of_time_asleep(tmp_path, values, unit):
    rows = [
        f"2025-01-06 0{hour}:00,{row}"
        for hour, value in enumerate(values.split())
        for row in ("m,0.2,0", f"a,0.1,{value}")
    ]
    cells = "cell,type,macro\nm,macro,\na,micro,m\n"
    path = write_scenario(tmp_path, cells, "\n".join(["time,cell,load,off", *rows]))
    keys = {"traffic.asleep_column": "off", "traffic.undo_offload": False}
    summary = cellease.plan(cellease.load(path, keys | unit)).summary
    assert summary.as_operated_saved_kwh == pytest.approx(1.5 * MICRO_KW)
    if unit:
        with pytest.raises(cellease.InputError, match="row 3: off is 1800.*asleep_unit"):
            cellease.load(path, keys)
        with pytest.raises(cellease.InputError, match="'off' of 'a' at 2025-01-06T00:00.* is 1800"):
            cellease.load(path, keys | {"traffic.asleep_unit": "percent"})


def test_a_backtest_and_a_first_decision_accept_it(run, tmp_path):
    frames = one_macro(["micro"] * 2, nightly())
    path = write_scenario(tmp_path, *(frames[name].write_csv() for name in ("cells", "traffic")))
    flags = "--set", "traffic.blank=asleep", "--warmup-days", 3, "--no-report"
    run("backtest", path, "--out", tmp_path / "back", *flags, "--set=traffic.undo_offload=false")
    summary = read_summary(tmp_path / "back")
    assert summary["as_operated_saved_kwh"] == pytest.approx(8 * MICRO_KW)
    assert summary["asleep_share"] > 0.9
    places = "--state", tmp_path / "state.json", "--out", tmp_path / "slot"
    decided = run("next", path, *places, *flags, "--now", "2025-01-10 03:00", "--json")
    assert json.loads(decided.stdout)["asleep_share"] == 1


def test_a_cut_row_is_not_read_as_sleep(run, tmp_path):
    frames = one_macro(["micro"] * 2, nightly())
    path = write_scenario(tmp_path, frames["cells"].write_csv(), frames["traffic"].write_csv()[:-3])
    places = "--state", tmp_path / "state.json", "--out", tmp_path / "slot"
    flags = "--set", "traffic.blank=asleep", "--warmup-days", 3, "--now", "2025-01-11 00:00"
    run("next", path, *places, *flags)
    assert pl.read_csv(tmp_path / "slot/schedule.csv")["asleep"].to_list() == [True, False]


def test_batches_on_disk_keep_it_and_tell_it_from_a_load_of_zero(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "BATCH_LOADS", 60)
    frames = random_network(0, macros=3)

    def saved_today(first):
        traffic = frames["traffic"].with_columns(
            frames["traffic"]["m2-1"].clone().scatter(0, first)
        )
        scenario = read({**frames, "traffic": traffic}, blank="asleep")
        return cellease.plan(scenario, work_dir=tmp_path).summary.as_operated_saved_kwh

    assert [saved_today(0.0), saved_today(None)] == pytest.approx([0, MICRO_KW])


@pytest.mark.parametrize(
    ("blank", "minutes", "kwh"),
    [
        ("missing", 0, 181.2022),
        ("missing", 180, 162.148),
        ("asleep", 0, 212.8822),
        ("asleep", 180, 205.634),
    ],
)
def test_real_sectors(shared, blank, minutes, kwh):
    rules = {"policy.min_sleep_minutes": minutes, "policy.min_awake_minutes": minutes}
    rules |= {"traffic.blank": blank, "traffic.undo_offload": False}
    scenario = cellease.load(shared / "sectors/scenario.toml", rules)
    summary = cellease.plan(scenario).summary
    assert summary.energy_saved_kwh == pytest.approx(kwh, abs=1e-4)
    assert summary.as_operated_saved_kwh == (pytest.approx(31.68) if blank == "asleep" else None)
    assert (BLANKS_LIKE_SLEEP in kinds_in(scenario)) == (blank == "missing")
