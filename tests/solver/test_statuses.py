"""Small problems whose answers follow from algebra, one for each way a solve can end."""

import math
from fractions import Fraction

import pytest
from solving import problem_of, solve

import facewalk as fw

EXACT = [
    ("max 3x + 2y; x + y <= 4; x + 3y <= 6; 0 <= x <= 3; y >= 0", 11),
    ("min 7", 7),
    ("min (x - 1/3)^2 + (y + 2)^2 + 1/7", Fraction(1, 7)),
    ("min (x - y - 3)^2; -1 <= x - y <= 1", 4),
    ("min x^2 - y^2; x - 2y = 3", -3),
    ("min x*y + x^2 - x; x >= 0; y >= 0", Fraction(-1, 4)),
    ("min (x - y)^2 + y; x >= 0; y >= 1", 1),
    ("max x*y; 1e-10 x + y <= 1; x, y >= 0", 2_500_000_000),
    ("min (x + 1)^3 - x^3", Fraction(1, 4)),
    ("max (x + 2y)/(1 + x + y); x + y <= 3; x, y >= 0", Fraction(3, 2)),
    ("min x/y; x >= y; y >= 0", 1),
    ("min (x + 1)/(x + 1 - y); x >= 0; 0 <= y <= 1", 1),
    ("min sqrt(x)^2 + (y - 1)^2", 0),
    ("max a*b*c; a + b + c = 1; a, b, c >= 0", Fraction(1, 27)),
    ("min abs(3x - 1) + (y - x)^2; 0 <= x, y <= 1", 0),
    ("min x^4 + y^4 - 4x*y", -2),
    ("min x + 1/x; x >= 0", 2),
    ("min 100(y - x^2)^2 + (1 - x)^2", 0),
    ("min sqrt(x) + sqrt(y); x + y = 4", 2),
    ("min x*y*log(x*y) + y; 0 <= x <= 1; -1 <= y <= 1", -1),
    ("min (x*y)^(x*y) + y; 0 <= x <= 1; -1 <= y <= 1", 0),
    ("min x*log(x/y) + y; 0 <= x <= 1; -1 <= y <= 1", -1),
    ("min x + sqrt(x^2*log(x^2)); -0.5 <= x <= 2", 0),
    ("min (x - y)^2*log((x - y)^2); x = y; 0 <= x <= 1", 0),
    ("min (2x^2 + 2x)*log(x^2 + x); x = 0", 0),
]
INEXACT = [
    ("min x*log(x) + y*log(y); x + y = 1", -math.log(2)),
    ("min x*log(x/y) + y; 0 <= x <= 1; 1 <= y <= 2", 1 - 1 / math.e),
    ("min (1 - x)*log(1 - x) - x; 0 <= x <= 1", -1 - math.exp(-2)),
    ("min x^x; 0 <= x <= 1", math.exp(-1 / math.e)),
    ("min exp(x) - 2x", 2 - 2 * math.log(2)),
    ("max x*exp(-x); x >= 0", 1 / math.e),
    ("max x*y*exp(-x^2 - y^2)", 0.5 / math.e),
    ("max sin(x) + cos(y); x + y <= 1; x, y >= 0", 1 + math.sin(1)),
    ("min x^6/6 - x*y + y^2", -math.sqrt(2) / 12),
    ("max log(x) + log(y); x + 2y <= 4", math.log(2)),
    ("min sqrt(x^2 + y^2) + x/2; -1 <= x, y <= 2", 0),
    ("min max(x, y, 1 - x - y); -3 <= x, y <= 3", 1 / 3),
    ("min x + sqrt(1 - x^2); -2 <= x <= 2", -1),
    ("min x - exp(-1e8*((x - 0.31)^2 + (y - 0.27)^2)); x + y <= 1; x, y >= 0", -0.69),
]


@pytest.mark.parametrize(("text", "value"), EXACT)
def test_a_rational_optimum_is_exact(text, value, method):
    result = solve(text, method=method)
    assert (result.status, result.exact.objective) == ("optimal", value)
    assert result.bound <= value if result.sense == "minimize" else result.bound >= value


@pytest.mark.parametrize(("text", "value"), INEXACT)
def test_any_other_optimum_is_enclosed(text, value, method):
    result = solve(text, method=method)
    sign = 1 if result.sense == "minimize" else -1
    assert result.status == "optimal" and result.gap <= 1e-6
    assert sign * result.bound - 1e-8 <= sign * value <= sign * result.objective + 1e-8


@pytest.mark.parametrize(
    "text",
    [
        "max x + y; x - y <= 1",
        "min x^2 + y^2 - 3x*y; x, y >= 0",
        "min (x - y)^2 - x; x, y >= 0",
        "min x*y; 0 <= x <= 1",
        "min x*y; -1 <= x <= 1; y >= 0",
        "min (x - y)^2 + x",
        "min x^2 - y^2",
        "min -x/(y + 1); x >= 0; 0 <= y <= 1",
        "min x^3 + y^2",
        "min x^4 + y^4 - 3x^2 y^2; x, y >= 0",
        "max log(x) + sin(x); x >= 1",
        "max sqrt(x) - log(x); x >= 1",
        "min x^2 - 2^x; x >= 0",
        "min x^3 - x^x; x >= 1",
    ],
)
def test_unbounded_comes_with_a_ray_that_improves(text, method):
    problem = problem_of(text)
    result = problem.solve(method=method, time_limit=20)
    assert result.status == "unbounded" and result.bound is None
    values = []
    for t in (10, 30, 900):
        pins = [fw.variables(name) == value + t * result.ray[name] for name, value in result.x.items()]
        pinned = fw.Problem(problem.objective, [problem.constraints, pins]).solve()
        values.append(pinned.objective if result.sense == "minimize" else -pinned.objective)
    assert values[2] < min(values[:2]) - 1


