import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from cellease.inputs.traffic.grid import Grid
from cellease.inputs.traffic.readings import Readings


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 3)), min_size=1, max_size=8))
def test_of_readings_that_share_a_place_the_first_is_laid_and_the_rest_kept_aside(places):
    grid, (cells, stamps) = Grid(3), np.array(places).T
    loads = np.arange(len(places)) / 10
    grid.add(Readings("x", np.arange(len(places)), stamps, cells, loads))
    assert grid.values[stamps, cells].tolist() == [loads[places.index(p)] for p in places]
    assert len(grid.take_repeats()[0]) == len(places) - len(set(places))
