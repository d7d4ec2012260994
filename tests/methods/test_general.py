"""Each bound for general objectives, alone and handed the optimum, against the face method or a closed form."""

import math
import random
from pathlib import Path

import numpy as np
import pytest
from random_functions import as_expression, build, on_floats, random_tree
from scipy.optimize import linprog
from solving import problem_of, solve

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.linear.network import vertex_grid
from facewalk.methods.envelopes.search import EnvelopeSearch
from facewalk.model.settings import Settings
from facewalk.solver.optimise import optimise
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.structure.curvature import Curvature
from facewalk.tree.structure.enclosures import Enclosures
from facewalk.tree.structure.rewrite import rewritten

X = fw.vector("x", 4)


def form(rng, shift=0):
    return sum(rng.randint(-2, 3) * v for v in X) + shift


FAMILIES = {
    "ratios": lambda rng: sum(form(rng, 1) / form(rng, 18) for _ in range(3)),
    "product": lambda rng: form(rng, 17) * form(rng, 18) * form(rng, 19) / 100,
    "concave": lambda rng: sum(rng.randint(1, 9) * fw.sqrt(v) - rng.randint(1, 6) * v for v in X),
    "mixed": lambda rng: fw.log(1 + X[0]) + X[1] / (3 - X[1]) + X[2] ** 0.7 * X[3] + fw.sin(form(rng)) + form(rng),
    "entropy": lambda rng: sum(v * fw.log(v) for v in X) - rng.randint(1, 3) * (X[0] - X[1]) ** 2 + form(rng),
    "kinks": lambda rng: abs(form(rng, 1)) - abs(form(rng, -1)) + fw.min(form(rng), X[0] ** 2),
    "polynomial": lambda rng: sum(rng.randint(-9, 9) * math.prod(rng.choices(X, k=k % 4 + 1)) for k in range(40)),
    "fit": lambda rng: sum((X[0] * fw.exp(-k * X[1]) + X[2] - k * X[3] / 4 - rng.random()) ** 2 for k in range(6)),
}


def prepared(problem, seconds=20):
    task = new_task(problem._model, Settings(), Budget(seconds))
    prepare(task, problem._model, Settings())
    return task


@pytest.mark.parametrize(
    ("family", "relax"),
    [(name, relax) for name in FAMILIES for relax in (True, False) if (name, relax) != ("fit", True)],
)
def test_each_rule_keeps_the_optimum_and_agrees_with_the_face_method(family, relax, monkeypatch):
    monkeypatch.setattr(EnvelopeSearch, "is_promising", lambda *_: relax)
    rng = random.Random(family)
    for _ in range(3):
        rows = [X >= 0, X <= 2, form(rng) <= rng.randint(1, 4), X.sum() <= rng.randint(3, 6)]
        problem = fw.Problem(fw.Minimize(FAMILIES[family](rng)), rows)
        by_faces, task = prepared(problem), prepared(problem)
        with np.errstate(all="ignore"):
            optimise(by_faces, "search" if family in ("fit", "kinks") else "faces")
            task.record.known = by_faces.record.best.x
            optimise(task, "search")
        assert task.record.proves(1e-6) and by_faces.record.proves(1e-6)
        assert task.record.bound <= by_faces.record.upper and by_faces.record.bound <= task.record.upper


def is_convex(problem):
    task = prepared(problem)
    graph = rewritten(task.record.objective, task.algebra)
    return Curvature(task, Enclosures(graph, task.floats, task.floats.bound_variables())).has_curvature(1)


@pytest.mark.parametrize(
    ("objective", "convex"),
    [
        ("x*log(x/(x + y)) + y*log(y/(x + y))", True),
        ("(x + 2y)*log((x + 2y)/(1 + x))", True),
        ("x*log(x) - 2x*log(y)", False),
        ("-x^0.3*y^0.7", True),
        ("-x^0.6*y^0.7", False),
        ("x^2/y + 1/(x*y)", True),
        ("x^2/y^2", False),
        ("x/(5 - x) + (y - 1)^4", True),
        ("log(exp(x) + 2exp(x - y) + 1)", True),
        ("sqrt(1 + (x - y)^2 + x^2)", True),
        ("sqrt(9 + (x - y)^2 - x^2)", False),
        ("0.8^x*0.9^y", True),
        ("x^3 - x^2 + y^2 + x*y + 2x^2", True),
        ("x^4 - x^3 + exp(y) - sin(y)/9", True),
        ("x^4 - 9x^3 + exp(y)", False),
        ("max(x^2, exp(y)) - min(x, log(y))", True),
    ],
)
def test_convexity_is_recognised_however_it_is_written(objective, convex):
    assert is_convex(problem_of(f"min {objective}; 1 <= x, y <= 3")) == convex


def test_what_is_called_convex_lies_below_its_chords():
    rng, found = random.Random(5), 0
    for _ in range(1200):
        tree = random_tree(rng, 2, 2, ("exp", "log", "sqrt", "abs", "atan", "tanh"), powers=(2, 3, -1, -2, 0.4, 1.5))
        problem = fw.Problem(fw.Minimize(as_expression(tree, X[:2]) + fw.exp(X[0]) / 1000), [X[:2] >= 0.1, X[:2] <= 1])
        try:
            if not is_convex(problem):
                continue
        except (fw.ModelError, Unsuited):
            continue
        found += 1
        for _ in range(20):
            a, b = (np.array([rng.uniform(0.1, 1), rng.uniform(0.1, 1)]) for _ in range(2))
            try:
                ends = [build(tree, x.tolist(), on_floats) + math.exp(x[0]) / 1000 for x in (a, b)]
            except (ArithmeticError, ValueError):
                continue
            middle = build(tree, ((a + b) / 2).tolist(), on_floats) + math.exp((a[0] + b[0]) / 2) / 1000
            assert middle <= sum(ends) / 2 + 1e-9 * (1 + abs(middle)), tree
    assert found > 100


