"""Several exports, each with its own keys, give what one clean file would."""

import json
import pickle
import warnings
import zipfile

import numpy as np
import polars as pl
import pytest

import cellease
from cellease import InputError
from cellease.errors import note_of
from cellease.inputs.traffic.exports.export_reader import EXPORT_NOT_USED
from cellease.inputs.traffic.exports.joining import (
    AVERAGED,
    SLOTS_DO_NOT_FIT,
    TWO_LOADS,
    VOLUMES_LEFT_OUT,
)
from cellease.inputs.traffic.loads import FILES_DIFFER_IN_UNIT, LOADS_TOO_LOW
from tests.inputs.traffic.counters.test_performance import SHARE, block, document
from tests.networks import times
from tests.notes import facts_of, kinds_in

pytestmark = pytest.mark.filterwarnings("ignore::cellease.InputWarning")

CELLS = "cell,type,macro\nm,lte-4t,\na,lte-4t,m\nn,lte-4t,\nb,lte-4t,n\n"
LOADS = np.random.default_rng(0).integers(10, 40, (48, 4)) / 100


def table(names, loads=LOADS, slots=range(48), minutes=60, scale=1, **others):
    """Return some cells' rows. Each other column is a function of the load."""
    stamps = times(len(loads), minutes)
    rows = [(stamps[s], name, loads[s, "manb".index(name)]) for s in slots for name in names]
    frame = pl.DataFrame(rows, ["time", "cell", "load"], orient="row").fill_nan(None)
    columns = {heading: make(pl.col("load")) for heading, make in others.items()}
    return frame.with_columns(load=pl.col("load") * scale, **columns)


def write(folder, *exports, defaults=""):
    (folder / "cells.csv").write_text(CELLS)
    text = f'cells = "cells.csv"\nelectricity.price = 0.2\n[traffic]\n{defaults}\n'
    for number, (content, keys) in enumerate(exports, 1):
        is_text = isinstance(content, str)
        (folder / f"{number}.csv").write_text(content if is_text else content.write_csv())
        text += f'[[traffic.exports]]\nfile = "{number}.csv"\n{keys}\n'
    (folder / "scenario.toml").write_text(text)
    return folder / "scenario.toml"


def series(path, overrides=None):
    return cellease.load(path, overrides)._network.all_series


def test_exports_differ_in_cells_weeks_units_zones_and_format(tmp_path):
    ends = pl.col("time").dt.offset_by("1h").dt.convert_time_zone("Asia/Tokyo")
    tokyo = table("ma", slots=range(30), scale=100).with_columns(ends.dt.strftime("%d/%m/%Y %H:%M"))
    free = table("ma", slots=range(24, 48), used=lambda x: 50 * x, free=lambda x: 50 - 50 * x)
    xml = [
        block([SHARE], {"n": [100 * row[2]], "b": [100 * row[3]]}, duration="PT1H").replace(
            "2025-01-15T10:15:00+01:00", end.isoformat()
        )
        for row, end in zip(LOADS[10:], times(49)[11:], strict=True)
    ]
    path = write(
        tmp_path,
        (tokyo, 'timezone = "Asia/Tokyo"\nstamps = "end"\nday_first = true'),
        (free.drop("load"), 'used_column = "used"\nfree_column = "free"'),
        (document(*xml), ""),
        defaults='unit = "percent"',
    )
    expected = LOADS.copy()
    expected[:10, 2:] = np.nan
    np.testing.assert_allclose(series(path)["load"], expected)
    assert not cellease.load(path)._network.warnings


def test_each_export_shows_sleep_in_its_own_way(tmp_path):
    night = np.arange(48) % 24 < 5
    blank, idle = LOADS.copy(), LOADS.copy()
    blank[night, 1], blank[7, 3], idle[night, 3], idle[30, 2] = np.nan, np.nan, 0.01, 0.01
    by_users = table("nb", idle, users=lambda x: (x > 0.01) * 7)
    keys = 'users_column = "users"\nno_users = "asleep"'
    found = series(
        write(tmp_path, (table("m"), ""), (table("a", blank), 'blank = "asleep"'), (by_users, keys))
    )
    np.testing.assert_array_equal(found["asleep"], night[:, None] * [0, 1, 0, 1])
    assert found["load"][30, 2] == 0.01  # A macro with no users is awake.

    for unit, whole in {"minutes": 60, "milliseconds": 3.6e6}.items():
        timed = table("ma", slept=lambda x, whole=whole: x * whole)
        path = write(
            tmp_path,
            (timed, 'asleep_column = "slept"'),
            (table("nb", blank), ""),
            defaults=f'asleep_unit = "{unit}"',
        )
        found = series(path)
        np.testing.assert_allclose(found["asleep"][:, 1], LOADS[:, 1])
        assert np.nansum(found["asleep"][:, 3]) == 0
        assert np.isnan(found["load"][7, 3])


def test_shorter_slots_are_averaged_if_that_is_exact(tmp_path):
    quarters = np.random.default_rng(1).integers(10, 40, (192, 4)) / 100
    quarters[4:7, 3] = quarters[8:12, 3] = np.nan
    fine = table("nb", quarters, range(1, 192), minutes=15), 'blank = "asleep"'
    scenario = cellease.load(write(tmp_path, (table("ma"), ""), fine))
    found = scenario._network.all_series
    expected = np.nan_to_num(quarters).reshape(48, 4, 4).mean(axis=1)
    expected[0] = np.nan
    np.testing.assert_allclose(found["load"][:, 2:], expected[:, 2:])
    assert found["asleep"][1:4, 3].tolist() == [0.75, 1, 0]
    assert facts_of(scenario, AVERAGED)["own"] == 15
    with pytest.raises(InputError) as caught:
        series(write(tmp_path, (table("ma"), ""), (table("nb", minutes=25), "")))
    assert note_of(caught.value, SLOTS_DO_NOT_FIT)


