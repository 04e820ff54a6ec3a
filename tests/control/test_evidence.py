"""What a warm-up can show."""

import numpy as np
import pytest

import cellease
from cellease.control.backtest_job import CELLS_GONE
from cellease.control.evidence import Evidence
from tests.networks import first_macro
from tests.notes import facts_of
from tests.years import generated_year, scenario_in


@pytest.mark.parametrize(
    ("holiday", "days"), [("2025-01-08", 6), ("2025-01-10", 4), ("2025-01-11", 7)]
)
def test_a_holiday_and_its_long_weekend_are_no_evidence(holiday, days):
    hours = np.arange(168)
    scenario = scenario_in(hours, generated_year(0)[hours], calendar={"holidays": [holiday]})
    assert Evidence.of(first_macro(scenario), 0.01).expected == pytest.approx(0.24 * days)


@pytest.mark.parametrize(
    ("command", "table"), [(cellease.tune, "thresholds"), (cellease.offer, "offers")]
)
def test_a_cell_that_is_gone_gets_no_setting(command, table):
    hours = np.arange(24 * 12)
    loads = generated_year(0)[hours]
    loads[24 * 5 :, 1, 1] = np.nan
    result = command(scenario_in(hours, loads), warmup_days=9)
    assert set(getattr(result, table)["cell"]) == {"c0", "c2"}
    assert facts_of(result, CELLS_GONE)["cells"] == ("c1",)
