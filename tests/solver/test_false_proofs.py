"""Problems at the edge of a rule's assumptions, each with an answer that is known by algebra."""

import math
from fractions import Fraction

import numpy as np
import pytest
from solving import problem_of, solve

import facewalk as fw
from facewalk.base.budget import LimitReached
from facewalk.base.numbers import ZERO
from facewalk.kernels.intervals.code import Code, Op
from facewalk.linear.chart import chart
from facewalk.linear.system import System
from facewalk.methods.convex.tangent import ConvexProof
from facewalk.model.quadratic import Quadratic
from facewalk.presolve import elimination
from facewalk.solver import provers
from facewalk.tree.audit import audited
from facewalk.tree.local.newton import Minimum, NewtonSearch
from facewalk.tree.record import Discarded
from facewalk.tree.verdicts import approached_along, unbounded_along

PADDING = "0 <= a, b, c <= 1; x + a + b + c <= 20"


def assert_optimum(result, value):
    sign = 1 if result.sense == "minimize" else -1
    assert result.status == "optimal", result
    assert result.objective == pytest.approx(value, abs=2e-6, rel=2e-6)
    assert sign * (result.bound - value) <= 1e-9 * max(1, abs(value))


@pytest.mark.parametrize(
    ("f", "by_numpy"),
    [
        ("exp(x^-2) + x/7", lambda x: np.exp(x**-2) + x / 7),
        ("(1/x - 1)^2 + x/3", lambda x: (1 / x - 1) ** 2 + x / 3),
        ("exp((x - 1)^-4) - x/9", lambda x: np.exp((x - 1) ** -4) - x / 9),
    ],
)
def test_no_tangent_reaches_across_a_pole(f, by_numpy):
    with np.errstate(all="ignore"):
        least = np.nanmin(by_numpy(np.linspace(-3, 4, 700_001)))
    assert_optimum(solve(f"min {f} + a + b + c; -3 <= x <= 4; {PADDING}"), least)


@pytest.mark.parametrize("instruction", [(Op.WHOLE_POWER, 0, -1), (Op.WHOLE_POWER, 0, -2), (Op.TAN, 0, 0)])
def test_derivatives_across_a_pole_claim_no_shape(instruction):
    _, slope, bend = Code([(*instruction, 0, 0)], [0.0, 0.0], [], [], 0).enclose(0, -1.0, 2.0)
    assert slope == bend == (-math.inf, math.inf)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("min sqrt(k*x - 4) + sqrt(a) + sqrt(b) + sqrt(c); k = 4; 0 <= x, a, b, c <= 3; x + a + b + c >= 5/4", 0.5),
        ("min sqrt(k*x - 50) + sqrt(a) + sqrt(b); k = 2; x, a, b >= 0; x + a + b >= 1", 0),
        ("min sqrt(k*x - 1)^2 + (y - 1)^2; k = 3", 0),
        ("min x + 0*sqrt(k*x - 6) + y^4; k = 2", 3),
        ("min (x*y - y^2 + x - 1)^1.5 + x + a^4; x = y; -5 <= x <= 5", 1),
        ("min x - log(k*x)*0 + (k*x - 2)^0.3 + a*b*c; k = 1/2; -9 <= x <= 9; 0 <= a, b, c <= 1", 4),
    ],
)
def test_the_domain_survives_a_substitution(text, value, method):
    assert_optimum(solve(text, method=method), value)


@pytest.mark.parametrize("u", ["x*y", "x*y*z", "x^2*y", "sqrt(x)*y", "3*x*y/(1 + z)", "x*(1 - y)*y"])
@pytest.mark.parametrize("zero", ["x", "y"])
def test_u_log_u_is_zero_wherever_a_factor_of_u_is(u, zero):
    assert_optimum(solve(f"min 1 + ({u})*log({u}); 0 <= x, y, z <= 1; {zero} <= 0"), 1)


