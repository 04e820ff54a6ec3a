"""Run the beam search on one slot, which leaves its machine code in the cache."""

import numpy as np

from cellease.solvers.horizon.beam import improve
from cellease.solvers.horizon.moves import Search
from cellease.solvers.horizon.rules import Rules
from cellease.solvers.knapsack.knapsacks import Knapsacks
from cellease.solvers.threads import ThreadPool

if __name__ == "__main__":
    search = Search.of(Knapsacks(np.ones((1, 2)), np.ones((1, 2)), np.ones(1)), Rules(), np.ones(1))
    improve(search, 1, 0, np.zeros((1, 2), np.bool_), ThreadPool())
