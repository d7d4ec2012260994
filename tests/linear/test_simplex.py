import random

import numpy as np
import pytest
from flint import fmpq
from regions import generators, inequalities, product, random_system, system_of
from scipy.optimize import linprog

from facewalk.base.budget import Budget
from facewalk.linear.conflict import irreducible_conflict
from facewalk.linear.simplex import LinearProgram


def test_warm_started_optima_agree_with_brute_force():
    for seed in range(600, 900):
        system, rng = random_system(seed), random.Random(seed)
        program, (points, rays, lines) = LinearProgram(system, Budget()), generators(system)
        assert (program.conflict is None) == bool(points)
        for _ in range(4 if points else 0):
            cost = [fmpq(rng.randint(-2, 2), rng.randint(1, 3)) for _ in range(system.size)]
            optimum = program.minimize(cost)
            assert system.contains(optimum.x)
            if any(product(cost, line) for line in lines) or any(product(cost, ray) < 0 for ray in rays.values()):
                assert optimum.value is None
                assert product(cost, optimum.ray) < 0
                assert all(product(a, optimum.ray) <= 0 for a, _ in inequalities(system).values())
            else:
                assert optimum.value == product(cost, optimum.x) == min(product(cost, x) for x in points.values())


@pytest.mark.parametrize("seed", range(5))
def test_larger_programs_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    a, cost = rng.normal(size=(20, 15)).round(3), rng.integers(-9, 9, 15)
    b = (a @ rng.random(15) + 0.1).round(3)
    system = system_of([(-1, 2)] * 15, [(row, None, limit) for row, limit in zip(a, b, strict=True)])
    optimum = LinearProgram(system, Budget()).minimize([fmpq(int(c)) for c in cost])
    assert float(optimum.value) == pytest.approx(linprog(cost, a, b, bounds=(-1, 2)).fun)


def test_beales_example_does_not_cycle():
    rows = [([0.25, -8, -1, 9], None, 0), ([0.5, -12, -0.5, 3], None, 0), ([0, 0, 1, 0], None, 1)]
    program = LinearProgram(system_of([(0, None)] * 4, rows), Budget(10))
    assert program.minimize([fmpq(-3, 4), fmpq(20), fmpq(-1, 2), fmpq(6)]).value == fmpq(-5, 4)


def test_crossed_bounds_and_empty_rows_are_conflicts():
    assert LinearProgram(system_of([(0, 1), (2, 1)]), Budget()).conflict == (2, 3)
    assert LinearProgram(system_of([], [([], 1, None)]), Budget()).conflict == (0,)
    assert irreducible_conflict(system_of([], [([], 1, 0)]), (0, 1), Budget()) == (0,)


def test_conflicts_are_infeasible_and_irreducible():
    checked = 0
    for seed in range(200):
        rng = random.Random(seed)
        rows = [([rng.randint(-2, 2) for _ in range(3)], None, rng.randint(-3, 1)) for _ in range(6)]
        system = random_system(seed) if seed % 2 else system_of([(0, None), (None, None), (-1, 1)], rows)
        proof = LinearProgram(system, Budget()).conflict
        for sides in (proof, tuple(inequalities(system))) if proof else ():
            conflict = set(irreducible_conflict(system, sides, Budget()))
            assert conflict <= set(sides)
            assert not generators(system, conflict)[0]
            assert all(generators(system, conflict - {side})[0] for side in conflict)
            checked += 1
    assert checked > 100
