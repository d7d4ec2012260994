"""SymPy's expressions and relations as objective and rows."""

import copy
from fractions import Fraction

import pytest
import sympy as sp

import facewalk as fw

x, y = sp.symbols("x y")
BOX = [x >= 0, x <= 1, y >= 0, y <= 1]


def test_rationals_and_floats_are_exact():
    rows = [x <= 0.1, sp.Eq(3 * y, x + sp.Rational(1, 7)), x >= -sp.oo]
    result = fw.Problem(fw.Maximize(x + y), rows).solve()
    assert result.exact.x[x] == Fraction(1, 10) and result.exact.x[y] == Fraction(17, 210)
    assert result.x[x] == result.x["x"] == 0.1 and result.value(2 * x) == 0.2
    with pytest.raises(KeyError):
        result.x[sp.Symbol("z")]


@pytest.mark.parametrize("text", ["0.1000000000000000000000001", "1e-400", "0.30000000000000004"])
def test_a_float_keeps_its_digits(text):
    assert fw.Problem(fw.Minimize(x), [x >= sp.Float(text)]).solve().exact.objective == Fraction(text)


FUNCTIONS = "exp log sqrt Abs sin cos tan cot sec csc atan asin acos sinh cosh tanh asinh atanh erf erfc"


def test_every_function_has_the_value_that_sympy_gives():
    result = fw.Problem(fw.Minimize(x), [sp.Eq(x, 0.3), sp.Eq(y, 2)]).solve()
    k = sp.Symbol("k", integer=True)
    others = [sp.acosh(y), sp.Max(x, y, 1), sp.Min(x, y), sp.pi * sp.E**x, y**x / x, sp.log(y, 10)]
    others += [sp.Sum(k * x**k, (k, 1, 3)), sp.Derivative(x**3, x)]
    for f in [getattr(sp, name)(x) for name in FUNCTIONS.split()] + others:
        assert result.value(f) == pytest.approx(float(f.doit().subs({x: 0.3, y: 2})), rel=1e-12), f


def test_entropy_is_defined_at_zero():
    result = fw.Problem(fw.Maximize(x * sp.log(x) - x), BOX).solve()
    assert result.status == "optimal" and result.objective == pytest.approx(0, abs=1e-6)


def test_an_assumed_sign_is_a_bound():
    u, v = sp.Symbol("u", nonnegative=True), sp.Symbol("v", negative=True)
    result = fw.Problem(fw.Minimize(sp.Abs(u) - v), [u >= 0]).solve()
    assert (result.status, result.objective) == ("optimal", 0)
    assert "0 is allowed for v " in result.warnings[0]


def test_a_region_takes_an_objective_and_its_assumptions():
    region = fw.Problem(fw.Minimize(0), [x >= -1, x <= 2]).region
    assert region.minimize(x).objective == -1
    assert region.minimize(sp.Symbol("x", nonnegative=True)).objective == 0


def test_matrices_conjunctions_and_names():
    v = sp.Matrix(sp.MatrixSymbol("v", 2, 1))
    rows = {"sum": sp.Eq(sp.Matrix([[1, 1]]) * v, sp.Matrix([3])), "sign": sp.And(v[0] >= 0, v[1] >= 1)}
    problem = fw.Problem(fw.Maximize(v.T * v), rows, variables=v)
    result = problem.solve()
    assert result.objective == 9 and result.value(v).tolist() == [[0], [3]] and "sum" in result.active
    assert copy.deepcopy(problem).solve().objective == 9
    w = sp.IndexedBase("w")
    assert fw.Problem(fw.Minimize(w[1]), sp.Array([w[1] >= 2, w[1] <= 3])).solve().x[w[1]] == 2


@pytest.mark.parametrize(
    ("objective", "row", "message"),
    [
        (x, x < 1, "write <=, >= or Eq"),
        (x, x + y == 1, r"Eq\(left, right\), not =="),
        (x, {"named": x == 1}, r"Eq\(left, right\), not =="),
        (x, x * y <= 1, "must be linear"),
        (x, sp.Or(x <= 0, x >= 1), "can't be a constraint"),
        (sp.Symbol("n", integer=True), True, "n is an integer variable"),
        (sp.Symbol("x", real=True), True, "two different SymPy symbols are called x"),
        (sp.gamma(x), True, "SymPy's gamma"),
        (sp.Function("exp")(x), True, "SymPy's exp"),
        (sp.Piecewise((x, x > 0), (0, True)), True, "SymPy's Piecewise"),
        (sp.I * x, True, "I is not a finite real"),
        (sp.nan, True, "nan is not a finite real"),
    ],
)
def test_what_is_out_of_scope_is_named(objective, row, message):
    with pytest.raises(fw.ModelError, match=message):
        fw.Problem(fw.Minimize(objective), [*BOX, row])