def test_two_loads_name_both_rows(tmp_path):
    other = LOADS.copy()
    other[5, 1] = 0.9
    with pytest.raises(InputError) as caught:
        series(write(tmp_path, (table("manb"), ""), (table("a", other, range(3, 9)), "")))
    facts = note_of(caught.value, TWO_LOADS).facts
    assert (facts["cell"], facts["load"], facts["other_load"]) == ("a", LOADS[5, 1], 0.9)
    assert facts["place"].endswith("1.csv, row 23")
    assert facts["other_place"].endswith("2.csv, row 4")


@pytest.mark.parametrize("small", ["Volume (Mbit)", "Volume"])
def test_volumes_and_throughputs_in_different_units(tmp_path, small):
    macros = table("mn", **{"Volume (GB)": lambda x: 2 * x, "Thp (Mbps)": lambda x: 50 * (1 - x)})
    cells = table("ab", **{small: lambda x: 8000 * x, "Thp (kbps)": lambda x: 30e3 * (1 - x)})
    path = write(
        tmp_path,
        (macros, 'volume_column = "Volume (GB)"\nthroughput_column = "Thp (Mbps)"'),
        (cells, f'volume_column = "{small}"\nthroughput_column = "Thp (kbps)"'),
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fitted = cellease.fit(cellease.load(path)).cells
    assert fitted["throughput_mbps"].to_list() == [50, 30, 50, 30]
    is_known = small != "Volume"
    assert fitted["offload_factor"].to_list()[1::2] == [0.5 if is_known else None] * 2
    assert (VOLUMES_LEFT_OUT in kinds_in(caught)) != is_known


def test_advice_on_files_that_differ_in_unit_leads_to_the_right_loads(tmp_path, run):
    path = write(tmp_path, (table("ma", scale=100), 'unit = "percent"'), (table("nb"), ""))
    together = tmp_path / "together.toml"
    together.write_text('cells = "cells.csv"\ntraffic = "[12].csv"')
    with pytest.raises(InputError) as caught:
        series(together)
    assert note_of(caught.value, FILES_DIFFER_IN_UNIT).facts["low"] == (str(tmp_path / "2.csv"),)
    assert "percentages" not in run("check", together, code=2).output
    assert FILES_DIFFER_IN_UNIT in kinds_in(cellease.load(together, {"traffic.unit": "percent"}))
    assert LOADS_TOO_LOW in kinds_in(cellease.load(path, {"traffic.unit": "percent"}))
    np.testing.assert_allclose(series(path)["load"], LOADS)


def test_set_reaches_one_export_or_refuses(tmp_path):
    path = write(
        tmp_path, (table("ma"), 'unit = "share"'), (table("nb", scale=100), 'unit = "share"')
    )
    np.testing.assert_allclose(series(path, {"traffic.exports.2.unit": "percent"})["load"], LOADS)
    for overrides, cause in [
        ({}, "this is traffic.exports.2"),
        ({"traffic.unit": "percent"}, "set traffic.exports.1.unit or"),
        ({"traffic.exports.0.unit": "percent"}, "number from 1"),
        ({"traffic.exports.2.unit": "x"}, "traffic.exports.2.unit is"),
        ({"traffic.file": "1.csv"}, "a file or exports, not both"),
    ]:
        with pytest.raises(InputError, match=cause):
            series(path, overrides)


def test_check_shows_each_export_and_goes_on_after_a_bad_one(tmp_path, run):
    path = write(tmp_path, ("", ""), (table("nb", scale=100), 'unit = "percent"'))
    found = json.loads(run("check", path, "--json", code=2).stdout)
    assert found["traffic.exports.1"]["problems"]
    assert found["traffic.exports.2"]["facts"]["unit"] == ["percent"]


def test_an_export_of_other_cells_is_left_out_and_a_scenario_can_be_sent(tmp_path, run):
    others = table("m").with_columns(cell=pl.lit("z"))
    path = write(tmp_path, (table("manb"), ""), (others, ""))
    with zipfile.ZipFile(tmp_path / "1.csv", "w") as archive:
        archive.writestr("x.csv", table("manb").write_csv())
    scenario = pickle.loads(pickle.dumps(cellease.load(path)))
    assert facts_of(scenario, EXPORT_NOT_USED)["key"] == "traffic.exports.2"
    assert cellease.plan(scenario).summary.energy_saved_kwh == pytest.approx(96 * 0.08615, rel=1e-3)


def test_volumes_in_slots_of_different_lengths_are_compared_as_rates(tmp_path):
    hourly = table("mn", **{"Volume (GB)": lambda x: 2 * x})
    quarters = table("ab", LOADS.repeat(4, 0), range(192), 15, **{"Volume (GB)": lambda x: x / 4})
    keys = 'volume_column = "Volume (GB)"'
    fitted = cellease.fit(cellease.load(write(tmp_path, (hourly, keys), (quarters, keys)))).cells
    assert fitted["offload_factor"].to_list()[1::2] == [0.5, 0.5]
