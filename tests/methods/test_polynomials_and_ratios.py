"""The provers for sparse polynomials, quartics, rates and ratios, against enumeration and SciPy."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

import facewalk as fw
from facewalk.tree.audit import audited

SEEDS = pytest.mark.parametrize("seed", range(3))


def check(prover, objective, rows, best):
    """The prover settles it, and neither the point nor the bound is above a value that is attained."""
    result = fw.Problem(fw.Minimize(objective), rows).solve(time_limit=60)
    assert result.status == "optimal"
    assert prover in [step.name for step in result.steps]
    assert not {"boxes", "envelopes"} & {step.name for step in result.steps}
    assert result.bound <= best + 1e-9
    assert result.objective <= best + 2e-6 * max(1, abs(best))


def descents(function, size, rng, top=1.0, total=None, kind="eq"):
    rows = [] if total is None else [{"type": kind, "fun": lambda x: total - x.sum()}]
    starts = [*np.eye(size) * top, *rng.random((12, size)) * top]
    found = [
        minimize(function, x, method="SLSQP", bounds=[(0, top)] * size, constraints=rows, tol=1e-13) for x in starts
    ]
    return min(result.fun for result in found if result.success)


def polynomial(rng, size, repeats):
    terms = [(int(rng.integers(-9, 10)), rng.choice(size, rng.integers(1, 5), repeats).tolist()) for _ in range(50)]
    return lambda x: sum(a * math.prod(x[j] for j in monomial) for a, monomial in terms)


@SEEDS
def test_a_multilinear_polynomial_is_least_at_the_best_vertex(seed):
    function, x = polynomial(np.random.default_rng(seed), 9, False), fw.vector("x", 9)
    vertex = min(itertools.product((-1, 2), repeat=9), key=function)
    with audited({str(x[j]): Fraction(a) for j, a in enumerate(vertex)}):
        check("centred polynomial", function(x), [x >= -1, x <= 2], function(vertex))


@SEEDS
def test_a_sparse_polynomial_may_have_powers_and_a_row(seed):
    rng, x = np.random.default_rng(seed), fw.vector("x", 9)
    function, grid = polynomial(rng, 9, True), np.array([*itertools.product((0, 0.5, 1), repeat=9)]).T
    best = function(grid[:, grid[:3].sum(axis=0) == 1.5]).min()
    check("centred polynomial", function(x), [x >= 0, x <= 1, x[0] + x[1] + x[2] == 1.5], best)


@SEEDS
@pytest.mark.parametrize(("total", "kind"), [(7, "ineq"), (1.25, "ineq"), (2.5, "eq")])
def test_a_sum_of_rates(seed, total, kind):
    rng, x = np.random.default_rng(seed), fw.vector("x", 6)
    own, others = rng.integers(5, 30, 6) / 10, rng.integers(1, 40, (6, 6)) / 100 * (1 - np.eye(6))

    def loss(m, at):
        return at[0] / 10 - sum(m.log(1 + own[i] * at[i] / (others[i] @ at + 0.1)) for i in range(6)) / m.log(2)

    rows = [x >= 0, x <= 1, x.sum() == total if kind == "eq" else x.sum() <= total]
    check("rates", loss(fw, x), rows, descents(lambda at: loss(np, at), 6, rng, 1.0, total, kind))


@SEEDS
def test_the_moments_of_a_portfolio(seed):
    rng, x = np.random.default_rng(seed), fw.vector("x", 8)
    returns, means = rng.normal(0, 0.6, (30, 8)).round(2), rng.uniform(0, 0.2, 8).round(2)

    def loss(at):
        return sum(u**2 - 6 * u**3 + 3 * u**4 for u in returns @ at) / 30 - means @ at

    check("sum of squares", loss(x), [x >= 0, x.sum() == 1], descents(loss, 8, rng, total=1))


@SEEDS
@pytest.mark.parametrize(("penalty", "prover"), [(0, "convex surrogate"), (0.5, "ratio beside convex terms")])
def test_the_sortino_ratio(seed, penalty, prover):
    rng, x = np.random.default_rng(seed), fw.vector("x", 5)
    returns = np.vstack([rng.normal(0.3, 1, (30, 5)).round(2), np.ones(5), -np.ones(5)])

    def loss(least, root, at):
        risk = root(sum(least(u, 0) ** 2 for u in returns @ at))
        return penalty * (at @ at) - returns.sum(axis=0) @ at / risk

    best = descents(lambda at: loss(min, np.sqrt, at), 5, rng, total=1)
    check(prover, loss(fw.min, fw.sqrt, x), [x >= 0, x.sum() == 1], best)


@SEEDS
def test_the_omega_ratio_agrees_with_its_linear_program(seed):
    returns, x = np.random.default_rng(seed).normal(0.2, 1, (30, 5)).round(2), fw.vector("x", 5)
    rows = np.vstack([np.hstack([-returns, -np.eye(30)]), [0] * 5 + [1] * 30])
    best = linprog([*-returns.sum(axis=0), *[0] * 30], rows, [0] * 30 + [1]).fun - 1
    gains, losses = (sum(fw.max(sign * u, 0) for u in returns @ x) for sign in (1, -1))
    check("convex surrogate", -gains / losses, [x >= 0, x.sum() == 1], best)


@SEEDS
@pytest.mark.parametrize(("total", "kind"), [(50, "ineq"), (16, "ineq"), (24, "eq")])
def test_prices_under_logit_demand(seed, total, kind):
    rng, x = np.random.default_rng(seed), fw.vector("x", 5)
    appeal, costs = rng.uniform(0, 3, (3, 5)).round(1), rng.uniform(1, 2, 5).round(1)

    def loss(m, at):
        pulls = [
            [m.exp(a - b * at[j]) for j, a in enumerate(row)] for row, b in zip(appeal, (1.5, 0.6, 0.25), strict=True)
        ]
        profits = [sum((at[j] - costs[j]) * row[j] for j in range(5)) / (1 + sum(row)) for row in pulls]
        return -7 * profits[0] - 2 * profits[1] - profits[2] / 2

    rows = [x >= 0, x <= 10, x.sum() == total if kind == "eq" else x.sum() <= total]
    check("denominators", loss(fw, x), rows, descents(lambda at: loss(np, at), 5, rng, 10.0, total, kind))


def test_shares_of_risk_under_a_cap():
    rng, x = np.random.default_rng(0), fw.vector("x", 7)
    root = rng.integers(0, 3, (7, 2))
    covariance = root @ root.T + np.diag(rng.integers(2, 6, 7))

    def loss(at):
        return sum((at[j] * (covariance[j] @ at) / (at @ covariance @ at) - 1 / 7) ** 2 for j in range(7))

    check("sum of squares", loss(x), [x >= 0, x <= 0.16, x.sum() == 1], descents(loss, 7, rng, 0.16, 1))
