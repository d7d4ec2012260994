"""Multipliers against the change in the optimum when a right-hand side moves."""

import pickle
import random
from fractions import Fraction

import numpy as np
import pytest
from solving import solve

import facewalk as fw
from facewalk.report.text import result_text

STEP = Fraction(1, 10**5)


def random_objective(rng, x, kind):
    def form():
        return sum(rng.randint(-9, 9) * v for v in x) + rng.randint(-3, 3)

    if kind == "linear":
        return form()
    if kind == "quadratic":
        return form() * form() + form()
    if kind == "ratio":
        return form() / (200 + form())
    return (
        fw.exp(form() / 30) + fw.log(150 + form()) * fw.atan(x[0]) + fw.sqrt(150 + form()) + fw.sin(x[1] / 3) + form()
    )


def random_rows(rng, size):
    """Coefficients, a relation and a right-hand side, all of which the origin satisfies."""
    rows = []
    for j in range(size):
        for sign in (1, -1):
            a = rng.choice([1, 2, -1, -3])
            rows.append(([a * (i == j) for i in range(size)], "<=" if a * sign > 0 else ">=", a * sign * 3))
    for relation in rng.choices(["<=", ">=", "=="], [3, 3, 1], k=2):
        side = {"<=": 1, ">=": -1, "==": 0}[relation] * rng.randint(0, 6)
        rows.append(([rng.choice([-3, -2, -1, 1, 2, 3]) for _ in range(size)], relation, side))
    return rows


def optimum(goal, x, rows, moved=None, step=0):
    constraints = {}
    for k, (coefficients, relation, side) in enumerate(rows):
        left, right = sum(a * v for a, v in zip(coefficients, x, strict=True)), side + step * (k == moved)
        constraints[f"r{k}"] = (
            left <= right if relation == "<=" else left >= right if relation == ">=" else left == right
        )
    return fw.Problem(goal, constraints).solve(gap=1e-10, time_limit=20)


@pytest.mark.parametrize("kind", ["linear", "quadratic", "ratio", "general"])
@pytest.mark.parametrize("seed", range(12))
def test_a_multiplier_is_the_slope_of_the_optimal_value(kind, seed):
    rng = random.Random(f"{kind}{seed}")
    x = list(fw.vector("x", rng.randint(2, 3)))
    goal, rows = rng.choice([fw.Minimize, fw.Maximize])(random_objective(rng, x, kind)), random_rows(rng, len(x))
    result = optimum(goal, x, rows)
    assert list(result.multipliers) == result.active
    sign = 1 if result.sense == "minimize" else -1
    for label, rate in result.multipliers.items():
        for step in (STEP, -STEP):
            moved = optimum(goal, x, rows, int(label[1:]), step)
            if result.multiplier_note is None:
                assert (moved.objective - result.objective) / step == pytest.approx(rate, rel=2e-3, abs=2e-3)
            elif moved.status == "optimal" and kind == "linear":
                assert sign * (moved.objective - result.objective - rate * step) >= -1e-11


@pytest.mark.parametrize("seed", range(30))
def test_dependent_rows_get_multipliers_that_balance_the_gradient_with_the_right_signs(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.choice([2, 3, 5, 14]))
    A = rng.integers(-3, 4, (size + 3, size)) * (rng.random((size + 3, size)) < 0.9)
    A[-1] = 2 * A[0]
    A = A[(A != 0).sum(axis=1) > 1]
    cost, x = -rng.integers(0, 3, len(A)) @ A, fw.vector("x", size)
    objective = cost @ x + (x @ x if seed % 2 else 0)
    result = fw.Problem(fw.Minimize(objective), {"r": A @ x <= 0}).solve()
    rates = np.array([result.multipliers.get(f"r[{k}]", 0.0) for k in range(len(A))])
    assert (rates <= 0).all() and rates @ A == pytest.approx(cost, abs=1e-8)
    tight = [k for k in range(len(A)) if f"r[{k}]" in result.active]
    rank = np.linalg.matrix_rank(A[tight]) if tight else 0
    for k in tight:
        is_dependent = len(tight) > 1 and np.linalg.matrix_rank(A[[i for i in tight if i != k]]) == rank
        assert (f"r[{k}]" in (result.multiplier_note or "")) == is_dependent


