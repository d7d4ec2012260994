import random

import pytest
from flint import fmpq, fmpq_mat

from facewalk.base.budget import Budget, LimitReached
from facewalk.linear import factors
from facewalk.linear.definite import is_positive_semidefinite
from facewalk.linear.factors import Factors, Singular


def random_rows(rng, size, share, digits):
    def entry():
        return fmpq(rng.choice([-1, 1]) * rng.randint(1, 10**digits), rng.choice([1, 3, 10**digits]))

    order = rng.sample(range(size), size)
    return [{j: entry() for j in range(size) if j == own or rng.random() < share} for own in order]


def assert_solves(rows, rng):
    size = len(rows)
    matrix = fmpq_mat(size, size, [row.get(j, 0) for row in rows for j in range(size)])
    right = [fmpq(rng.randint(-(10**40), 10**40), rng.choice([1, 7**50])) for _ in rows]
    if matrix.rank() < size:
        with pytest.raises(Singular):
            Factors(rows, Budget()).solve(right)
        return
    factored = Factors(rows, Budget())
    assert (matrix * fmpq_mat(size, 1, factored.solve(right))).entries() == right
    assert (fmpq_mat(1, size, factored.solve(right, transposed=True)) * matrix).entries() == right


@pytest.mark.parametrize("quick", [0, 10**8])
def test_solutions_satisfy_the_system_and_its_transpose(monkeypatch, quick):
    monkeypatch.setattr(factors, "_QUICK", quick)
    for seed in range(40):
        rng = random.Random(seed)
        rows = random_rows(rng, rng.randint(1, 40), rng.choice([0.02, 0.08, 1]), rng.choice([0, 2, 17]))
        assert_solves(rows, rng)


def test_a_sparse_core_too_large_for_one_call_is_solved():
    rng = random.Random(0)
    rows = [{j: fmpq(rng.randint(1, 99), 10) for j in (i, (i + 1) % 400, (i + 7) % 400)} for i in range(400)]
    right = [fmpq(i) for i in range(400)]
    x = Factors([dict(row) for row in rows], Budget()).solve(right)
    assert [sum(a * x[j] for j, a in row.items()) for row in rows] == right
    with pytest.raises(LimitReached):
        Factors(rows, Budget(0)).solve(right)


@pytest.mark.parametrize("error", [fmpq(0), fmpq(1, 10**9), fmpq(1, 10**30)])
def test_matrices_that_are_singular_in_floats_are_told_from_singular_ones(monkeypatch, error):
    monkeypatch.setattr(factors, "_QUICK", 0)
    rng = random.Random(1)
    rows = random_rows(rng, 20, 1, 2)
    rows[0] = {j: rows[1][j] + 2 * rows[2][j] + error * (j == 3) for j in range(20)}
    assert_solves(rows, rng)


@pytest.mark.parametrize(("size", "rank"), [(5, 3), (12, 12), (20, 7), (70, 30), (70, 70)])
def test_a_semidefinite_matrix_is_told_from_one_that_floats_round_to_it(size, rank):
    rng = random.Random(size)
    factor = fmpq_mat(rank, size, [fmpq(rng.randint(-9, 9), 10) for _ in range(rank * size)])
    matrix = factor.transpose() * factor
    assert is_positive_semidefinite(matrix, Budget())
    matrix[0, 0] -= fmpq(1, 10**30)
    assert is_positive_semidefinite(matrix, Budget()) == (rank == size)