def test_a_tangent_is_taken_only_where_convexity_was_shown(monkeypatch):
    """(x + y - 1)^3 is convex on the region alone, and its tangent at the origin passes far above it."""
    bounds = []
    prove = ConvexProof.bound
    monkeypatch.setattr(NewtonSearch, "descend", lambda self, start: Minimum(0.0, np.zeros(3)))
    monkeypatch.setattr(ConvexProof, "bound", lambda *args: bounds.append(prove(*args)) or bounds[-1])
    result = solve("min (x + y - 1)^3 + (x - z)^4; 0 <= x, y, z <= 2; x + y >= 3/2; x + z <= 3", time_limit=1)
    assert bounds and max(*bounds, result.bound) <= 1 / 8


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("min 500*(y + 2)/(x + y + z + 2) + 700/(3*x + y + z + 1); x, y, z >= 0", "not_attained"),
        ("min u - v - w - 2*u*t - v*t + w*t; u - v - 3e10*w >= -5; u >= -1; v >= 1; w >= 1; t >= 0", "unbounded"),
        (
            "min x*z + y*z - x - z; -1 <= x <= 0; -2 <= y <= -1; -2 <= z <= 3; y + 1e-16*(z - x) <= -2 + 2e-16",
            "optimal",
        ),
    ],
)
def test_a_search_that_cannot_go_on_hands_over(text, status):
    assert solve(text).status == status


def with_fault(monkeypatch, fault):
    monkeypatch.setattr("facewalk.solver.solve.optimise", lambda task, method: fault(task))


def raising(make):
    def fault(task):
        raise make(task.program.point)

    return fault


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("min x^4; 1 <= x <= 2", lambda task: task.record.raise_bound(17.0)),
        ("min x^4; 1 <= x <= 2", lambda task: 1 / 0),
        ("min -x; 1 <= x <= 2", raising(lambda x: unbounded_along(x, x))),
        ("min x^2 - 9*x; x >= 1", raising(lambda x: unbounded_along(x, x))),
        ("min sqrt(x); x >= 1", raising(lambda x: unbounded_along(x, x))),
        ("min 1/x; x >= 1", raising(lambda x: approached_along(x, x, -x[0]))),
    ],
)
def test_a_contradiction_is_reported_as_a_bug_and_proves_nothing(text, fault, monkeypatch):
    with_fault(monkeypatch, fault)
    result = solve(text)
    assert (result.status, result.bound) == ("limit", None) and "bug" in result.message and result.x


def test_the_audit_names_a_false_bound(monkeypatch):
    monkeypatch.setattr(provers, "has_surrogate", lambda case: case.record.raise_bound(-0.5))
    with audited({"x": 1, "y": 1, "z": 1}), pytest.raises(Discarded, match="above the known optimum"):
        solve("min -x*y*z; 0 <= x, y, z <= 1")


def test_the_audit_names_a_false_reduction(monkeypatch):
    confine = elimination._Draft._confine
    monkeypatch.setattr(elimination._Draft, "_confine", lambda self, *args: confine(self, *args[:-1], args[-1] / 2))
    with audited({"x": 1, "y": 1, "z": 1}), pytest.raises(Discarded, match="reduction cut off"):
        solve("min -x*y*z; 0 <= x, y, z <= 1; x = y")


@pytest.mark.parametrize("method", ["faces", "search"])
def test_the_audit_passes_a_true_proof(method):
    with audited({"x": 1, "y": Fraction(1, 2), "z": 1}):
        assert_optimum(solve("min -x*y*z*(1 - y); 0 <= x, y, z <= 1; x + y <= 2", method=method), -0.25)


@pytest.mark.parametrize(
    "text",
    [
        "min {} * (x^4 - 3*x^2 + x + (y - x)^2); -3 <= x, y <= 3",
        "min {} * (100*(y - x^2)^2 + (1 - x)^2)",
        "max {} * x*y*z*exp(-x - 2*y - 3*z); 0 <= x, y, z <= 5",
        "min {} * (x*y - y*z + 2*x*z - x^2 + y/3); -1 <= x, y, z <= 2; x + y + z <= 2",
        "min {} * (sqrt(x) + 2*sqrt(y) + 3*sqrt(z) + 0.9*sqrt(w)); x, y, z, w >= 0; x + y + z + w = 4",
    ],
)
@pytest.mark.parametrize("factor", [1e-5, 1e-9, 1e-30])
def test_a_tiny_factor_does_not_change_the_answer(text, factor):
    plain, tiny = solve(text.format(1)), solve(text.format(factor))
    assert (tiny.status, tiny.warnings) == ("optimal", [])
    assert tiny.x == pytest.approx(plain.x, abs=1e-5)
    assert tiny.bound / factor == pytest.approx(plain.objective, rel=1e-5, abs=1e-5)


