"""Whatever Python, NumPy or pandas does with expressions means what it means on numbers, or raises."""

import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import facewalk as fw
from facewalk.base.numbers import fraction

w = fw.vector("w", 3)
x = w[0]
POINTS = [np.array([0.0, 2, 2]), np.array([1.5, 0.25, 3]), np.array([1.0, 2, 4])]
C = np.array([1.0, 2, 4])
Q = np.array([[1.0, 2, 3], [0.5, 1, 2], [4, 2, 1]])
SERIES, FRAME = pd.Series(C, index=list("abc"), name="cap"), pd.DataFrame(Q)
MASKED = np.ma.array(C, mask=[0, 1, 0])
HUGE = [10**400, Fraction(10**400, 3), Decimal("1e400")]


def values(item, point):
    """The entries at the point in a flat list, with the truth of each constraint."""
    at = {f"w[{k}]": a for k, a in enumerate(point.tolist())}
    if isinstance(item, fw.Constraint):
        total = sum(fraction(a) * Fraction(at[name]) for name, a in item._terms.items())
        low, high = item._lower, item._upper
        return [(low is None or total >= fraction(low)) and (high is None or total <= fraction(high))]
    if isinstance(item, fw.Expression):
        return [fw.Result(status="limit", sense="minimize", x=at, method="", seconds=0, message="").value(item)]
    if np.isscalar(item):
        return [item]
    entries = item if isinstance(item, list | tuple) else np.asarray(item).ravel().tolist()
    return [value for entry in entries for value in values(entry, point)]


def assert_agrees(formula):
    built = formula(w)
    for point in POINTS:
        with np.errstate(all="ignore"):
            expected = values(formula(point.copy()), point)
        if np.isfinite(expected).all():
            assert values(built, point) == pytest.approx(expected, rel=1e-12)


OTHERS = {
    "array": C,
    "list": C.tolist(),
    "scalar": np.float64(2),
    "series": SERIES,
    "nullable": SERIES.astype("Int64"),
    "frame": FRAME,
    "index": pd.Index(C),
}


@pytest.mark.parametrize("name", ["add", "sub", "mul", "truediv", "pow", "le", "ge", "eq"])
@pytest.mark.parametrize("other", OTHERS)
def test_an_operator_works_from_either_side(name, other):
    function, operand = getattr(operator, name), OTHERS[other]
    for part in [slice(None)] + ([] if other == "list" and name not in ("le", "ge", "eq") else [1]):
        assert_agrees(lambda v: function(operand, v[part]))  # noqa: B023
        assert_agrees(lambda v: function(v[part], operand))  # noqa: B023


