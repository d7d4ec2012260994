import random

import numpy as np
import pytest
from flint import fmpq
from regions import system_of

from facewalk.base.budget import Budget
from facewalk.linear.simplex import LinearProgram
from facewalk.polyhedra.walk import walk
from facewalk.presolve.rounded_data.mending import mend_dependent, mend_infeasible

TOLERANCE = fmpq(1, 10**9)
THIRD = 1 / 3
FREE = (None, None)


def equalities(bounds, a, b):
    return system_of(bounds, [(row, value, value) for row, value in zip(a, b, strict=True)])


def dimension_within_tolerance(system, mended):
    skeleton = walk(mended.system, Budget())
    assert 0 < mended.relaxed_by <= 1e-9
    for x in skeleton.vertices:
        for k, (bounds, value) in enumerate(zip(system.column_bounds(), system.column_values(x), strict=True)):
            room = TOLERANCE * (1 + sum(abs(a * x[j]) for j, a in system.terms(k)))
            assert bounds[0] is None or value >= bounds[0] - room
            assert bounds[1] is None or value <= bounds[1] + room
    return skeleton.dimension


def test_a_rounded_multiple_of_a_row_is_freed():
    system = equalities([(0, None)] * 2, [[1, THIRD], [3, 1]], [1, 3])
    mended = mend_dependent(system, TOLERANCE, Budget())
    assert mended.columns == (3, 2)
    assert dimension_within_tolerance(system, mended) == 1
    assert mend_dependent(system, fmpq(0), Budget()) is None


def test_opposite_inequalities_and_fixed_variables_count_as_equalities():
    pair = system_of([(0, None)] * 2, [([3, 1], 3, 3), ([1, THIRD], None, 1), ([-1, -THIRD], None, -1)])
    assert dimension_within_tolerance(pair, mend_dependent(pair, TOLERANCE, Budget())) == 1
    fixed = equalities([(0.1, 0.1), (0.2, 0.2)], [[1, 1]], [0.1 + 0.2])
    assert mend_dependent(fixed, TOLERANCE, Budget()).columns == (2, 0, 1)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([[1, 1e-10], [1, 0]], [1, 1]),
        ([[1, 1e-10], [1, 2e-10]], [1, 1]),
        ([[1, 1e-30, 0], [1, 0, 1e-30], [0, 1, 1]], [1, 1, 1]),
        ([[1, THIRD], [3, 1]], [1, 4]),
        ([[1, 1], [1, 1.000001]], [1, 1]),
        ([[0.1234567891, 0.7], [0.3703703673, 2.1]], [0.1, 0.3]),
    ],
)
def test_independent_inconsistent_and_exactly_dependent_rows_stand(a, b):
    system = equalities([FREE] * len(a[0]), a, b)
    assert mend_dependent(system, TOLERANCE, Budget()) is None


def test_large_multipliers_do_not_hide_a_violation():
    rows = [[1, 1], [1, 1.00000001], [0, 1]]
    system = equalities([FREE] * 2, rows, [0.1, 0.100000005, 0.505])
    mended = mend_dependent(system, TOLERANCE, Budget())
    assert mended is None or dimension_within_tolerance(system, mended) == 0


@pytest.mark.parametrize("seed", range(30))
def test_combinations_computed_in_floats_are_found(seed):
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(3, 6)) * (rng.random((3, 6)) < 0.7) + np.eye(3, 6)
    a = np.vstack([a, rng.normal(size=(2, 2)) @ a[:2]]) * 10.0 ** rng.integers(-4, 4, (5, 1))
    a = rng.permutation(a)
    system = equalities([(0, 1)] * 6, a, a @ rng.random(6))
    assert dimension_within_tolerance(system, mend_dependent(system, TOLERANCE, Budget())) == 3


def test_one_rounded_row_is_found_among_many():
    rng = np.random.default_rng(0)
    a = rng.normal(size=(110, 130)) * (rng.random((110, 130)) < 0.1)
    a = np.vstack([a, rng.normal(size=110) @ a])
    mended = mend_dependent(equalities([(0, 1)] * 130, a, a @ rng.random(130)), TOLERANCE, Budget())
    assert len(mended.system.equalities) == 110


def test_the_balance_rows_of_a_markov_chain_are_dependent():
    rng = np.random.default_rng(0)
    moves = rng.random((8, 8)) * (rng.random((8, 8)) < 0.3) + np.roll(np.eye(8), 1, axis=0)
    system = equalities([(0, None)] * 8, [*(moves / moves.sum(axis=0) - np.eye(8)), [1] * 8], [0] * 8 + [1])
    assert dimension_within_tolerance(system, mend_dependent(system, TOLERANCE, Budget())) == 0


@pytest.mark.parametrize("mend", [mend_dependent, mend_infeasible])
def test_three_thirds_supply_a_demand_of_one(mend):
    system = equalities([(0, None)] * 3, [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 1]], [THIRD] * 3 + [1])
    mended = mend(system, TOLERANCE, Budget())
    assert mended.columns == (6, 3, 4, 5)
    assert dimension_within_tolerance(system, mended) == 0


def test_a_row_moves_rather_than_a_bound_and_no_further_than_it_must():
    system = system_of([(0, THIRD)] * 3 + [(0, 1)], [([1, 1, 1, 0], 1, None), ([1, 0, 0, 1], None, 1)])
    mended = mend_infeasible(system, TOLERANCE, Budget())
    assert (mended.system.upper, mended.system.rows[1]) == (system.upper, system.rows[1])
    assert mended.system.rows[0].lower == 1 - fmpq(1, 10**16)
    assert (mended.columns, mended.relaxed_by) == ((4,), 1e-16)


def test_bounds_that_cross_by_rounding_meet():
    system = system_of([(0.1 + 0.2, 0.3)])
    assert dimension_within_tolerance(system, mend_infeasible(system, TOLERANCE, Budget())) == 0


@pytest.mark.parametrize(
    "system",
    [
        system_of([FREE] * 2, [([1, -1], 1, None), ([1, -1], None, 0)]),
        system_of([(0, 0.333333)] * 3, [([1, 1, 1], 1, None)]),
        system_of([(0, None)] * 2, [([1, 1], None, -1e-12)]),
        system_of([(1e-12, 0)]),
    ],
)
def test_a_true_conflict_is_not_mended(system):
    assert mend_infeasible(system, TOLERANCE, Budget()) is None


def test_rows_through_one_rounded_point_are_mended():
    mended = 0
    for seed in range(60):
        rng = random.Random(seed)
        x = [rng.random() for _ in range(3)]
        a = [[rng.uniform(-1, 1) for _ in x] for _ in range(7)]
        rows = [(row, b if rng.random() < 0.3 else None, b) for row, b in zip(a, np.dot(a, x), strict=True)]
        system = system_of([(0, 1)] * 3, rows)
        if LinearProgram(system, Budget()).conflict:
            assert dimension_within_tolerance(system, mend_infeasible(system, TOLERANCE, Budget())) >= 0
            mended += 1
    assert mended > 20


def test_many_separate_conflicts_are_mended_together():
    rows = [([j // 3 == i for j in range(120)], 1, None) for i in range(40)]
    system = system_of([(0, THIRD)] * 120, [(list(map(int, a)), low, high) for a, low, high in rows])
    mended = mend_infeasible(system, TOLERANCE, Budget(20))
    assert [row.lower for row in mended.system.rows] == [1 - fmpq(1, 10**16)] * 40
    assert mended.system.upper == system.upper
