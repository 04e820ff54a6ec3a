"""What `solve` accepts, and what it says about the rest."""

import re

import numpy as np
import polars as pl
import pytest

from cellease import InputError, solve
from cellease.solvers.knapsack.knapsacks import weakest

GOOD = {"values": [[3, 2, 2]], "weights": [[3, 2, 2]], "capacity": [4]}


@pytest.mark.parametrize(
    ("name", "bad", "message"),
    [
        ("values", [[1, np.nan, 1]], "values[0, 1] is NaN"),
        ("values", [[1, 1, None]], "values[0, 2] is NaN"),
        ("values", [[np.inf, 1, 1]], "values[0, 0] is inf"),
        ("values", [[1, -1e300, 1]], "values[0, 1] is -1e+300"),
        ("values", [[1, 1, 10**400]], "values must be an array of real numbers"),
        ("values", [1, 1, 1], "values must have shape (slots, cells), not (3,)"),
        ("values", None, "values must have shape (slots, cells), not ()"),
        ("values", [[1, 1, 1], [1]], "values must be an array of real numbers"),
        ("values", [["1", "1", "1"]], "values must be an array of real numbers"),
        ("values", [[1j, 1, 1]], "values must be an array of real numbers"),
        ("values", np.ma.masked_equal([[1, 2, 1]], 2), "some entries are masked"),
        ("weights", [[1, 1, np.nan]], "weights[0, 2] is NaN"),
        ("weights", [[1, -0.5, 1]], "weights[0, 1] is -0.5"),
        ("weights", [[-np.inf, 1, 1]], "weights[0, 0] is -inf"),
        ("weights", [[1e300, 1, 1]], "weights[0, 0] is 1e+300"),
        ("weights", [[1, 1]], "weights has shape (1, 2), but values has (1, 3)"),
        ("weights", [[[1, 1, 1]]], "weights must have shape (slots, cells), not (1, 1, 3)"),
        ("capacity", [np.nan], "capacity[0] is NaN"),
        ("capacity", 4, "capacity must have shape (slots,), not ()"),
        ("capacity", [4, 4], "capacity has 2 slots, but values has 1"),
        *[("gap", gap, f"gap is {gap!r}") for gap in (-0.1, 1, np.nan, np.inf, "0", [0], 10**400)],
        *[("jobs", jobs, f"jobs is {jobs!r}") for jobs in (0, -1, 1.5, "2")],
    ],
    ids=lambda case: str(case)[:20],
)
def test_bad_input_is_named(name, bad, message):
    with pytest.raises(InputError, match=re.escape(message)):
        solve(**GOOD | {name: bad})


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        pl.DataFrame,
        lambda array: array.astype(np.float32),
        lambda array: array.astype(np.uint8),
        lambda array: array.astype(">f8"),
        lambda array: np.repeat(array, 2, axis=1)[:, ::2],
        lambda array: np.broadcast_to(array, array.shape),
    ],
    ids=["list", "columns", "frame", "float32", "uint8", "big-endian", "strided", "read-only"],
)
def test_any_array_of_numbers_will_do(convert):
    array = convert(np.array([[3.0, 2, 2], [1, 5, 2]]))
    assert solve(array, array, [4, 6]).asleep.tolist() == [[False, True, True], [True, True, False]]


@pytest.mark.parametrize(("slots", "cells"), [(0, 0), (0, 30), (3, 0)])
def test_no_slots_or_no_cells(slots, cells):
    solution = solve(np.ones((slots, cells)), np.ones((slots, cells)), np.ones(slots), jobs=2)
    assert solution.asleep.shape == (slots, cells)
    assert solution.upper_bound.tolist() == [0] * slots
    assert solution.stop_reason == "proven"


def test_the_arrays_given_are_left_alone():
    weights = np.random.default_rng(0).uniform(size=(5, 30))
    given = weights + 0.1, weights, np.full(5, 4.0)
    before = [array.copy() for array in given]
    solve(*given)
    assert all(map(np.array_equal, given, before))


def test_a_run_claims_only_what_its_weakest_part_does():
    assert weakest(["proven", "work_limit", "within_gap"]) == "work_limit"
    assert weakest(["heuristic", "work_limit"]) == "heuristic"
    assert weakest([]) == "proven"