def test_a_tiny_objective_that_cannot_be_closed_earns_a_warning():
    x = fw.vector("x", 60)
    waves = fw.Problem(fw.Minimize(1e-12 * np.sin(x * x[::-1] + np.roll(x, 1)).sum()), [x >= 0, x <= 9, x.sum() <= 50])
    result = waves.solve(time_limit=1)
    assert result.status == "optimal" and any("values are only about" in text for text in result.warnings)


def test_the_point_is_polished_although_the_gap_closes_at_once(method):
    result = solve("min 5 + 1e-8 * (exp(x) - 2*x); 0 <= x <= 1", method=method)
    assert result.x["x"] == pytest.approx(math.log(2), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("min (x - 7e14)^2; start: x >= 7e14 + 3", {"start": 6}),
        ("min (x - 7e14)^4; start: x >= 7e14 + 1", {"start": 4}),
        ("min x^3 - 3e28*x; start: x >= 1e14 + 1/6e14", {"start": 1}),
        ("min (x - 7e14)/(x - 7e14 + 1); start: x >= 7e14 + 1", {"start": 0.25}),
        ("min 1e15*(x + y) + x; sum: x + y >= 1; low: x >= 0; y >= 0", {"sum": 1e15, "low": 1}),
        ("min 1e15*(x + y)^2/3 + x^2; sum: x + y >= 1; low: x >= 1/4; y >= 0", {"sum": 2e15 / 3, "low": 0.5}),
    ],
)
def test_multipliers_survive_cancellation(text, rates, method):
    assert solve(text, method=method).multipliers == pytest.approx(rates, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("max x; 100000001*x + 100000000*y = 200000001; 100000000*x + 99999999*y = 199999999", "optimal"),
        ("max x; 1.000001*x + y = 2.000001; x + 0.999999*y = 1.999999", "optimal"),
        ("max x; 100000001*x + 1e8*y = 0.3333333333333333; 1e8*x + 99999999*y = 0.33333333", "optimal"),
        ("min x; x >= 10000000001; x <= 10000000000", "infeasible"),
        ("min x; 3*x >= 100000000000001; 3*x <= 100000000000000", "infeasible"),
        ("min x; x >= 1.0000000001; x <= 1", "infeasible"),
        ("min y - x; y - x >= 0.02; y - x <= 0.01; x, y >= 1800000000", "infeasible"),
        ("min y; x >= 1800000000.123456; y <= 1800000001.123356; y - x >= 1", "infeasible"),
        ("min x; x - y = 1800000000.123456; x - y = 1800000000.124456; x >= 0", "infeasible"),
    ],
)
def test_data_that_no_rounding_explains_stands_as_written(text, status):
    result = solve(text)
    assert (result.status, result.relaxed_by) == (status, None)


@pytest.mark.parametrize(("third", "tolerance"), [(1 / 3, 1e-9), (0.333333333333, 1e-9), (0.3333, 1e-3)])
def test_a_third_may_be_a_double_printed_or_declared_rounded(third, tolerance):
    result = solve(f"min x; x, y, z <= {third}; x + y + z >= 1", feasibility_tol=tolerance)
    assert result.status == "optimal" and 0 < result.relaxed_by <= tolerance


def test_a_long_square_is_not_multiplied_out():
    x = fw.vector("x", 1200)
    result = fw.Problem(fw.Minimize((x.sum() - 1300) ** 2), [x >= -1, x <= 1]).solve(time_limit=30)
    assert result.exact.objective == 100**2


def test_a_dense_matrix_that_is_too_large_is_not_made():
    size = 10**5
    with pytest.raises(LimitReached, match="too large"):
        chart(System((None,) * size, (None,) * size, ()), 0)
    with pytest.raises(LimitReached, match="too large"):
        _ = Quadratic(ZERO, (ZERO,) * size, {}).hessian


def test_numbers_beyond_doubles_are_kept_exactly():
    result = solve("min x; x >= 1e400")
    assert result.exact.objective == 10**400 and "beyond the range" in result.warnings[0]


def test_every_local_minimum_of_a_rippled_bowl_is_found():
    problem = problem_of("min x^2 + y^2 - 12*cos(2*pi*x) - 12*cos(2*pi*y); -6.2 <= x, y <= 6.2")
    assert sum(point.kind == "local minimum" for point in problem.stationary_points(time_limit=60)) == 13**2


