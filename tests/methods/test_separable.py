"""Sums of functions of one form each, against dynamic programming and against the other bounds."""

import json
from fractions import Fraction

import numpy as np
import pytest
from solving import solve

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.base.budget import Budget
from facewalk.kernels.separable.curves import Curves
from facewalk.model.settings import Settings
from facewalk.solver.case import Case
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.audit import audited
from facewalk.tree.structure.terms import separated

CURVES = {
    "hill": lambda x, a, b: -9 * a * x**2.5 / (b**2.5 + x**2.5),
    "hill by its complement": lambda x, a, b: 9 * a / (1 + (x / b) ** 2.5) - 9 * a,
    "threshold": lambda x, a, b: -3 * a * np.sqrt(np.maximum(x - b, 0)),
    "logistic": lambda x, a, b: -9 * a / (1 + np.exp(2 * (b - x))),
    "valve": lambda x, a, b: 0.1 * x**2 - 3 * a * x + 5 * abs(np.sin(a * (x - b))),
    "tiers": lambda x, a, b: np.minimum(np.minimum(a * x, b + a * x / 2), 9) - 1.2 * x,
    "cusp": lambda x, a, b: 3 * a * np.sqrt(abs(x - b)) + (x - 5) ** 2 / 7,
    "in decibels": lambda x, a, b: -np.log10(1 + a * x**2) + np.sin(b * x) / 9,
}


def drawn(size, seed):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.8, 2, size).round(2), rng.uniform(1, 5, size).round(1)


def budget(curve, a, b, total):
    x = fw.vector("x", len(a))
    return fw.Problem(fw.Minimize(curve(x, a, b).sum()), [x >= 0, x <= 8, x.sum() == total])


def on_a_grid(curve, a, b, total, steps=50):
    """The least value with every variable a multiple of 1/steps."""
    least = np.r_[0.0, np.full(total * steps, np.inf)]
    for pair in zip(a, b, strict=True):
        values, before = curve(np.arange(8 * steps + 1) / steps, *pair), least.copy()
        least[:] = np.inf
        for k, value in enumerate(values[: len(least)]):
            least[k:] = np.minimum(least[k:], before[: len(least) - k] + value)
    return least[-1]


def names(result):
    return [step.name for step in result.steps]


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("size", [4, 35])
def test_a_budget_is_no_worse_than_the_best_on_a_grid_and_close_to_it(name, size):
    a, b = drawn(size, size)
    result, grid = budget(CURVES[name], a, b, 2 * size).solve(time_limit=60), on_a_grid(CURVES[name], a, b, 2 * size)
    assert result.status == "optimal" and "separable envelopes" in names(result)
    assert result.bound <= grid + 1e-9 and grid - 0.05 * size <= result.objective <= grid + 1e-6 * max(1, abs(grid))


@pytest.mark.parametrize("name", CURVES)
def test_the_broken_line_is_below_the_curve_and_exact_where_cells_meet(name):
    problem, rng = budget(CURVES[name], *drawn(1, 0), 3), np.random.default_rng(0)
    problem = fw.Problem(problem.objective, [fw.vector("x", 1) >= 0, fw.vector("x", 1) <= 8])
    prepare(task := new_task(model_of(problem), Settings(), Budget()), model_of(problem), Settings())
    terms = separated(task.record.objective, task.algebra)
    tape, is_kinked, _ = terms.tape(*terms.curved)
    curves = Curves([(tape, is_kinked, (0.0, 0.0), (0.0, 8.0))], Budget().check)
    for t in rng.uniform(0, 8, 30):
        curves.divide(0, t)
    for a, at, b, low_a, low_at, low_b in curves.broken_line(0):
        for t in np.linspace(a, b, 23).tolist():
            line = low_at if t == at else np.interp(t, [a, at, b], [low_a, low_at, low_b])
            assert line <= tape.enclose([t, t])[1][1] + 1e-13
        assert low_a > tape.enclose([a, a])[1][0] - 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_forms_and_a_dense_quadratic_agree_with_the_other_bounds_under_the_audit(seed, monkeypatch):
    rng, x = np.random.default_rng(seed), fw.vector("x", 4)
    root = rng.integers(-2, 3, (4, 4))
    f = x @ (root.T @ root + np.eye(4) * (seed % 2)) @ x / 4 + np.sin(3 * x).sum() + 2 * np.tanh(x[0] - 2 * x[3])
    problem = fw.Problem(fw.Minimize(f), [x >= -1, x <= 2, x.sum() >= 1, x[0] + x[1] <= 2])
    with monkeypatch.context() as patch:
        patch.setattr(Case, "terms", None)
        other = problem.solve(time_limit=60)
    with audited({name: Fraction(a) for name, a in other.x.items()}):
        result = problem.solve(time_limit=60)
    assert "separable envelopes" in names(result) and "separable envelopes" not in names(other)
    assert (result.status, result.objective) == (other.status, pytest.approx(other.objective, abs=2e-6))


