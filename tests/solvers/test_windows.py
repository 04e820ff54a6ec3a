"""The window search's own figures, against the chosen windows scored again from the samples."""

import numpy as np
import pytest

from cellease.model.offers import Window
from cellease.solvers.threads import ThreadPool
from cellease.solvers.windows import WindowProblem, solve_windows


def random_problem(cells):
    """Return a problem with up to three samples an hour, and each sample's hour of the week."""
    random = np.random.default_rng(cells)
    counts = random.integers(4, size=168)
    hours = np.arange(168).reshape(7, 24).T.ravel().repeat(counts)
    room = 0.6 + 0.5 * np.cos(hours * np.pi / 12) + 0.2 * (hours >= 120)
    return hours, WindowProblem(
        edges=np.append(0, counts.cumsum()),
        capacity=room * random.lognormal(0, 0.1, len(hours)),
        weights=random.uniform(0.5, 2, (cells, len(hours))) / cells,
        leases=random.random((cells, len(hours))),
        values=random.uniform(-0.2, 1, (168, cells)),
        radio=np.arange(cells) // 2 * 2,
        radio_values=random.random((168, cells)),
        is_allowed=np.ones((168, cells), np.bool_),
        day_kinds=np.array([0, 0, 0, 0, 0, 1, 1]),
        day_costs=np.zeros(7),
        near_miss=0.05,
        allowed_overloads=5.0,
        fewest_hours=3,
        fewest_awake_hours=0,
    )


@pytest.mark.parametrize("cells", [2, 8, 14, 70])  # Beyond 8, sets share places in the hash table.
def test_the_totals_are_those_of_the_windows(cells):
    hours, problem = random_problem(cells)
    daily = solve_windows(problem, 300, ThreadPool())
    for found in (daily, solve_windows(problem, 300, ThreadPool(), daily)):
        asleep = np.array(
            [
                Window("weekdays", *a).in_week | Window("weekends", *b).in_week
                for a, b in found.spans
            ]
        )
        excess = (problem.weights * asleep[:, hours]).sum(axis=0) - problem.capacity
        overloads = np.clip(0.5 + excess / 0.1, 0, 1) * asleep[:, hours].any(axis=0)
        worth = (problem.values.T * asleep).sum()
        worth += (problem.radio_values.T[::2] * (asleep[::2] & asleep[1::2])).sum()
        worth += (problem.leases * asleep[:, hours] * (excess <= 0)).sum()
        assert worth > 0
        assert found.totals == pytest.approx([worth, overloads.sum()])
        assert overloads.sum() <= problem.allowed_overloads
