"""Each reduction keeps the least value, and its inverse keeps feasibility and the value of every point."""

import math
import random
from fractions import Fraction

import pytest
from quadratics import assert_search_agrees_with_faces
from solving import Countdown, problem_of, solve

import facewalk as fw
from facewalk.base.budget import Budget
from facewalk.base.numbers import ONE, ZERO
from facewalk.model.settings import Settings
from facewalk.polyhedra.enumeration import enumerate_skeleton
from facewalk.presolve.elimination import eliminate
from facewalk.presolve.rays import loosened
from facewalk.presolve.splitting import split
from facewalk.presolve.variables import settle_isolated, translated
from facewalk.solver.prepare import new_task, prepare
from facewalk.solver.solve import solve as solve_model


def prepared(problem):
    task = new_task(problem._model, Settings(), Budget())
    prepare(task, problem._model, Settings())
    return task


def sparse_problem(seed, curved=lambda u, v: u * v):
    """Short rows around the origin, so that variables are fixed, paired, defined, alone or in blocks."""
    rng = random.Random(seed)
    x = list(fw.vector("x", rng.randint(3, 6)))
    rows = [[v >= -rng.randint(0, 2), v <= rng.randint(0, 2)] for v in x[1:]]
    rows.append(rng.choice([1, 3]) * x[0] == sum(rng.randint(-2, 2) * v for v in rng.sample(x[1:], rng.randint(1, 2))))
    for _ in range(rng.randint(0, 3)):
        form = sum(rng.choice([-2, -1, 1, 3]) * v for v in rng.sample(x, rng.randint(1, 3)))
        rows.append(form == 0 if rng.random() < 0.3 else form <= rng.choice([0, 1, 30]))
    terms = [rng.randint(-3, 3) * curved(rng.choice(x), rng.choice(x)) for _ in range(3)]
    return fw.Problem(fw.Minimize(sum(terms) + sum(rng.randint(-2, 2) * v for v in x) + 5), rows, x)


def assert_inverse_is_exact(task, reduced):
    child = reduced.task(task, type(task.record)(0.0))
    skeleton = enumerate_skeleton(reduced.system, Budget())
    centre = tuple(sum(column, ZERO) / len(skeleton.vertices) for column in zip(*skeleton.vertices, strict=True))
    for y in (*skeleton.vertices, centre):
        x = reduced.inverse.point(y)
        assert task.system.contains(x)
        here, there = task.record.measure(x), child.record.measure(y)
        assert (here is None) == (there is None)
        assert here is None or here.upper == pytest.approx(there.upper, rel=1e-14, abs=1e-14)
        for ray in (*skeleton.rays, *skeleton.lines):
            assert task.system.contains(tuple(a + 99 * b for a, b in zip(x, reduced.inverse.ray(ray), strict=True)))


GENERAL = [lambda u, v: u * fw.log(v + 2), lambda u, v: fw.sqrt(u + 2) * abs(v), lambda u, v: fw.exp(u) / (v + 3)]


@pytest.mark.parametrize("curved", [lambda u, v: u * v, *GENERAL])
def test_elimination_keeps_the_region_and_the_values(curved):
    tasks = [prepared(sparse_problem(seed, curved)) for seed in range(25)]
    pairs = [(task, reduced) for task in tasks if (reduced := eliminate(task))]
    assert sum(reduced.system.size < task.system.size for task, reduced in pairs) >= 20
    for task, reduced in pairs:
        assert_inverse_is_exact(task, reduced)
        vertices = {reduced.inverse.point(y) for y in enumerate_skeleton(reduced.system, Budget()).vertices}
        assert vertices == set(task.skeleton().vertices)


def test_the_other_inverses_are_exact():
    task = prepared(problem_of("min x*y + z^2 - z - w^2 + v; x + y <= 3; 0 <= x, y, z, v <= 2; -3 <= w <= 1"))
    assert settle_isolated(task).names == ("x", "y")
    assert_inverse_is_exact(task, settle_isolated(task))
    assert_inverse_is_exact(task, translated(task, {0: ONE / 3, 3: -ONE}))
    task = prepared(problem_of("min x*y + 0z; x + y - z <= -1; x - 2z <= 0; 0 <= x, y <= 2; z >= 0"))
    assert_inverse_is_exact(task, loosened(task, task.record.objective, (ZERO, ZERO, ONE)))


