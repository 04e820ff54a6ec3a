"""Carbon intensities, in made-up files that have the layouts of their publishers."""

import json

import pytest

import cellease
from cellease import InputError, InputWarning
from cellease.inputs.prices.price_units import (
    INTENSITY_TOO_HIGH,
    INTENSITY_TOO_LOW,
    UNIT_OVERRIDDEN,
)
from cellease.inputs.prices.tariff import GAP_FILLED
from tests.networks import SCENARIO, write_scenario
from tests.notes import facts_of

GRAMS = [100, 250, 40]
STAMPS = [f"2025-01-06T0{hour}:00Z" for hour in range(4)]


def table(heading, values=GRAMS):
    return "\n".join([f"time,{heading}", *map("{},{}".format, STAMPS, values)]) + "\n"


def read(folder, text, name="co2.csv", **keys):
    (folder / name).write_text(text, encoding="utf-8")
    scenario = cellease.load(write_scenario(folder), {"carbon": {"file": name, **keys}})
    return scenario._network.carbon_intensity.tolist()


@pytest.mark.parametrize(
    ("heading", "grams_in_one"),
    [
        ("intensity", 1),
        ("CO2Emission", 1),
        ("gCO₂eq/kWh", 1),
        ("Intensité (g CO2-eq per kWh)", 1),
        ("kg/MWh", 1),
        ("Carbon Intensity G Co₂Eq/K Wh (Direct)", 1),
        ("kgCO2e/kWh", 1000),
        ("tCO2/MWh", 1000),
        ("co2_lbs_per_mwh", 0.45359237),
    ],
)
def test_a_heading_states_the_unit(tmp_path, heading, grams_in_one):
    text = table(heading, [grams / grams_in_one for grams in GRAMS])
    assert read(tmp_path, text) == pytest.approx(GRAMS)


def test_electricity_maps_needs_a_choice_of_column(tmp_path):
    direct = "Carbon intensity gCO₂eq/kWh (direct)"
    text = (
        f"Datetime (UTC),Country,Zone name,Zone id,{direct},"
        "Carbon intensity gCO₂eq/kWh (Life cycle),Carbon-free energy percentage (CFE%),"
        "Renewable energy percentage (RE%),Data source,Data estimated,Data estimation method\n"
    )
    for hour, grams in enumerate(GRAMS):
        text += (
            f"2025-01-06T0{hour}:00:00.000000,Italy,Italy,IT,{grams},{grams + 50},40,30,x,false,\n"
        )
    with pytest.raises(InputError, match=r"direct.*Life cycle\)' could each be"):
        read(tmp_path, text)
    assert read(tmp_path, text, column=direct) == GRAMS


def test_british_half_hours_are_averaged(tmp_path):
    edges = [f"2025-01-06T0{half // 2}:{half % 2 * 3}0Z" for half in range(7)]
    rows = [
        {"from": a, "to": b, "intensity": {"forecast": 9, "actual": grams, "index": "low"}}
        for a, b, grams in zip(edges, edges[1:], [90, 110, 250, 250, 80, 0], strict=False)
    ]
    with pytest.raises(InputError, match="choose one with column"):
        read(tmp_path, json.dumps({"data": rows}), "co2.json")
    assert (
        read(tmp_path, json.dumps({"data": rows}), "co2.json", column="intensity.actual") == GRAMS
    )
    for row in rows:
        row["intensity"]["forecast"] = row["intensity"].pop("actual")
        row["generationmix"] = [{"fuel": "gas", "perc": 28.5}]
    assert read(tmp_path, json.dumps({"data": {"regionid": 11, "data": rows}}), "co2.json") == GRAMS


def test_json_may_state_its_unit_once(tmp_path):
    rows = [{"point_time": stamp, "value": 1000} for stamp in STAMPS]
    text = json.dumps({"data": rows, "meta": {"units": "lbs_co2_per_mwh"}})
    assert read(tmp_path, text, "co2.json") == pytest.approx([453.59237] * 3)


def test_json_with_other_times_and_flags(tmp_path):
    rows = [
        {
            "zone": "DE",
            "carbonIntensity": g,
            "datetime": t,
            "updatedAt": STAMPS[3],
            "isEstimated": False,
        }
        for t, g in zip(STAMPS, GRAMS, strict=False)
    ]
    assert read(tmp_path, json.dumps({"zone": "DE", "history": rows}), "co2.json") == GRAMS


def test_times_of_day_where_and_fill(tmp_path):
    assert read(tmp_path, "from,to,co2\n00:00,01:30,100\n01:30,24:00,300\n") == [100, 200, 300]
    text = table("grid,co2", ["a,100", "a,", "a,40"]) + f"{STAMPS[0]},b,7\n"
    with pytest.warns(InputWarning) as caught:
        assert read(tmp_path, text, where={"grid": "a"}, fill="previous") == [100, 100, 40]
    assert facts_of(caught, GAP_FILLED)["noun"] == "intensity"


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        (table("co2", [100, -1, 40]), {}, r"co2.csv, row 3: the intensity is -1"),
        (table("co2", [100, "", 40]), {}, "has no intensities from 2025-01-06T01:00"),
        (table("co2") + f"{STAMPS[0]},7\n", {}, "give two intensities for the same time"),
        (table("CO2 (tons/MWh)"), {}, "cannot be turned into g of CO2 per kWh"),
        (table("Carbon price (EUR/t)"), {}, "cannot be turned into"),
        (table("Low Carbon Percentage"), {}, "cannot be turned into"),
        (table("price"), {}, "'price' does not look like a carbon intensity"),
        (table("co2"), {"unit": "EUR/MWh"}, "carbon.unit is 'EUR/MWh'"),
        (table("co2"), {"intensity": 5}, "not both"),
    ],
)
def test_bad_input(tmp_path, text, keys, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **keys)


def test_the_unit_setting_comes_first(tmp_path):
    with pytest.warns(InputWarning) as caught:
        assert read(tmp_path, table("lb/MWh"), unit="g/kWh") == GRAMS
    facts = facts_of(caught, UNIT_OVERRIDDEN)
    assert (facts["stated"], facts["unit"]) == ("lb/MWh", "g/kWh")


def test_unlikely_values_are_warned_of(tmp_path):
    with pytest.warns(InputWarning) as caught:
        read(tmp_path, table("co2", [0.1, 0.25, 0.04]))
    assert facts_of(caught, INTENSITY_TOO_LOW)["highest"] == 0.25
    assert read(tmp_path, table("co2", [0.1, 0.25, 0.04]), unit="t/MWh") == pytest.approx(GRAMS)
    with pytest.warns(InputWarning) as caught:
        cellease.load(write_scenario(tmp_path), {"carbon": {"intensity": 200, "unit": "kg/kWh"}})
    assert facts_of(caught, INTENSITY_TOO_HIGH)["highest"] == 200_000


def test_check_shows_the_reading_and_its_problems(run, tmp_path):
    path = write_scenario(tmp_path, scenario=SCENARIO + '[carbon]\nfile = "co2.csv"\n')
    (tmp_path / "co2.csv").write_text(table("kg/MWh"))
    assert "40 to 250 g of CO2 per kWh" in run("check", path).stdout
    (tmp_path / "co2.csv").write_text(table("kg/MWh", [-1, 5, -2]))
    assert "row 4: the intensity is -2" in run("check", path, code=2).stderr
