"""What the tests on real downloads cover, on generated files of the same shape."""

import json
import re

import pytest
from numpy.testing import assert_allclose

import cellease
from tests.inputs.test_milan import HEADER, assert_loads, generated, text
from tests.inputs.test_performance import AVAILABLE, SHARE, USED, block, document, load
from tests.inputs.test_prices import DAY, octopus, on_slots


@pytest.fixture
def save(tmp_path):
    def save(content, name="export"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return [tmp_path / name]

    return save


def test_prices_of_several_zones_need_a_column(save):
    paths = save(
        "\ufeffDatum von;Datum bis;Nord [€/MWh] Originalauflösungen;Süd 2 [€/MWh] Original\n"
        "15.01.2025 01:00;15.01.2025 02:00;-;1.250,50\n"
        "15.01.2025 02:00;15.01.2025 03:00;7,00;-3,25\n"
    )
    with pytest.raises(cellease.InputError, match="Nord.*Süd 2.*choose one with column"):
        on_slots(paths, DAY, 2)
    prices, currency, _ = on_slots(paths, DAY, 2, column="Süd 2")
    assert_allclose(prices, [1.2505, -0.00325])
    assert currency == "EUR"


def test_a_json_tariff_can_include_tax(save):
    paths = save(octopus(("2025-01-15T00:00:00Z", "2025-01-15T01:00:00Z", 20)))
    assert_allclose(on_slots(paths, DAY, 1, column="value_inc_vat")[0], [0.21])


@pytest.mark.parametrize(
    ("content", "found"),
    [(document(), "none"), (document(block(["a", "b"], {"1": [1, 2]}, listed=True)), "'a', 'b'")],
    ids=["empty", "listed"],
)
def test_a_file_without_a_standard_counter_lists_its_own(save, content, found):
    with pytest.raises(cellease.InputError, match=f"no usable counter.*found: .*{found}"):
        load(save(content), ["1"])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"load_column": "busy", "unit": "percent"}, 0.12),
        ({"used_column": "busy", "available_column": "all"}, 0.25),
    ],
)
def test_a_vendors_counters_can_be_named(save, keys, expected):
    paths = save(document(block(["busy", "all", SHARE], {"1": [12, 48, 99]})))
    assert_allclose(load(paths, ["1"], **keys)[0], [[expected]])


def test_cells_that_were_off_the_air_are_explained(save):
    paths = save(document(block([USED, AVAILABLE], {"1": [0, 0]})))
    with pytest.raises(cellease.InputError, match=f"{AVAILABLE} is 0 count as missing"):
        load(paths, ["1"])


def test_a_period_may_start_at_any_second(save):
    content = re.sub("10:15:00", "10:15:23", document(block([SHARE], {"1": [10]})))
    assert load(save(content), ["1"])[1].describe(0) == "2025-01-15T09:00:23+00:00"


def test_a_folder_of_milan_originals_and_copies_makes_a_scenario(save, run, tmp_path):
    rows, out = generated(), tmp_path / "out"
    (tmp_path / "raw").mkdir()
    save(text(rows), "raw/day.txt")
    save(text([HEADER, *rows], ","), "raw/copy.csv")
    outcome = run("import", "milan", tmp_path / "raw", "--out", out, "--json")
    assert "counted once" in outcome.stderr
    assert json.loads(outcome.stdout)["squares_complete"] == 20
    assert_loads(out, rows)
    assert cellease.plan(cellease.load(out / "scenario.toml")).summary.revenue > 0
