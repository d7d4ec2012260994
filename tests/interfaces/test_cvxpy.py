"""CVXPY's problems, with CVXPY's own evaluation and solvers as the oracle."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import facewalk as fw
import facewalk.cvxpy

A = np.array([[1.0, -2, 0], [0.5, 0, 3]])
POINT = np.array([[0.5, 2, 1.25], [3, 0.75, 1.5]])
X = cp.Variable((2, 3), name="X")
v = X[0]


def solved(objective, rows=(), **options):
    problem = cp.Problem(objective, list(rows))
    value = problem.solve(method="facewalk", **options)
    assert value == problem.value
    return problem


def test_a_convex_quadratic_is_maximised():
    x = cp.Variable(3, nonneg=True)
    problem = solved(cp.Maximize(cp.quad_form(x, scipy.sparse.diags([1.0, 3, 2]))), [cp.sum(x) <= 2])
    assert not problem.is_dcp() and (problem.status, problem.value) == ("optimal", 12)
    assert x.value.tolist() == [0, 2, 0] and problem.solver_stats.extra_stats.bound == pytest.approx(12)


ATOMS = [
    X.T, -X / 3, X[:, ::-1], X[[1, 0], [0, 2]], X[POINT > 1], cp.reshape(X, (3, 2), order="F"), cp.vec(X, order="C"),
    cp.hstack([X, A]), cp.vstack([v, A]), cp.diag(v), cp.diag(X[:, :2]), cp.upper_tri(X.T @ X), cp.trace(X[:, 1:]),
    X + v[0], X + A, cp.multiply(scipy.sparse.csr_array(A), X), scipy.sparse.csc_array(A) @ v, X @ A.T, v @ v,
    cp.sum(X, axis=0), cp.sum(X, axis=1, keepdims=True), cp.cumsum(X, axis=1), cp.cumprod(v), cp.cummax(X, axis=0),
    cp.kron(A, X), cp.convolve(np.array([1.0, 2]), v), cp.diff(v), cp.mean(X), cp.outer(v, X[1]), v[0] / v[1],
    cp.sum_squares(X - 1), cp.quad_over_lin(v, X[1, 1]), cp.quad_form(v - 1, A.T @ A), cp.prod(X, axis=0),
    cp.norm(v), cp.norm(X, "fro"), cp.norm(X - 1, 1), cp.norm(v - 3, "inf"), cp.pnorm(v - 1, 3), cp.pnorm(v, 0.5),
    cp.norm(X, 2, axis=1), cp.max(X, axis=0), cp.min(X), cp.maximum(X, 1, A), cp.minimum(X, 1), cp.pos(X - 1),
    cp.abs(X - 1), cp.exp(X), cp.log(X), cp.log1p(X), cp.entr(X), cp.sqrt(X), X**3, cp.power(X, 1 / 3), cp.inv_pos(X),
    cp.geo_mean(v), cp.geo_mean(v, [1, 0, 3]), cp.logistic(X), cp.log_sum_exp(X, axis=1), cp.huber(X - 2, 0.7),
    cp.kl_div(v, X[1]), cp.rel_entr(v, X[1]), cp.xexp(X), cp.var(v), cp.lambda_max(A @ A.T) * X,
]  # fmt: skip


@pytest.mark.parametrize("atom", ATOMS, ids=lambda atom: type(atom).__name__)
def test_every_atom_has_the_value_that_cvxpy_gives(atom):
    weights = np.random.default_rng(0).integers(1, 100, atom.shape)
    problem = solved(cp.Minimize(cp.sum(cp.multiply(weights, atom))), [X == POINT])
    assert problem.value == pytest.approx((weights * np.reshape(atom.value, atom.shape)).sum(), rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*defined")
@pytest.mark.parametrize(
    "build",
    [
        lambda x: (cp.Maximize(cp.sum(cp.entr(x))), [cp.sum(x) == 1, x >= 0]),
        lambda x: (cp.Maximize(cp.geo_mean(x)), [x >= 0, x[0] + 2 * x[1] <= 4]),
        lambda x: (cp.Minimize(cp.sum(cp.inv_pos(x))), [x >= -1, x <= 2]),
        lambda x: (cp.Minimize(cp.sum(x**3 + x)), [x >= -1, x <= 2]),
        lambda x: (cp.Minimize(cp.sum_squares(x - 3)), [cp.norm(x, 1) <= 2, cp.abs(x[0]) / 2 <= 0.25]),
        lambda x: (cp.Maximize(x[0] - x[1]), [cp.norm(x - 1, "inf") <= 2, 2 * cp.min(x) >= 1]),
    ],
)
def test_convex_problems_agree_with_cvxpy(build):
    objective, rows = build(cp.Variable(2))
    expected = cp.Problem(objective, rows).solve()
    problem = solved(objective, rows)
    assert problem.status == "optimal" and problem.value == pytest.approx(expected, abs=1e-5)


def test_attributes_and_infinite_sides():
    b = cp.Variable(2, bounds=[np.array([-1, -np.inf]), 2], name="same")
    n = cp.Variable(nonpos=True, name="same")
    s, d = cp.Variable((2, 2), symmetric=True), cp.Variable((2, 2), diag=True)
    rows = [s <= np.array([[1, 2], [3, 4]]), d <= 1, b <= np.array([np.inf, 1])]
    problem = solved(cp.Maximize(b[1] - b[0] + n + cp.sum(s) + cp.sum(d)), rows)
    assert problem.value == 13 and s.value.tolist() == [[1, 2], [2, 4]] and n.value == 0
    assert d.value.toarray().tolist() == [[1, 0], [0, 1]]


def test_parameters_are_read_at_each_solve():
    x, p = cp.Variable(), cp.Parameter(name="p")
    problem = cp.Problem(cp.Maximize(x**2), [x >= -1, x <= 2 * p])
    with pytest.raises(fw.ModelError, match="parameter p has no value"):
        problem.solve(method="facewalk")
    for p.value, expected in ((0, 1), (2, 16)):
        assert problem.solve(method="facewalk") == expected


def test_statuses_and_values_are_those_of_cvxpy():
    x = cp.Variable()
    problem = solved(cp.Maximize(x**2), [x >= 1, x <= 0])
    assert (problem.status, problem.value, x.value) == ("infeasible", -np.inf, None)
    problem = solved(cp.Maximize(x**2))
    assert (problem.status, problem.value, x.value) == ("unbounded", np.inf, None)
    with pytest.warns(UserWarning, match="not_attained"):
        assert solved(cp.Minimize(1 / x), [x >= 1]).status == "optimal_inaccurate"
    with pytest.warns(UserWarning, match="time limit"):
        rows = [X >= -1, X <= 2, cp.sum(X) <= 1]
        assert solved(cp.Maximize(cp.norm(X, "fro")), rows, time_limit=0).status == "user_limit"


@pytest.mark.parametrize(
    ("objective", "rows", "message"),
    [
        (cp.Variable(integer=True, name="n"), [], "n is an integer variable"),
        (cp.sum(cp.Variable(2, boolean=[(0,)], name="n")), [], "n is an integer variable"),
        (cp.trace(cp.Variable((2, 2), PSD=True, name="S")), [], "S is a semidefinite"),
        (v[0], [v >= 0, cp.norm(v) <= 1], r"constraints\[1\].*must be linear"),
        (v[0], [cp.abs(v) >= 1], "must be linear"),
        (v[0], [cp.abs(v) == 1], "must be linear"),
        (v[0], [X[:, :2] >> 0], "kind PSD"),
        (cp.sigma_max(X), [], "CVXPY's sigma_max"),
    ],
)
def test_what_is_out_of_scope_is_named(objective, rows, message):
    with pytest.raises(fw.ModelError, match=message):
        solved(cp.Minimize(objective), rows)


def test_an_unknown_option_is_named():
    with pytest.raises(fw.ModelError, match="max_iters is not an option"):
        solved(cp.Minimize(0), max_iters=3)


@pytest.mark.parametrize("sign", [1, -1])
def test_dual_values_are_those_of_a_convex_solver(sign):
    x = cp.Variable(4)
    cost = cp.sum_squares(x - np.array([3, -2, 1, 9]))
    rows = [x[:2] >= np.array([0, -1]), cp.sum(x) == 2.5, cp.abs(x[3]) <= 2, cp.NonNeg(x[2] - 1), x[0] <= 50]
    problem = solved(cp.Minimize(cost) if sign > 0 else cp.Maximize(-cost), rows)
    ours = np.hstack([row.dual_value for row in rows])
    problem.solve(solver="CLARABEL")
    assert ours == pytest.approx(np.hstack([row.dual_value for row in rows]), abs=1e-4)