def test_channels_that_are_alike_are_not_tried_in_every_order():
    a, b = np.full(40, 1.0), np.full(40, 4.0)
    result, grid = budget(CURVES["hill"], a, b, 61).solve(time_limit=60), on_a_grid(CURVES["hill"], a, b, 61)
    assert result.status == "optimal" and result.nodes < 5000 and result.objective == pytest.approx(grid, rel=1e-4)


def test_a_curve_that_has_no_value_at_its_bound_is_followed_up_to_there():
    a, b = drawn(20, 3)
    holed = budget(lambda x, a, b: -9 * a / (1 + (b / x) ** 2.5), a, b, 30).solve(time_limit=60)
    assert holed.status == "optimal" and min(holed.x.values()) > 0
    assert holed.objective == pytest.approx(budget(CURVES["hill"], a, b, 30).solve().objective)


def test_a_monotone_function_of_a_separable_sum_has_the_same_best_point():
    a, b = drawn(30, 4)
    plain = budget(CURVES["hill"], a, b, 50)
    wrapped = fw.Problem(fw.Maximize(fw.log(1 - plain.objective.expression)), plain.constraints).solve(time_limit=60)
    assert (wrapped.status, wrapped.objective) == ("optimal", pytest.approx(np.log(1 - plain.solve().objective)))


def test_a_term_with_a_pole_is_left_to_the_other_methods():
    x = fw.vector("x", 3)
    assert fw.Problem(fw.Minimize((1 / (x - 1)).sum()), [x >= 0, x <= 2, x.sum() <= 4]).solve().status == "unbounded"


def test_an_open_node_is_a_few_branches_whatever_the_number_of_terms(tmp_path):
    problem = budget(CURVES["valve"], *drawn(300, 1), 777)
    problem.solve(checkpoint=tmp_path / "state", gap=1e-10, callback=lambda progress: progress.nodes > 0)
    (search,) = json.loads((tmp_path / "state").read_text().splitlines()[1])["searches"].values()
    assert search["nodes"] and max(len(json.dumps(node)) for node in search["nodes"]) < 300 * 16


@pytest.mark.parametrize(
    ("term", "bounds", "least"),
    [
        ("abs(sin(x))", "0 <= x <= 1e-300", -2),
        ("sqrt(sin(x))", "0 <= x <= 1e-300", -2),
        ("1e-50*(x*w + x^2 + w^2)", "0 <= x, w <= 1e-55", -2),
        ("x^2 + x*w + w^2 + sin(x)^2", "-1e200 <= x <= 1e200; -1 <= w <= 1", -2),
    ],
)
def test_ranges_at_the_ends_of_what_doubles_hold(term, bounds, least):
    result = solve(f"min {term} + sin(3*y) + sin(3*z); {bounds}; 0 <= y, z <= 3; x + y + z <= 4", time_limit=1)
    assert "bug" not in result.message and result.bound <= least and result.objective == pytest.approx(least)


def test_the_clock_is_looked_at_for_each_term():
    checks = []
    Curves([(None, False, (1.0, 1.0), (0.0, 1.0))] * 5, lambda: checks.append(1))
    assert len(checks) == 5