def test_queueing_delay_is_settled_by_one_local_solve_and_polished():
    capacity = np.arange(2, 42)
    flow = fw.vector("flow", 40)
    delay = sum(f / (int(c) - f) for f, c in zip(flow, capacity, strict=True))
    result = fw.Problem(fw.Minimize(delay), [flow.sum() == 800, flow >= 0, flow <= capacity]).solve(time_limit=20)
    spare = np.sqrt(capacity) * (capacity.sum() - 800) / np.sqrt(capacity).sum()
    assert (result.status, result.nodes) == ("optimal", 0)
    assert result.value(flow) == pytest.approx(capacity - spare, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("max sin(x) + cos(x)", math.sqrt(2)),
        ("min exp(x - y) + exp(y - x)", 2),
        ("min log(1 + exp(x)) - x/2", math.log(2)),
        ("min 2x*y + 2y*z + 2x*z + 4/(x*y*z); x, y, z >= 0", 10),
        ("min max(abs(a + b - 1), abs(a + 2b - 3), abs(a + 3b - 4), abs(a + 4b - 4))", 0.5),
        ("min 3sqrt(a) + 2sqrt(b) + sqrt(c) + 5sqrt(d); a + b - d = 4; b = c; a, b, c, d >= 0", 6),
        ("min (1 + (x + y)^2)*(3 + (x^2 - 2x*y + y^2)*(x - y - 1)^2)", 3),
    ],
)
def test_free_variables_are_confined_or_shown_not_to_matter(text, value):
    result = solve(text)
    assert result.status == "optimal" and result.objective == pytest.approx(value, rel=1e-12)


def test_only_a_network_has_a_grid():
    assert vertex_grid(problem_of("min x; x + y = 3; y - z <= 1.5; x, y, z >= 0")._model.system) == 1.5
    assert vertex_grid(problem_of("min x; x + y = 1; y + z = 1; x + z = 1")._model.system) == 0
    assert vertex_grid(problem_of("min x; x + 2y = 3; x, y >= 0")._model.system) == 0


@pytest.mark.parametrize("path", sorted((Path(__file__).parents[2] / "examples").glob("*.model")), ids=lambda p: p.stem)
def test_the_examples_are_proved(path):
    assert fw.read(path).solve(time_limit=20).status == "optimal"


@pytest.mark.parametrize(("size", "spread"), [(30, 30), (100, 30), (60, 100)])
def test_entropy_with_wide_costs_stays_off_its_walls_and_is_polished(size, spread):
    x, costs = fw.vector("x", size), np.random.default_rng(size).uniform(0, spread, size).round(2)
    entropy = sum(v * fw.log(v) for v in x) + costs @ x
    result = fw.Problem(fw.Minimize(entropy), [x >= 0, x.sum() == 1]).solve(time_limit=20)
    assert (result.status, result.nodes) == ("optimal", 0)
    assert result.value(x) == pytest.approx(np.exp(-costs) / np.exp(-costs).sum(), abs=1e-12)


def test_relative_entropy_is_proved_at_the_corner_of_its_domain():
    result = solve("min x*log(x/y) + x + y + z^4; x, y, z >= 0")
    assert result.status == "optimal" and result.bound <= 0 <= result.objective


@pytest.mark.parametrize("worst", [False, True])
def test_a_piecewise_linear_fit_is_an_exact_linear_program(worst):
    rng, x = np.random.default_rng(3), fw.vector("x", 15)
    data, target = rng.integers(-9, 10, (45, 15)), rng.integers(-9, 10, 45)
    errors = [abs(row @ x - int(b)) for row, b in zip(data, target, strict=True)]
    result = fw.Problem(fw.Minimize(fw.max(*errors) if worst else sum(errors))).solve(time_limit=20)
    slack = np.ones((45, 1)) if worst else np.eye(45)
    cost, rows = np.r_[np.zeros(15), np.ones(slack.shape[1])], np.block([[data, -slack], [-data, -slack]])
    assert result.message == "proved exactly"
    assert result.objective == pytest.approx(linprog(cost, rows, np.r_[target, -target], bounds=(None, None)).fun)


def test_a_lasso_is_an_exact_quadratic_program():
    x = fw.vector("x", 8)
    lasso = sum((v - k) ** 2 + 5 * abs(v) for k, v in enumerate(x))
    result = fw.Problem(fw.Minimize(lasso), [x.sum() <= 100]).solve(time_limit=20)
    assert result.message == "proved exactly" and list(result.value(x)) == [max(0, k - 2.5) for k in range(8)]


def test_nested_kinks_agree_with_the_face_method():
    def far_enough(progress):
        """Boxes take very long to close the gap along a level kink."""
        return progress.nodes > 300_000

    rng = random.Random(2)
    for _ in range(12):
        inner = fw.max(form(rng, 1), 2 * abs(form(rng)) - fw.min(form(rng), form(rng, 2)))
        objective = inner + rng.choice([3, 1, -1]) * abs(form(rng, -1)) + form(rng)
        problem = fw.Problem(fw.Minimize(objective), [X[:3] >= -1, X[:3] <= 2, X[3] == 1])
        found, walked = problem.solve(method="search"), problem.solve(method="faces", callback=far_enough)
        assert found.status == "optimal" and found.objective == pytest.approx(walked.objective, abs=1e-4)


def test_a_piecewise_linear_objective_can_be_unbounded():
    result = solve("min abs(x - y) + max(y - z, 1) - z")
    assert result.status == "unbounded" and set(result.ray) == {"x", "y", "z"}