@pytest.mark.parametrize(
    ("model", "rates"),
    [
        ("min x; -2x <= 4", {"-2*x <= 4": -0.5}),
        ("max x; 4 >= 2x", {"2*x <= 4": 0.5}),
        ("min x + 2y; band: 1 <= x + y <= 3; y >= 0", {"band": 1, "y >= 0": 1}),
        ("max x - y; band: 1 <= x + y <= 3; y >= 0", {"band": 1, "y >= 0": -2}),
        ("max 3x; fixed: -2x = 4", {"fixed": -1.5}),
        ("max y - x^2; c: y + 1 <= 2x + 4", {"c": 1}),
        ("max y - x^2; c: 2x + 4 >= y + 1", {"c": -1}),
        ("min (x - 1)^2; x <= 5", {}),
        ("min x^2; x >= 0", {"x >= 0": 0}),
        ("min max(x, y); c: x + y >= 2", {"c": 0.5}),
        ("min abs(x - 1) + 3y; y >= 2", {"y >= 2": 3}),
        ("min x^1.5 + 2x; x >= 0", {"x >= 0": 2}),
        ("min x^1.5 + 2x + y; c: x + y >= 1", {"c": 1}),
        ("min x*log(x) + y*log(y); c: x + y = 2; x, y >= 0", {"c": 1}),
        ("max x^y; a: 1 <= x <= 2; b: 1 <= y <= 3", {"a": 12, "b": 8 * np.log(2)}),
    ],
)
def test_the_sign_and_scale_are_those_of_the_row_as_written(model, rates):
    result = solve(model)
    assert (result.multipliers, result.multiplier_note) == (pytest.approx(rates), None)


@pytest.mark.parametrize(
    ("model", "named"),
    [
        ("max x + y + z; a: x <= 1; b: y <= 1; c: x + y <= 2; d: z <= 1", "c; a; b"),
        ("max x; a: x <= 5; b: 2x <= 10; c: x <= 6", "a; b"),
        ("max x; a: x <= 5; b: x >= 5", "b; a"),
    ],
)
def test_the_note_names_just_the_dependent_rows(model, named):
    result = solve(model)
    assert result.multiplier_note.endswith(f"need not be unique: {named}")
    assert min(result.multipliers.values()) >= 0 and f"note      {result.multiplier_note}" in result_text(result)


def test_rows_that_were_mended_have_multipliers_and_are_named():
    third = "0.3333333333333333"
    result = solve(f"min x + 2y + 3z; demand: x + y + z >= 1; x <= {third}; y <= {third}; z <= {third}")
    assert result.relaxed_by and "demand" in result.multiplier_note
    demand, *supplies = result.multipliers.values()
    assert [demand + rate for rate in supplies] == pytest.approx([1, 2, 3]) and max(supplies) <= 0


@pytest.mark.parametrize(
    ("model", "cause", "rates"),
    [
        ("min abs(x - y) + (x + y)^2; a: x - y >= 0; -1 <= x <= 1", "a kink", None),
        ("min sqrt(x) + 2y; a: x >= 0; b: y >= 1; x, y <= 4", "an infinite slope", {"b": 2}),
        ("max sqrt(x - y) - (x + y)^2; a: x - y <= 0; -1 <= x <= 1", "an infinite slope", None),
        ("min sqrt(x^2 + y^2); a: x + y >= 0; -1 <= x <= 1; -1 <= y <= 1", "an infinite slope", None),
    ],
)
def test_a_row_without_a_multiplier_is_left_out_and_the_note_says_why(model, cause, rates):
    result = solve(model)
    assert result.multipliers == rates
    assert result.multiplier_note == f"the objective has {cause} here, so no multiplier for: a"


def test_a_concave_cost_at_zero_leaves_the_dependent_rows_their_multipliers():
    result = solve("min 9 sqrt(x) + 2 sqrt(y); a: x + y = 4; b: 2x + 2y = 8; x, y >= 0")
    rates = result.multipliers
    assert list(rates) == ["a", "b"] and rates["a"] + 2 * rates["b"] == pytest.approx(0.5)
    assert "no multiplier for: x >= 0" in result.multiplier_note and result.multiplier_note.endswith("unique: a; b")


def test_slopes_beyond_doubles_cost_only_the_multipliers():
    result = solve("min 1e400 x; x >= 0")
    assert (result.status, result.multipliers) == ("optimal", None) and "double precision" in result.multiplier_note


def test_only_an_optimum_has_multipliers():
    assert solve("min x; x <= 1").multipliers is None


def test_a_result_equals_its_pickle():
    result = solve("max x*y*(6 - x - y); x + y <= 3; x, y >= 0")
    assert pickle.loads(pickle.dumps(result)) == result
