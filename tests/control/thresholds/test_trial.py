"""Replays of a warm-up under given settings."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from cellease.api.scenario import network_of
from cellease.control.control_options import ControlOptions
from cellease.control.replay import Replay
from cellease.control.thresholds.candidates import ALL_DAY, Candidate
from cellease.control.thresholds.profiles import MacroHistory
from cellease.control.thresholds.trial import OVERLOADS, WORTH
from cellease.model.thresholds import RuleForm
from tests.sectors import Carrier, random_sector, sector_scenario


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


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("cells", [3, 7, 70])  # Every set is kept, only the last, and none.
def test_scores_do_not_depend_on_the_settings_that_were_tried_before(cells):
    random = np.random.default_rng(cells)
    carriers, loads = random_sector(cells, cells, 5 * 24)
    loads = np.column_stack([0.1 + 0.6 * loads[:, 0], 0.05 + loads[:, 1:] / cells])
    loads[random.integers(24, 96, 6), random.integers(0, 3, 6)] = np.nan
    network = network_of(sector_scenario(carriers, loads, policy={"switch_cost": 0.001}))
    replay = Replay.of(network, 0, ControlOptions(0.05, 4, 60, None))
    candidates = [
        # They differ in the first cells, whose bits a key of 64 would lose.
        Candidate(tuple(range(cells)), (*own, *[0] * (cells - 3)), (ALL_DAY,) * cells, 50, above)
        for own in product((0, 90), repeat=3)
        for above in (60, 80)
    ]

    def scores(some):
        return MacroHistory.of(replay, True, RuleForm()).trials.scores(some, [1.0, 1.1], 0.05)

    together = scores(candidates)
    assert len(np.unique(together[:, WORTH])) > 4
    assert_array_equal(together, np.vstack([scores([one]) for one in candidates]))