RIGHT = {
    "method": lambda v: SERIES.ge(v),
    "ufunc": lambda v: np.greater_equal(SERIES, v),
    "labels": lambda v: (SERIES * v)["b"] + (v[0] - SERIES)["c"] + (FRAME * v).loc[1, 2],
    "groups": lambda v: (SERIES * v).groupby([0, 1, 0]).sum(),
    "in place": lambda v: operator.iadd(SERIES.copy(), v)["a"] + operator.imul(SERIES.copy(), v[1])["c"],
    "products": lambda v: FRAME @ v + SERIES @ v + v @ FRAME,
    "skipna": lambda v: pd.Series(list(v)).sum() + pd.Series(list(v)).prod(),
    "matrix": lambda v: np.multiply(Q.view(np.matrix), v),
    "matrix product": lambda v: Q.view(np.matrix) @ v <= C,
    "nothing masked": lambda v: v * np.ma.array(C),
    "fixed condition": lambda v: np.where(C > 1, v, 0),
    "one expression": lambda v: np.ravel(v[1])[0] + np.dot(C, v[2]) + np.append(C, v[0])[1:],
    "variance": lambda v: np.var(v) + np.std(v, ddof=1),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_formula_agrees_with_numbers(name):
    assert_agrees(RIGHT[name])


def test_the_extreme_of_a_table_is_over_its_entries():
    assert values([fw.max(FRAME * w), fw.min(Q.view(np.matrix))], C) == [12, 0.5]


def test_caps_in_a_series_bind():
    assert fw.Problem(fw.Maximize(w.sum()), [SERIES >= w, w <= 10]).solve().objective == 7  # noqa: SIM300


HOLDERS = {
    "vector": lambda: w,
    "expression": lambda: x,
    "objects": lambda: np.array(list(w)),
    "series": lambda: pd.Series(list(w)),
}
NEEDS_VALUES = [
    *(bool, float, int, round, math.floor, math.ceil, math.trunc, operator.index, operator.not_, any, all, max, sorted),
    *(np.count_nonzero, np.nonzero, np.flatnonzero, np.argwhere, np.any, np.all, np.logical_not, np.sign, np.floor),
    *(np.isnan, np.isfinite, np.nansum, np.nanmean),
    lambda v: np.where(v, 1, 0),
    lambda v: np.asarray(v, dtype=bool),
    lambda v: np.asarray(v, dtype=float),
    lambda v: np.isclose(v, 1),
    lambda v: np.sort(np.append(v, 1)),
    lambda v: np.unique(np.append(v, 1)),
    lambda v: np.argmax(np.append(v, 1)),
    lambda v: np.median(np.append(v, 1)),
    lambda v: np.array_equal(v, 0 * v),
    lambda v: 1 in list(np.ravel(v)),
    lambda v: v % 2,
    lambda v: v // 2,
    lambda v: v != 2,
    lambda v: v != np.float64(2),
    lambda v: v > 2,
    lambda v: operator.ne(SERIES.to_numpy(), v),
]


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("function", NEEDS_VALUES)
def test_what_needs_a_value_raises(function, holder):
    with pytest.raises((TypeError, ValueError)):
        function(HOLDERS[holder]())


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: 1 if x else 0, "neither true nor false"),
        (lambda: w or 0, "neither true nor false"),
        (lambda: pd.Series(list(w)) == 2, "to_numpy"),
        (lambda: FRAME * w == 2, "to_numpy"),
        (lambda: FRAME @ w <= C, "to_numpy"),
        (lambda: operator.ne(SERIES, w), "!="),
        (lambda: x != [1, 2], "!="),
        (lambda: x == 2j, "complex"),
        (lambda: x == pd.NA, "NAType"),
        (lambda: w <= pd.Series([1, None, 2]), "nan"),
        (lambda: np.nan_to_num(fw.log(w)), "nan_to_num"),
        (lambda: np.nan_to_num(fw.log(x)), "nan_to_num"),
        (lambda: np.put(w, 0, 1), "put"),
        (lambda: np.cumsum(C, out=w), "out"),
        (lambda: Q.view(np.matrix) * w, "write @"),
        (lambda: w * Q.view(np.matrix), "write @"),
        (lambda: sparse.csr_matrix(Q) * w, "sparse"),
        (lambda: w <= sparse.csr_array(Q), "sparse"),
        (lambda: w <= MASKED, "masked"),
        (lambda: w @ MASKED, "masked"),
        (lambda: x * MASKED[1], "masked"),
        (lambda: x <= MASKED[1], "masked"),
        (lambda: fw.max(MASKED), "masked"),
        (lambda: (w >= 0).count(True), "no value"),
        (lambda: (x >= 0) == 1, "no value"),
        (lambda: (w >= 0) != 0, "no value"),
        (lambda: fw.Problem(fw.Minimize(x), [(x >= 0) == (w[1] >= 0)]), "not a constraint"),
        (lambda: fw.Problem(fw.Minimize(x), [(w >= 0) != (w >= 1)]), "not a constraint"),
        (lambda: fw.Problem(fw.Minimize(x), pd.DataFrame([list(w >= 0)])), "not a constraint"),
        (lambda: x >= Decimal("inf"), "no number satisfies"),
        (lambda: x >= Decimal("sNaN"), "finite"),
        (lambda: x >= Decimal("1e20000"), "exponent"),
        (lambda: x + Decimal("1e9999999"), "limit"),
        (lambda: x + math.inf, "finite"),
        (lambda: w == math.inf, "no number satisfies"),
        (lambda: fw.min(x, math.nan), "finite"),
    ],
)
def test_a_mistake_gets_a_message(build, message):
    with pytest.raises((TypeError, fw.ModelError), match=message):
        build()


def test_identity_still_finds_expressions_and_constraints():
    rows = [x >= 0, x <= 1, w >= 0]
    assert [rows.index(row) for row in rows] == [0, 1, 2] and rows[0] != rows[1] and len(set(rows)) == 3
    assert {x: 1}[x] == 1 and x in w and x not in (None, "w[0]")
    assert fw.exp(0) and not fw.log(1)


@pytest.mark.parametrize("number", HUGE, ids=lambda number: type(number).__name__)
def test_a_number_beyond_doubles_is_exact_in_a_model_and_refused_as_a_float(number):
    rows = [x >= number, number <= x, (w >= number)[0], (w >= [number, 0.5, -math.inf])[0]]
    assert {fraction(row._lower) for row in rows} == {Fraction(number)} and "w[0] >=" in str(rows[0])
    assert fraction(([number, 0, 0] @ w <= 1)._terms["w[0]"]) == Fraction(number)
    for change in ({"bounds": [(0, number)]}, {"bounds": [(number, None)]}, {"x0": [number]}):
        with pytest.raises(fw.ModelError, match="beyond the range"):
            fw.minimize(lambda v: -v[0], **change)
