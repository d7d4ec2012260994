"""Objectives that are settled through another problem, against closed forms or an independent local solver."""

import math
import random

import numpy as np
import pytest
from scipy.optimize import minimize
from solving import problem_of, solve

import facewalk as fw
from facewalk.base.budget import Budget, LimitReached
from facewalk.linear.network import within_supply
from facewalk.methods.convex import tangent as convex
from facewalk.model.algebra import Algebra
from facewalk.model.classify import objective_of
from facewalk.model.growth import along, growth_of

PORTFOLIOS = {
    "risk less return": lambda m, risk, gain, cost: m.sqrt(risk) - gain / 9,
    "Sharpe ratio": lambda m, risk, gain, cost: -gain / m.sqrt(risk),
    "risk for its cost": lambda m, risk, gain, cost: risk / cost + gain / 50,
    "exponential of risk": lambda m, risk, gain, cost: m.exp(risk) - m.log(cost),
    "logarithm of risk": lambda m, risk, gain, cost: 3 * m.log(risk) + 1,
    "inverse risk": lambda m, risk, gain, cost: -2 / m.sqrt(risk),
    "logarithm of a convex sum": lambda m, risk, gain, cost: m.log(risk + m.exp(-gain)),
}


@pytest.mark.parametrize("name", PORTFOLIOS)
def test_a_covariance_matrix_is_seen_to_be_a_sum_of_squares(name):
    rng, x = np.random.default_rng(4), fw.vector("x", 12)
    root, gains, costs = rng.integers(-3, 4, (12, 12)), rng.integers(0, 9, 12), rng.integers(1, 4, 12)

    def objective(module, at):
        return PORTFOLIOS[name](module, at @ (root @ root.T) @ at / 10, gains @ at, costs @ at)

    result = fw.Problem(fw.Minimize(objective(fw, x)), [x >= 0, x.sum() == 1]).solve(time_limit=20)
    budget = {"type": "eq", "fun": lambda at: at.sum() - 1}
    local = minimize(
        lambda at: objective(np, at), np.ones(12) / 12, bounds=[(0, 1)] * 12, constraints=budget, tol=1e-12
    )
    assert (result.status, result.nodes) == ("optimal", 0)
    assert result.bound - 1e-9 <= local.fun == pytest.approx(result.objective, abs=1e-7)


@pytest.mark.parametrize("power", [1, 0.5])
def test_a_product_is_maximised_through_its_logarithm(power):
    x, prices = fw.vector("x", 40), np.arange(1, 41)
    result = fw.Problem(fw.Maximize(math.prod(v**power for v in x)), [x >= 0, prices @ x <= 800]).solve(time_limit=20)
    assert (result.status, result.nodes) == ("optimal", 0)
    assert result.value(x) == pytest.approx(20 / prices, rel=1e-9)


@pytest.mark.parametrize(
    "outer",
    ["exp(U)", "-exp(U)", "atan(U)*log(0.5)", "log(U + 40)", "-sqrt(U + 40)", "U^3", "-U^4", "U/(x + y + z - 7)"],
)
@pytest.mark.parametrize("inner", ["x*y - z^2 + x", "-x^2 - y^2 + x*y - z^2 - 1", "exp(x - y) + z^2", "x*y*(z - 2)"])
def test_a_surrogate_never_bounds_above_a_feasible_value(outer, inner):
    text = outer.replace("U", f"({inner})")
    result = solve(f"min {text}; 0 <= x, y, z <= 2; x + y + z <= 4")
    walked = problem_of(f"min {text}; 0 <= x, y, z <= 2; x + y + z <= 4").solve(method="faces", time_limit=20)
    assert result.status == "optimal" and result.bound <= walked.objective + 1e-12 * abs(walked.objective)


@pytest.mark.parametrize("narrowing", [1, 1e-4])
def test_a_strongly_convex_objective_needs_no_cuts(narrowing, monkeypatch):
    monkeypatch.setattr(convex, "_MOST_CUTS", 0)
    rng, x = np.random.default_rng(1), fw.vector("x", 15)
    data = rng.uniform(-1, 1, (60, 15)).round(2)
    data[:, 0] = data[:, 1] + narrowing * data[:, 0]
    result = fw.Problem(fw.Minimize(sum(fw.log(1 + fw.exp(row @ x)) for row in data))).solve(time_limit=20)
    whitened = np.linalg.qr(data)[0]
    local = minimize(lambda at: np.logaddexp(0, whitened @ at).sum(), np.zeros(15), tol=1e-9)
    assert (result.status, result.nodes) == ("optimal", 0)
    assert result.bound - 1e-9 <= local.fun == pytest.approx(result.objective, abs=1e-7)


