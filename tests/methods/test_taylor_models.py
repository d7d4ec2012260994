"""Taylor models against values on grids and in Arb, and their search against the boxes."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx
from random_functions import build, random_tree
from solving import solve

import facewalk as fw
from facewalk.api.problem import model_of
from facewalk.base.budget import Budget
from facewalk.base.errors import Unsuited
from facewalk.methods.models.search import ModelRule
from facewalk.model.graph import Graph
from facewalk.model.settings import Settings
from facewalk.solver.case import Case
from facewalk.solver.prepare import new_task, prepare
from facewalk.tree.audit import audited
from facewalk.tree.record import Verdict
from facewalk.tree.structure.objective import Structure

UNARY = ("exp", "log", "sqrt", "tanh", "sin", "cos", "abs")
CURVES = {
    "exp": np.exp,
    "log": lambda u: np.log(u + 9),
    "root": lambda u: np.sqrt(u + 8),
    "power": lambda u: (u + 8) ** 2.3 / 9,
    "negative power": lambda u: (u + 8.5) ** -0.7,
    "inverse": lambda u: 1 / (u - 8.2),
    "tanh": np.tanh,
    "sin": np.sin,
    "cos": np.cos,
    "kinks": lambda u: np.minimum(abs(u), 1 + u / 3),
    "softplus": lambda u: np.log(2 + 3 * np.exp(u)),
    "logistic": lambda u: 1 / (2 + 3 * np.exp(u)),
    "rising logistic": lambda u: np.exp(u) / (2 + 3 * np.exp(u)),
    "saturation": lambda u: np.sin(u) * (u - 1) ** 2 / (2 + 3 * (u - 1) ** 2),
    "mixture": lambda u: np.log((u - 9) * -np.exp(-(u**2)) / (u + 9) + np.exp(-((u - 1) ** 2) / 3) / 7),
}


def kernel_of(objective, rows, order):
    model = model_of(fw.Problem(fw.Minimize(objective), rows))
    prepare(task := new_task(model, Settings(), Budget()), model, Settings())
    if not isinstance(task.record.objective, Graph):
        raise Unsuited
    task.floats.bound_variables()
    return ModelRule(Structure(task), order).kernel


def random_box(rng, size, reach, smallest=-2.5):
    radius = reach * 10 ** rng.uniform(smallest, 0) * rng.uniform(0.3, 1, size)
    centre = rng.uniform(-1, 1, size) * (reach - radius)
    return np.column_stack([centre - radius, centre + radius])


def grid_on(box, count):
    return np.array(np.meshgrid(*(np.linspace(*side, count) for side in box))).reshape(len(box), -1)


def check(kernel, box, points, values):
    """The bound is below the values, and narrowing keeps every point that is below the cutoff."""
    cutoff = np.quantile(values, 0.1)
    bound, kept = kernel.bound(box, cutoff)
    low, high = np.reshape(kept, (-1, 2, 1)).transpose(1, 0, 2)
    slack = 1e-13 * (1 + np.abs(values))
    assert np.all(bound <= values + slack)
    assert np.all((low <= points) & (points <= high) | (values >= cutoff - slack))
    return values.min() - bound


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("name", CURVES)
def test_a_function_is_enclosed_from_both_sides_where_its_slope_is_cancelled(name, order):
    rng, x, curve = np.random.default_rng(order), fw.vector("x", 1), CURVES[name]
    for sign, at in itertools.product((1, -1), rng.uniform(-3, 3, 4).round(2)):
        slope = round(float(curve(at + 1e-4) - curve(at - 1e-4)) / 2e-4, 4)
        kernel = kernel_of(sign * (curve(x[0]) - slope * x[0]), [x >= -8, x <= 8], order)
        for radius in 10 ** rng.uniform(-2, 0.5, 25):
            box = at + radius * (rng.uniform(-0.5, 0.5) + np.array([[-1.0, 1.0]]))
            points = grid_on(box, 101)
            check(kernel, box, points, sign * (curve(points[0]) - slope * points[0]))


def on_arrays(name, *args):
    return getattr(np, {"^": "power", "min": "minimum", "max": "maximum"}.get(name, name))(*args)


def on_balls(name, *args):
    if name in ("min", "max"):
        return getattr(args[0], name)(args[1])
    return args[0] ** args[1] if name == "^" else abs(args[0]) if name == "abs" else getattr(args[0], name)()


def random_sum(seed, size):
    """A function of the variables and of a way to call functions. Half are fits."""
    rng = random.Random(seed)
    trees = [random_tree(rng, size, rng.randint(1, 3), UNARY, powers=(2, 3, -1, -2, 1.5)) for _ in range(4)]
    weights = [rng.choice((1, 2, 3, -1)) for _ in trees]
    return lambda x, call: sum(w * build(t, x, call) ** (1 + seed % 2) for t, w in zip(trees, weights, strict=True))


def random_kernel(seed, rows=lambda x: []):
    x, f = fw.vector("x", size := 2 + seed // 2 % 2), random_sum(seed, 2 + seed // 2 % 2)
    try:
        objective = f(list(x), lambda name, *args: args[0] ** args[1] if name == "^" else getattr(fw, name)(*args))
        return f, size, kernel_of(objective, [x >= -2, x <= 2, *rows(x)], 1 + seed % 5)
    except (Unsuited, Verdict, fw.ModelError):
        return f, size, None


@pytest.mark.parametrize("seed", range(120))
def test_a_random_sum_is_bounded_wherever_it_is_defined_and_a_row_holds(seed):
    rng, (f, size, kernel) = np.random.default_rng(seed), random_kernel(seed, lambda x: [x[0] + 2 * x[1] <= 1])
    for _ in range(40 if kernel else 0):
        points = grid_on(box := random_box(rng, size, 2), 9)
        with np.errstate(all="ignore"):
            values = f(points, on_arrays)
        if np.any(valid := (np.abs(values) < 1e6) & (points[0] + 2 * points[1] <= 1)):
            check(kernel, box, points[:, valid], values[valid])


@pytest.mark.parametrize("seed", range(60))
def test_rounding_is_covered_on_boxes_too_small_for_any_other_error(seed):
    rng, (f, size, kernel) = np.random.default_rng(seed), random_kernel(seed)
    for _ in range(20 if kernel else 0):
        centre = rng.uniform(-2, 2, size) * 10.0 ** rng.choice([0, 0, 0, -9, -170], size)
        box = np.sort(np.column_stack([centre, centre * (1 - rng.choice([0, 1e-15, 1e-9]))]))
        bound, _ = kernel.bound(box, np.inf)
        with ctx.workprec(200):
            assert not any(f([arb(a) for a in corner], on_balls) < bound for corner in itertools.product(*box.tolist()))


def gaussians(x, rng):
    centres, weights = rng.uniform(-1, 1, (14, 3)).round(2), rng.normal(0, 3, 14).round(2)
    steps = [[x[j] - c[j] for j in range(3)] for c in centres]
    return sum(w * np.exp(-2 * a**2 - (b + a) ** 2 - c**2) for w, (a, b, c) in zip(weights, steps, strict=True))


def network(x, rng, unit):
    for width in (5, 8):
        x = [
            unit(sum(w * v for w, v in zip(row, [1, *x], strict=True)))
            for row in rng.normal(0, 1, (width, len(x) + 1)).round(2)
        ]
    return sum(w * v for w, v in zip(rng.normal(0, 1, 8).round(2), x, strict=True))


def decay(x, rng):
    return sum((x[0] * np.exp(x[1] * t / 5) + x[2] - round(0.8**t + rng.normal(0, 0.05), 3)) ** 2 for t in range(10))


JOBS = {
    "gaussians": gaussians,
    "tanh": lambda x, rng: network([x[0], x[1], x[2]], rng, np.tanh),
    "relu": lambda x, rng: network([x[0], x[1], x[2]], rng, lambda u: np.maximum(u, 0)),
    "decay": decay,
    "mixture": lambda x, rng: (
        -sum(
            np.log((1.1 + x[0]) * np.exp(-4 * (x[1] - y) ** 2) + (1.1 - x[0]) * np.exp(-3 * (x[2] - y) ** 2))
            for y in rng.normal(0, 0.7, 9).round(2)
        )
    ),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_job_is_bounded_on_every_box_and_closely_on_small_ones(name):
    rng, x = np.random.default_rng(0), fw.vector("x", 3)
    kernel = kernel_of(JOBS[name](x, np.random.default_rng(1)), [x >= -1, x <= 1], None)
    for _ in range(150):
        points = grid_on(box := random_box(rng, 3, 1), 7)
        gap = check(kernel, box, points, JOBS[name](points, np.random.default_rng(1)))
        assert name == "relu" or np.ptp(box, axis=1).max() > 0.02 or gap < 2e-3


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", JOBS)
def test_the_search_agrees_with_the_other_bounds_under_the_audit(name, seed, monkeypatch):
    x = fw.vector("x", 3)
    rows = [x >= -1, x <= 1, x[0] + 2 * x[1] - x[2] <= 0.5, x.sum() == 0.25 if seed else x.sum() >= -1]
    problem = fw.Problem(fw.Minimize(JOBS[name](x, np.random.default_rng(seed))), rows)
    with monkeypatch.context() as patch:
        patch.setattr(Case, "models", None)
        other = problem.solve(time_limit=60)
    with audited({name: Fraction(a) for name, a in other.x.items()}):
        result = problem.solve(time_limit=60)
    assert result.steps[-1].name == "Taylor models"
    assert (result.status, result.objective) == (other.status, pytest.approx(other.objective, rel=2e-6, abs=2e-6))


def test_a_pole_is_left_to_the_other_methods():
    x = fw.vector("x", 3)
    f = sum(np.tanh(x[0] - k * x[1] + x[2] / k) for k in range(1, 9)) + np.log(x[0] + x[1])
    assert fw.Problem(fw.Minimize(f), [x >= 0, x <= 1]).solve(time_limit=60).status == "unbounded"


def test_the_square_of_a_gaussian_is_counted_once():
    centres = [(2, 3, 6), (-2, 5, 1), (-2, 0, -1), (3, 5, 1), (4, 6, -1), (1, -2, 1), (4, 2, 0), (4, 0, -1)]
    terms = " + ".join(f"exp(-((x - ({p}))^2 + (y - ({q}))^2 + (z - ({r}))^2)/16)^2" for p, q, r in centres)
    result = solve(f"min {terms}; 0 <= x, y, z <= 4")
    assert (result.status, result.objective) == ("optimal", pytest.approx(0.323106, abs=2e-6))
