"""What a scenario shows of itself."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import cellease
from tests.networks import one_macro, scenario_of
from tests.notes import notes_in
from tests.sectors import random_sector, sector_scenario


def test_the_frames_hold_every_figure_and_load():
    scenario = scenario_of(one_macro(["micro"], [[0.3, np.nan], [0.4, 0.2]]))
    figures = "cell", "macro", "resource_blocks", "idle_w", "sleep_w", "offload_factor"
    assert scenario.cells.select(figures).row(1) == ("c0", "m", 50, 56, 39, 0.5)
    assert scenario.traffic.columns == ["time", "cell", "load"]
    assert scenario.traffic.drop("time").rows() == [
        ("m", 0.3),
        ("c0", None),
        ("m", 0.4),
        ("c0", 0.2),
    ]


@pytest.mark.parametrize("seed", range(6))
def test_the_frames_make_the_same_scenario_again(seed):
    scenario = sector_scenario(*random_sector(seed, 4, 12))
    again = cellease.Scenario(
        **scenario._keys | {"cells": scenario.cells, "traffic": scenario.traffic}
    )
    assert_frame_equal(cellease.plan(again).schedule, cellease.plan(scenario).schedule)
    assert len(notes_in(again)) == len(notes_in(scenario))
