import numpy as np
import pytest
from scipy import sparse

import facewalk as fw

x = fw.vector("x", 3)
POINT = np.array([0.5, 1.25, 2.0])
AT = fw.Result(
    status="limit", sense="minimize", x={f"x[{k}]": POINT[k] for k in range(3)}, method="faces", seconds=0, message=""
)
A = np.array([[1, 0, -2.5], [0.1, 3, 0]])
Q = np.array([[2, -1, 0], [4, 0, 1], [0, 7, -3]])

FORMULAS = {
    "matrix": lambda v: A @ v,
    "list": lambda v: A.tolist() @ v,
    "transposed": lambda v: v @ A.T,
    "sparse matrix": lambda v: sparse.csr_matrix(A) @ v,
    "sparse array": lambda v: v @ sparse.coo_array(Q) @ v,
    "quadratic": lambda v: v @ Q @ v + np.dot(A[0], v),
    "residual": lambda v: (A @ v - 1) @ (A @ v - 1),
    "cubic": lambda v: (v * v) @ Q @ np.exp(v),
    "slices": lambda v: (v[1:] - v[:-1] ** 2).sum(),
    "axis": lambda v: (A * v).sum(axis=0) / v,
    "scalar first": lambda v: np.float64(2) * v[0] - np.int64(3) + v[1] * A[0],
    "functions": lambda v: np.arctan(v) + np.log10(v) * np.sqrt(v[0]) - np.abs(-v),
    "plain objects": lambda v: np.arctan(np.array([v[0], v[1]])),
    "extremes": lambda v: np.maximum(v, 1) + np.min(v),
    "statistics": lambda v: np.mean(v) + np.prod(v) + np.var(v) + np.linalg.norm(v) + np.sum(v),
    "joined": lambda v: np.concatenate([v, 2**v]).reshape(2, 3).T @ [1, -1],
}


@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_means_what_it_means_on_numbers(name):
    np.testing.assert_allclose(AT.value(FORMULAS[name](x)), FORMULAS[name](POINT), rtol=1e-13)


def test_our_functions_work_on_arrays_and_numbers():
    np.testing.assert_allclose(AT.value(fw.max(fw.sin(x), 0.6) + fw.min(x)), np.maximum(np.sin(POINT), 0.6) + 0.5)
    assert AT.value(fw.max(entry for entry in x) + fw.exp(0)) == 3


def test_a_comparison_makes_one_constraint_for_each_entry():
    b = np.array([4, np.inf])
    expected = ["x[0] - 2.5*x[2] <= 4", "0.1*x[0] + 3*x[1] <= inf"]
    assert [str(row) for row in A @ x <= b] == [str(row) for row in b >= A @ x] == expected


def test_a_quadratic_form_is_one_leaf():
    assert (x @ Q @ x)._terms[("x[0]", "x[1]")] == 3


def test_single_precision_stands_for_its_own_shortest_decimal():
    assert str(np.array([0.1, 0, 0], dtype=np.float32) @ x) == "0.1*x[0]"


def test_adding_in_place_leaves_the_vector_alone():
    shifted = x
    shifted += 1
    assert (str(x[0]), str(shifted[0])) == ("x[0]", "x[0] + 1")


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: A.T @ x, fw.ModelError, r"\(3, 2\) and \(3,\)"),
        (lambda: A @ x <= [1, 2, 3], fw.ModelError, r"\(2,\) and \(3,\)"),
        (lambda: np.array([1, np.nan, 0]) @ x, fw.ModelError, "nan"),
        (lambda: 0 <= x <= 1, TypeError, "two constraints"),
        (lambda: x > 0, TypeError, "strict"),
        (lambda: np.floor(x), TypeError, "numpy.floor"),
    ],
)
def test_a_mistake_gets_a_message(build, error, message):
    with pytest.raises(error, match=message):
        build()