def test_a_bowl_is_not_claimed_around_a_point_that_is_not_its_bottom(monkeypatch):
    monkeypatch.setattr(convex.NewtonSearch.descend, "__defaults__", (1,))
    x = fw.vector("x", 4)
    objective = sum(fw.exp(v) + fw.exp(-v) for v in x - 9)
    result = fw.Problem(fw.Minimize(objective), [x.sum() <= 99]).solve(time_limit=20)
    assert result.bound <= 8 <= result.objective


def test_a_separable_quartic_with_an_equality_and_many_free_variables():
    x = fw.vector("x", 120)
    result = fw.Problem(fw.Minimize(sum(v**4 + v**2 for v in x)), [x.sum() == 60]).solve(time_limit=20)
    assert (result.status, result.objective) == ("optimal", pytest.approx(37.5, rel=1e-12))


def test_the_supply_bounds_every_vertex_of_a_network():
    rng, x = random.Random(3), fw.vector("x", 7)
    for _ in range(25):
        arcs = [(0, 1), (1, 2), (2, 3), (3, 0), *(rng.sample(range(4), 2) for _ in range(3))]
        rows = [x >= 0, x[6] <= rng.randint(1, 9), x[5] >= rng.randint(-3, 3)]
        for node in range(3):
            sign, supply = rng.choice([1, -1]), rng.randint(-30, 30) / 10
            net = sign * sum(((u == node) - (v == node)) * flow for (u, v), flow in zip(arcs, x, strict=True))
            rows.append(rng.choice([net == supply, net <= supply]))
        problem = fw.Problem(fw.Minimize(x.sum()), rows)
        caps = [float(cap) + 1e-9 for cap in within_supply(problem._model.system).upper]
        assert all(a <= cap for vertex in problem.region.vertices for a, cap in zip(vertex, caps, strict=True))


@pytest.mark.parametrize(("text", "value", "warned"), [("0", 1.5, True), ("-8", -5, False)])
def test_ratios_on_an_unbounded_region(text, value, warned):
    result = solve(f"min (x + 2y + 3z + 2 + {text})/(x + y + z + 1) + (x + 3y + z + 2)/(2x + y + z + 2) ; x, y, z >= 0")
    assert result.status == "optimal" and result.objective == pytest.approx(value, abs=1e-8)
    assert any("infinity" in warning for warning in result.warnings) == warned


def test_a_distant_region_gives_the_same_answer():
    def least(offset):
        y = fw.vector("x", 4) - offset
        objective = fw.sin(3 * y[0] + y[1]) * y[2] + y[3] ** 4 - y[3] * y[0] * y[1] + fw.exp(y[1] - y[2])
        return fw.Problem(fw.Minimize(objective), [y >= 0, y <= 2, y.sum() <= 5]).solve(time_limit=20, gap=1e-9)

    far = least(10**8)
    assert far.status == "optimal" and far.objective == pytest.approx(least(0).objective, rel=1e-12)


def test_a_common_factor_is_cancelled_and_still_limits_the_domain():
    result = solve("min (x^2 - 1)/(x - 1); 0 <= x <= 2")
    assert (result.status, result.x) == ("optimal", {"x": 0})
    assert solve("min (x^2 - 1)/(x - 1); 1 <= x <= 2").x["x"] > 1


def test_large_objectives_heed_the_budget_and_very_deep_ones_are_refused():
    (x,) = fw.vector("x", 1)
    wide, deep = fw.Problem(fw.Minimize(sum(fw.sin(k * x) for k in range(300)))), x
    with pytest.raises(LimitReached):
        objective_of(wide._model, Algebra([None], [None]), Budget(-1))
    with pytest.raises(LimitReached):
        growth_of(objective_of(wide._model, Algebra([None], [None])), along((0,), (1,)), Budget(-1))
    for _ in range(10_001):
        deep = fw.sin(deep)
    with pytest.raises(fw.ModelError, match="nested beyond the limit of 10,000"):
        fw.Problem(fw.Minimize(deep)).solve()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("min x + y + z - 3*log(1 + sqrt(x*y)); x + y + z <= 100", 1 - 3 * math.log(1.5)),
        ("max 10*log(1 + (x*y*z)^(1/3)) - x - y - z; x, y, z <= 1e4", 10 * math.log(10 / 3) - 7),
        ("min x + y + z + 2.5*exp(-sqrt(x*y)) - 2.5; x + y + z <= 1e4", 2 * math.log(1.25) - 0.5),
        ("min x + y + z - 1.5*log(1 + sqrt(x*y)); x + y + z <= 100", 0),
        ("min x + y + z - 3*log(1 + sqrt(x*y + y*z + x*z)); x + y + z <= 100", 3 - 3**0.5 - 1.5 * math.log(3)),
    ],
)
def test_a_mean_has_no_tangent_plane_where_two_factors_vanish(text, value):
    result = solve(f"{text}; x, y, z >= 0")
    assert (result.status, result.objective) == ("optimal", pytest.approx(value, abs=1e-5))
