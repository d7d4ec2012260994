import random
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq
from regions import random_system
from scipy.optimize import minimize
from solving import problem_of, solve

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.base.numbers import fraction
from facewalk.methods.convex import quadratic as convex
from facewalk.methods.convex.quadratic import solve_convex
from facewalk.model.algebra import Algebra
from facewalk.model.expansion import as_quadratic
from facewalk.model.normalise import normalise
from facewalk.model.quadratic import Quadratic
from facewalk.model.settings import Settings
from facewalk.solver import provers
from facewalk.solver.prepare import new_task, prepare


def affine(rng, x):
    return sum(rng.choice([-2, -1, 0, 0, 1, 1, 3]) * v for v in x) + rng.randint(-1, 1)


def random_problem(seed, objective):
    system, rng = random_system(seed), random.Random(seed)
    x = list(fw.vector("x", system.size + 1))
    rows = [x[-1] >= 0]
    for k, (low, high) in enumerate(system.column_bounds()):
        form = sum((fraction(a) * x[j] for j, a in system.terms(k)), 0 * x[0])
        rows += [form >= fraction(low)] if low is not None else []
        rows += [form <= fraction(high)] if high is not None else []
    return fw.Problem(fw.Minimize(objective(rng, x)), rows)


def outcome(problem, method):
    try:
        result = problem.solve(method=method, time_limit=20)
    except fw.ModelError as error:
        return str(error)
    value = result.exact.objective if result.status == "optimal" else result.bound
    return result.status, value, result.warnings


def squares(rng, x):
    return sum(affine(rng, x) ** 2 for _ in range(rng.randint(1, 3))) + affine(rng, x)


@pytest.fixture
def unreduced(monkeypatch):
    monkeypatch.setattr(provers, "solve_smaller", lambda *_: False)


@pytest.mark.parametrize("objective", [affine, lambda rng, x: affine(rng, x) / (affine(rng, x[:-1]) + x[-1]), squares])
def test_statuses_and_exact_values_agree_with_the_face_method(objective, unreduced):
    for seed in range(250):
        assert outcome(random_problem(seed, objective), "search") == outcome(random_problem(seed, objective), "faces")


def test_faces_proposed_by_floats_give_the_same_answers(monkeypatch, unreduced):
    monkeypatch.setattr(convex, "_TINY", 0)
    for seed in range(250, 400):
        assert outcome(random_problem(seed, squares), "search") == outcome(random_problem(seed, squares), "faces")


def convex_record(problem, gap=1e-6):
    settings = Settings(gap=gap)
    task = new_task(problem._model, settings, Budget(20))
    prepare(task, problem._model, settings)
    return task.record if solve_convex(task, task.record.objective) else None


@pytest.mark.parametrize("seed", range(8))
def test_larger_programs_agree_with_scipy_in_any_units(seed):
    rng, n = np.random.default_rng(seed), 24
    factor = rng.integers(-3, 4, (rng.choice([8, 40]), n))
    q, c, a = factor.T @ factor, rng.integers(-50, 50, n), rng.integers(-4, 5, (12, n))
    b = a @ rng.integers(0, 2, n)
    units = np.array([Fraction(10) ** int(k) for k in rng.integers(-6, 7, n) * (seed % 2)])
    y = fw.vector("y", n)
    x = y * units
    record = convex_record(
        fw.Problem(fw.Minimize(x @ q @ x + c @ x), [a[:3] @ x == b[:3], a[3:] @ x <= b[3:], x >= 0, x <= 1]), gap=0
    )
    rows = [{"type": "eq", "fun": lambda v: a[:3] @ v - b[:3]}, {"type": "ineq", "fun": lambda v: b[3:] - a[3:] @ v}]
    reference = minimize(lambda v: v @ q @ v + c @ v, np.zeros(n), bounds=[(0, 1)] * n, constraints=rows, tol=1e-9)
    assert record.closed
    assert record.upper == pytest.approx(reference.fun, rel=1e-5)


