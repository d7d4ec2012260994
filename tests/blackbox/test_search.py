import math

import numpy as np
import pytest

import facewalk as fw

SQUARE = fw.Polyhedron(bounds=[(-5, 5)] * 2)


def hidden(function):
    return lambda x: function(np.array([float(a) for a in x]))


@pytest.mark.parametrize("seed", range(4))
def test_the_proved_optimum_is_found_from_feasible_points_alone(seed):
    random = np.random.default_rng(seed)
    n = 3 + seed // 2
    a, q, c = random.normal(size=(n, n)).round(2), random.normal(size=(n, n)).round(2), random.normal(size=n)
    b, sums = a.sum(axis=1) / n + 0.3, np.ones((1, n))
    # The equality is given as such, or as two inequalities.
    region = (
        fw.Polyhedron(a, b, A_eq=sums, b_eq=[1], bounds=(0, 0.7))
        if seed % 2
        else fw.Polyhedron(np.vstack([a, sums, -sums]), [*b, 1, -1], bounds=(0, 0.7))
    )
    seen = []

    def f(x):
        return x @ q @ x + c @ x + seed % 3 * 3 * x @ x

    found = region.minimize(hidden(lambda x: seen.append(x) or f(x)))
    assert (found.status, found.bound, found.exact) == ("unproved", None, None)
    assert found.objective == pytest.approx(region.minimize(f).objective, abs=1e-7)
    points = np.array(seen)
    assert points.min() >= 0 and points.max() <= 0.7
    assert (points @ a.T - b).max() < 1e-12 and np.abs(points.sum(axis=1) - 1).max() < 1e-12


@pytest.mark.parametrize(
    ("function", "least"),
    [
        (lambda x: 20 + sum((a - 1.3) ** 2 - 10 * math.cos(2 * math.pi * (a - 1.3)) for a in x), 0),
        (lambda x: max(abs(x[0] - 1), 10 * abs(x[0] + x[1] - 0.3)), 0),
        (lambda x: math.floor(abs(x[0] - 2.2)) + math.floor(abs(x[1] + 3.1) * 4), 0),
        (lambda x: -1 if (x[0], x[1]) == (5, -5) else x @ x, -1),
        (lambda x: x[0] - math.log(x[0]) + math.sqrt(x[1] + 5), 1),
        (lambda x: math.nan if x[0] < 1 else math.inf if x[1] < 0 else (x[0] - 2) ** 2 + (x[1] - 1) ** 2, 0),
    ],
)
def test_wells_kinks_steps_and_holes_are_survived(function, least):
    assert SQUARE.minimize(function).objective == pytest.approx(least, abs=1e-6)


def test_a_maximum_is_found_and_found_again():
    first, second = (SQUARE.maximize(lambda x: math.sin(x[0]) + x[1]) for _ in range(2))
    assert first.x == second.x and first.objective == pytest.approx(6) and first.active == ["x2 <= 5"]


def test_a_region_of_one_point_or_none_is_settled():
    assert fw.Polyhedron(bounds=[(1, 1)]).minimize(lambda x: math.exp(x[0])).objective == math.e
    assert fw.Polyhedron([[1]], [0], bounds=[(1, 2)]).minimize(lambda x: math.exp(x[0])).status == "infeasible"


def test_a_fall_without_end_earns_a_warning():
    result = fw.Polyhedron(bounds=[(0, None)]).minimize(lambda x: -float(x[0]))
    assert result.status == "unproved" and "unbounded" in result.warnings[0]


def test_ctrl_c_and_the_callback_leave_the_best_point():
    calls = []

    def interrupted(x):
        calls.append(math.cos(x[0]))
        if len(calls) == 50:
            raise KeyboardInterrupt
        return calls[-1]

    result = SQUARE.minimize(interrupted)
    assert result.status == "unproved" and "interrupted" in result.message and result.objective < 0
    result = SQUARE.minimize(lambda x: math.cos(x[0]), callback=lambda progress: progress.objective < 0)
    assert "callback" in result.message and result.objective < 0


def test_ctrl_c_during_the_trace_leaves_a_point():
    def interrupted(x):
        if x.dtype == object:
            raise KeyboardInterrupt
        return x[0]

    result = SQUARE.minimize(interrupted)
    assert result.status == "limit" and result.objective == result.x["x1"]


def test_no_time_gives_limit():
    assert SQUARE.minimize(lambda x: math.cos(x[0]), time_limit=0).status == "limit"
