"""Random problems: no sample beats a bound, and an answer doesn't depend on how the problem is written."""

import math
import random

import numpy as np
import pytest
from random_functions import SMOOTH, as_expression, build, on_floats, random_tree

import facewalk as fw

X = list(fw.variables("x y z"))


def random_rows(rng, size, boxed=True):
    """Rows a.x <= b that the origin satisfies, often tightly."""
    rows = [([rng.randint(-3, 3) for _ in range(size)], rng.randint(0, 3)) for _ in range(rng.randint(1, 3))]
    for j in range(size):
        for sign in (1, -1):
            if boxed or rng.random() < 0.4:
                rows.append(([sign * (k == j) for k in range(size)], rng.randint(1, 2)))
    return rows


def posed(tree, rows, x):
    constraints = [sum(a * v for a, v in zip(row, x, strict=True)) <= limit for row, limit in rows]
    return fw.Problem(fw.Minimize(as_expression(tree, x)), constraints, X[: len(x)])


def least_sample(rng, tree, rows, size, reach):
    least = math.inf
    for _ in range(400):
        x = [rng.choice([rng.uniform(-reach, reach), rng.uniform(-2, 2), rng.randint(-2, 2)]) for _ in range(size)]
        if all(np.dot(row, x) <= limit for row, limit in rows):
            try:
                least = min(least, build(tree, x, on_floats))
            except (ArithmeticError, ValueError):
                continue
    return least


def quadratic_tree(rng, size):
    def form():
        return random_tree(rng, size, 0)

    return ("+", ("+", ("*", form(), form()), ("^", form(), 2)), form())


def ratio_tree(rng, size):
    return ("/", random_tree(rng, size, 0), ("affine", [1] + [rng.randint(-1, 1) for _ in range(size - 1)], 3))


def smooth_tree(rng, size):
    return random_tree(rng, size, 3 if size < 3 else 2, SMOOTH[1:], ("+", "-", "*"), (2, 3))


@pytest.mark.parametrize("boxed", [True, False])
@pytest.mark.parametrize("kind", [quadratic_tree, ratio_tree, smooth_tree, lambda rng, n: random_tree(rng, n, 2)])
def test_no_sample_beats_the_bound(kind, boxed, method):
    rng, bounded = random.Random(7), 0
    for _ in range(30):
        size = rng.randint(1, 3)
        tree, rows = kind(rng, size), random_rows(rng, size, boxed)
        least = least_sample(rng, tree, rows, size, 2 if boxed else 30)
        try:
            result = posed(tree, rows, X[:size]).solve(method=method, time_limit=0.3)
        except fw.ModelError:
            assert least == math.inf
            continue
        if result.bound is not None:
            assert result.bound <= least + 1e-9 * max(1, abs(result.bound)), (tree, rows)
            bounded += 1
    assert bounded >= 10


@pytest.mark.parametrize(("kind", "boxed"), [(quadratic_tree, False), (ratio_tree, False), (smooth_tree, True)])
def test_the_answer_survives_scaled_rows_and_an_affine_change_of_variables(kind, boxed, method):
    rng = random.Random(11)
    for _ in range(20):
        size = rng.randint(1, 3 if kind is not smooth_tree else 2)
        tree, rows = kind(rng, size), random_rows(rng, size, boxed)
        scaled = [([a * k for a in row], limit * k) for row, limit in rows for k in [rng.choice([1, 7, 10**9])]]
        rng.shuffle(scaled)
        sheared = [
            rng.choice([-2, 0.5, 1]) * X[j] + sum(rng.randint(-1, 1) * v for v in X[:j]) + rng.randint(-3, 3)
            for j in range(size)
        ]
        first = posed(tree, rows, X[:size]).solve(method=method, time_limit=20)
        second = posed(tree, scaled, sheared).solve(method=method, time_limit=20)
        assert first.status == second.status != "limit", (tree, rows)
        if first.status != "unbounded":
            assert first.bound == pytest.approx(second.bound, rel=2e-6, abs=2e-6), (tree, rows)
