"""Every atom has CVXPY's value and domain, whichever of its entries the objective uses."""

import itertools
from contextlib import suppress

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse

import facewalk as fw
import facewalk.cvxpy
from facewalk.interfaces.cvxpy import atoms

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::RuntimeWarning", "ignore::FutureWarning")
TRIG = cp.nlp
ATOMS = [
    cp.exp, cp.log, cp.log1p, cp.abs, cp.entr, cp.xexp, cp.logistic, cp.huber, cp.sqrt, cp.inv_pos, cp.pos,
    TRIG.sin, TRIG.cos, TRIG.tan, TRIG.sinh, TRIG.tanh, TRIG.asinh, TRIG.atanh, TRIG.normcdf,
    *(lambda x, p=p: cp.power(x, p) for p in (-2, -1, -0.5, 1 / 3, 1.5, 2, 3, 4, 6)),
    cp.sum, cp.prod, cp.max, cp.min, cp.norm1, cp.norm_inf, cp.geo_mean, cp.log_sum_exp, cp.cumsum, cp.cumprod,
    cp.cummax, *(lambda x, p=p: cp.pnorm(x, p) for p in (0.5, 1.5, 2, 3)),
    lambda x: cp.geo_mean(x, [1, 0]), lambda x: cp.geo_mean(x, [1, 3]), lambda x: cp.quad_over_lin(x[0], x[1]),
    lambda x: cp.kl_div(x[0], x[1]), lambda x: cp.rel_entr(x, x[::-1]), lambda x: cp.maximum(x[0], x[1]),
    lambda x: cp.minimum(x, 0.1), lambda x: cp.quad_form(x, np.diag([1, -2])), lambda x: -x[0] / x[1] + x @ x,
    lambda x: cp.kron(np.array([[1, 0], [2, 3]]), cp.vstack([x, 2 * x])), lambda x: cp.convolve([1, 0, 2], x),
    lambda x: cp.conv([1, 2], x), lambda x: cp.trace(cp.diag(x)), lambda x: cp.multiply(x, x), lambda x: x[0] * x,
]  # fmt: skip
WAYS_TO_DROP = {
    "index": lambda e: e[0],
    "list": lambda e: cp.sum(e[[0]]),
    "mask": lambda e: cp.sum(e[np.array([True, False])]),
    "dense": lambda e: np.array([1.0, 0]) @ e,
    "right": lambda e: e @ np.array([1.0, 0]),
    "sparse": lambda e: cp.sum(scipy.sparse.csr_array([[1.0, 0]]) @ e),
    "multiply": lambda e: cp.sum(cp.multiply([1, 0], e)),
    "scalar": lambda e: e[0] + 0 * e[1],
    "parameter": lambda e: e[0] + cp.Parameter(nonneg=True, value=0) * e[1],
    "trace": lambda e: cp.trace(cp.vstack([e, np.zeros(2)])),
    "diagonal": lambda e: cp.sum(cp.diag(cp.vstack([e, np.zeros(2)]))),
    "triangle": lambda e: cp.sum(cp.upper_tri(cp.vstack([e[::-1], e]))),
    "kron": lambda e: e[0] + cp.sum(cp.kron(np.zeros((1, 1)), cp.vstack([e]))),
    "convolve": lambda e: cp.convolve([1, 0], e)[0],
    "cumsum": lambda e: cp.cumsum(e)[0],
}


def value_at(expression, x, point):
    """None outside the domain."""
    try:
        return cp.Problem(cp.Minimize(expression), [x == point]).solve(method="facewalk")
    except fw.ModelError as error:
        assert "undefined at every feasible point" in str(error)
        return None


def test_the_list_has_every_atom_that_is_accepted():
    def kinds(part):
        return {base.__name__ for base in type(part).__mro__}.union(*map(kinds, part.args))

    listed = set().union(*(kinds(build(cp.Variable(2))) for build in ATOMS))
    assert {*atoms._ENTRYWISE, *atoms._REDUCTIONS, *atoms._OTHERS} - listed <= {
        name for name in atoms._ENTRYWISE if not hasattr(cp, name) and not hasattr(cp.nlp, name) and name.islower()
    }


@pytest.mark.parametrize("build", ATOMS, ids=lambda build: str(build(cp.Variable(2, name="x"))))
def test_value_and_domain_are_those_of_cvxpy_whether_used_or_not(build):
    x = cp.Variable(2)
    atom = build(x)
    weights = np.arange(1, atom.size + 1).reshape(atom.shape)
    used, unused = cp.sum(cp.multiply(weights, atom)), cp.hstack([x[0], cp.vec(atom, order="C")])[0]
    for point in itertools.product([-2.0, -0.5, 0.0, 0.25, 3.0], repeat=2):
        x.value = np.array(point)
        inside, expected = all(row.value() for row in atom.domain), used.value
        assert value_at(unused, x, point) == (point[0] if inside else None), point
        if inside and np.isfinite(expected):
            assert value_at(used, x, point) == pytest.approx(expected, rel=1e-9, abs=1e-12), point
        else:
            assert value_at(used, x, point) is None, point


