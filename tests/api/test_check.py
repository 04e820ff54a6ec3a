import json

import pytest

from cellease.api.check import check_scenario
from cellease.inputs.traffic.coverage import CELLS_WITHOUT_TRAFFIC
from tests.inputs.traffic.counters.test_performance import SHARE, block, document
from tests.notes import facts_of

CELLS = "cell,type,macro\nm,macro,\na,pico,m\nb,rrh,m\n"
TRAFFIC = "time,m,a\n2025-01-15 10:00,0.5,0.1\n2025-01-15 10:15,0.5,\n"
PRICES = "time,EUR/MWh\n2025-01-15 10:00,80\n2025-01-15 11:00,90\n"
SCENARIO = """
cells = "cells*"
traffic = "traffic*"
timezone = "Europe/Rome"
electricity.file = "prices*"
"""


@pytest.fixture
def check(tmp_path, run):
    def check(*flags, code=0, keys="", **files):
        files = {"cells": CELLS, "traffic": TRAFFIC, "prices": PRICES, **files}
        for name, content in {**files, "scenario.toml": SCENARIO + keys}.items():
            if content:
                (tmp_path / name).write_text(content)
        return run("check", tmp_path / "scenario.toml", *flags, code=code)

    return check


def test_it_says_how_each_input_was_read(check, tmp_path):
    outcome = check()
    for fact in (
        "local time in Europe/Rome",
        "2 of 15 minutes",
        "2025-01-15T10:00:00+01:00 to 2025-01-15T10:30:00+01:00",
        "50.00% of loads",
        "'EUR/MWh', so times 0.001",
        "from 0.08 to 0.09 per kWh",
        "No problems found.",
    ):
        assert fact in outcome.stdout
    traffic = next(
        x for x in check_scenario(tmp_path / "scenario.toml", {}) if x.title == "traffic"
    )
    assert facts_of(traffic, CELLS_WITHOUT_TRAFFIC)["cells"] == ("b",)
    assert all(str(note) in outcome.stderr for note in traffic.warnings)


def test_it_shows_the_problems_of_all_inputs_at_once(check):
    outcome = check(
        "--json",
        code=2,
        keys='spectrum.file = "absent"\ndemand.share = 0.5\npolicy.keep_awake = [{cells = ["z"]}]',
        cells=CELLS + "c,pcio,m\n",
        traffic=TRAFFIC + "2025-01-15 10:30,busy,0.1\n2025-01-15 10:45,0.5,7\n",
        prices=PRICES + "2025-01-15 11:00,91\n2025-01-15 12:00,dear\n",
        prices2="time,EUR/MWh\n2025-01-15 31:00,1\n",
    )
    found = {role: record["problems"] for role, record in json.loads(outcome.stdout).items()}
    expected = {
        "cells": ["'pcio'", "'z'"],
        "traffic": ["'busy'", "is 7"],
        "electricity": ["'dear'", "31:00", "two prices"],
        "spectrum": ["no such file"],
    }
    assert found.keys() == expected.keys()
    for role, causes in expected.items():
        assert len(found[role]) == len(causes)
        assert all(cause in "".join(found[role]) for cause in causes)
    assert outcome.stderr.count("error: ") == 8


def test_prices_that_miss_the_traffic_are_named_so(check):
    error = check(code=2, prices=PRICES.replace("2025", "2026")).stderr
    assert "which is all of the traffic; its prices run from 2026-01-15T10:00" in error


def test_prices_are_checked_without_cells_or_traffic(check):
    error = check(code=2, cells=None, traffic=None, prices=PRICES + "never,1\n").stderr
    assert all(cause in error for cause in ("given as cells", "given as traffic", "'never'"))


def test_every_broken_file_of_many_is_named(check):
    whole = document(block([SHARE], {"m": [50], "a": [10]}))
    files = {"traffic": whole[:-9], "traffic2": whole, "traffic3": whole[:-9]}
    outcome = check(code=2, prices2="time,price\n", prices3='{"a": 1}', **files)
    assert outcome.stderr.count("cut short") == 2
    assert outcome.stderr.count("error: ") == 3
    assert "RRU.PrbTotDl, in per cent" in outcome.stdout


def test_settings_can_be_tried_from_the_command_line(check):
    assert "currency is GBP" in check("--set", "currency=GBP", code=2).stderr


def test_a_page_with_no_prices_is_left_out_and_named(check):
    assert "prices2" in check(prices2="time,price\n").stdout
