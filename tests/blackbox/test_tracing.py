import math
import random

import numpy as np
import pytest
from scipy import optimize, sparse, special

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.blackbox.tracing.function import Function
from facewalk.blackbox.tracing.run import Untraceable

NAMES = ("x[0]", "x[1]", "x[2]")
SAMPLES = list(np.random.default_rng(1).uniform(0.1, 2, (4, 3)))
A = np.array([[1, 0, -2.5], [0.1, 3, 0], [2, 1, 1]])


def trace(function):
    return Function(function, NAMES, "f").trace(SAMPLES, Budget())


def filled(x):
    y = np.zeros(3)
    y[0] = x[1] * x[2]
    y += x
    return y @ y


def through_a_view(x):
    y = x.copy()
    tail = y[1:]
    tail *= 2
    x -= 1
    return y @ x


TRACEABLE = {
    "sums": lambda x: np.sum(x**2) + sum(x) + x.sum() + np.cumsum(x)[1] + np.sum(x[:0]) + np.diff(x)[0],
    "products": lambda x: x @ A @ x + np.dot(A[0], x) + x.dot(x) + A.dot(x)[1] + np.outer(x, x).sum(),
    "sparse": lambda x: x @ (sparse.csr_matrix(A) @ x) + (x @ sparse.coo_array(A))[0] + sparse.csr_array(A).dot(x)[1],
    "statistics": lambda x: np.var(x) + np.std(x, ddof=1) + np.mean(x) + np.prod(x) + x.var() + x.std() + x.mean(),
    "axes": lambda x: (A * x).mean(axis=0) @ np.var(A * x, axis=1) + np.average(x, weights=[1, 2, 3]),
    "norms": lambda x: sum(np.linalg.norm(x - 1, order) for order in (None, 1, 2, 3, np.inf)),
    "extremes": lambda x: np.maximum(x, 1) @ np.minimum(x[0], x) + np.max(x) - x.min() + np.abs(x - 1)[0],
    "clip": lambda x: np.clip(x, 0.5, 1).sum() + np.clip(x[0], 1, None) + x.clip(-np.inf, 1)[2],
    "listed extremes": lambda x: np.max([x[0], x[1] ** 2]) + np.maximum(np.array([x[0], 1]), x[2]).sum(),
    "powers": lambda x: np.square(x) @ np.power(x, 1.5) + np.hypot(x[0], x[1]) + np.log1p(x).sum() + 2 ** x[0],
    "entries": lambda x: np.exp(np.array([x[0], x[1]])) @ np.log1p(np.asarray(x))[:2],
    "cast": lambda x: np.asarray(x, dtype=float) @ x.astype(float),
    "mask": lambda x: np.where([True, False, True], x, 2 * x) @ np.array([True, False, True]),
    "einsum": lambda x: np.einsum("i,ij,j", x, A, x) + np.polyval([1, 2, 3], x[0]),
    "rosen": optimize.rosen,
    "special": lambda x: special.xlogy(x, x).sum() + special.entr(x)[0] + special.expit(x[0]),
    "logsumexp": lambda x: special.logsumexp(A @ x),
    "ours": lambda x: fw.exp(x[0]) + fw.max(x) * x[1],
    "array test": lambda x: x[0] if isinstance(x, np.ndarray) else x[1],
    "filled": filled,
    "view": through_a_view,
}


@pytest.mark.parametrize("name", TRACEABLE)
def test_a_trace_has_the_functions_value_at_another_point(name):
    x = np.array([0.3, 1.7, 0.9])
    at = fw.Result(
        status="limit", sense="minimize", x=dict(zip(NAMES, x, strict=True)), method="", seconds=0, message=""
    )
    assert at.value(trace(TRACEABLE[name])[0]) == pytest.approx(float(TRACEABLE[name](x)), rel=1e-12)
    assert type(np) is type(math)


def swallowing(x):
    try:
        if x[0] > 100:
            return -1.0
    except Exception:
        pass
    return x[0]


# Most of these agree with a formula at every sample, so only the way in which they run gives them away.
UNTRACEABLE = [
    (lambda x: -1 if x[0] > 100 else x[0], r"comparison \(>\) at test_tracing.py, line \d+ \(`\(lambda x: -1 if"),
    (lambda x: -1 if x[0] == 0 else x[0], r"\(==\)"),
    (lambda x: x[0] or -1, "zero"),
    (lambda x: x[0] + np.count_nonzero(x), "zero"),
    (lambda x: {0.0: -1}.get(x[0], x[0]), "key"),
    (lambda x: max(x[0], -5), "np.maximum"),
    (lambda x: np.where(x > 100, 0, x).sum(), "comparison"),
    (lambda x: np.sort(x)[0], "comparison"),
    (lambda x: np.nansum(np.log(x)), "comparison"),
    (lambda x: math.exp(x[0]), "np.exp, not math.exp"),
    (lambda x: float(x[0]), "float"),
    (lambda x: np.floor(x[0]), "floor"),
    (lambda x: x[0] % 100, "remainder"),
    (lambda x: special.gamma(x[0]), "gamma"),
    (swallowing, "comparison"),
    (lambda x: x[0] - (np.random.rand() < 1e-9), "random"),
    (lambda x: -1 if isinstance(x[0], float) and x[0] > 100 else x[0], "another path"),
    (lambda x: -1 if x.dtype != object and x[0] > 100 else x[0], "another path"),
    (lambda x: x[0] + isinstance(x[0], float), "its formula gives"),
    (lambda x: x[0] + 1e-10 * random.random(), "different values"),
]


@pytest.mark.parametrize(("function", "message"), UNTRACEABLE)
def test_what_depends_on_a_value_has_no_trace(function, message):
    with pytest.raises(Untraceable, match=message):
        trace(function)


def test_symbols_that_the_function_keeps_become_the_numbers_of_a_sample():
    seen = []
    trace(lambda x: seen.append(x.copy()) or x @ x)
    for x in seen:
        assert any(np.allclose(np.array(x, dtype=float), sample) for sample in SAMPLES)
        assert np.all(A[1:] @ x >= 0) and x[0] + 1 > 1