@pytest.mark.parametrize("way", WAYS_TO_DROP)
@pytest.mark.parametrize(("atom", "least"), [(cp.sqrt, -0.25), (cp.log, 1)])
def test_an_entry_that_is_left_out_keeps_its_closed_domain(way, atom, least):
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum(x) - WAYS_TO_DROP[way](atom(x))), [x >= -1, x <= 2])
    assert problem.solve(method="facewalk") == pytest.approx(least, abs=1e-6) and problem.status == "optimal"


@pytest.mark.parametrize(
    "row",
    [lambda x: cp.hstack([x, cp.log(x)])[0] <= 5, lambda x: x <= 5 + 0 * cp.sqrt(x), lambda x: x**3 <= np.inf],
)
def test_an_entry_that_a_constraint_leaves_out_keeps_its_domain(row):
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= -1, row(x)]).solve(method="facewalk") == 0


@pytest.mark.parametrize("atom", [cp.kl_div, cp.rel_entr])
@pytest.mark.parametrize(
    "arguments",
    [
        lambda x, p: (p, x),
        lambda x, p: (x, p),
        lambda x, p: (cp.Parameter(3, nonneg=True, value=p), x),
        lambda x, p: (cp.multiply(p, x), x),
        lambda x, p: (cp.hstack([x[:2], x[2] - x[2]]), p),
    ],
)
def test_zeros_in_a_relative_entropy(atom, arguments):
    x = cp.Variable(3)
    goal = cp.sum(atom(*arguments(x, np.array([0.25, 0.75, 0])))) + x[2] / 4
    problem = cp.Problem(cp.Minimize(goal), [cp.sum(x) == 1, x >= -1, x[:2] >= 0.125])
    problem.solve(solver="CLARABEL")
    expected = problem.solution.opt_val  # Its own value is infinite if the point is a hair outside the domain.
    assert problem.solve(method="facewalk") == pytest.approx(expected, abs=1e-5) and problem.status == "optimal"


@pytest.mark.parametrize("atom", [cp.kl_div, cp.rel_entr])
def test_zeros_that_the_rows_force(atom):
    x, y = cp.Variable(2), cp.Variable(2, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(atom(x, y))), [x[0] == 1, y[0] == 1, cp.sum(y) <= 1])
    assert problem.solve(method="facewalk") == 0 and problem.status == "optimal" and x.value[1] == 0


def test_the_entropy_of_a_structural_zero_is_zero():
    x = cp.Variable(2)
    assert value_at(cp.sum(cp.entr(cp.diag(x))), x, [0.5, 0.5]) == pytest.approx(np.log(2))


@pytest.mark.parametrize(
    "reduction",
    [
        cp.sum, cp.prod, cp.max, cp.min, cp.norm1, cp.norm_inf, cp.log_sum_exp, cp.mean, cp.cumsum, cp.cumprod,
        cp.cummax, cp.sum_squares, cp.geo_mean, cp.pnorm, cp.norm, cp.ptp, cp.var, cp.std,
    ],
    ids=lambda reduction: reduction.__name__,
)  # fmt: skip
def test_every_axis_that_cvxpy_takes(reduction):
    compared = 0
    for shape, axis, options in itertools.product(
        [(), (1,), (3,), (1, 1), (2, 3), (2, 1, 3)],
        [None, 0, 1, -1, -2, np.int64(0), (), (0,), (-1, 0), (0, 2)],
        [{}, {"keepdims": True}],
    ):
        x, expected = cp.Variable(shape), None
        x.value = point = np.arange(1, x.size + 1).reshape(shape) * 5 % 7 / 4
        with suppress(Exception):  # CVXPY refuses many of these, in many ways.
            atom = reduction(x, axis=axis, **options)
            weights = np.arange(1, atom.size + 1).reshape(atom.shape)
            expected = cp.sum(cp.multiply(weights, atom)).value
        if expected is not None and not isinstance(atom, cp.sigma_max):
            compared += 1
            found = value_at(cp.sum(cp.multiply(weights, atom)), x, point)
            assert found == pytest.approx(expected), (shape, axis, options)
    assert compared


@pytest.mark.parametrize("name", ["x", "x[0]", "x[1]", "", "x#{}", "x#{}[0]", "var{}"])
def test_variables_are_never_merged_by_name(name):
    x = cp.Variable(2, name="x")
    y, z, w = cp.Variable(name=name.format(x.id)), cp.Variable(name="x[0]"), cp.Variable(name="")
    problem = cp.Problem(cp.Minimize(cp.sum(x) + y + z + w), [x >= 1, y >= 2, z >= 3, w >= 4])
    assert problem.solve(method="facewalk") == 11 and (x.value.tolist(), y.value, z.value) == ([1, 1], 2, 3)