@pytest.mark.parametrize("n", [3, 10])
def test_convexity_counts_on_the_hull_only(n):
    x, y = fw.vector("x", n), fw.vector("y", n)
    objective = fw.Minimize(x @ y - x.sum())
    assert convex_record(fw.Problem(objective, [y == 2 * x])).best.value == fmpq(-n, 8)
    assert convex_record(fw.Problem(objective, [y[1:] == 2 * x[1:]])) is None


def test_a_covariance_that_rounding_made_indefinite_gets_a_bound_within_the_gap():
    rng = np.random.default_rng(0)
    returns, x = rng.normal(size=(6, 20)) + 1, fw.vector("x", 20)
    problem = fw.Problem(fw.Minimize(x @ (returns.T @ returns) @ x), [x.sum() == 1, x >= 0])
    record = convex_record(problem)
    assert not record.closed
    assert record.upper - 1e-8 < record.bound < record.best.lower
    assert convex_record(problem, gap=0) is None


def test_slight_negative_curvature_is_never_passed_off_as_convex():
    rng = np.random.default_rng(0)
    factor, x = rng.integers(-3, 4, (6, 20)), fw.vector("x", 20)
    objective = x @ (factor.T @ factor) @ x
    assert convex_record(fw.Problem(fw.Minimize(objective), [])).closed
    for rows in ([], [x >= -1e15, x <= 1e15]):
        assert convex_record(fw.Problem(fw.Minimize(objective - 1e-25 * x[0] ** 2), rows)) is None


@pytest.mark.parametrize(
    "text", ["max 2(x - y + 1)^2/3 - x y + 4", "min (x + 1)(y - 2x) - (3(x + y))^2", "min (x + y)^2 - (y + x)^2 + y"]
)
def test_a_quadratic_read_directly_is_that_of_the_normal_form(text):
    expression, index = problem_of(text)._model.objective, {"x": 0, "y": 1}
    graph = normalise(expression, index, Algebra((None,) * 2, (None,) * 2), -1)
    assert as_quadratic(expression, index, -1) == Quadratic.of_node(graph.root, 2)


def test_only_positive_weights_make_a_sum_of_squares():
    expression, index = problem_of("min (x - y)^2 + 2(x + 1)^2 + y")._model.objective, {"x": 0, "y": 1}
    assert as_quadratic(expression, index, 1).is_sum_of_squares
    assert not as_quadratic(expression, index, -1).is_sum_of_squares


def test_an_answer_that_strays_from_a_freed_row_is_not_called_optimal():
    rows = "x - y = 0; x - 1.0000000000001y + u + v = 1; u + v = 1; u, v >= 0"
    assert solve(f"max x; x + y <= 2; {rows}").status == "optimal"
    far = solve(f"max x; x + y <= 2e9; {rows}")
    assert (far.status, far.x) == ("limit", None)
    assert "feasibility_tol" in far.message
    assert solve(f"max x; {rows}").status == "limit"


@pytest.mark.parametrize("seed", range(4))
def test_a_crowd_of_faces_made_by_rounding_is_bounded_on_both_sides(monkeypatch, seed):
    rng, x = np.random.default_rng(seed), fw.vector("x", 12)
    a, factor, centre = rng.normal(size=(16, 12)), rng.normal(size=(12, 12)), rng.integers(0, 2, 12) / 3
    objective = fw.Minimize(((factor @ x - 2 * factor @ centre) ** 2).sum())
    problem = fw.Problem(objective, [a @ x <= a @ centre, x >= 0, x <= 1])
    exact = convex_record(problem, gap=0)
    monkeypatch.setattr(convex, "_EFFORT", -26)
    rough = convex_record(problem)
    assert exact.closed
    assert rough.closed or rough.upper - 1e-6 < rough.bound <= exact.best.lower
    assert exact.best.value <= rough.best.value