def test_a_reduction_that_would_fill_in_or_lengthen_does_not_apply():
    dense = "min t^2 + t*a + t*b - a*c - d*e; t = a + b + c + d + e; 0 <= a, b, c, d, e <= 1"
    long = "min x*y; 0.12345678901234567 x + 0.76543210987654321 y = 0.3; 0 <= x, y <= 1"
    for text in (dense, long):
        task = prepared(problem_of(text))
        assert eliminate(task) is settle_isolated(task) is split(task) is None


def test_reduced_quadratics_agree_with_the_face_method():
    for seed in range(80):
        assert_search_agrees_with_faces(sparse_problem(seed))


@pytest.mark.parametrize("curved", GENERAL)
def test_reduced_general_objectives_agree_with_the_face_method(curved):
    for seed in range(12):
        first, second = (sparse_problem(seed, curved).solve(method=m, time_limit=20) for m in ("faces", "search"))
        assert first.status == second.status
        if first.status == "optimal":
            assert first.bound <= second.objective and second.bound <= first.objective


def test_a_substitution_does_not_widen_the_domain():
    task = prepared(problem_of("min x*log(y); x = y; 0 <= x <= 1"))
    assert_inverse_is_exact(task, eliminate(task))
    with pytest.raises(fw.ModelError, match="undefined at every feasible point"):
        solve("min x*log(y) + z; x = y; x + z = 0; x + 2z >= 0; x >= 0", method="search")


def test_messages_keep_the_names_of_the_variables():
    result = solve("min a + b^2 + far*sin(far); a = 1; far >= 0; -1 <= b <= 1", method="search")
    assert result.status == "limit" and "far goes to infinity" in result.message


def test_a_block_that_cannot_be_decided_does_not_hide_an_unbounded_one():
    result = solve("min a*sin(a) - b^3; a, b >= 0", method="search")
    assert result.status == "unbounded" and result.ray == {"a": 0, "b": 1}


def test_the_gap_holds_for_the_sum_when_the_blocks_cancel():
    hills = " + ".join(f"1e5*(exp({v}) - 2{v})" for v in "xyz")
    result = solve(f"min {hills} - 184111; 0 <= x, y, z <= 3", method="search")
    assert result.status == "optimal" and result.gap <= 1e-6
    assert result.objective == pytest.approx(3e5 * (2 - 2 * math.log(2)) - 184111, abs=1e-6)


def many_blocks(count):
    x = list(fw.vector("x", 3 * count))
    triples = [x[k : k + 3] for k in range(0, len(x), 3)]
    objective = sum(a * b - b * c + a**2 - a - c / 3 for a, b, c in triples)
    return fw.Problem(fw.Minimize(objective), [[v >= 0, v <= 1] for v in x] + [sum(t) <= 2.5 for t in triples])


def test_many_blocks_add_up():
    one = many_blocks(1).solve(method="faces").exact.objective
    result = many_blocks(40).solve(time_limit=20)
    assert result.status == "optimal" and result.bound <= 40 * one == result.exact.objective


def test_stopping_between_blocks_leaves_a_valid_result():
    least, statuses = 3 * many_blocks(1).solve(method="faces").exact.objective, set()
    for checks in range(60):
        result = solve_model(many_blocks(3)._model, Settings(method="search"), Countdown(checks, KeyboardInterrupt()))
        statuses.add(result.status)
        assert result.bound is None or result.bound <= least
        assert result.exact is None or result.exact.objective >= least
    assert statuses == {"limit", "optimal"}


def test_verdicts_are_mapped_back():
    result = solve("min x*y + u^3 + w; u = 2w - 1; 0 <= x, y <= 1", method="search")
    assert result.status == "unbounded" and result.ray == {"x": 0, "y": 0, "u": -2, "w": -1}
    result = solve("min exp(-x) + 1/y + (z - w)^2 + w/3; y >= 1; w = 2; x >= 0", method="search")
    assert (result.status, result.bound) == ("not_attained", pytest.approx(Fraction(2, 3)))
    assert result.ray["x"] > 0 < result.ray["y"] and result.x["z"] == 2
    result = solve("min log(x - y) + sin(z); x + y = 1; 0 <= x, z <= 1", method="search")
    assert result.status == "unbounded" and result.x["x"] == result.x["y"] == 0.5
