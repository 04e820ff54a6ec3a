"""Replays of a warm-up under given settings."""

import numpy as np
import pytest

from cellease.api.scenario import network_of
from cellease.control.control_options import ControlOptions
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import ALL_DAY, Candidate
from cellease.control.thresholds.profiles import MacroHistory
from cellease.control.thresholds.trial import OVERLOADS
from cellease.model.thresholds import RuleForm
from tests.sectors import Carrier, sector_scenario


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("blanks", [[], [30, 50, 70]])
def test_a_taker_with_a_blank_load_offers_no_spare(blanks):
    # The macro has room for 0.1, so the 0.3 of c0 fit only with the spare of c1.
    carriers = [Carrier(100, 200, 100, 80, takes, f"r{n}") for n, takes in enumerate([0, 0, 1])]
    loads = np.tile([0.7, 0.3, 0.1], (5 * 24, 1))
    loads[blanks, 2] = np.nan
    network = network_of(sector_scenario(carriers, loads))
    replay = Replay.of(network, 0, ControlOptions(0.05, 4, 0, None))
    trials = MacroHistory.of(replay, True, RuleForm()).trials
    only_c0 = Candidate((0, 1), (90, 0), (ALL_DAY, ALL_DAY), macro_below=79, macro_above=80)
    assert trials.scores([only_c0], [1.0], 0.0)[0, OVERLOADS] == len(blanks)