@pytest.mark.parametrize(
    ("text", "pole"),
    [
        ("min 1/(x - 1); 0 <= x <= 2", 1),
        ("min log(x); 0 <= x <= 1", 0),
        ("min log(1e400 x); 0 <= x <= 1", 0),
        ("min x + log(1 - 3x); 0 <= x <= 1", 1 / 3),
        ("min 1/(x^2 - 2); 0 <= x <= 2", math.sqrt(2)),
        ("max tan(x); 0 <= x <= 2", math.pi / 2),
        ("max 1/(x^2 + y^2); -1 <= x, y <= 2", 0),
    ],
)
def test_a_pole_is_unbounded(text, pole, method):
    result = solve(text, method=method)
    assert (result.status, result.x["x"]) == ("unbounded", pytest.approx(pole, abs=1e-9))
    assert result.warnings


def test_an_escape_along_a_curve_is_unbounded(method):
    result = solve("min (y - x^2)^2 - x; x, y >= 0", method=method)
    assert result.status == "unbounded" and "y = t^2" in result.message


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("max (2x + y + 1)/(x + y + 3); x, y >= 0", 2),
        ("min 1/x; x >= 1", 0),
        ("min exp(-x) + y^2 + 3; x >= 0; -1 <= y <= 1", 3),
        ("max tanh(x)", 1),
    ],
)
def test_a_limit_that_no_point_reaches_is_not_attained(text, limit, method):
    result = solve(text, method=method)
    assert (result.status, result.bound) == ("not_attained", limit) and result.ray["x"] > 0


def test_infeasible_names_an_irreducible_conflict(method):
    result = solve("min x*y; cap: x + y <= 1; x >= 1; y >= 1; x - y <= 5; x <= 9", method=method)
    assert (result.status, sorted(result.conflict)) == ("infeasible", ["cap", "x >= 1", "y >= 1"])


def test_what_cannot_be_decided_is_a_limit_that_names_the_variable(method):
    result = solve("min x*sin(x); x >= 0", method=method)
    assert (result.status, result.bound) == ("limit", None) and "x goes to infinity" in result.message


def test_exponentials_whose_rates_overlap_do_not_prove_unboundedness(method):
    result = solve("min exp(x) + exp(x*(2 + sin(x)^2)) - exp(1.5x); x >= 0", method=method, time_limit=0.2)
    assert result.status in ("optimal", "limit") and result.objective == 1


@pytest.mark.parametrize(
    ("objective", "reached"),
    [
        ("(x + 2y)^2*((x + 5y)^2 + y^2/100)*(x^2 + y^2) - x^6/1000 + x^2 + y^2", -9.9999999875e14),
        ("(x + 2y)^2*(x^2 + y^2) - x^4/100 + 100(x^2 + y^2)", -9.875e9),
    ],
)
def test_a_distant_finite_bound_is_not_taken_for_infinity(objective, reached, method):
    result = solve(f"min {objective}; x >= -1000; y >= 0", method=method, time_limit=1)
    assert result.bound is None or result.bound <= reached


@pytest.mark.parametrize("objective", ["max(x, x) + abs(x - y) + z", "x^2/y + y + z"])
def test_degenerate_terms_do_not_lose_the_optimum(objective):
    result = solve(f"min {objective}; x, y, z >= 0; y <= 1; x + y + z <= 2")
    assert result.status == "optimal" and 0 <= result.objective <= 1e-6


def test_points_outside_the_domain_are_left_out_with_a_warning(method):
    result = solve("min x + sqrt(x - 1); 0 <= x <= 4", method=method)
    assert result.exact.x == {"x": 1} and "x - 1 must be nonnegative" in result.warnings[0]
    assert not solve("min sqrt(x) + x*log(x) + log(1 + x^2); 0 <= x <= 4", method=method).warnings


def test_cancelling_does_not_widen_the_domain(method):
    assert solve("min x + log(x - 1) - log(x - 1); 0 <= x <= 4", method=method).bound > 0.999


@pytest.mark.parametrize("text", ["min log(x); x <= 0", "min sqrt(-1 - x^2); 0 <= x <= 1", "min 1/(x - y); x = y"])
def test_an_objective_with_no_value_is_an_error(text, method):
    with pytest.raises(fw.ModelError, match="undefined at every feasible point"):
        solve(text, method=method)


def test_rounded_rows_are_mended_and_named(method):
    text = "min x^2; x, y, z <= 0.3333333333333333; demand: x + y + z >= 1"
    result = solve(text, method=method)
    assert result.status == "optimal" and 0 < result.relaxed_by < 1e-15 and "demand" in result.warnings[0]
    assert solve(text, method=method, feasibility_tol=0).status == "infeasible"
