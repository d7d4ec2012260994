import random

import numpy as np
import pytest
from flint import fmpq
from regions import inequalities, product, random_system, system_of
from scipy.optimize import linprog

from facewalk.base.budget import Budget, LimitReached
from facewalk.linear import float_program as guide
from facewalk.linear.conflict import irreducible_conflict
from facewalk.linear.pivoting import Pivoting
from facewalk.linear.program import VerifiedProgram
from facewalk.linear.simplex import LinearProgram


def awkward_system(seed, n=12, m=14):
    """Degenerate, with rows that agree up to rounding, and with rows and variables in units of any size."""
    rng = np.random.default_rng(seed)
    a = rng.normal(size=(m, n)).round(rng.choice([0, 2, 17])) * (rng.random((m, n)) < rng.choice([3, 8]) / n)
    a[-2:] = rng.normal(size=(2, 3)) @ a[:3]
    x, spread = rng.integers(0, 2, n) / 3, rng.choice([0, 0, 6, 20])
    units = 10.0 ** rng.integers(-spread, spread + 1, n)
    a *= 10.0 ** rng.integers(-spread, spread + 1, (m, 1)) / units
    bounds = [[(0, None), (0, u), (None, None), (-1e25, 1e25)][rng.choice([0, 0, 1, 1, 1, 2, 3])] for u in units]
    rows = [(row, b if rng.random() < 0.3 else None, b) for row, b in zip(a, a @ (x * units), strict=True)]
    return system_of(bounds, rows)


def keeping(system, sides):
    return system.with_limits([limit if side in sides else None for side, limit in enumerate(system.limits)])


def assert_is_proved(system, cost, optimum):
    """By duality alone, with no second solver."""
    assert system.contains(optimum.x)
    if optimum.value is None:
        assert product(cost, optimum.ray) < 0
        assert all(product(a, optimum.ray) <= 0 for a, _ in inequalities(system).values())
        return
    combined = [fmpq(0)] * system.size
    for k, y in optimum.multipliers.items():
        for j, a in system.terms(k):
            combined[j] += y * a
    assert combined == cost
    bound = sum(y * system.limits[2 * k + (y < 0)] for k, y in optimum.multipliers.items())
    assert optimum.value == product(cost, optimum.x) == bound


def assert_is_irreducible(system, conflict):
    assert LinearProgram(keeping(system, conflict), Budget()).conflict
    assert not any(LinearProgram(keeping(system, set(conflict) - {side}), Budget()).conflict for side in conflict)


def check(system, seed, kind=VerifiedProgram):
    program, rng = kind(system, Budget(20)), random.Random(seed)
    if program.conflict:
        conflict = program.conflict
        assert_is_irreducible(
            system, conflict if kind is VerifiedProgram else irreducible_conflict(system, conflict, Budget())
        )
        return
    assert system.contains(program.point)
    for _ in range(3):
        cost = [fmpq(rng.randint(-2, 2), rng.choice([1, 3, 10**20])) for _ in range(system.size)]
        assert_is_proved(system, cost, program.minimize(cost))


@pytest.mark.parametrize("kind", [VerifiedProgram, LinearProgram])
def test_every_answer_comes_with_its_proof(kind):
    for seed in range(200):
        check(random_system(seed), seed, kind)
    for seed in range(60):
        check(awkward_system(seed), seed, kind)


def test_the_sparse_engine_leads_to_proofs_too(monkeypatch):
    monkeypatch.setattr(guide, "_LARGEST_TABLEAU", 0)
    for seed in range(30):
        check(random_system(seed), seed)
        check(awkward_system(seed), seed)


def test_data_beyond_floats_is_solved_exactly():
    huge = fmpq(10) ** 400
    system = system_of([(0, None), (0, huge)], [([huge, 1 / huge], 1, 2), ([1, -1], None, 0)])
    cost = [-huge, fmpq(1)]
    assert_is_proved(system, cost, VerifiedProgram(system, Budget()).minimize(cost))


def test_pivots_reach_the_optimum_from_a_basis_that_is_neither_feasible_nor_optimal():
    for seed in range(300):
        system, rng = random_system(seed), random.Random(seed)
        if any(None not in ends and ends[0] > ends[1] for ends in system.column_bounds()):
            continue
        cost = [fmpq(rng.randint(-2, 2)) for _ in range(system.size)]
        found = Pivoting(system, cost, None, dict(enumerate(system.corner)), Budget(20))
        obstacle, program = found.finish(), LinearProgram(system, Budget())
        if program.conflict:
            assert obstacle is not None
        else:
            assert program.minimize(cost).value == (None if obstacle else product(cost, found.x))


def large_program(m):
    rng = np.random.default_rng(m)
    a = (rng.normal(size=(m, 2 * m)) * (rng.random((m, 2 * m)) < 3 / m)).round(2)
    b, cost = (a @ rng.random(2 * m) + 0.01).round(3), rng.integers(-9, 9, 2 * m)
    return a, b, cost, system_of([(0, 2)] * 2 * m, [(row, None, end) for row, end in zip(a, b, strict=True)])


def test_a_large_sparse_program_agrees_with_scipy_and_heeds_the_time_limit():
    a, b, cost, system = large_program(300)
    budget, exact = Budget(), [fmpq(int(c)) for c in cost]
    program = VerifiedProgram(system, budget)
    optimum = program.minimize(exact)
    assert_is_proved(system, exact, optimum)
    assert float(optimum.value) == pytest.approx(linprog(cost, a, b, bounds=(0, 2)).fun)
    budget.stop("stopped")
    with pytest.raises(LimitReached):
        program.minimize([-c for c in exact])
