"""The optimal solver against brute force, Bellman's table, OR-Tools and HiGHS."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.peers import solve_with_highs, solve_with_ortools
from cellease import solve
from cellease.solvers.knapsack.bounds import count_bound
from cellease.solvers.knapsack.heap import new_heap
from tests.solvers.oracles import (
    ROUNDING,
    TOLERANCE,
    assert_feasible,
    assert_within_gap,
    best_by_counts,
    best_by_table,
    brute_force,
)

# Up to 14 cells that earn and fit, every set is tried; above that the core is searched.
FEW, MANY = st.integers(0, 14), st.integers(15, 18)
GAPS = st.sampled_from([0, 0, 1e-4, 1e-2, 0.3])
SEEDS = st.integers(0, 2**32)
SHAPES = {
    "unrelated": lambda weights, rng: rng.uniform(0.01, 1, weights.shape),
    "subset sum": lambda weights, rng: weights.copy(),
    "almost subset sum": lambda weights, rng: weights * rng.uniform(1, 1.001, weights.shape),
    "weight plus a constant": lambda weights, rng: weights + 0.1,
    "weight less a constant": lambda weights, rng: weights - 0.01,
    "a constant less weight": lambda weights, rng: 1.1 - weights,
    "equal": lambda weights, rng: np.ones_like(weights),
    "tied": lambda weights, rng: np.ceil(weights * 4),
}


def generated(shape, slots, cells, seed=0):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.02, 1, (slots, cells))
    capacity = 1 + (weights.sum(axis=1) - 1) * rng.uniform(0, 0.9, slots)
    return SHAPES[shape](weights, rng), weights, capacity


def check_against_brute_force(values, weights, capacity, gap):
    values, weights = np.array([values], float), np.array([weights], float)
    solution = solve(values, weights, [capacity], gap=gap)
    assert_feasible(solution, values, weights, [capacity])
    # A set within rounding of the limit may count as fitting or not.
    surely, barely = (
        brute_force(values[0], weights[0], (capacity + TOLERANCE) * (1 + side * ROUNDING))
        for side in (-1, 1)
    )
    assert_within_gap(solution, np.clip(solution.value, surely, barely), gap)


@pytest.mark.parametrize("sizes", [FEW, MANY], ids=["few", "many"])
@settings(max_examples=100)
@given(data=st.data(), gap=GAPS)
def test_ties_exact_fits_and_odd_cells_match_brute_force(sizes, data, gap):
    size = data.draw(sizes)
    value = st.integers(1, 5) | st.floats(0.001, 5)
    weight = st.integers(1, 10).map(lambda tenths: tenths / 10) | st.floats(0.001, 1)
    odd = st.tuples(st.sampled_from([-2, 0]), weight) | st.tuples(
        st.integers(-1, 9), st.sampled_from([0, np.inf])
    )
    cells = data.draw(st.lists(st.tuples(value, weight), min_size=size, max_size=size))
    exact_fit = sum(weight for _, weight in cells[: data.draw(st.integers(0, size))])
    capacity = data.draw(st.just(exact_fit) | st.floats(1, 6) | st.floats(-0.1, 1))
    cells = data.draw(st.permutations(cells + data.draw(st.lists(odd, max_size=2))))
    check_against_brute_force(*np.reshape(cells, (-1, 2)).T, capacity, gap)


@settings(max_examples=200)
@given(shape=st.sampled_from(list(SHAPES)), cells=FEW | MANY, seed=SEEDS, gap=GAPS)
def test_hard_shapes_match_brute_force(shape, cells, seed, gap):
    values, weights, capacity = generated(shape, 1, cells, seed)
    check_against_brute_force(values[0], weights[0], capacity[0], gap)


@settings(max_examples=300)
@given(
    cells=FEW | MANY,
    seed=SEEDS,
    gap=GAPS,
    powers=st.tuples(*[st.sampled_from([-320, -120, -60, -12, 0, 12, 60])] * 2),
    spreads=st.tuples(*[st.sampled_from([1, 8, 18, 38])] * 2),
)
def test_extreme_magnitudes_match_brute_force(cells, seed, gap, powers, spreads):
    rng = np.random.default_rng(seed)
    values, weights = (
        10 ** rng.uniform(power, power + spread, cells)
        for power, spread in zip(powers, spreads, strict=True)
    )
    capacity = weights.max(initial=0) + weights.sum() * rng.uniform(0, 1) ** 8
    check_against_brute_force(values, weights, capacity, gap)


@settings(max_examples=100)
@given(
    kinds=st.lists(st.tuples(st.integers(1, 40), st.integers(12, 40)), min_size=1, max_size=3),
    shape=st.sampled_from(list(SHAPES)),
    hundredths=st.integers(0, 1500),
    seed=SEEDS,
    gap=GAPS,
)
def test_dozens_of_identical_cells(kinds, shape, hundredths, seed, gap):
    rng = np.random.default_rng(seed)
    sizes, counts = np.transpose(kinds)
    kind_weights, capacity = sizes / 100, [hundredths / 100]
    kind_values = SHAPES[shape](kind_weights, rng)
    kind = rng.permutation(np.repeat(np.arange(len(kinds)), counts))[None]
    solution = solve(kind_values[kind], kind_weights[kind], capacity, gap=gap)
    assert_feasible(solution, kind_values[kind], kind_weights[kind], capacity)
    assert_within_gap(solution, best_by_counts(kind_values, sizes, counts, hundredths), gap)


@settings(max_examples=150)
@given(shape=st.sampled_from(list(SHAPES)), cells=st.integers(20, 120), seed=SEEDS, gap=GAPS)
@example(shape="subset sum", cells=117, seed=0, gap=0)
def test_larger_slots_match_bellmans_table(shape, cells, seed, gap):
    rng = np.random.default_rng(seed)
    thousandths = rng.integers(1, 1000, (1, cells))
    limit = int(rng.integers(1000, thousandths.sum()))
    weights, capacity = thousandths / 1000, [limit / 1000]
    values = SHAPES[shape](weights, rng)
    solution = solve(values, weights, capacity, gap=gap)
    assert_feasible(solution, values, weights, capacity)
    optimum = best_by_table(values[0], thousandths[0], limit)
    if (shape, gap, solution.stop_reason) == ("subset sum", 0, "work_limit"):
        # The bound counts the capacity's tolerance, which no set of these weights can fill.
        assert solution.value == pytest.approx(optimum, rel=ROUNDING)
        assert optimum <= solution.upper_bound <= optimum + 2 * TOLERANCE
    else:
        assert_within_gap(solution, optimum, gap)


@settings(max_examples=200)
@given(shape=st.sampled_from(list(SHAPES)), cells=st.integers(2, 12), seed=SEEDS, data=st.data())
def test_the_count_bound_is_true_wherever_it_splits(shape, cells, seed, data):
    (values,), (weights,), (capacity,) = generated(shape, 1, cells, seed)
    count = data.draw(st.integers(0, cells))
    bound = count_bound(values, weights, capacity, count, new_heap(cells), np.empty(cells, bool))
    assert bound >= brute_force(values, weights, capacity) * (1 - ROUNDING)


@pytest.mark.parametrize("shape", ["unrelated", "almost subset sum"])
def test_agrees_with_ortools(shape):
    pytest.importorskip("ortools")
    knapsacks = generated(shape, 6, 30)
    solution = solve(*knapsacks, gap=0)
    assert_feasible(solution, *knapsacks)
    assert solution.value == pytest.approx(solve_with_ortools(*knapsacks), rel=1e-8)


@pytest.mark.parametrize("cells", [30, 80, 200])
@pytest.mark.parametrize("shape", ["unrelated", "a constant less weight", "tied"])
def test_agrees_with_highs(shape, cells):
    knapsacks = generated(shape, 2, cells)
    solution = solve(*knapsacks, gap=0)
    assert_feasible(solution, *knapsacks)
    assert solution.value == pytest.approx(solve_with_highs(*knapsacks, gap=0), rel=1e-8)


def test_an_exact_fit_is_kept_and_a_near_miss_is_not():
    solution = solve([[1, 2]] * 2, [[0.1, 0.2]] * 2, [0.3, 0.3 - 2e-9])
    assert solution.asleep.tolist() == [[True, True], [False, True]]


def test_nothing_sleeps_below_zero_capacity_and_infinite_weights_never_do():
    solution = solve([[1, 2, 4]] * 3, [[0, 5, np.inf]] * 3, [-0.1, 0, np.inf])
    assert solution.value.tolist() == [0, 1, 3]


@pytest.mark.parametrize(("cells", "gap", "reason"), [(24, 0, "proven"), (25, 1e-4, "within_gap")])
def test_the_default_gap_depends_on_size(cells, gap, reason):
    knapsacks = generated("subset sum", 20, cells)
    solution = solve(*knapsacks)
    assert solution.stop_reason == reason
    assert (solution.upper_bound == solve(*knapsacks, gap=gap).upper_bound).all()


def test_a_capped_answer_is_feasible_and_its_bound_is_true():
    # One set is planted to fill the capacity, among far more than the search may try.
    rng = np.random.default_rng(0)
    weights = rng.integers(1 << 44, 1 << 45, (1, 64)).astype(float)
    values = weights + 2.0**20
    planted = np.argsort(weights[0])[np.r_[0:12, 52:64]]
    capacity = [weights[0, planted].sum()]
    solution = solve(values, weights, capacity, gap=0)
    assert solution.stop_reason == "work_limit"
    assert_feasible(solution, values, weights, capacity)
    assert values[0, planted].sum() <= solution.upper_bound[0]
    assert solution.value[0] < solution.upper_bound[0] < solution.value[0] * (1 + 1e-6)


def test_counting_cells_proves_what_the_search_has_no_room_for():
    weights = np.random.default_rng(0).uniform(0.5, 1, (1, 600_000))
    solution = solve(np.ones_like(weights), weights, [1e5], gap=0)
    assert_within_gap(solution, (np.sort(weights[0]).cumsum() <= 1e5).sum(), gap=0)


@pytest.mark.parametrize("cells", [10, 40])
def test_a_slots_answer_depends_on_neither_jobs_nor_other_slots(cells):
    knapsacks = generated("tied", 301, cells)
    alone = [solve(*(array[[slot]] for array in knapsacks)) for slot in range(301)]
    for jobs in (1, 2, 1000, None):
        solution = solve(*knapsacks, jobs=jobs)
        assert (solution.asleep == [one.asleep[0] for one in alone]).all()
        assert (solution.upper_bound == [one.upper_bound[0] for one in alone]).all()


@pytest.mark.parametrize("cells", [9, 18])
def test_ratios_that_differ_only_in_late_digits_match_brute_force(cells):
    """One far better cell makes the search branch. Among 18 it then has too many sets."""
    rng = np.random.default_rng(0)
    for _ in range(60):
        weights = rng.integers(1, 4, cells) / 4 if cells == 9 else rng.uniform(0.02, 1, cells)
        values = weights * rng.uniform(1, 1.00003, cells)
        values[0] *= 30
        check_against_brute_force(values, weights, round(weights.sum() / 2), 0)


@pytest.mark.parametrize("cells", [12, 63, 64, 65, 150])
@pytest.mark.parametrize("shape", ["unrelated", "tied"])
def test_cells_with_nothing_to_decide_do_not_change_the_optimum(cells, shape):
    """Up to 64 cells are sorted where they stand. Of more, the candidates are collected first."""
    rng = np.random.default_rng(cells)
    odd = np.array([[-1, 0.1], [0, 0.1], [5, np.inf], [5, 99], [0.25, 0], [-1, 0]])
    for values, weights, capacity in zip(*generated(shape, 40, 10, cells), strict=True):
        given = rng.permutation(np.r_[np.c_[values, weights], rng.choice(odd, cells - 10)]).T
        solution = solve(given[:1], given[1:], [capacity], gap=0)
        assert_feasible(solution, given[:1], given[1:], [capacity])
        weightless = (given[0] == 0.25) & (given[1] == 0)
        assert_within_gap(
            solution, brute_force(values, weights, capacity) + weightless.sum() / 4, 0
        )


@pytest.mark.parametrize("cells", [63, 64])
@pytest.mark.parametrize("share", [0.04, 0.5, 0.97, 0.999])
def test_a_full_word_of_cells_matches_bellmans_table(cells, share):
    rng = np.random.default_rng(0)
    for thousandths in rng.integers(1, 1000, (10, 1, cells)):
        values, limit = rng.uniform(0.01, 1, (1, cells)), int(share * thousandths.sum())
        solution = solve(values, thousandths / 1000, [limit / 1000], gap=0)
        assert_feasible(solution, values, thousandths / 1000, [limit / 1000])
        assert_within_gap(solution, best_by_table(values[0], thousandths[0], limit), 0)