def test_all_optima_where_the_rows_pin_variables():
    result = solve("min u*v + v*w + u; u + w <= 0; 0 <= u, w <= 2; -3 <= v <= 1", all_optima=True)
    assert [optimum.dimension for optimum in result.optima] == [1]


@pytest.mark.parametrize("options", [{"gap": 0.5}, {"time_limit": 0.3}])
def test_the_answer_is_no_worse_than_a_feasible_start(options):
    def needle(x):
        return 1 - 0.1 * np.exp(-1e8 * np.sum((x - 1 / 7) ** 2)) + 0.01 * np.sum(np.sin(40 * x * x[::-1]) ** 2)

    start, total = np.full(7, 1 / 7), {"type": "eq", "fun": lambda x: x.sum() - 1}
    assert fw.minimize(needle, start, bounds=[(0, 1)], constraints=total, **options).fun <= needle(start) + 1e-12


def test_the_values_of_a_data_frame_are_its_entries():
    import pandas as pd

    x = fw.vector("x", 2)
    result = fw.Problem(fw.Minimize(x.sum()), [x >= [3, 4]]).solve()
    assert result.value(pd.DataFrame([list(x)])).tolist() == [[3, 4]]


def test_zero_to_a_negative_power_is_left_out_with_a_warning():
    result = solve("min (x + 1)^(1 - y) - 9*x; -1 <= x <= 0; 0 <= y <= 2")
    assert result.objective == 1 and "undefined" in result.warnings[0]


def test_a_tiny_objective_that_is_zero_at_most_vertices():
    result = solve("max 1e-9*x*z*log(x*z); 0 <= x <= 1; 0 <= y <= 3; 3*y - 2*x <= 2.25; z - y <= 0; z - y >= 0")
    assert result.x == pytest.approx({"x": 1, "y": 17 / 12, "z": 17 / 12})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("min -5*(x - 0.6)^2 - x*y + sqrt(x*y)^sqrt(x*y); -1 <= x <= 2; 0 <= y <= 1", -11.8),
        ("min sqrt(x*y)*log(sqrt(x*y)) + x; -1 <= x <= -0.5; 0 <= y <= 1", -1),
        ("min (x*y)^1.5*log((x*y)^1.5) + x; -1 <= x <= -0.5; 0 <= y <= 1", -1),
    ],
)
def test_a_root_of_a_product_of_unknown_sign_keeps_its_zeros(text, value):
    result = solve(text, time_limit=2)
    assert result.bound <= value + 1e-9 and (result.status == "limit" or result.objective == pytest.approx(value))


def test_a_tiny_objective_on_a_vast_region():
    plain, tiny = (solve(f"min {factor}*(x^2 + 10*sin(5*x)); -1e5 <= x <= 1e5") for factor in (1, 1e-9))
    assert tiny.x == pytest.approx(plain.x)


def test_a_rounded_coefficient_excuses_only_its_own_term():
    assert solve("min x; x + 0.3333333333333333*z - y >= 1; x - y <= 0; x, y >= 1e15; z = 0").status == "infeasible"


@pytest.mark.parametrize(
    ("text", "rates"),
    [
        ("min 1e27*(x - y) + x; a: x - y >= 0; b: x + y >= 2", {"a": 1e27, "b": 0.5}),
        ("min x + y; a: x + 1.000000000001*y >= 2; b: 1.000000000001*x + y >= 2; x, y >= 0", {"a": 0.5, "b": 0.5}),
    ],
)
def test_multipliers_beyond_the_reach_of_doubles(text, rates):
    assert solve(text).multipliers == pytest.approx(rates)


def test_a_value_that_is_reached_all_along_a_ray_earns_no_warning_about_infinity():
    result = solve("min x/y + y/z + z/x; x, y, z >= 0; x + y + z >= 1", time_limit=1)
    assert not any("infinity" in warning for warning in result.warnings)


def test_rows_that_depend_on_bounds_which_met_by_rounding_are_freed():
    rows = f"z <= 5; {1 / 3}*z = {5 / 3}; {3 / 7}*x + {1 / 7}*y = {2 / 7}"
    rows += f"; {3 / 7 * 5 / 7}*x + {1 / 7 * 5 / 7}*y + z/2 = {2.5 + 2 / 7 * 5 / 7}"
    assert_optimum(solve(f"min x; -3 <= x, y <= 5; {rows}"), -1)
